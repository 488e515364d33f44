"""Turning some rows of a file into a batch, as its reading says."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, partial

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.stream import (
    KEY,
    POOL,
    ROW,
    UNKNOWN,
    price_at,
    size_at,
)
from fincli.engine import buffers
from fincli.engine.decimals import tidied
from fincli.engine.groups import groups_of
from fincli.engine.names import as_keys
from fincli.errors import listing
from fincli.market.books.events import ACTION
from fincli.read.columns.ohlcv import SLACK
from fincli.read.columns.order_money import NUMBERS
from fincli.read.columns.row_roles import SIZES
from fincli.read.columns.thirty_seconds import read_32nds
from fincli.read.formats.table import BadRows
from fincli.read.reading import PRICES, Reading
from fincli.read.selection.blank_terms import count_unjudged
from fincli.read.values.cells import Faults, as_text, is_blank, trimmed
from fincli.read.values.codes import decode, decode_sides, read_sides
from fincli.read.values.ids import IDS, read_ids
from fincli.read.values.keys import Names, with_numbers_alike
from fincli.read.values.numbers import are_ordinary, read_integers, read_numbers
from fincli.read.values.order_states import read_states, state_fields
from fincli.read.vocabulary import roles

IS_SELECTED = "~is selected"
IS_ORDINARY = "~is ordinary"  # in a batch whose numbers all are, which spares most checks a pass
_NO_NUMBER = pl.Series([None], dtype=pl.Float64)


def convert(
    reading: Reading,
    raw: pl.DataFrame,
    clock: Clock,
    bad_rows: BadRows,
    locate: Callable[[int], str],
    names: Names | None = None,
) -> pl.DataFrame:
    """Rows that are not asked for go first, so that what is in them can't stop the run.

    Where rows depend on earlier ones, those stay, and `IS_SELECTED` marks the others.
    """
    names = names or Names()
    raw = reading.marks.standing(raw, reading.roles.get("sym"), names, bad_rows.remarks)
    added: list[pl.Series] = []
    if reading.where:
        if (sym := reading.roles.get("sym")) and raw.schema[sym] == pl.String:
            raw = raw.with_columns(trimmed(raw[sym]))
        cells = _Cells(reading, raw, clock, bad_rows)
        keeps = reading.where.keeps(raw, cells.number, cells.wall_time)
        good = cells.faults.settle(bad_rows, locate)
        count_unjudged(reading.where, reading.layout, reading.roles, raw, keeps, bad_rows.remarks)
        if reading.is_sequential:
            added.append((keeps if good is None else keeps.filter(good)).alias(IS_SELECTED))
            raw = raw if good is None else raw.filter(good)
        else:
            raw = raw.filter(keeps if good is None else keeps & good)
    added += reading.marks.columns(raw, names, bad_rows.remarks)
    cells = _Cells(reading, raw, clock, bad_rows)
    columns = [
        *cells.columns(names),
        *(reading.identity.columns(raw, names) if reading.identity else ()),
    ]
    marks = [POOL, IS_ORDINARY] if cells.are_ordinary and _keeps_numbers(reading) else [POOL]
    frame = buffers.marked(buffers.beside(raw[ROW].to_frame(), [*columns, *added]), *marks)
    if "close" in reading.roles:
        frame = _with_bar_prices(frame)
    if reading.signed_sizes:
        frame = _with_unsigned_sizes(frame, "side" in reading.roles)
    good = cells.faults.settle(bad_rows, locate, frame)
    if reading.trade_price:  # a trade's row leaves the quote as it was
        best = [name(side.name, 1) for side in reading.sides for name in (price_at, size_at)]
        quoted = frame.select(pl.any_horizontal(pl.col(best).is_not_null())).to_series()
        if not quoted.all():
            quoted |= is_blank(as_text(raw[reading.trade_price]))
            good = quoted if good is None else good & quoted
    frame = frame if good is None else frame.filter(good)
    return frame if cells.are_ordinary else _executions(reading, frame, bad_rows.remarks)


def _keeps_numbers(reading: Reading) -> bool:
    changes: list[object] = [
        reading.price_scale,
        reading.lot_size,
        reading.unsigned_prices,
        reading.layout.no_price,
        reading.layout.no_size,
        reading.events,
    ]
    changes += [
        reading.is_sequential,
        "close" in reading.roles,
        *(side.array for side in reading.sides),
    ]
    return not any(changes)


def _executions(reading: Reading, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Without a statement's rows that name nothing, and orders of which nothing was filled."""
    if (
        reading.needs.kind != "trades"
        or reading.is_log
        or not {"price", "size"} <= reading.roles.keys()
    ):
        return frame
    is_none = pl.lit(False)
    if "sym" in reading.roles:
        is_none |= (pl.col("sym") == "") & pl.col("price").is_null()
    is_filled = any(roles.candidates(r, [reading.roles["size"]]) for r in ("fill_size", "cum_size"))
    if is_filled and reading.layout.is_plain:
        is_none |= pl.col("size").fill_null(0) == 0
    executions = frame.filter(~is_none.fill_null(False))
    what = "rows with no symbol and no price, or with nothing filled, left out"
    remarks.count_in_note(what, frame.height - executions.height)
    return executions


