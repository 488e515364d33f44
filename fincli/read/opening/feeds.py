"""Telling which feed a file's messages are from, and which files are one capture."""

import re

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.read import vendors
from fincli.read.formats.feed import Capture, Feed, UnsupportedFeed
from fincli.read.formats.json_shape import is_document
from fincli.read.formats.table import Content, Table
from fincli.read.sources import remote
from fincli.read.sources.compression import open_bytes
from fincli.read.sources.files import File, Scratch
from fincli.read.sources.text import HEAD_BYTES, Text
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Layout, unsupported_feed
from fincli.read.vocabulary.settings import Settings

_BINARY = re.compile(rb"PAR1|ARROW1|.{0,1023}\0", re.DOTALL)
_NOT_BY_LINE = rb"\s*(\[\s*\{|\{[ \t\r]*\n)"


def content_of(file: File, settings: Settings, scratch: Scratch, remarks: Remarks) -> Content:
    with open_bytes(file.name, file.path) as stream:
        return Content(file, stream.read(HEAD_BYTES), settings, scratch, remarks)


def _may_hold_json(content: Content) -> bool:
    head = content.head
    return b'":' in head and not _BINARY.match(head)


def feed_of(content: Content) -> Feed | None:
    settings = content.settings
    if not _may_hold_json(content):
        return None
    if settings.capture:
        return settings.capture[0]
    if re.match(_NOT_BY_LINE, content.head):
        return None
    # A document may be one line of any length, which is more than `first_lines` takes.
    is_whole = is_document(content.head)
    lines = content.head if is_whole else content.first_lines
    # Trades that are records by themselves keep all their columns.
    are_records = is_whole or (lines.lstrip().startswith(b"{") and b'"data"' not in lines)
    for feed in vendors.feeds():
        is_allowed = settings.layout in (None, feed.name)
        if is_allowed and feed.wrapped_trades and re.search(feed.wrapped_trades, lines):
            return feed
        of_records = are_records and feed.has_trade_records and settings.name == "trades"
        if of_records and re.search(feed.trades, lines):
            continue
        if is_allowed and (
            re.search(feed.books, lines) or (not are_records and re.search(feed.trades, lines))
        ):
            return feed
    return None


def capture_of(contents: list[Content]) -> Capture:
    """It includes the lines that an earlier run has read."""
    return Capture(
        [Text(replace(c.file, span=None), c.head, c.settings.encoding, Remarks()) for c in contents]
    )


def as_one_feed(
    files: list[File], settings: Settings, scratch: Scratch
) -> tuple[list[File], Settings]:
    """A part of a capture may not show what it is. Files of Binance's snapshots go first."""
    if len(files) < 2 or any(f.frame is not None or remote.is_url(f.path) for f in files):
        return files, settings
    from fincli.read.vendors import binance_depth

    def is_of_a_feed(content: Content) -> bool:
        rows = binance_depth.SNAPSHOT_ROW + b"|" + binance_depth.UPDATE_ROW
        return bool(feed_of(content) or re.search(rows, content.head[:1024]))

    probes = dict.fromkeys([files[0], files[len(files) // 2], files[-1]])
    if not any(is_of_a_feed(content_of(file, settings, scratch, Remarks())) for file in probes):
        return files, settings
    feeds, captured, are_snapshots = [], [], set()
    for file in files:
        content = content_of(file, settings, scratch, Remarks())
        feeds.append(feed_of(content))
        captured.append(replace(content, head=content.head[:1024]))
        if re.search(binance_depth.SNAPSHOT_ROW, content.head) and not (
            feeds[-1] or re.search(binance_depth.UPDATE_ROW, content.head)
        ):
            are_snapshots.add(file)
    by_name = {feed.name: feed for feed in feeds if feed}
    if len(by_name) > 1:
        raise DataError(f"the files hold messages of {' and '.join(by_name)}. Run them apart.")
    if not by_name:
        return sorted(files, key=lambda file: file not in are_snapshots), settings
    # Only a file that is nothing but a snapshot can move: others' trades must stay in order.
    alone = {c.file for c in captured if c.file in are_snapshots and _is_one_line(c)}
    [feed] = by_name.values()
    settings = replace(settings, capture=(feed, capture_of(captured)))
    return sorted(files, key=lambda file: file not in alone), settings


def _is_one_line(content: Content) -> bool:
    return b"\n" not in content.first_lines.strip()


def unsupported_in(content: Content) -> UnsupportedFeed | None:
    """The unsupported feed in a file.

    It is refused at once, unless other messages may be of use.
    """
    if content.settings.layout == "none" or not _may_hold_json(content):
        return None
    is_whole = is_document(content.head)
    lines = content.head if is_whole else content.first_lines
    feed = next(
        (each for each in vendors.unsupported_feeds() if re.search(each.books, lines)), None
    )
    if feed and not is_whole and not lines.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        raise DataError(
            f"{content.file.name} {unsupported_feed(feed.plain, feed.title)['quotes']}."
        )
    return feed


def refusing(layout: Layout, table: Table, content: Content, feed: UnsupportedFeed) -> Layout:
    refusals = unsupported_feed(feed.plain, feed.title)
    if feed.quotes and "quotes" in layout.rows and re.search(feed.quotes, content.head):
        del refusals["quotes"]
    if "trades" in layout.rows or (feed.quotes and roles.candidates("price", table.schema)):
        del refusals["trades"]
    return replace(layout, refusals={**layout.refusals, **refusals})
