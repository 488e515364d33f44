"""Benchmarks that need every trade while an order works: TWAP, rank and participation VWAPs."""

from collections.abc import Callable, Collection
from math import nan

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.engine.decimals import minus, ratio
from fincli.engine.groups import Numbering, order_of
from fincli.kernels import lives

_TIME, _END, _FILLED = pl.col("time"), pl.col("end_time"), pl.col("filled")
_DIGITS = 12  # that a sum of products of floats keeps

# Takes the groups, times, prices and sizes of some trades.
Follower = Callable[[Array, Array, Array, Array], None]


def needs_every_trade(name: str) -> bool:
    return name in ("twap", "rank") or name.startswith("pwp_")


def _pairs(count: int) -> Array:
    return buffers.zeros(2 * count, "d")


class Lives:
    def __init__(
        self, orders: pl.DataFrame, keys: list[str], names: Collection[str], day_end: pl.Expr
    ) -> None:
        self._numbering = Numbering(keys)
        groups = buffers.column(self._numbering.of(orders).of_rows, "group")
        order = order_of(pl.DataFrame([groups, orders["time"]]))
        self._orders, self._places = orders.with_columns(groups)[order], order.arg_sort()
        self._spans, self._groups = orders.height, self._numbering.count
        stops = groups.sort().rle().struct.field("len").cast(pl.Int64).cum_sum()
        self._bounds = buffers.whole(pl.Series([0]).append(stops), "q")
        self._starts, self._day_ends = self._whole(_TIME), self._whole(day_end)
        # An order that ended before it arrived met no trades.
        end = pl.max_horizontal(_END, _TIME - 1)
        self._ends = self._whole(end), self._whole(pl.arg_sort_by("group", end))
        self._latest = self._orders.select(end.max()).item() or 0
        self._followers: list[Follower] = []
        self._measures = {name: self._follow(name) for name in filter(needs_every_trade, names)}

    def see(self, trades: pl.DataFrame) -> None:
        groups, times = self._numbering.of(trades).of_rows, buffers.whole(trades["time"], "q")
        prices, sizes = (buffers.whole(trades[name], "d") for name in ("price", "size"))
        for follow in self._followers:
            follow(groups, times, prices, sizes)

    def measures(self, before: pl.Expr) -> dict[str, pl.Expr]:
        """Once all trades are seen. `before` is the price that held at each arrival."""
        # An empty trade after all others ends the orders that are still alive.
        after = buffers.whole(
            pl.repeat(self._latest + 1, self._groups, dtype=pl.Int64, eager=True), "q"
        )
        nothing = buffers.zeros(self._groups, "d")
        for follow in self._followers:
            follow(buffers.all_rows(self._groups), after, nothing, nothing)
        return {name: of(before).round_sig_figs(_DIGITS) for name, of in self._measures.items()}

    def _follow(self, name: str) -> Callable[[pl.Expr], pl.Expr]:
        if name.startswith("pwp_"):
            return self._participation(float(name.removeprefix("pwp_")))
        return self._twap() if name == "twap" else self._rank()

    def _twap(self) -> Callable[[pl.Expr], pl.Expr]:
        spans = self._bounds, self._starts, *self._ends
        state = self._progress(), buffers.zeros(self._groups, "d"), _pairs(self._groups)
        firsts, latests = (buffers.copied(self._orders["end_time"], "q") for _ in range(2))
        last_prices, areas = self._unknowns(), _pairs(self._spans)
        self._followers.append(
            lambda groups, times, prices, sizes: lives.areas_in_spans(
                groups, times, prices, *spans, *state, firsts, latests, last_prices, areas
            )
        )

        def twap(before: pl.Expr) -> pl.Expr:
            first, latest = self._by_order(firsts), self._by_order(latests)
            held = self._by_order(last_prices).fill_nan(None)
            start = pl.when(before.is_null()).then(first).otherwise(_TIME)
            edges = (before * (first - _TIME)).fill_null(0) + (held * (_END - latest)).fill_null(0)
            return pl.coalesce(ratio(edges + self._totals(areas), _END - start), held, before)

        return twap

    def _rank(self) -> Callable[[pl.Expr], pl.Expr]:
        marks = self._orders.select("group", pl.col("vwap").fill_null(0.0))
        ladder = buffers.whole(marks.sort("group", "vwap")["vwap"], "d")
        spans = self._bounds, self._starts, *self._ends, buffers.whole(marks["vwap"], "d"), ladder
        state = self._progress(), _pairs(2 * (self._spans + self._groups))
        above, below = _pairs(self._spans), _pairs(self._spans)
        self._followers.append(
            lambda groups, times, prices, sizes: lives.sizes_around_marks(
                groups, times, prices, sizes, *spans, *state, above, below
            )
        )

        def rank(_: pl.Expr) -> pl.Expr:
            lead = pl.col("~direction") * minus(self._totals(above), self._totals(below))
            return pl.when(_FILLED > 0).then(0.5 + ratio(lead, pl.col("market_volume")) / 2)

        return rank

    def _participation(self, percent: float) -> Callable[[pl.Expr], pl.Expr]:
        quota, count, costs = _FILLED * 100 / percent, self._spans, self._unknowns()
        quotas = buffers.whole(self._orders.select(quota).to_series(), "d")
        spans = self._bounds, self._starts, self._day_ends, quotas
        state = self._progress(), _pairs(self._groups), _pairs(self._groups)
        waiting = buffers.zeros(count, "q"), self._unknowns(), _pairs(count), _pairs(count)
        self._followers.append(
            lambda groups, times, prices, sizes: lives.fill_quotas(
                groups, times, prices, sizes, *spans, *state, *waiting, costs
            )
        )
        return lambda _: ratio(self._by_order(costs).fill_nan(None), quota)

    def _whole(self, numbers: pl.Expr) -> Array:
        return buffers.whole(self._orders.select(numbers.cast(pl.Int64)).to_series(), "q")

    def _progress(self) -> Array:
        return buffers.zeros(lives.SPANS_FIELDS * self._groups, "q")

    def _unknowns(self) -> Array:
        return buffers.copied(pl.repeat(nan, self._spans, dtype=pl.Float64, eager=True), "d")

    def _by_order(self, of_spans: Array) -> pl.Expr:
        return pl.lit(buffers.column(of_spans)[self._places])

    def _totals(self, pairs: Array) -> pl.Expr:
        floats = buffers.column(pairs)
        return pl.lit((floats.gather_every(2) + floats.gather_every(2, 1))[self._places])
