"""What trades paid against the mid, and how much of it lasted."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ASK, BID, POOL, ROW, Frames, Needs, Shape, Stream
from fincli.declarations import units
from fincli.declarations.charts import Chart, Curve, Lines
from fincli.declarations.flags import Value, Values
from fincli.engine.attempt import Attempt
from fincli.engine.buckets import BucketTotals
from fincli.engine.buffers import beside
from fincli.engine.decimals import ratio
from fincli.engine.half_rule import (
    CROSSED_QUOTE,
    JUDGED,
    NO_DIRECTION,
    NO_QUOTE,
    HalfRule,
    weights_by,
)
from fincli.engine.measure import AgainstQuotes, Grouping
from fincli.engine.parallel import added_up, ahead, in_parallel, on_spare_core
from fincli.engine.plan import Plan, Rows, Totals, visible, with_time
from fincli.engine.sizes import in_slices
from fincli.engine.terms import Product
from fincli.market.quotes.prevailing import Quotes, mid_after
from fincli.market.trades.beside_quotes import open_among_quotes
from fincli.market.trades.paid_spread import LATER_SPREADS, realized_and_impact, with_paid_spread
from fincli.market.trades.tick_rule import with_ticks
from fincli.market.trades.usable import IS_USABLE, mark_usable

_WEIGHT, _COUNTED = "~weight", "~trades in the means"
_LOST = {NO_QUOTE: (BID + ASK).is_null(), CROSSED_QUOTE: BID > ASK, NO_DIRECTION: pl.lit(True)}

Sign = Annotated[
    str | None, Value("RULE", "side, lee-ready or tick. Default: side, else lee-ready.")
]


def check_sign(rule: str | None) -> None:
    if rule is not None:
        units.choice(rule, "--sign", ["side", "lee-ready", "tick"])


def with_quotes(
    run: Attempt,
    trades: Stream,
    quotes: Quotes,
    horizons: Mapping[str, int],
    *,
    by_ticks: bool,
    in_order: bool = False,
) -> Frames:
    """Each trade with its bid and ask, the mid at each horizon, and its tick if `by_ticks`."""
    keys = [*filter(trades.shape.has, ["sym"]), *quotes.pairing.labels] or [POOL]
    frames = in_slices(quotes.pairing.lockstep.read(trades, keys), 2)
    frames = ahead(with_ticks(run, keys, frames)) if by_ticks else on_spare_core(frames)
    yield from quotes.along(frames, horizons, in_order=in_order)


class PaidMeans:
    """The means of `names` by `weight`, over the usable trades that have an effective spread."""

    def __init__(self, shape: Shape, length: int | None, names: list[str], weight: str) -> None:
        self.keys, self._weight = with_time(shape.keys, length), weight
        counts = IS_USABLE, "effective_spread"
        column = "size" if weight == "volume" else _WEIGHT
        terms, self.measures = {_COUNTED: Product(where=counts)}, {}
        for name in names:
            source = "effective_spread" if name == "quoted_spread" else name
            terms[f"{name}.sum"] = Product((name, column), counts)
            terms[f"{source}.weight"] = Product((column,), (*counts, source))
            self.measures[name] = ratio(pl.col(f"{name}.sum"), pl.col(f"{source}.weight"))
        terms["effective_spread.weight"] = Product((column,), counts)
        losses = weights_by(_LOST, pl.col(column))
        del losses[JUDGED]
        self._sums = BucketTotals(self.keys, terms, shape.clock, length)
        self._losses = BucketTotals(self.keys, losses, shape.clock, length)
        self.half_rule = HalfRule(
            "the trades" if weight == "equal" else f"the trades' {weight}",
            pl.col("effective_spread.weight"),
            {cause: pl.col(cause.column) for cause in _LOST},
            names,
        )

    def with_weight(self, trades: pl.DataFrame) -> pl.DataFrame:
        if self._weight == "volume":
            return trades
        if self._weight == "equal":
            return beside(trades, [pl.Series(_WEIGHT, [1.0]).new_from_index(0, trades.height)])
        return beside(trades, [(trades["price"].abs() * trades["size"]).alias(_WEIGHT)])

    def add(self, trades: pl.DataFrame) -> Frames:
        """Gives the totals that are ready. Losses are summed apart, which spares sound batches."""
        yield from self._sums.add(trades)
        if (spreads := trades["effective_spread"]).has_nulls():
            yield from self._losses.add(trades[(spreads.is_null() & trades[IS_USABLE]).arg_true()])

    def rest(self) -> Frames:
        yield from self._sums.rest()
        yield from self._losses.rest()


@dataclass(kw_only=True, eq=False, repr=False)
class EffectiveSpread(Grouping, AgainstQuotes):
    """Twice each trade's signed distance from the mid; realized spread and price impact."""

    examples = (
        "trades.parquet --quotes quotes.parquet --window 1d",
        "trades.parquet --quotes quotes.parquet --horizon 5m",
        "trades_and_quotes.csv --window all",
    )
    reads = "trades"
    other_inputs = ("quotes",)

    horizon: Annotated[
        units.Durations | None,
        Values("SPANS", "Realized spread and impact this long after: 1s,5m."),
    ] = None
    sign: Sign = None
    weight: Annotated[
        str, Value("BY", "Of --window means: volume (default), notional or equal.")
    ] = "volume"

    def __post_init__(self) -> None:
        check_sign(self.sign)
        units.choice(self.weight, "--weight", ["volume", "notional", "equal"])
        if self.window is not None:
            self.refuse_keep()

    @property
    def horizons(self) -> dict[str, int]:
        return units.durations(self.horizon, "--horizon")

    def chart(self) -> Chart:
        if self.horizon:
            values = ("realized_spread_*", "price_impact_*")
            return Curve(
                "Mean realized spread and price impact", values, "price units", weight="size"
            )
        unit = "effective spread (bps)"
        return Lines("Effective spread", ("effective_bps",), unit, dots=self.window is None)

    def plan(self, run: Attempt) -> Plan:
        required = ["price"]
        if self.window is not None and self.weight != "equal":
            required.append("size")
        if self.sign == "side":
            required.append("side")
        optional = ("size", "side") if self.sign is None else ("size",)
        needs = Needs(
            "trades", "required", tuple(required), optional, by=self.groups, keep=self.kept_columns
        )
        trades = (
            open_among_quotes(run, needs, self) if self.quotes is None else run.open("main", needs)
        )
        shape = trades.shape
        quotes = Quotes(run, trades, self, self.horizons)
        # Lee-Ready asks the tick only of a trade at the mid, whose effective spread is 0 anyway.
        shows_direction = self.window is None or bool(self.horizons)
        by_ticks = self.sign == "tick" or (self.sign != "side" and shows_direction)
        quoted = with_quotes(
            run, trades, quotes, self.horizons, by_ticks=by_ticks, in_order=self.window is None
        )
        names = [
            "effective_spread",
            "effective_bps",
            *(f"{name}_{label}" for label in self.horizons for name in LATER_SPREADS),
        ]
        if self.window is not None:
            return self._means(run, trades, quoted, names)
        shown = [*filter(shape.has, ["price", "size"]), "bid", "ask", "mid", "direction", *names]
        rows = in_parallel(
            lambda frame: self._measured(frame, run.remarks).cast({"direction": pl.Int64}), quoted
        )
        return Rows(
            stream=trades,
            parts=quotes.pairing.lockstep.in_input_order(trades, rows, [ROW]),
            columns=shape.row_columns(shown),
            split="sym",
        )

    def _measured(self, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        frame = with_paid_spread(frame, self.sign, remarks)
        for label in self.horizons:
            parts = realized_and_impact(frame, mid_after(label))
            frame = beside(frame, [part.alias(f"{part.name}_{label}") for part in parts])
        return frame

    def _means(self, run: Attempt, trades: Stream, quoted: Frames, names: list[str]) -> Plan:
        names = ["quoted_spread", *names]
        new_means = partial(PaidMeans, trades.shape, self.bucket_length, names, self.weight)
        means = new_means()

        def measured(frame: pl.DataFrame) -> pl.DataFrame:
            sized = frame if trades.shape.has("size") else frame.with_columns(size=1.0)
            return self._measured(mark_usable(means.with_weight(sized), run.remarks), run.remarks)

        return Totals(
            stream=trades,
            parts=added_up(ahead(quoted), new_means, measured),
            half_rules=[means.half_rule],
            keys=means.keys,
            measures={"trades": pl.col(_COUNTED), **means.measures},
            columns=[*visible(means.keys), "trades", *means.measures],
            split="sym",
        )
