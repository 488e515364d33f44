"""A feed's usual messages, read a block at a time by their forms, with no Python for each.

A line that fits no form in every respect is left over, for the feed's `read` to take or refuse.
"""

from collections.abc import Iterable, Iterator
from functools import cache

import polars as pl

from fincli.engine import buffers
from fincli.read.formats.feed import (
    LARGEST_NUMBER,
    MILLISECONDS_END,
    TRADE,
    Capture,
    Feed,
    Form,
    Forms,
    Levels,
)
from fincli.read.formats.json_fields import LINES, JsonFields, Paths, owner_of

ORDER = "~order"  # of a row: by its line, its message, and then bids before asks
_HEAD, _LINE, _IS_SOUND, _IS_BID = "~head", "~line", "~is sound", "~is bid"
_NUMBERS = ("time", "last_id", "previous_id", "first_id", "channel_depth")


def order_of_rows(line: pl.Series, message: pl.Series) -> pl.Series:
    return (line.cast(pl.Int64) * 2**32 + message.cast(pl.Int64) * 2).alias(ORDER)


def lines_of_rows(order: pl.Series) -> pl.Series:
    return order // 2**32


def messages_of_rows(order: pl.Series) -> pl.Series:
    """Numbered from 0, of rows that are in order."""
    return (order // 2).rle_id().cast(pl.Int64)


def _paths_in(terms: Iterable[pl.Expr]) -> set[str]:
    return {path for term in terms for path in term.meta.root_names()}


def _head_terms(form: Form) -> dict[str, pl.Expr]:
    return {
        "kind": form.kind,
        "symbol": form.symbol,
        "condition": form.condition,
        "time": form.time,
        "last_id": form.last_id,
        "previous_id": form.previous_id,
        "first_id": form.first_id,
        "channel_depth": form.depth,
        _IS_SOUND: form.requires,
    }


def _level_terms(levels: Levels) -> dict[str, pl.Expr]:
    terms = {"price": levels.price, "size": levels.size, _IS_BID: levels.is_bid}
    return terms if levels.time is None else {**terms, "time": levels.time}


@cache
def _prepared(feed: Feed) -> tuple[Forms, Paths]:
    forms = feed.forms()
    terms = [forms.others]
    for form in forms.usual:
        terms += [form.when, *_head_terms(form).values()]
        terms += [term for levels in form.levels for term in _level_terms(levels).values()]
    return forms, Paths(_paths_in(terms))


class FormedBlock:
    """`parts` are rows, each with ORDER. `others` counts the lines of other channels."""

    def __init__(self, block: bytes, feed: Feed, capture: Capture, columns: Iterable[str]) -> None:
        forms, paths = _prepared(feed)
        self._fields, self._capture, self._columns = JsonFields(block, paths), capture, {*columns}
        self.parts: list[pl.DataFrame] = []
        self.others = 0
        self._is_unread = self._fields.plain
        conditions = [forms.others, *(form.when for form in forms.usual)]
        lines = buffers.frame_of(*map(self._fields.values, _paths_in(conditions)))
        marks = lines.select(
            condition.fill_null(False).alias(str(n)) for n, condition in enumerate(conditions)
        )
        is_other, *are_of_forms = (mark & self._is_unread for mark in marks)
        self._skip(is_other.arg_true())
        for form, is_of_form in zip(forms.usual, are_of_forms, strict=True):
            if is_of_form.any():
                self._take(form, is_of_form & self._is_unread)

    def left_over(self) -> Iterator[tuple[int, bytes]]:
        """Lines with their numbers, from 1."""
        left = (self._is_unread | ~self._fields.plain).arg_true()
        return ((nth + 1, self._fields.line(nth)) for nth in left)

    def _mark_read(self, lines: pl.Series) -> None:
        self._is_unread = self._is_unread.clone().scatter(lines, False)

    def _skip(self, lines: pl.Series) -> None:
        self.others += lines.len()
        self._mark_read(lines)

    def _evaluated(self, terms: dict[str, pl.Expr], items: str, rows: pl.Series) -> pl.DataFrame:
        fields = self._fields
        paths = _paths_in(terms.values())
        columns = (fields.values(p)[fields.places(items, rows, owner_of(p))] for p in paths)
        return buffers.frame_of(rows.alias("~row"), *columns).with_columns(**terms)[list(terms)]

    def _take(self, form: Form, is_of_form: pl.Series) -> None:
        fields = self._fields
        owned = is_of_form if form.each == LINES else is_of_form[fields.owners(form.each)]
        rows = owned.arg_true()
        lines = fields.places(form.each, rows, LINES).alias(_LINE)
        heads = self._evaluated(_head_terms(form), form.each, rows).hstack([lines])
        levels = pl.concat(self._levels(source, form.each, owned) for source in form.levels)
        if "time" in levels.columns:
            latest = levels.group_by(_HEAD).agg(pl.max("time"))
            times = pl.Series("time", dtype=pl.Int64).clear(heads.height)
            heads = heads.with_columns(times.scatter(latest[_HEAD], latest["time"]))
        heads = _with_numbers(heads)
        is_odd = levels.select(pl.any_horizontal(pl.all().is_null())).to_series()
        odd = pl.concat([lines.filter(~heads[_IS_SOUND]), lines[levels[_HEAD].filter(is_odd)]])
        is_taken = ~lines.is_in(odd.implode())
        self._mark_read(lines.filter(is_taken))
        if form.repeats and is_taken.any():
            is_repeated = heads["symbol"].is_in(list(self._capture.surveyed(form.repeats)))
            self._skip(lines.filter(is_taken & is_repeated).unique())
            is_taken &= ~is_repeated
        self.parts.append(self._rows(form, heads, levels, is_taken))

    def _levels(self, levels: Levels, each: str, is_head: pl.Series) -> pl.DataFrame:
        """With the number of each one's message, among those of the form."""
        items = self._fields.owners(levels.each) if levels.each != each else None
        rows = (is_head if items is None else is_head[items]).arg_true()
        heads = is_head.cum_sum()[rows if items is None else items[rows]] - 1
        return self._evaluated(_level_terms(levels), levels.each, rows).hstack([heads.alias(_HEAD)])

    def _rows(
        self, form: Form, heads: pl.DataFrame, levels: pl.DataFrame, is_taken: pl.Series
    ) -> pl.DataFrame:
        """A message with no levels has a row with no side, price or size."""
        is_bare = is_taken.clone().scatter(levels[_HEAD], False)
        if is_bare.any():
            levels = pl.concat([levels, is_bare.arg_true().to_frame(_HEAD)], how="diagonal")
        if not is_taken.all():
            levels = levels.filter(is_taken[levels[_HEAD]])
        nth = pl.int_range(heads.height, eager=True)
        if form.is_unsorted:
            by_age = pl.arg_sort_by(
                _LINE, "time", pl.col("last_id").fill_null(0), maintain_order=True
            )
            nth = heads.select(by_age).to_series().arg_sort()
        at, is_bid = levels[_HEAD], levels[_IS_BID]
        order = order_of_rows(heads[_LINE] + 1, nth)[at] + (~is_bid).fill_null(False).cast(pl.Int64)
        columns = [levels[name] for name in ("price", "size") if name in self._columns]
        columns += [heads[name][at] for name in heads.columns if name in self._columns]
        if "side" in self._columns:
            words = pl.Series("side", ["ask", "bid", "sell", "buy"])
            is_trade = (heads["kind"] == TRADE)[at]
            columns.append(words[is_bid.cast(pl.UInt32) + is_trade.cast(pl.UInt32) * 2])
        return buffers.frame_of(order, *columns)


def _with_numbers(heads: pl.DataFrame) -> pl.DataFrame:
    """Times are in microseconds. A message is sound if it has all that it must, as numbers."""
    numbers = {name: heads[name].cast(pl.Int64, strict=False) for name in _NUMBERS}
    is_sound = heads[_IS_SOUND].fill_null(False)
    for name in ("kind", "symbol", "time", "channel_depth"):
        is_sound &= heads[name].is_not_null()
    for name, number in numbers.items():
        if heads[name].null_count() < heads.height:
            fits = (number < LARGEST_NUMBER) & (number > -LARGEST_NUMBER)
            is_sound &= fits.fill_null(False) | heads[name].is_null()
    time = numbers["time"]
    numbers["time"] = (time * 1_000).zip_with(time.abs() < MILLISECONDS_END, time)
    return heads.with_columns(*numbers.values(), is_sound.alias(_IS_SOUND))