def is_ordinary(batch: pl.DataFrame) -> bool:
    marks = batch.get_column(IS_ORDINARY, default=None)
    return marks is not None and not marks.has_nulls()


def _with_suffix(roots: pl.Series, suffixes: pl.Series) -> pl.Series:
    parts = pl.DataFrame({"root": roots, "suffix": suffixes})
    groups = groups_of(parts)
    root, suffix = parts[groups.first_rows].cast(pl.String)
    names = (root + "." + suffix.set(is_blank(suffix), "")).str.strip_suffix(".")
    return groups.spread(names.cast(KEY))


def _with_bar_prices(frame: pl.DataFrame) -> pl.DataFrame:
    """A bar's own VWAP unless that is 0, or its turnover over its volume, or its typical price."""
    # With `/ 3`, Polars would round a lone row otherwise than one of many.
    price = (pl.col("high") + pl.col("low") + pl.col("close")) * (1 / 3)
    if "turnover" in frame.columns:
        mean = pl.col("turnover") / pl.col("size")
        fits = mean.is_between(pl.col("low") * (1 - SLACK), pl.col("high") * (1 + SLACK))
        price = pl.when(fits).then(mean).otherwise(price)
    if "vwap" in frame.columns:
        price = pl.when(pl.col("vwap") != 0).then("vwap").otherwise(price)
    opens = pl.col("open") if "open" in frame.columns else pl.lit(None, pl.Float64)
    return frame.with_columns(price=price, open=opens).drop("vwap", "turnover", strict=False)


def _with_unsigned_sizes(frame: pl.DataFrame, has_sides: bool) -> pl.DataFrame:
    """A negative size on a row that is said to be a purchase stays as it is, and is counted."""
    names = [name for name in SIZES if name in frame.columns]
    signs = pl.coalesce(pl.when(pl.col(name) != 0).then(pl.col(name).sign()) for name in names)
    side = pl.coalesce("side", signs.cast(pl.Int8)) if has_sides else signs.cast(pl.Int8)
    sizes = (pl.when(side < 0).then(pl.col(name).abs()).otherwise(name) for name in names)
    return frame.with_columns(*sizes, side=side)


