"""What the report is made of: each order from `tca`, each fill from `fills`, and some prices."""

import dataclasses
import gc
import os
import re
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import polars as pl
from msgspec import Struct

from fincli.best_execution.comparisons import Comparison, of_costs, of_venues
from fincli.best_execution.options import BestExecution
from fincli.contract.remarks import Remarks
from fincli.contract.stream import EXTRA, Needs
from fincli.declarations import units
from fincli.engine import sizes
from fincli.engine.attempt import Attempt
from fincli.engine.measure import Measure
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.market.orders.money import CURRENCY
from fincli.market.orders.order_ids import FIRST_TIME, ORDER
from fincli.market.quotes.prevailing import TOP_OF_BOOK
from fincli.metrics.fills import Fills
from fincli.metrics.plans.scorecard import COST, OF_ORDERS, VALUE
from fincli.metrics.tca import Tca
from fincli.read.batches.context import Progress
from fincli.read.sources.files import Scratch
from fincli.read.vocabulary.roles import plain
from fincli.run.job import Inputs, attempts, compute

M = TypeVar("M", bound=Measure)
HORIZONS = ("-1m", "-10s", "1s", "10s", "30s", "1m", "2m", "5m")
PARTS = {"shortfall": "Execution", "opportunity_cost": "Opportunity", "fees": "Fees"}
_WHO = (
    "(exec|executing)?broker(id|name|code)?",
    "trader(id|name)?",
    "(client)?(account|acct)(id|name)?",
    "algo(rithm)?(id|name)?|strategy",
    "ord(er)?type",
)
_NOT_SHOWN = ("vwap", "improvement_bps", "num_spreads", "status", "market_vwap")
_COSTLIEST, _POINTS = 10, 120
_ASKED_OF_A_FILL = 3  # quotes that judge it, besides those of its markouts


class _Orders(Tca):
    more_columns = ("money", "paper_value", CURRENCY, FIRST_TIME, ORDER, *OF_ORDERS)
    shows_hours = True


