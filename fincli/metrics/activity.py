"""Messages, order-to-trade ratios and cancel speeds."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import Frames
from fincli.declarations import units
from fincli.declarations.charts import Chart, Lines
from fincli.declarations.flags import Value
from fincli.engine.attempt import Attempt, older_than_state
from fincli.engine.buckets import bucket_totals, bucketed
from fincli.engine.buffers import beside, only_columns
from fincli.engine.decimals import ratio, tidy
from fincli.engine.measure import AcrossDays, OfOrderEvents, Windowed
from fincli.engine.medians import Medians
from fincli.engine.parallel import ahead
from fincli.engine.plan import Plan, Totals, visible, with_time
from fincli.engine.sorter import stack
from fincli.market.orders.events import ACTION, CANCEL, FILL, OrderEvents
from fincli.metrics.plans.event_sums import IS_FAST, EventSums

_OF_DAY = "~time of day"
_NO_NUMBER = pl.lit(None, pl.Float64)
_ENDS_ITS_ORDER = (ACTION == CANCEL) & (pl.col("left") == 0) & pl.col("age").is_not_null()

MESSAGES = pl.col("messages")  # as in the EU's RTS 9: orders + cancels + 2 x replaces
FILLED, ENTERED = pl.col("filled"), pl.col("entered")
MEASURES = {
    "filled": tidy(FILLED),
    "otr": ratio(MESSAGES - pl.col("fills"), pl.col("fills")),
    "otr_volume": ratio(ENTERED + pl.col("withdrawn") - FILLED, FILLED),
    "fill_ratio": ratio(FILLED, ENTERED),
    "median_life": tidy(pl.col("age") / units.SECOND),
}
_COLUMNS = "orders replaces cancels fills filled messages otr otr_volume fill_ratio fast_cancels"


@dataclass(kw_only=True, eq=False, repr=False)
class Activity(OfOrderEvents, Windowed):
    """Messages, order-to-trade ratios, fill ratio and cancel speeds, by account and symbol.

    The input is an order log, a FIX log or an order feed. There is a row for each `window`.
    """

    examples = ("fix.log", "orders.csv --window 1h --having 'otr > 15' --fail-on-match")

    window: Annotated[
        units.Duration, Value("SPAN", "Clock-aligned buckets: 1m, 1d (default) or all.", "Groups")
    ] = "1d"
    across_days: AcrossDays = False
    fast: Annotated[
        units.Duration, Value("SPAN", "A cancel is fast below this age. Default: 1ms.")
    ] = "1ms"

    def chart(self) -> Chart:
        return Lines(
            "Order-to-trade ratio", ("otr",), "messages / fills - 1", beneath=("messages",)
        )

    def plan(self, run: Attempt) -> Plan:
        events, length = OrderEvents(run, self, terms=False), self.bucket_length
        shape = events.stream.shape
        keys = with_time(shape.keys, length)
        fast = units.duration(self.fast, "--fast")
        # Medians can't be pooled, so one of the days' buckets gets that of them all.
        pools = {_OF_DAY: shape.clock.wall(pl.col("time")) % units.DAY} if self.across_days else {}
        lives = Medians([*shape.keys, *pools] if pools else keys, "age")
        closed, measures = list[pl.DataFrame](), dict(MEASURES)

        def marked(batch: pl.DataFrame) -> pl.DataFrame:
            ends = batch.select_seq(_ENDS_ITS_ORDER.fill_null(False)).to_series()
            ended = only_columns(batch, *shape.keys, "time", "age").filter(ends)
            ended = bucketed(ended, shape.clock, length).select_seq(*keys, "age", **pools)
            _refuse_closed_buckets(run, ended, keys)
            closed.extend(lives.add(ended))
            return beside(batch, [(ends & (batch["age"] < fast)).alias(IS_FAST)])

        def parts() -> Frames:
            if Carried.CANCEL_AGES in run.carry:
                closed.extend(lives.add(run.carry[Carried.CANCEL_AGES]))
            batches = map(marked, ahead(events.batches()))
            for sums in bucket_totals(batches, keys, EventSums, shape.clock, length):
                yield stack([totals := sums.with_columns(age=_NO_NUMBER), *closed])
                closed.clear()
            yield stack([totals.clear(), *(medians.drop(*pools) for medians in lives.rest())])
            if run.keeps_state:
                run.carry[Carried.CANCEL_AGES] = lives.open_rows()
            if events.seen == {FILL}:
                measures.update(dict.fromkeys(["otr", "otr_volume"], _NO_NUMBER))
                run.remarks.note("the log has only fills, so orders and cancels can't be counted")

        return Totals(
            stream=events.stream,
            parts=parts(),
            keys=keys,
            picks={"age": pl.col("age").drop_nulls().first()},  # a stored median comes last
            measures=measures,
            columns=[*visible(keys), *_COLUMNS.split(), "median_life"],
            split="sym" if "sym" in shape.groups else None,
        )


def _refuse_closed_buckets(run: Attempt, ended: pl.DataFrame, keys: list[str]) -> None:
    """A median can't be added to, and only the latest bucket's ages are stored."""
    stored = run.carry.get(Carried.CANCEL_AGES)
    if stored is None or "time" not in keys or not (stored.height and ended.height):
        return
    if ended["time"][0] < stored["time"][0]:
        raise older_than_state("it has cancels in a bucket that an earlier run has closed")
