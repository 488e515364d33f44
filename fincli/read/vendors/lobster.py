"""LOBSTER's pairs of message and order-book files."""

import os
import re
from dataclasses import replace

from fincli.read.layout import NEW_YORK, NO_UPDATES, Layout
from fincli.read.settings import Settings
from fincli.read.sources.files import File

_FILE = r"(?P<sym>[^_]+)_(?P<date>\d{4}-\d\d-\d\d)_\d+_\d+_%s_\d+"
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
    sides={"1": -1, "-1": 1},  # the file gives the resting order's side
    rows={"trades": ("type", ("4", "5", "6"))},
    refusals={"quotes": NO_UPDATES["quotes"] + " (LOBSTER's orderbook file, beside this one)"},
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
    ),
)


_HALF = re.compile(r"(?<=\d_)(message|orderbook)(?=_\d+[^/]*$)")


def with_partners(files: list[File], kind: str, settings: Settings) -> list[File]:
    """The files come in pairs: whichever is named, read the half that holds `kind`."""
    if settings.layout not in (None, "lobster") or settings.names:
        return files
    chosen: dict[object, File] = {}
    for file in files:
        messages, book = (_HALF.sub(half, file.path) for half in ("message", "orderbook"))
        if messages == book or not (os.path.exists(messages) and os.path.exists(book)):
            chosen[file] = file
        elif kind == "quotes":
            chosen.setdefault(book, replace(file, name=book, path=book, beside=messages))
        else:
            chosen.setdefault(book, replace(file, name=messages, path=messages))
    return list(chosen.values())
