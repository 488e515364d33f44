"""Signs that the size shown in a book is not there to be traded."""

from collections.abc import Iterator
from typing import Annotated

import polars as pl

from fincli import units
from fincli.charts import Chart, Events, Lines
from fincli.engine.attempt import Run
from fincli.engine.carry import previous_of
from fincli.engine.decimals import add_up, minus, ratio, tidy
from fincli.engine.pairing import Pairing, labels_to_match
from fincli.engine.parallel import in_parallel
from fincli.engine.plan import Plan, Rows, Totals, bucket_totals, visible, with_time
from fincli.engine.sorter import stack
from fincli.engine.sums import EACH_ROW
from fincli.errors import UsageError
from fincli.flags import Switch, Value, Values
from fincli.market.traded import less_traded
from fincli.measure import EVENTS, OfSnapshots
from fincli.metrics.shared.snapshots import NOTHING, PART, require_depth
from fincli.options import Source
from fincli.records import keyword_record
from fincli.stream import ROW, SIDES, BookNeeds, Frames, Needs, Stream, levels_in, size_at, unique

_SNAPSHOT = "~snapshot"
RULES = ("dropoff", "drop")
_JUDGED = (_SNAPSHOT, PART, "rule", "side", "price", "reference", "observed", "event")
_REFERENCE, _OBSERVED = pl.col("reference"), pl.col("observed")


def _exceeds(limit: float) -> pl.Expr:
    """An event: reference > limit x observed.

    `dropoff` compares the mean size of the top levels with that of the levels behind them, and
    `drop` the best size of the snapshot before with the best size now.
    """
    return minus(_REFERENCE, _OBSERVED * float(limit)) > 0


def _mean_size(side: str, levels: range) -> pl.Expr:
    if not levels:
        return NOTHING
    sizes = [pl.col(size_at(side, level)) for level in levels]
    present = pl.sum_horizontal(size.is_not_null() for size in sizes)
    # Not rounded yet: three times a rounded third is less than the whole.
    return add_up([size.fill_null(0.0) for size in sizes]) / pl.when(present > 0).then(present)


