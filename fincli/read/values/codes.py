"""Sides and order states, in the spellings that desks and venues use."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import polars as pl

from fincli.contract.stream import (
    ARRIVES,
    BUSTS,
    COMPLETES,
    CONTINUES,
    CORRECTS,
    ENDS,
    FILLS,
    REPLACED,
)
from fincli.engine import buffers
from fincli.engine.groups import groups_of
from fincli.read.values.cells import NULL_SPELLINGS, Faults, as_text
from fincli.read.vocabulary.layout import Layout
from fincli.read.vocabulary.roles import plain
from fincli.read.vocabulary.side_words import BUYS, SELLS, side_said_by

T = TypeVar("T")


def meanings_of(words: Mapping[T, str]) -> dict[str, T]:
    return {word: meaning for meaning, text in words.items() for word in text.split()}


_SIDES = meanings_of({1: BUYS, -1: SELLS, None: "unknown n 0 u unspecified undefined"})
# Of an order these are plain, but of a trade they don't say which party was the aggressor.
_ORDER_SIDES = meanings_of({1: "bid", -1: "ask offer"})
_FLAGS = {
    "buyflag": 1,
    "isbuy": 1,
    "isbuyermaker": -1,
    "buyermaker": -1,
}
WITHOUT_SIDES = "--col trades.side= (or --sign lee-ready, where there are quotes) does without it"
STATES = meanings_of(
    {
        ARRIVES: "n new 0 a pendingnew neworder live open opened accepted ack acked acknowledged "
        "placed placement submitted created sent received arrival add added",
        FILLS: "pf 1 partial partialfill partiallyfilled partfilled partfill partialfilled p trade "
        "execution exec",
        COMPLETES: "f 2 fill filled fullfill fullyfilled executed",
        CONTINUES: "6 pendingcancel 7 stopped 9 suspended b calculated d restated e pendingreplace "
        "i orderstatus working cancelrejected cancelreject replacerejected",
        REPLACED: "r rep rpl 5 replace replaced cancelreplace modify modified m amend amended "
        "amendment changed updated",
        BUSTS: "h tradecancel bust busted",
        CORRECTS: "g tradecorrect",
        ENDS: "done complete completed closed c 4 x cxl cancel canceled cancelled deleted 3 "
        "doneforday dfd 8 rej reject rejected expired expire partiallyfilledcanceled "
        "partiallycanceled partiallycancelled",
    }
)


def _word(text: str) -> str:
    text = text.strip().lower()
    return text.removesuffix(".0") if re.fullmatch(r"[-+]?\d+(\.0)?", text) else plain(text)


def decode(
    values: pl.Series,
    meanings: Mapping[str, object],
    dtype: type[pl.DataType],
    of_phrase: Callable[[str], object] | None = None,
) -> tuple[pl.Series, pl.Series]:
    """What each value means, and which values are not understood."""
    text = as_text(values)
    groups = groups_of(text.alias("word").to_frame())
    spelt = [(word or "").strip() for word in text[groups.first_rows]]
    words = [None if word.lower() in NULL_SPELLINGS else _word(word) for word in spelt]
    if of_phrase:
        phrases = {w: of_phrase(text) for w, text in zip(words, spelt, strict=True) if w}
        meanings = {**{w: meant for w, meant in phrases.items() if meant}, **meanings}
    decoded = pl.Series([meanings.get(word or "") for word in words], dtype=dtype)
    strange = pl.Series([w is not None and w not in meanings for w in words], dtype=pl.Boolean)
    rows = buffers.row_numbers(groups.of_rows)
    return decoded[rows].alias(values.name), strange[rows]


def are_sides(texts: Iterable[str]) -> bool:
    """Whether these words are a purchase and a sale."""
    words = {**_SIDES, **_ORDER_SIDES}
    return {words.get(_word(text)) for text in texts if not text.isdecimal()} == {1, -1}


def is_flag(column: str) -> bool:
    return plain(column) in _FLAGS


def decode_sides(
    values: pl.Series, layout: Layout, *, of_orders: bool
) -> tuple[pl.Series, pl.Series]:
    meanings = {**_SIDES, **(_ORDER_SIDES if of_orders else {}), **layout.sides}
    if when_true := _FLAGS.get(plain(values.name)):
        meanings |= meanings_of({when_true: "true t 1 y yes", -when_true: "false f 0 n no"})
    elif of_orders:  # an order has a side, so a code for "none" is some other convention
        meanings = {word: side for word, side in meanings.items() if side is not None}
        meanings |= layout.sides if layout.events else {}
    sides, strange = decode(values, meanings, pl.Int8, side_said_by)
    return -sides if layout.side_is_passive and not of_orders else sides, strange


def read_sides(values: pl.Series, layout: Layout, faults: Faults, *, of_orders: bool) -> pl.Series:
    sides, strange = decode_sides(values, layout, of_orders=of_orders)
    remedy = "" if of_orders else f"; {WITHOUT_SIDES}"
    faults.add(values.name, strange, f"is not a side such as buy, sell, B, S, 1 or -1{remedy}")
    return sides
