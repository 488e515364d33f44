"""Reading many small files as one, where looking each over would cost more than reading it."""

import re
from collections.abc import Hashable, Iterator

import polars as pl

from fincli.engine import sizes
from fincli.read.formats.table import Table
from fincli.read.opening.tables import facts_in_name
from fincli.read.reading import Reading
from fincli.read.sources import remote
from fincli.read.sources.files import File
from fincli.read.vocabulary.layout import Layout

_NUMBER_OR_ID = re.compile(rb"[-.a-f]*\d[-.\da-f]*")


def rests_on_no_guess(reading: Reading, table: Table) -> bool:
    """Whether later files may be read unsampled: one that differs fails, and is not misread."""
    time = reading.time
    columns = [time.time, *filter(None, [time.date])] if time else []
    return (
        not (reading.decimal_comma or reading.layout.scale_from)
        and not reading.is_newest_first
        and all(side.depth is not None for side in reading.sides)
        and all(
            c.detail is None and c.day_first is None and not (c.drops_date or c.drops_zone)
            for c in columns
        )
        and all(
            table.schema[name].is_numeric() or reading.dtypes[name] == pl.Float64
            for name in reading.numbers
        )
    )


def labels_of(file: File, layout: Layout) -> dict[str, str]:
    return (facts_in_name(file, layout) or {}) | file.hive_parts


def kind_of(file: File, like: Table) -> Hashable:
    """A vendor's files are read alike if their names and first rows differ only in numbers.

    Any word there may name another market, contract or feed.
    """
    names = (re.sub(r"\d+", "0", name) for name in (file.name, *file.other_names))
    return *names, _NUMBER_OR_ID.sub(b"0", like.first_line_of(file))


def in_bundles(files: list[File], like: Table) -> Iterator[list[File]]:
    """Runs of small files that fill a batch, and other files alone."""
    bundle: list[File] = []
    weight = 0.0
    for file in files:
        is_resumed = file.span and file.span[0]
        is_plain = not (is_resumed or file.heading or file.beside or file.frame is not None)
        is_plain = is_plain and not remote.is_url(file.path)
        share = like.text_bytes_of(file) / sizes.BLOCK_BYTES if is_plain else 1
        if bundle and (share > like.small_share or weight + share > 1):
            yield bundle
            bundle, weight = [], 0.0
        bundle.append(file)
        weight += share if share <= like.small_share else 1
    if bundle:
        yield bundle