class _Fills(Fills):
    more_columns = ("money", "~units", ORDER)
    shows_hours = True

    def _passes(self, spans: list[int], fills: int) -> list[list[int]]:
        """Seeking so many horizons at once would take most of a long log's memory."""
        each = max(1, sizes.ASKED_ROWS // max(1, fills))
        first = max(1, each - _ASKED_OF_A_FILL)
        return [spans[:first], *(spans[n : n + each] for n in range(first, len(spans), each))]


class Story(Struct):
    """An order, and the market around it. Times are in minutes from its arrival."""

    order: dict[str, Any]
    fills: pl.DataFrame
    market: dict[str, pl.DataFrame]  # its quotes, and perhaps its trades


class Figures(Struct):
    orders: pl.DataFrame
    fills: pl.DataFrame
    by: list[str]  # columns of the orders
    comparisons: list[Comparison]  # by those columns, then by side and symbol
    venues: Comparison | None
    venues_markout: str  # the column that they are judged by
    currency: str
    stories: "Future[list[Story]]"  # read while the other sections are drawn
    files: list[tuple[str, str, int | None]]  # each one's input, name and bytes


class Gatherer:
    def __init__(
        self, options: BestExecution, inputs: Inputs, scratch: Scratch, progress: Progress | None
    ) -> None:
        self._options, self._inputs = options, inputs
        self._scratch, self._progress = scratch, progress

    def figures(self, remarks: Remarks, pool: Executor) -> Figures:
        by = self._options.groups
        by = tuple(self._who()) if by is None else tuple(n for n in by if n not in ("sym", "side"))
        orders = self._result(self._as(_Orders, keep=by, breakdown=True), remarks)
        orders = orders.drop(_NOT_SHOWN, strict=False)
        columns = {plain(name): name for name in orders.columns if not name.startswith("~")}
        who = [columns.get(plain(name) + "input", columns[plain(name)]) for name in by]
        compared = [*who, "side", *(["sym"] if "sym" in orders.columns else [])]
        comparisons = [of_costs(orders, name, remarks) for name in compared if orders.height]
        has_venues, fills, again = self._has_venues(), pl.DataFrame(), Remarks()
        horizons = units.items(self._options.horizon) or HORIZONS
        spans = units.horizons(horizons)
        try:
            per_fill = self._as(_Fills, by="venue" if has_venues else None, horizon=horizons)
            fills = self._result(per_fill, again)
        except DataError as error:  # such as fills with no time, which still have a cost
            remarks.note(f"single fills could not be judged: {error}")
        # Both read the same rows, so each count is told once.
        remarks.counts |= again.counts
        remarks.uncounted |= {finding for finding in again.uncounted if finding.name != "idle-flag"}
        codes = sorted(set(orders[CURRENCY].drop_nulls()))
        if len(codes) > 1:  # of which the scorecards have warned
            money = [*PARTS, "delay_cost", "total_cost", COST, "money", "paper_value", VALUE]
            money += ["improvement", "~units"]
            orders, fills = (
                rows.with_columns(pl.lit(None, pl.Float64).alias(n) for n in money if n in rows)
                for rows in (orders, fills)
            )
        markout = "markout_bps_" + ("1m" if "1m" in spans else [*spans][-1])
        has_venues = has_venues and fills.height > 0 and fills["venue"].count() > 0
        return Figures(
            orders=orders,
            fills=fills,
            by=who,
            comparisons=comparisons,
            venues=of_venues(fills, markout, remarks) if has_venues else None,
            venues_markout=markout,
            currency=self._options.currency or (codes[0] if len(codes) == 1 else ""),
            stories=pool.submit(self._stories, orders, fills),
            files=[
                (name, file.name, os.path.getsize(file.path) if os.path.isfile(file.path) else None)
                for name, files in self._inputs.files.items()
                for file in files
            ],
        )

    def _as(self, measure: type[M], **changes: Any) -> M:
        names = {field.name for field in dataclasses.fields(measure)} - {"by", "window", "horizon"}
        given = {name: value for name, value in vars(self._inputs.options).items() if name in names}
        return measure(**given | changes)

    def _start(self, measure: Measure) -> Attempt:
        names = (measure.reads, *measure.other_inputs)
        files = {name: of_input for name, of_input in self._inputs.files.items() if name in names}
        inputs = Inputs(measure, files, mends=self._inputs.mends)
        return inputs.start(self._scratch, Remarks(), None, self._progress)

    def _result(self, measure: Measure, remarks: Remarks) -> pl.DataFrame:
        results: list[pl.DataFrame] = []
        compute(
            measure,
            lambda: self._start(measure),
            lambda result: results.append(stack(result.frames)),
            remarks,
        )
        gc.collect()  # a run's cursors are held in cycles
        return results[-1]

    def _who(self) -> list[str]:
        needs = Needs("fills", "unused", keep=("*",), unselected=True)
        names = [
            n.removeprefix(EXTRA) for n in self._start(self._as(Tca)).open("main", needs).shape.kept
        ]
        return [name for pattern in _WHO for name in names if re.fullmatch(pattern, plain(name))]

    def _has_venues(self) -> bool:
        needs, run = (
            Needs("fills", "unused", by=("venue",), unselected=True),
            self._start(self._as(Tca)),
        )
        for name in ("main", "fills"):
            with suppress(DataError):
                return bool(run.open(name, needs))
        return False

    def _stories(self, orders: pl.DataFrame, fills: pl.DataFrame) -> list[Story]:
        costly = orders.filter(pl.col(COST) > 0)
        costly = costly.sort(COST, descending=True, maintain_order=True).head(_COSTLIEST)
        if costly.is_empty():
            return []
        since, until = pl.col(FIRST_TIME), pl.col("end_time").to_physical()
        margin = ((until - since) // 5).clip(units.MINUTE)
        spans = costly.with_columns(since=since - margin, until=until + margin)
        needs = {"quotes": Needs("quotes", "required", book=TOP_OF_BOOK)}
        if self._options.trades is not None:
            needs["trades"] = Needs("trades", "required", ("price",))
        measure = self._as(Tca)
        seen = {
            name: attempts(
                lambda: self._start(measure), partial(_around, spans, name, input_needs), Remarks()
            )
            for name, input_needs in needs.items()
        }
        stories = []
        for nth, order in enumerate(costly.rows(named=True)):
            minutes = ((pl.col("time").to_physical() - order[FIRST_TIME]) / units.MINUTE).alias("x")
            its_fills = (
                fills.filter(pl.col(ORDER) == order[ORDER]).with_columns(minutes)
                if fills.width
                else fills
            )
            market = {
                name: rows.filter(story=nth).with_columns(minutes) for name, rows in seen.items()
            }
            stories.append(
                Story(order, its_fills.gather_every(its_fills.height // _POINTS + 1), market)
            )
        return stories


def _around(spans: pl.DataFrame, name: str, needs: Needs, run: Attempt) -> pl.DataFrame:
    """For each span, the last row of each of its slices, and the last before them all."""
    stream, time = run.open(name, needs), pl.col("time")
    keys = ["sym"] if stream.shape.has("sym") and "sym" in spans.columns else []
    spans = spans.select(*keys, "since", "until").with_row_index("story")
    prices = ["bid", "ask"] if needs.book else ["price"]
    at = ((time - pl.col("since")) // ((pl.col("until") - pl.col("since")) // _POINTS)).clip(-1)

    def thinned(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.sort("time", maintain_order=True).unique(
            ["story", "at"], keep="last", maintain_order=True
        )

    def near(batch: pl.DataFrame) -> pl.DataFrame:
        first, last = batch["time"].min() or 0, batch["time"].max() or 0
        near_spans = spans.filter(pl.col("until") >= first, pl.col("since") - units.HOUR <= last)
        rows = batch.select(*keys, "time", *prices).head(batch.height if near_spans.height else 0)
        if keys:
            rows = rows.filter(pl.col("sym").is_in(near_spans["sym"].to_list())).cast(
                {"sym": pl.String}
            )
        rows = (
            rows.join(near_spans, keys, maintain_order="left")
            if keys
            else rows.join(near_spans, how="cross")
        )
        rows = rows.filter(time.is_between(pl.col("since") - units.HOUR, "until"))
        return thinned(rows.select("story", time, "since", *prices, at=at))

    rows = thinned(stack(stream.read(near)))
    return rows.with_columns(time.clip("since")) if needs.book else rows.filter(pl.col("at") >= 0)
