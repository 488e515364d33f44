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
from fincli.engine.decimals import ratio, tidy
from fincli.engine.measure import AcrossDays, OfOrderEvents, Windowed
from fincli.engine.medians import Medians
from fincli.engine.parallel import ahead
from fincli.engine.plan import Plan, Totals, visible, with_time
from fincli.engine.sorter import stack
from fincli.engine.terms import EACH_ROW, Product, Terms
from fincli.market.orders.events import ACTION, CANCEL, FILL, NEW, REPLACE, OrderEvents

_OF_DAY = "~time of day"
_SIZE, _MESSAGES = pl.col("size"), pl.col("messages")
_ENDS_ITS_ORDER = (ACTION == CANCEL) & (pl.col("left") == 0) & pl.col("age").is_not_null()
# Rows are summed by their kind, which is several times quicker than a condition on each sum.
_KIND = pl.col("kind")
_WHOLE, _OLD_HALF, _FAST = 8, 16, 32  # its bits beside the action, two of them for replaces
_ACTION = _KIND & 7
_TERMS: Terms = {"rows": EACH_ROW, **{n: Product((n,), (n,)) for n in ("size", "withdrawn")}}
_SUMS = {
    "orders": ("rows", _ACTION == NEW),
    "replaces": ("rows", (_ACTION == REPLACE) & (_KIND & _OLD_HALF == 0)),
    "cancels": ("rows", _ACTION == CANCEL),
    "fills": ("rows", _ACTION == FILL),
    "fast_cancels": ("rows", _KIND & _FAST != 0),
    "once": ("rows", _ACTION.is_in([NEW, REPLACE, CANCEL])),
    "twice": ("rows", _KIND & _WHOLE != 0),
    "filled": ("size", _ACTION == FILL),
    "entered": ("size", _ACTION.is_in([NEW, REPLACE])),
    "withdrawn": ("withdrawn", _ACTION.is_in([REPLACE, CANCEL])),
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
        is_fast = _ENDS_ITS_ORDER & (pl.col("age") < units.duration(self.fast, "--fast"))
        # Medians can't be pooled, so one of the days' buckets gets that of them all.
        pools = {_OF_DAY: shape.clock.wall(pl.col("time")) % units.DAY} if self.across_days else {}
        lives = Medians([*shape.keys, *pools] if pools else keys, "age")
        closed = list[pl.DataFrame]()

        def marked(batch: pl.DataFrame) -> pl.DataFrame:
            marks = batch.select(ends=_ENDS_ITS_ORDER, kind=_kind(is_fast))
            ended = batch[[*shape.keys, "time", "age"]].filter(marks["ends"])
            ended = bucketed(ended, shape.clock, length).select(*keys, "age", **pools)
            _refuse_closed_buckets(run, ended, keys)
            closed.extend(lives.add(ended))
            return batch.with_columns(marks["kind"])

        def parts() -> Frames:
            if Carried.CANCEL_AGES in run.carry:
                closed.extend(lives.add(run.carry[Carried.CANCEL_AGES]))
            batches = map(marked, ahead(events.batches()))
            for by_kind in bucket_totals(batches, ["kind", *keys], _TERMS, shape.clock, length):
                yield stack([totals := _by_column(by_kind, keys), *closed])
                closed.clear()
            yield stack([totals.clear(), *(lives.of(ages).drop(*pools) for ages in lives.parts())])
            if run.keeps_state:
                run.carry[Carried.CANCEL_AGES] = stack(lives.parts())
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


def _kind(is_fast: pl.Expr) -> pl.Expr:
    is_old_half = (ACTION == REPLACE) & (_MESSAGES == 1) & _SIZE.eq_missing(0)
    bits = {_WHOLE: _MESSAGES == 2, _OLD_HALF: is_old_half, _FAST: is_fast.fill_null(False)}
    return pl.sum_horizontal(ACTION, *(is_set.cast(pl.UInt8) * bit for bit, is_set in bits.items()))


def _by_column(by_kind: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """A sum may be spread over several columns, whose names begin with that of its term."""
    sums = (
        pl.when(counts).then(column).alias(name + column.removeprefix(term))
        for name, (term, counts) in _SUMS.items()
        for column in by_kind.columns
        if column.partition("#")[0] == term
    )
    return by_kind.select(*keys, *sums, age=pl.lit(None, pl.Float64))


def _refuse_closed_buckets(run: Attempt, ended: pl.DataFrame, keys: list[str]) -> None:
    """A median can't be added to, and only the latest bucket's ages are stored."""
    stored = run.carry.get(Carried.CANCEL_AGES)
    if stored is None or "time" not in keys or not (stored.height and ended.height):
        return
    if ended["time"][0] < stored["time"][0]:
        raise older_than_state("it has cancels in a bucket that an earlier run has closed")
