"""Following orders from batch to batch and from run to run, with only the open ones held."""

from typing import cast

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.state_keys import Carried
from fincli.contract.stream import ENDS, POOL
from fincli.declarations.units import HOUR, MINUTE, SECOND
from fincli.engine import buffers
from fincli.engine.buffers import Array, Format
from fincli.engine.carry import Carry
from fincli.engine.groups import number_rows
from fincli.engine.sorter import stack
from fincli.kernels import order_lives as lives
from fincli.market.orders.order_ids import IS_ARRIVAL, ORDER, OrderNumbers, fingerprints

_NEVER = -(2**63)
_LAPSES_AFTER = 8 * HOUR  # an order that a feed never ends, if its id is added again
_AMOUNTS = {"left": lives.LIFE_LEFT, "limit": lives.LIFE_LIMIT}
_AMOUNTS |= {"filled": lives.LIFE_FILLED, "owed": lives.LIFE_OWED}
_MOMENTS = {"since": lives.LIFE_SINCE, "ended": lives.LIFE_ENDED}
_IDS = ("order_id", "client_id")
_ACTION = pl.col("action")


def _fields(
    records: Array, places: dict[str, int], width: int, orders: pl.Series
) -> list[pl.Series]:
    values, starts = buffers.column(records), orders * width
    return [values[starts + nth].alias(name) for name, nth in places.items()]


def _records(fields: dict[int, pl.Series], width: int, count: int, form: Format) -> Array:
    """For `count` orders, of which the first have these fields."""
    records = buffers.zeros(width * count, form)
    for nth, values in fields.items():
        records[nth : width * values.len() : width] = buffers.whole(values, form)
    return records


def _by_id(rows: pl.DataFrame) -> tuple[Array, int]:
    """A feed's order has one id, and the kernel tells when that is used again."""
    ids = fingerprints(rows["order_id"])
    keys = [rows["sym"], ids] if "sym" in rows.columns else [ids]
    orders, count = number_rows(keys)
    if ids.has_nulls():
        orders = buffers.whole(buffers.column(orders).set(ids.is_null(), -1), "i")
    return orders, count


def _with(rows: pl.DataFrame, columns: list[pl.Series]) -> pl.DataFrame:
    """`with_columns`, which would copy the others to match their chunks."""
    return buffers.beside(buffers.without(rows, *(values.name for values in columns)), columns)


