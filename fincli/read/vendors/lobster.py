"""LOBSTER's pairs of message and order-book files."""

import os
import re

from msgspec.structs import replace

from fincli.kernels import order_lives as lives
from fincli.read.sources import remote
from fincli.read.sources.files import File
from fincli.read.vocabulary.layout import NEW_YORK, Layout, OrderFlow
from fincli.read.vocabulary.settings import Settings

_FILE = r"(?P<sym>[^_]+)_(?P<date>\d{4}-\d\d-\d\d)_\d+_\d+_%s_\d+"
# Hidden executions, crosses and halts belong to no order.
_FLOW = {"1": lives.ORDER_NEW, "2": lives.ORDER_CANCEL, "3": lives.ORDER_CANCEL}
_FLOW |= {"4": lives.ORDER_FILL} | dict.fromkeys("567", lives.ORDER_NOTHING)
_MESSAGES = Layout(
    "lobster",
    "LOBSTER messages; executions are the trades",
    tried=True,
    first_row=r"\d{1,5}(\.\d+)?,[1-7],-?\d+,\d+,-?\d+,-?1(,\w*)?",
    file_name=_FILE % "message",
    needs_file_name=True,
    names=("time", "type", "order_id", "size", "price", "direction", "attribution"),
    zone=NEW_YORK,
    counts_from_midnight="s",
    price_scale=10_000,
    side_is_passive=True,
    order_flow=OrderFlow("type", _FLOW),
    rows={"trades": ("type", ("4", "5", "6"))},
    refusals={
        "quotes": "holds LOBSTER's messages, which alone can't give the book. "
        "Put its orderbook file beside it"
    },
)

LAYOUTS = (
    _MESSAGES,
    Layout(
        "lobster",
        "LOBSTER order book, with the times of its message file",
        tried=True,
        first_row=r"([\d.]+,)?-?\d+(,-?\d+){3}((,-?\d+){4})*",
        file_name=_FILE % "orderbook",
        needs_file_name=True,
        names=("time",),
        level_names=("ask", "ask_size", "bid", "bid_size"),
        zone=NEW_YORK,
        counts_from_midnight="s",
        price_scale=10_000,
        no_price=(9_999_999_999, -9_999_999_999),
        book_before_trade="earlier",
    ),
)


_HALF = r"(?<=\d_)(message|orderbook)(?=_\d+[^/]*$)"


def with_partners(files: list[File], kind: str, settings: Settings) -> list[File]:
    """The files come in pairs: whichever is named, read the half that holds `kind`."""
    if settings.layout not in (None, "lobster") or settings.names:
        return files
    listed = {file.name: file for file in files}
    chosen: dict[object, File] = {}
    for file in files:
        messages, book = (_half(file, half, listed) for half in ("message", "orderbook"))
        if not messages or not book:
            chosen[file] = file
        elif kind == "quotes":
            chosen.setdefault(book.name, replace(book, index=file.index, beside=messages))
        else:
            chosen.setdefault(book.name, replace(messages, index=file.index))
    return list(chosen.values())


def _half(file: File, half: str, listed: dict[str, File]) -> File | None:
    """One file of the pair that `file` is of, from among the inputs or from beside it."""
    name, is_of_a_pair = re.subn(_HALF, half, file.name)
    if not is_of_a_pair:
        return None
    if name in listed or file.is_copy:
        return listed.get(name)
    path = re.sub(_HALF, half, file.path)
    exists = remote.exists if remote.is_url(path) else os.path.exists
    return replace(file, name=name, path=path, other_names=()) if exists(path) else None
