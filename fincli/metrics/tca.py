"""Transaction costs of each order: against its arrival, the market, and what came after."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import Frames, Needs
from fincli.declarations import units
from fincli.declarations.charts import Chart, Curve, Histogram, Lines
from fincli.declarations.flags import Switch, Values
from fincli.declarations.options import Source
from fincli.engine.adding import sums_by
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import bps, minus, ratio, tidy
from fincli.engine.half_rule import NO_ARRIVAL, NO_MATCH
from fincli.engine.measure import InMoney
from fincli.engine.pairing import Pairing, labels_to_match
from fincli.engine.plan import Plan, visible
from fincli.errors import UsageError
from fincli.market.orders.benchmarks import (
    IS_UNMATCHED,
    against_market,
    benchmarks_named,
    end_of_day,
)
from fincli.market.orders.log import IS_ENDED, OrderLog
from fincli.market.orders.money import (
    FACE_VALUE,
    RATE,
    WORTH,
    doubt_fees_in_coins,
    with_worth,
    worth_at,
)
from fincli.market.orders.order_ids import FIRST_TIME, ORDER
from fincli.market.quotes.prevailing import AT_THE_CLOSE, OF_THE_DAY, Quotes
from fincli.market.trades.usable import SIZE
from fincli.metrics.num_spreads import DIRECTION, at_arrival, keyed_fills, order_rows, paid_over
from fincli.metrics.plans.markouts import horizon_columns, markout, moments, require_times
from fincli.metrics.plans.roll_up import RollUp
from fincli.metrics.plans.scorecard import (
    COLUMNS,
    LOST_AT_ARRIVAL,
    Scorecard,
    day_volumes,
    with_cost_and_difficulty,
)

_VWAP, _FILLED, _MID, _WORTH = map(pl.col, ("vwap", "filled", "arrival_mid", WORTH))
_UNFILLED = minus(pl.col("quantity"), _FILLED).clip(0.0)
_PARTS = ["delay_cost", "opportunity_cost", "fees"]
_OF_PAPER = ["total_cost_bps", "fill_rate"]  # which roll up by `paper_value`
_OF_ARRIVAL = ["slippage_bps", "improvement_bps", "num_spreads", *_OF_PAPER]
_OF_MARKET = ("_slippage_bps", "participation", "relative_performance")


def _against_arrival(orders: pl.DataFrame) -> pl.DataFrame:
    sound = pl.when(pl.col("quoted_spread") >= 0)
    far = sound.then("far_touch")
    return orders.with_columns(arrival_mid=sound.then("mid")).with_columns(
        slippage_bps=bps(paid_over(_MID), _FILLED * _MID),
        shortfall=tidy(paid_over(_MID) * _WORTH),
        improvement_bps=bps(-paid_over(far), _FILLED * far),
        money=pl.coalesce(
            _FILLED.replace(0, None) * pl.col(FACE_VALUE), pl.col("notional") * _WORTH
        ),
    )


def _broken_down(orders: pl.DataFrame, fills: pl.DataFrame) -> pl.DataFrame:
    """Wagner's split of the shortfall against a portfolio on paper."""
    unknown = pl.lit(None, pl.Float64)
    decided = pl.col("decision_price") if "decision_price" in orders.columns else unknown
    decided, fees = pl.when(decided != 0).then(decided), unknown
    if "fee" in fills.columns:
        paid = sums_by(fills.drop_nulls("fee"), [ORDER], {"fee": pl.col("fee")})
        orders, fees = orders.join(paid, ORDER, how="left", maintain_order="left"), pl.col("fee")
    ordered, on_paper = pl.coalesce("quantity", _FILLED), pl.coalesce(decided, _MID)
    missed = pl.when(_UNFILLED == 0).then(0.0).otherwise(_UNFILLED * minus(pl.col("end_mid"), _MID))
    orders = orders.with_columns(
        delay_cost=tidy(DIRECTION * ordered * minus(_MID, decided) * worth_at(decided)),
        opportunity_cost=pl.when(_MID.is_not_null()).then(
            tidy(DIRECTION * missed * worth_at(pl.coalesce("end_mid", _MID)))
        ),
        fees=tidy(fees * pl.col(RATE)),
        paper_value=tidy(ordered * on_paper * worth_at(on_paper)),
        fill_rate=ratio(_FILLED, ordered),
    )
    total = pl.col("shortfall").fill_null(0.0)
    for part in _PARTS:
        total = minus(total, -pl.col(part).fill_null(0.0))
    orders = orders.with_columns(total_cost=pl.when(_MID.is_not_null()).then(total))
    return orders.with_columns(
        total_cost_bps=bps(pl.col("total_cost"), pl.col("paper_value").abs())
    )