class _Cells:
    """One batch on its way through a reading."""

    def __init__(
        self, reading: Reading, raw: pl.DataFrame, clock: Clock, bad_rows: BadRows
    ) -> None:
        self._reading, self._raw, self._clock = reading, raw, clock
        self._remarks, self.faults = bad_rows.remarks, Faults(raw)
        self.are_ordinary = True  # of all the numbers so far

    def columns(self, names: Names) -> Iterator[pl.Series]:
        reading, raw = self._reading, self._raw
        keys_in = cache(partial(names.keys_in, raw))  # a role's column may be a group too
        if reading.time:
            yield self._time - 1 if reading.is_stamped_at_end else self._time
        if rule := reading.order_time:
            yield rule.read(raw, self._clock, self.faults, self._remarks).alias("order_time")
        for role, column in reading.roles.items():
            if reading.events and role == "state":
                yield self._actions(raw[column], reading.events.actions)
            elif reading.events and role in reading.events.integers:
                yield read_integers(raw[column], self.faults).alias(role)
            elif role == "sym" and "sym_suffix" in reading.roles:
                parts = (keys_in(reading.roles[part]) for part in (role, "sym_suffix"))
                yield _with_suffix(*parts).alias(role)
            elif role in ("sym", "venue", "account"):
                yield keys_in(column).alias(role)
            elif role != "sym_suffix":
                yield self._role(role, column).alias(role)
        yield from self._book()
        if reading.actions:
            yield reading.actions.read(raw, reading.roles, self.faults).alias("action")
        for name, column in reading.groups.items():
            if name == "@side":
                yield as_keys(raw[column], self._side_names).alias(name)
            elif name not in reading.roles:
                yield with_numbers_alike(
                    keys_in(column).alias(name),
                    reading.decimal_comma and raw[column].dtype == pl.String,
                    are_numbers=column in map(reading.roles.get, ("price", "size")),
                )
        for name, column in reading.kept.items():
            values = raw[column]
            yield (values.replace("", None) if values.dtype == pl.String else values).alias(name)

    @cached_property
    def _time(self) -> pl.Series:
        assert self._reading.time is not None
        return self._reading.time.read(self._raw, self._clock, self.faults, self._remarks)

    def wall_time(self) -> pl.Series:
        return self._clock.on_the_wall(self._time)

    def number(self, column: str) -> pl.Series:
        values = self._raw[column]
        if are_ordinary(values):
            return values.cast(pl.Float64)
        self.are_ordinary = False
        if column in self._reading.in_32nds:
            return read_32nds(values, self.faults)
        return read_numbers(values, self._reading.decimal_comma, self.faults)

    def _role(self, role: str, column: str) -> pl.Series:
        reading, values = self._reading, self._raw[column]
        if role in PRICES:
            return self._price(self.number(column))
        if role in SIZES:
            return self._size(self.number(column))
        if role in NUMBERS:
            return self.number(column)
        if role == "side":
            of_orders = reading.needs.kind != "trades"
            return read_sides(values, reading.layout, self.faults, of_orders=of_orders)
        if role == "state":
            fields = state_fields(self._raw, reading.roles)
            if not reading.is_log:
                return read_states(fields, self.faults)
            # Among trades, a state that is not known matters only on a row with a size.
            states = read_states(fields, faults := Faults(self._raw))
            is_known = faults.settle(BadRows(True, Remarks()), str)
            return states if is_known is None else states.set(~is_known, UNKNOWN)
        if role == "order_id" and values.dtype.is_integer() and reading.is_order_feed:
            return values.cast(pl.Int64, wrap_numerical=True)
        text = read_ids(values) if role in IDS else trimmed(values)
        if role == "order_id" and not values.dtype.is_integer():
            why = "is an id that has lost digits on its way through a float; export it as text"
            self.faults.add(column, text.str.contains(r"^\d(\.\d+)?[eE]\+\d+$"), why)
        return text

    def _actions(self, values: pl.Series, meanings: Mapping[str, int]) -> pl.Series:
        actions = decode(values, meanings, pl.UInt8)[0]
        words = {meaning: word for word, meaning in reversed(list(meanings.items()))}.values()
        self.faults.add(values.name, actions.is_null(), f"is not one of {listing(sorted(words))}")
        return actions.alias(ACTION)

    def _side_names(self, values: pl.Series) -> pl.Series:
        """Spell sides as buy and sell, so that B and BUY are one group."""
        of_orders = self._reading.needs.kind != "trades"
        sides, _ = decode_sides(values, self._reading.layout, of_orders=of_orders)
        names = {1: "buy", -1: "sell"}
        return sides.replace_strict(names, default=trimmed(values), return_dtype=pl.String)

    def _size(self, numbers: pl.Series) -> pl.Series:
        numbers, lot = _without(numbers, self._reading.layout.no_size), self._reading.lot_size
        return tidied(numbers * lot) if lot else numbers

    def _price(self, numbers: pl.Series) -> pl.Series:
        reading, scale = self._reading, self._reading.price_scale
        numbers = _without(numbers, reading.layout.no_price)
        numbers = numbers.abs() if reading.unsigned_prices else numbers
        if scale is None or scale == 1:
            return numbers
        return tidied(numbers * scale if scale < 1 else numbers / scale)

    def _book(self) -> Iterator[pl.Series]:
        reading, needs = self._reading, self._reading.needs.book
        if needs is None:
            return
        nulls = _NO_NUMBER.new_from_index(0, self._raw.height)
        sides = {side.name: side for side in reading.sides}
        most = None if reading.sort_levels else needs.levels
        for name in needs.sides:
            side = sides.get(name)
            levels = (
                side.read(self._raw, most, self.number, self.faults) if side else [(None, None)]
            )
            for level, (price, size) in enumerate(levels, 1):
                yield (nulls if price is None else self._price(price)).alias(price_at(name, level))
                yield (nulls if size is None else self._size(size)).alias(size_at(name, level))


def _without(numbers: pl.Series, sentinels: tuple[float, ...]) -> pl.Series:
    for sentinel in sentinels:
        numbers = numbers.set((numbers == float(sentinel)).fill_null(False), None)
    return numbers