@keyword_record
class FadingDetect(OfSnapshots):
    """Books that are thin behind the top, and best sizes that fall. Signals, not proof."""

    examples = (
        "book.parquet --min-size 2000",
        "book.parquet --rule drop --trades trades.parquet",
    )
    other_inputs = ("trades",)
    finds_events = True

    rule: Annotated[
        units.Names | None, Values("RULE", "dropoff or drop. Default: all that the file allows.")
    ] = None
    side: Annotated[str, Value("SIDE", "bid or ask. Default: both.")] = "both"
    top: Annotated[int, Value("N", "dropoff: levels in the reference. Default: 2.")] = 2
    deep: Annotated[int, Value("N", "dropoff: levels observed behind them. Default: 3.")] = 3
    dropoff_ratio: Annotated[float, Value("X", "dropoff: the ratio to exceed. Default: 3.")] = 3
    drop_ratio: Annotated[float, Value("X", "drop: the ratio to exceed. Default: 1.5.")] = 1.5
    same_price: Annotated[bool, Switch("drop: only where the best price is unchanged.")] = False
    trades: Annotated["Source | None", Values("FILES", "drop: don't count size that traded.")] = (
        None
    )
    trades_where: Annotated[str | None, Values("SQL", "Only trades that meet a condition.")] = None
    min_size: Annotated[float, Value("Q", "Ignore references smaller than this.")] = 0

    def __post_init__(self) -> None:
        units.choice(self.side, "--side", [*SIDES, "both"])
        units.count(self.top, "--top")
        units.count(self.deep, "--deep")
        units.amount(self.dropoff_ratio, "--dropoff-ratio")
        units.amount(self.drop_ratio, "--drop-ratio")
        units.amount(self.min_size, "--min-size", zero=True)
        if "drop" not in self.rules and (self.same_price or self.trades is not None):
            raise UsageError("--same-price and --trades belong to --rule drop.")
        if self.window is not None:
            self.refuse_keep()

    @property
    def rules(self) -> list[str]:
        asked = [units.choice(rule, "--rule", [*RULES, "all"]) for rule in units.items(self.rule)]
        return [rule for rule in RULES if rule in asked or asked in ([], ["all"])]

    def chart(self) -> Chart:
        if self.window:
            return Lines("Fading events", ("rate",), "events per snapshot", apart=("rule", "side"))
        return Events("Fading events, marked at their reference size")

    def plan(self, run: Run) -> Plan:
        book = self._open_book(run)
        shape = book.shape
        insisted = "dropoff" in units.items(self.rule)
        watch = require_depth(run, book, self.top + 1 if insisted else 1, "--rule dropoff")
        cases = [
            (rule, side)
            for rule in self.rules
            for side, depth in shape.depth.items()
            if rule == "drop" or depth is None or depth > self.top
        ]

        def reduced(frame: pl.DataFrame) -> pl.DataFrame:
            means = {}
            for side in (side for rule, side in cases if rule == "dropoff"):
                levels = levels_in(frame, side)
                means[f"~top_{side}"] = _mean_size(side, levels[: self.top])
                means[f"~deep_{side}"] = _mean_size(side, levels[self.top :])
            best = [name for side in shape.depth for name in (side, size_at(side, 1))]
            kept = unique([ROW], shape.series, shape.keys, shape.row_columns(best), pairing_keys)
            return watch(frame).lazy().select(*kept, **means).collect(engine="in-memory")

        pairing = None
        if self.trades is not None:
            venue = ("venue",) if shape.has("venue") else ()
            needs = Needs(
                "trades", "required", ("price", "size"), venue, match=labels_to_match(book)
            )
            pairing = Pairing(run, book, run.open("trades", needs))
        pairing_keys = pairing.keys if pairing else []
        if pairing:
            frames = pairing.lockstep.read(book, shape.series, reduced)
            frames = less_traded(run, pairing, self._with_previous(run, book, frames))
        elif "drop" in self.rules:
            frames = self._with_previous(run, book, run.in_group_order(book, shape.series, reduced))
        else:
            frames = book.read(reduced)
        kept = unique([ROW], shape.keys, shape.row_columns([]))
        judged = in_parallel(lambda frame: self._judged(run, frame, cases, kept), frames)
        if self.window is not None:
            return self._rates(book, judged)
        events = (_events(frames) for frames in judged)
        return Rows(
            stream=book,
            parts=pairing.lockstep.in_input_order(book, events, (ROW, PART)) if pairing else events,
            columns=shape.row_columns(["rule", "side", "price", "reference", "observed", "ratio"]),
            split="sym",
            order=(ROW, PART),
        )

    def _open_book(self, run: Run) -> Stream:
        sides = SIDES if self.side == "both" else (self.side,)
        book = BookNeeds(
            sides,
            required_sides=() if self.side == "both" else sides,
            levels=self.top + self.deep if "dropoff" in self.rules else 1,
            prices="required" if self.same_price or self.trades is not None else "optional",
        )
        needs = Needs(
            "quotes",
            "required" if self.bucket_length or self.trades is not None else "optional",
            book=book,
            by=self.groups,
            keep=self.kept,
            ordered="drop" in self.rules,
        )
        return run.open("main", needs)

    def _with_previous(self, run: Run, book: Stream, frames: Frames) -> Frames:
        """Add the best prices and sizes of the snapshot before, within one trading day."""
        shape = book.shape
        series = run.continued("best", shape.series)
        best = [name for side in shape.depth for name in (side, size_at(side, 1))]
        for frame in frames:
            if not shape.has("time"):
                yield series.previous(frame, best)
                continue
            same_day = shape.clock.day(pl.col("time")) == shape.clock.day(
                pl.col(previous_of("time"))
            )
            frame = series.previous(frame, ["time", *best])
            yield frame.with_columns(
                pl.when(same_day).then(pl.col(previous_of(name) for name in best))
            )

    def _judged(
        self, run: Run, frame: pl.DataFrame, cases: list[tuple[str, str]], kept: list[str]
    ) -> list[pl.DataFrame]:
        """For each rule and side, the snapshots with what was compared and the verdict."""
        judged, frame = [], frame.with_row_index(_SNAPSHOT)
        for number, (rule, side) in enumerate(cases):
            price, applies = pl.col(side), pl.lit(True)
            if rule == "dropoff":
                reference, observed, limit = f"~top_{side}", f"~deep_{side}", self.dropoff_ratio
            else:
                reference, observed, limit = (
                    previous_of(size_at(side, 1)),
                    f"{side}_size",
                    self.drop_ratio,
                )
                price = pl.col(previous_of(side))
                if self.same_price:
                    applies = minus(price, pl.col(side)) == 0
            event = applies & _exceeds(limit) & (self.min_size <= _REFERENCE)
            compared = frame.lazy().with_columns(
                pl.lit(number, pl.Int64).alias(PART),
                rule=pl.lit(rule),
                side=pl.lit(side),
                price=price,
                reference=reference,
                observed=observed,
            )
            compared = compared.with_columns(event=event.fill_null(False))
            if self.window is None:
                compared = compared.filter("event")
            judged.append(compared.select(*kept, *_JUDGED).collect(engine="in-memory"))
            run.report.tally(EVENTS, judged[-1]["event"].sum())
        return judged

    def _rates(self, book: Stream, judged: Iterator[list[pl.DataFrame]]) -> Plan:
        shape, length = book.shape, self.bucket_length
        keys = [*with_time(shape.keys, length), PART, "rule", "side"]
        terms = {"events": pl.col("event"), "snapshots": EACH_ROW}
        return Totals(
            stream=book,
            parts=(
                bucket_totals(frame, keys, terms, shape.clock, length)
                for frames in judged
                for frame in frames
            ),
            keys=keys,
            measures={"rate": ratio(pl.col("events"), pl.col("snapshots"))},
            columns=[*visible(key for key in keys if key != PART), *terms, "rate"],
            split="sym",
        )


def _events(judged: list[pl.DataFrame]) -> pl.DataFrame:
    return (
        stack(judged)
        .sort(_SNAPSHOT, maintain_order=True)
        .with_columns(
            reference=tidy(_REFERENCE), observed=tidy(_OBSERVED), ratio=ratio(_REFERENCE, _OBSERVED)
        )
    )