def _ends(log: OrderLog, keys: list[str], remarks: Remarks) -> pl.DataFrame:
    """When each order's unfilled part is marked."""
    is_open = (_UNFILLED > 0).fill_null(False) & ~pl.col(IS_ENDED)
    what = "orders that the log does not end, marked at their day's last quote"
    remarks.count_in_note(what, log.orders.select(is_open.sum()).item())
    end = pl.col("end_time")
    time = pl.when(is_open).then(end_of_day(log.stream.shape.clock, end) - 1).otherwise(end)
    return log.orders.select(
        *keys, time.alias("time"), pl.lit(True).alias(OF_THE_DAY), is_open.alias(AT_THE_CLOSE)
    )


def _with_markout(
    orders: pl.DataFrame, fills: pl.DataFrame, mid: pl.Series, name: str
) -> pl.DataFrame:
    """The size-weighted markout of each order's fills; null unless every fill has one."""
    fills = fills.with_columns(gain=markout(pl.col("side"), mid))
    gain = pl.col("gain")
    terms = {"gain": gain * SIZE, "size": SIZE, "unknown": gain.is_null()}
    mean = pl.when(pl.col("unknown") == 0).then(ratio(gain, SIZE))
    markouts = sums_by(fills, [ORDER], terms).select(ORDER, mean.alias(name))
    return orders.join(markouts, ORDER, how="left", maintain_order="left")


def _scored(orders: pl.DataFrame, market: Pairing | None, remarks: Remarks) -> pl.DataFrame:
    if market is None:
        return with_cost_and_difficulty(orders, None, remarks.allowed)
    volumes = day_volumes(orders, market, remarks)
    what = "orders with no market trades of their symbol that day"
    remarks.count("no-match", what, (volumes.is_null() & orders["time"].is_not_null()).sum())
    if volumes.null_count() > volumes.count():
        remarks.note("most orders lack the day's volume, so sizes are over the symbol's median")
        return with_cost_and_difficulty(orders, None, remarks.allowed)
    return with_cost_and_difficulty(orders, volumes, remarks.allowed)


def _versus(benchmarks: list[str]) -> dict[str, pl.Expr]:
    """The columns of each benchmark: its price, and what the order paid beyond it."""
    columns: dict[str, pl.Expr] = {}
    for name in benchmarks:
        price = pl.col(f"market_{name}")
        slippage = bps(DIRECTION * minus(_VWAP, price), price)
        compared = {f"market_{name}": price, f"{name}_slippage_bps": slippage}
        columns |= {"relative_performance": price} if name == "rank" else compared
    return columns