class Follower:
    """Takes rows in time order with an `action` each, and gives those that do something."""

    def __init__(
        self, carry: Carry, clock: Clock, labels: list[str], *, of_a_log: bool, removes_fills: bool
    ) -> None:
        """`labels` are the columns that a row takes from its order's first, where it has none."""
        self._carry, self._clock, self._labels = carry, clock, labels
        self._of_a_log, self._removes_fills = of_a_log, removes_fills
        # So long after its end, a report on an order may come again. A feed is denser, and quicker.
        self._recalled_for = MINUTE if of_a_log else SECOND
        self.shared_ids = 0  # arrivals under the id of another account's open order

    @property
    def open_orders(self) -> int:
        return self._carry[Carried.OPEN_ORDERS].height if Carried.OPEN_ORDERS in self._carry else 0

    def events(self, batch: pl.DataFrame) -> pl.DataFrame:
        held = self._carry.get(Carried.OPEN_ORDERS)
        start = 0 if held is None else held.height
        rows = batch if held is None else stack([self._as_rows(held, batch), batch])
        orders, count = self._numbered(rows, start) if self._of_a_log else _by_id(rows)
        amounts, moments = self._lives(held, count)
        stated = rows["action"]
        rows, firsts = self._followed(rows, orders, start, amounts, moments)
        if "account" in rows.columns:
            self._count_shared_ids(rows, firsts, stated)
        labels = [self._labelled(rows[name], firsts) for name in self._labels]
        numbers = self._lasting_numbers(held, batch.height)[firsts]
        rows = _with(rows, [*labels, numbers])
        self._hold(rows, amounts, moments)
        is_event = rows["action"].slice(start) != lives.ORDER_NOTHING
        return rows.slice(start) if is_event.all() else rows.slice(start).filter(is_event)

    def _as_rows(self, held: pl.DataFrame, batch: pl.DataFrame) -> pl.DataFrame:
        """The open orders go first, so that they are numbered first and their ids are known."""
        rows = held.select(name for name in held.columns if name in batch.columns)
        blanks = (
            pl.lit(None, dtype).alias(n) for n, dtype in batch.schema.items() if n not in rows
        )
        is_over = held["ended"] != _NEVER
        return rows.with_columns(blanks).with_columns(
            action=pl.when(is_over)
            .then(lives.ORDER_REJECT)
            .otherwise(lives.ORDER_NEW)
            .cast(pl.UInt8)
        )[batch.columns]

    def _numbered(self, rows: pl.DataFrame, start: int) -> tuple[Array, int]:
        arrives = _ACTION.is_in([lives.ORDER_NEW, lives.ORDER_NEW_HALF])
        if start:
            arrives |= pl.int_range(pl.len()) < start
        ends = _ACTION.is_in([lives.ORDER_CANCEL, lives.ORDER_REJECT, lives.ORDER_OLD_HALF])
        numbers = OrderNumbers(self._clock, by_symbol="sym" in rows.columns)
        state = pl.when(ends).then(pl.lit(ENDS)).otherwise("state" if "state" in rows else None)
        marked = rows.with_columns(arrives.alias(IS_ARRIVAL), state=state)
        orders = numbers.added_to(marked)[ORDER].cast(pl.Int32).fill_null(-1)
        return buffers.whole(orders, "i"), numbers.count

    def _lives(self, held: pl.DataFrame | None, count: int) -> tuple[Array, Array]:
        amounts, moments = {}, {}
        if held is not None:
            amounts = {nth: held[name] for name, nth in _AMOUNTS.items()}
            moments = {nth: held[name] for name, nth in _MOMENTS.items()}
            rows = pl.int_range(1, held.height + 1, eager=True)
            moments |= {lives.LIFE_FIRST: rows, lives.LIFE_LAST: rows}
        return (
            _records(amounts, lives.LIFE_AMOUNTS, count, "d"),
            _records(moments, lives.LIFE_MOMENTS, count, "q"),
        )

    def _followed(
        self, rows: pl.DataFrame, orders: Array, start: int, amounts: Array, moments: Array
    ) -> tuple[pl.DataFrame, pl.Series]:
        height = rows.height
        actions = buffers.copied(rows["action"], "B")
        prices = (
            buffers.copied(rows["price"], "d")
            if "price" in rows.columns
            else buffers.zeros(height, "d")
        )
        sizes = buffers.copied(rows["size"], "d")
        lefts, withdrawals = buffers.unset(height, "d"), buffers.unset(height, "d")
        ages, messages = buffers.unset(height, "q"), buffers.zeros(height, "B")
        firsts = buffers.all_rows(height)
        unknown = lives.follow_orders(
            orders,
            buffers.whole(rows["time"], "q"),
            start,
            self._of_a_log,
            self._removes_fills,
            _NEVER,
            self._recalled_for,
            _LAPSES_AFTER,
            amounts,
            moments,
            actions,
            prices,
            sizes,
            lefts,
            withdrawals,
            ages,
            messages,
            firsts,
        )
        floats = {"size": sizes, "left": lefts, "withdrawn": withdrawals}
        columns = [
            *(buffers.with_nulls(values, unknown, name) for name, values in floats.items()),
            *([buffers.with_nulls(prices, 1, "price")] if "price" in rows.columns else []),
            buffers.null_where(ages, _NEVER, "age"),
            buffers.column(actions, "action"),
            buffers.column(messages, "messages"),
        ]
        return _with(rows, columns), buffers.row_numbers(firsts)

    def _count_shared_ids(self, rows: pl.DataFrame, firsts: pl.Series, stated: pl.Series) -> None:
        again = ((stated == lives.ORDER_NEW) & (rows["action"] == lives.ORDER_NOTHING)).arg_true()
        if again.len():
            later, first = (rows["account"][at].cast(pl.String) for at in (again, firsts[again]))
            self.shared_ids += int(((later != first) & (later != "") & (first != "")).sum())

    def _labelled(self, values: pl.Series, firsts: pl.Series) -> pl.Series:
        blank = pl.nth(0).is_null() if values.name == "side" else pl.nth(0) == ""
        is_blank = values.to_frame().select_seq(blank).to_series()
        return values[firsts].zip_with(is_blank, values) if is_blank.any() else values

    def _lasting_numbers(self, held: pl.DataFrame | None, new_rows: int) -> pl.Series:
        """An order's is that of its first row, counted over all batches and runs."""
        known = pl.Series(ORDER, dtype=pl.Int64) if held is None else held[ORDER]
        so_far = self._carry.get(Carried.ORDER_EVENT_COUNT)
        first = 0 if so_far is None else so_far.item()
        end = first + new_rows
        self._carry[Carried.ORDER_EVENT_COUNT] = pl.DataFrame({"count": [end]})
        return pl.concat([known, pl.int_range(first, end, eager=True).alias(ORDER)])

    def _hold(self, rows: pl.DataFrame, amounts: Array, moments: Array) -> None:
        """Each order that is open or has just ended, under the ids of its last row."""
        earliest = cast(int, rows["time"].last() or 0) - self._recalled_for
        kept = buffers.unset(len(moments) // lives.LIFE_MOMENTS, "i")
        orders = buffers.row_numbers(kept[: lives.list_recalled(moments, _NEVER, earliest, kept)])
        [last] = _fields(moments, {"last": lives.LIFE_LAST}, lives.LIFE_MOMENTS, orders)
        names = [
            ORDER,
            "time",
            *dict.fromkeys(n for n in (POOL, "sym", *_IDS, *self._labels) if n in rows),
        ]
        held = buffers.frame_of(
            *(rows[name][last - 1] for name in names),
            *_fields(amounts, _AMOUNTS, lives.LIFE_AMOUNTS, orders),
            *_fields(moments, _MOMENTS, lives.LIFE_MOMENTS, orders),
        )
        self._carry[Carried.OPEN_ORDERS] = _with_distinct_ids(held)


def _with_distinct_ids(held: pl.DataFrame) -> pl.DataFrame:
    """An id that has been used again is its latest order's."""
    symbol = ["sym"] if "sym" in held.columns else []
    if "client_id" not in held.columns:
        return held.filter(pl.struct(*symbol, "order_id").is_last_distinct())
    latest = (
        pl.when(pl.struct(*symbol, n).is_last_distinct()).then(n).otherwise(pl.lit(""))
        for n in _IDS
    )
    return held.with_columns(latest).filter(pl.any_horizontal(pl.col(_IDS) != ""))
