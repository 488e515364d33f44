"""Messages, order-to-trade ratios and cancel speeds."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from fincli.contract.stream import Frames
from fincli.declarations import units
from fincli.declarations.charts import Chart, Lines
from fincli.declarations.flags import Value
from fincli.declarations.measure import OfOrderEvents, Windowed
from fincli.engine.attempt import Attempt, older_than_state
from fincli.engine.buckets import bucket_totals, bucketed
from fincli.engine.decimals import ratio, tidy
from fincli.engine.medians import Medians
from fincli.engine.parallel import ahead
from fincli.engine.plan import Plan, Totals, visible, with_time
from fincli.engine.sorter import stack
from fincli.engine.terms import Product, Terms
from fincli.market.orders.events import ACTION, CANCEL, FILL, NEW, REPLACE, OrderEvents

_AGES = "ages at cancel"  # part of the state format
_SIZE, _MESSAGES = pl.col("size"), pl.col("messages")
_ENDS_ITS_ORDER = (ACTION == CANCEL) & (pl.col("left") == 0) & pl.col("age").is_not_null()
_MARKS = {
    "is_new": ACTION == NEW,
    # Where a replace is two rows, the old half enters nothing.
    "is_replace": (ACTION == REPLACE) & ((_MESSAGES == 2) | _SIZE.ne_missing(0)),
    "is_cancel": ACTION == CANCEL,
    "is_fill": ACTION == FILL,
    "enters": ACTION <= REPLACE,
    "is_asked": _MESSAGES > 0,
}
_TERMS: Terms = {
    "orders": Product(where=("is_new",)),
    "replaces": Product(where=("is_replace",)),
    "cancels": Product(where=("is_cancel",)),
    "fills": Product(where=("is_fill",)),
    "fast_cancels": Product(where=("is_fast",)),
    "once": Product(where=("is_asked",)),
    "twice": Product(where=("counts_twice",)),
    "filled": Product(("size",), ("is_fill", "size")),
    "entered": Product(("size",), ("enters", "size")),
    "withdrawn": Product(("withdrawn",), ("is_asked", "withdrawn")),
}

# As in the EU's RTS 9: messages = orders + cancels + 2 x replaces.
MESSAGES = pl.col("once") + pl.col("twice")
FILLED, ENTERED = pl.col("filled"), pl.col("entered")
MEASURES = {
    "filled": tidy(FILLED),
    "messages": MESSAGES,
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
    fast: Annotated[
        units.Duration, Value("SPAN", "A cancel is fast below this age. Default: 1ms.")
    ] = "1ms"

    def chart(self) -> Chart:
        return Lines(
            "Order-to-trade ratio", ("otr",), "messages / fills - 1", beneath=("messages",)
        )

    def plan(self, run: Attempt) -> Plan:
        events, length = OrderEvents(run, self, trade_ids=False), self.bucket_length
        shape = events.stream.shape
        keys = with_time(shape.keys, length)
        is_fast = _ENDS_ITS_ORDER & (pl.col("age") < units.duration(self.fast, "--fast"))
        lives, closed = Medians(keys, "age"), list[pl.DataFrame]()

        def marked(batch: pl.DataFrame) -> pl.DataFrame:
            ended = batch.select(*shape.keys, "time", "age").filter(
                batch.select(_ENDS_ITS_ORDER).to_series()
            )
            ended = bucketed(ended, shape.clock, length).select(*keys, "age")
            _refuse_closed_buckets(run, ended, keys)
            closed.extend(lives.add(ended))
            return batch.with_columns(**_MARKS, is_fast=is_fast, counts_twice=_MESSAGES == 2)

        def parts() -> Frames:
            if _AGES in run.carry:
                closed.extend(lives.add(run.carry[_AGES]))
            batches = map(marked, ahead(events.batches()))
            for totals in bucket_totals(batches, keys, _TERMS, shape.clock, length):
                yield stack([totals.with_columns(age=pl.lit(None, pl.Float64)), *closed])
                closed.clear()
            yield stack([totals.clear(), *map(lives.of, lives.parts())])
            if run.keeps_state:
                run.carry[_AGES] = stack(lives.parts())
            if events.seen == {FILL}:
                run.remarks.note("the log has only fills, so orders and cancels can't be counted")

        return Totals(
            stream=events.stream,
            parts=parts(),
            keys=keys,
            picks={"age": pl.col("age").drop_nulls().first()},  # a stored median comes last
            measures=MEASURES,
            columns=[*visible(keys), *_COLUMNS.split(), "median_life"],
            split="sym" if "sym" in shape.groups else None,
        )


def _refuse_closed_buckets(run: Attempt, ended: pl.DataFrame, keys: list[str]) -> None:
    """A median can't be added to, and only the latest bucket's ages are stored."""
    stored = run.carry.get(_AGES)
    if stored is None or "time" not in keys or not (stored.height and ended.height):
        return
    if ended["time"][0] < stored["time"][0]:
        raise older_than_state("it has cancels in a bucket that an earlier run has closed")