@dataclass(kw_only=True, eq=False, repr=False)
class Tca(InMoney):
    """Each order's slippage, shortfall, price improvement and markouts.

    `by` rolls orders up, and `scorecard` judges those groups. `trades` adds the market's VWAP and
    participation.
    """

    examples: ClassVar[tuple[str, ...]] = (
        "orders.csv --quotes quotes.parquet --horizon 1s,1m",
        "orders.csv --quotes quotes.parquet --breakdown --by broker",
        "orders.csv --quotes quotes.parquet --by broker --scorecard",
    )
    other_inputs = ("quotes", "fills", "trades")
    more_columns: ClassVar[tuple[str, ...]] = ()  # of each order, for the report

    trades: Annotated[
        "Source | None", Values("FILES", "The market's trades, for its VWAP and participation.")
    ] = None
    trades_where: Annotated[
        str | None, Values("SQL", "Only trades that meet a condition.", "Selection")
    ] = None
    breakdown: Annotated[bool, Switch("Add delay, opportunity and fees.")] = False
    scorecard: Annotated[
        bool, Switch("Judge the --by groups by their cost, adjusted for difficulty.")
    ] = False
    benchmark: Annotated[
        units.Names | None,
        Values("NAMES", "With --trades: open, close, prev-close, twap, pwp:30, ex-own, rank."),
    ] = None
    by: Annotated[
        units.Names | None,
        Values("COLS", "Roll orders up by these columns, weighted by notional.", "Groups"),
    ] = None

    def __post_init__(self) -> None:
        if self.trades is None:
            super().__post_init__()
            if benchmarks_named(self.benchmark):
                raise UsageError("--benchmark needs the market's trades. Give them with --trades.")
        if self.clean and self.quotes is None:
            raise UsageError(f"--clean needs quotes. {self.how_to_give_quotes}")
        self._check_money()
        if self.scorecard:
            self._check_scorecard()

    def _check_scorecard(self) -> None:
        if self.by is None:
            raise UsageError("--scorecard compares groups. Name their column, as in --by broker.")
        if self.quotes is None:
            raise UsageError(f"--scorecard needs quotes. {self.how_to_give_quotes}")
        for name in ("window", "horizon", "benchmark", "keep"):
            if getattr(self, name):
                raise UsageError(f"a --scorecard has fixed rows and columns. Leave out --{name}.")

    def chart(self) -> Chart:
        if self.scorecard:
            values, unit = ("cost_bps", "adjusted_bps"), "cost (bps; lower is better)"
            return Lines("Cost, adjusted for difficulty", values, unit, interval=("low", "high"))
        if self.horizon:
            return Curve("Mean markout", ("markout_bps_*",), "gain (bps)", weight="filled")
        title, value = "Slippage from the arrival mid", "slippage_bps"
        if self.quotes is None:
            title, value = "Slippage from the market's VWAP", "vwap_slippage_bps"
        unit = "slippage (bps; positive is a cost)"
        return (
            Lines(title, (value,), unit)
            if self.by or self.window
            else Histogram(title, value, unit)
        )

    @property
    def _has_whole_cost(self) -> bool:
        return self.breakdown or self.scorecard

    def plan(self, run: Attempt) -> Plan:
        horizons = horizon_columns(self.horizon)
        benchmarks = benchmarks_named(self.benchmark)
        of_costs: tuple[str, ...] = ("fee", "fee_currency") if self._has_whole_cost else ()
        of_costs += ("decision_price",) if self.breakdown else ()
        log = OrderLog(run, self, self.groups, ("multiplier", "currency", *of_costs))
        if horizons:
            require_times(log, "--horizon")
        quotes, market = None if self.quotes is None else Quotes(run, log.stream, self), None
        versus, further = {}, _versus(benchmarks)
        if self.trades is not None:
            auction = ("auction",) if {"open", "close", "prev_close"} & {*benchmarks} else ()
            needs = Needs(
                "trades", "required", ("price", "size"), auction, match=labels_to_match(log.stream)
            )
            market = Pairing(run, log.stream, run.open("trades", needs))
            versus = _versus(["vwap"]) | {"participation": ratio(_FILLED, pl.col("market_volume"))}

        def parts() -> Frames:
            orders = self._against_quotes(log, quotes, horizons, run)
            if self._has_whole_cost and log.has("fee"):
                self._stop_if_net_rebates(run, log.fills["fee"])
                doubt_fees_in_coins(orders, log.fills, run.remarks)
            if self.scorecard:
                yield _scored(orders, market, run.remarks)
                return
            if market:
                market_prices = against_market(orders, market, benchmarks, self.hours, run.remarks)
                orders = orders.join(market_prices, ORDER, how="left", maintain_order="left")
            if self.more_columns:
                orders = _scored(orders, market, run.remarks.muted())
            yield orders.with_columns(**versus, **further)

        if self.scorecard:
            columns = [*visible(log.stream.shape.keys), *COLUMNS]
            return Scorecard(stream=log.stream, parts=parts(), columns=columns, split=None)
        costs = ["slippage_bps", "shortfall", "improvement_bps", "num_spreads"]
        whole = [*_PARTS, "total_cost", *_OF_PAPER] if self.breakdown else []
        later = [*versus, *horizons, *whole, *further]
        if self.by is not None or self.window is not None:
            return self._rolled_up(log, parts(), [*costs, *later], run.remarks)
        order = ["time", "end_time", "quantity", "filled", "vwap", "arrival_mid"]
        return order_rows(log, parts(), [*order, *costs, "status", *later, *self.more_columns])

    def _stop_if_net_rebates(self, run: Attempt, fees: pl.Series) -> None:
        named = {entry.partition("=")[0].strip() for entry in units.items(self.col)}
        if named & {"fee", "orders.fee", "fills.fee"} or fees.sum() >= 0:
            return
        source, needs = (
            "" if self.fills is None else "fills",
            Needs("fills", "unused", ("fee",), unselected=True),
        )
        column = run.open(source or "main", needs).shape.sources["fee"]
        stop = finding(
            "odd-fees",
            "the fees add up to less than 0, so a minus may mark a rebate or money paid",
            answer("takes them as paid", col={"fee": f"-{column}"}),
            answer("as rebates", col={"fee": column}),
            answer("leaves them out", col={"fee": ""}),
        )
        run.remarks.add(stop.of_input(source))

    def _against_quotes(
        self, log: OrderLog, quotes: Quotes | None, horizons: dict[str, int], run: Attempt
    ) -> pl.DataFrame:
        worth, remarks = with_worth(log.orders, self, log.stream.shape.clock, run), run.remarks
        keys = quotes.pairing.keys if quotes else []
        fills = keyed_fills(log, keys)
        asked = moments(fills, keys, list(horizons.values()))
        asked += (
            [_ends(log, keys, remarks if quotes else Remarks())] if self._has_whole_cost else []
        )
        if quotes:
            [touch], mids = quotes.in_one_pass(fills, {"orders": log.arrived}, asked)
        else:
            touch = pl.DataFrame(schema={"bid": pl.Float64, "ask": pl.Float64}).clear(
                log.arrived.height
            )
            mids = [touch["bid"].clear(rows.height) for rows in asked]
        orders = _against_arrival(at_arrival(log, touch, worth))
        for name, mid in zip(horizons, mids, strict=False):
            orders = _with_markout(orders, fills, mid, name)
        if self._has_whole_cost:
            orders = _broken_down(orders.with_columns(end_mid=mids[-1]), fills)
        return orders

    def _rolled_up(self, log: OrderLog, orders: Frames, names: list[str], remarks: Remarks) -> Plan:
        self.refuse_keep()
        roll_up = RollUp("orders")
        roll_up.total("filled", _FILLED, in_money=False)
        roll_up.total("notional", pl.col("money"))
        for name in (name for name in names if not name.startswith("market_")):
            if name in ("shortfall", "total_cost", *_PARTS):
                roll_up.net(name)
            else:
                roll_up.mean(name, pl.col("paper_value" if name in _OF_PAPER else "money").abs())
        what, money = "the orders' money", pl.col("money").abs()
        if self.quotes is not None:
            roll_up.require_half(
                what, money, LOST_AT_ARRIVAL, [n for n in names if n in _OF_ARRIVAL]
            )
        if self.trades is not None:
            lost = {NO_ARRIVAL: LOST_AT_ARRIVAL[NO_ARRIVAL], NO_MATCH: pl.col(IS_UNMATCHED)}
            means = [name for name in names if name.endswith(_OF_MARKET)]
            roll_up.require_half(what, money, lost, means)
        started = (frame.with_columns(time=FIRST_TIME) for frame in orders)
        return roll_up.plan(log, started, self, remarks)
