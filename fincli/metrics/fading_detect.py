"""Signs that the size shown in a book is not there to be traded."""

import dataclasses
from dataclasses import dataclass
from itertools import chain
from typing import Annotated

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import (
    EXTRA,
    ROW,
    SIDES,
    BookNeeds,
    Frames,
    Needs,
    Shape,
    Stream,
    levels_in,
    size_at,
    unique,
)
from fincli.declarations import units
from fincli.declarations.charts import Chart, Events, Lines
from fincli.declarations.flags import Switch, Value, Values
from fincli.declarations.options import Source
from fincli.engine.attempt import Attempt
from fincli.engine.carry import previous_of
from fincli.engine.decimals import add_up, minus
from fincli.engine.measure import OfSnapshots
from fincli.engine.pairing import Pairing
from fincli.engine.parallel import in_parallel
from fincli.engine.plan import Plan
from fincli.errors import FincliError, UsageError
from fincli.market.books.book_trades import paired_with_own_trades, trade_needs
from fincli.market.books.hits import RESTING, SHOWN, TRADED, Hits
from fincli.market.books.traded_at_best import less_traded, with_previous_best
from fincli.metrics.plans.rule_results import OBSERVED, REFERENCE, Batches, Case, Verdicts
from fincli.metrics.plans.snapshots import NOTHING, require_depth

RULES = ("dropoff", "drop", "fade")
_OF_BOOKS_ALONE = RULES[:2]
_REBUILT_LEVELS = 50  # that `fade` sees of a book made from events: all would cost too much


def _case(rule: str, side: str, options: "FadingDetect") -> Case:
    """The rules. Each finds an event where reference > ratio x observed."""

    def exceeds(limit: float) -> pl.Expr:
        return (minus(REFERENCE, OBSERVED * float(limit)) > 0) & (options.min_size <= REFERENCE)

    if rule == "dropoff":  # the mean size of the top levels, against that of those behind them
        top, deep, event = (
            pl.col(f"~top_{side}"),
            pl.col(f"~deep_{side}"),
            exceeds(options.dropoff_ratio),
        )
        return Case(rule, side, pl.col(side), top, deep, event, lasts=True)
    event = exceeds(options.drop_ratio)
    if rule == "drop":  # the best size of the snapshot before, against the best size now
        price, size = pl.col(previous_of(side)), size_at(side, 1)
        if options.same_price:
            event &= minus(price, pl.col(side)) == 0
        return Case(rule, side, price, pl.col(previous_of(size)), pl.col(size), event)
    # fade: the size that a hit met, less what traded there since, against what still rests there
    untraded, event = minus(pl.col(SHOWN), pl.col(TRADED)), event & (REFERENCE > 0)
    return Case(rule, side, pl.col("price"), untraded, pl.col(RESTING), event, of_hits=True)


def _mean_size(side: str, levels: range) -> pl.Expr:
    if not levels:
        return NOTHING
    sizes = [pl.col(size_at(side, level)) for level in levels]
    present = pl.sum_horizontal(size.is_not_null() for size in sizes)
    # Not rounded yet: three times a rounded third is less than the whole.
    return add_up([size.fill_null(0.0) for size in sizes]) / pl.when(present > 0).then(present)


def _refuse_books_by_owner(shape: Shape) -> None:
    """A book is everyone's orders. One account's best bid may lie far from the market's."""
    venues = ("venue", shape.sources.get("venue"))
    names = [name for trait in shape.traits if (name := trait.removeprefix(EXTRA)) not in venues]
    if names and "order_id" in shape.sources:
        raise UsageError(
            f"--by {names[0]} would make a book of each {names[0]}'s own orders, whose best price "
            "is not the market's. Leave it out to judge the whole book, or see who places and "
            "pulls orders with fincli surveil or fincli activity."
        )


@dataclass(kw_only=True, eq=False, repr=False)
class FadingDetect(OfSnapshots):
    """Books thin behind the top, and best sizes that fall or flee. Signals, not proof."""

    examples = (
        "book.parquet --min-size 2000",
        "book.parquet --rule fade --trades trades.parquet",
    )
    other_inputs = ("trades",)
    finds_events = True

    rule: Annotated[
        units.Names | None, Values("RULE", "dropoff, drop, fade or all. Default: the first two.")
    ] = None
    side: Annotated[str, Value("SIDE", "bid or ask. Default: both.")] = "both"
    top: Annotated[int, Value("N", "dropoff: levels in the reference. Default: 2.")] = 2
    deep: Annotated[int, Value("N", "dropoff: levels observed behind them. Default: 3.")] = 3
    dropoff_ratio: Annotated[float, Value("X", "dropoff: the ratio to exceed. Default: 3.")] = 3
    drop_ratio: Annotated[float, Value("X", "drop, fade: the ratio to exceed. Default: 1.5.")] = 1.5
    same_price: Annotated[bool, Switch("drop: only where the best price is unchanged.")] = False
    trades: Annotated[
        "Source | None", Values("FILES", "drop: don't count size that traded. fade: the hits.")
    ] = None
    trades_where: Annotated[str | None, Values("SQL", "Only trades that meet a condition.")] = None
    min_size: Annotated[float, Value("Q", "Ignore references smaller than this.")] = 0
    within: Annotated[
        units.Duration | None, Value("SPAN", "fade: look this long after a hit. Default: 100ms.")
    ] = None
    episodes: Annotated[bool, Switch("One row for each unbroken run of dropoff events.")] = False

    def __post_init__(self) -> None:
        units.choice(self.side, "--side", [*SIDES, "both"])
        units.count(self.top, "--top")
        units.count(self.deep, "--deep")
        units.amount(self.dropoff_ratio, "--dropoff-ratio")
        units.amount(self.drop_ratio, "--drop-ratio")
        units.amount(self.min_size, "--min-size", zero=True)
        if self.same_price and "drop" not in self.rules:
            raise UsageError("--same-price belongs to --rule drop.")
        if self.trades is not None and self.rules == ["dropoff"]:
            raise UsageError("--trades belongs to --rule drop and --rule fade.")
        if self.within is not None and "fade" not in self.rules:
            raise UsageError("--within belongs to --rule fade.")
        every = 0 if self.every is None else units.duration(self.every, "--every")
        if "fade" in self.rules and every > self.watched:
            raise UsageError(
                "--every is longer than --within, so --rule fade would not see the book after a "
                "hit. Give a shorter --every, or a longer --within."
            )
        if self.window is not None:
            self.refuse_keep()

    @property
    def rules(self) -> list[str]:
        asked = [units.choice(rule, "--rule", [*RULES, "all"]) for rule in units.items(self.rule)]
        return [rule for rule in RULES if rule in (asked or _OF_BOOKS_ALONE) or "all" in asked]

    @property
    def watched(self) -> int:
        return units.duration(
            "100ms" if self.within is None else self.within, "--within", zero=True
        )

    def chart(self) -> Chart:
        if self.window:
            each = dict.fromkeys("hit" if rule == "fade" else "snapshot" for rule in self.rules)
            unit = f"{'episodes' if self.episodes else 'events'} per {' or '.join(each)}"
            return Lines("Fading events", ("rate",), unit, apart=("rule", "side"))
        return Events("Fading events, marked at their reference size")

    def plan(self, run: Attempt) -> Plan:
        if "all" in units.items(self.rule) and not self._can_see_hits(run):
            run.remarks.note("--rule all leaves out fade, which needs the trades")
            return dataclasses.replace(self, rule=_OF_BOOKS_ALONE, within=None).plan(run)
        book, pairing = self._open_book(run), None
        if self.trades is not None:
            trades = run.open("trades", trade_needs(book, sides="fade" in self.rules))
            pairing = Pairing(run, book, trades)
        elif "fade" in self.rules:
            pairing = paired_with_own_trades(run, book)
        cases = [
            _case(rule, side, self)
            for rule in self.rules
            for side, depth in book.shape.depth.items()
            if self.side in (side, "both")
            and (rule != "dropoff" or depth is None or depth > self.top)
        ]
        verdicts = Verdicts(run, book, cases, episodes=self.episodes, rates=self.window is not None)
        judged: Batches = iter(())
        explaining = pairing if self.trades is not None and "drop" in self.rules else None
        if self.rules != ["fade"]:
            snapshots = self._snapshots(run, pairing.main if pairing else book, cases, explaining)
            judged = in_parallel(verdicts.on, snapshots)
        if pairing and "fade" in self.rules:
            # Unusable trades are counted once.
            hits = Hits(run, pairing, self.watched).read(Remarks() if explaining else run.remarks)
            judged = chain(judged, (verdicts.on(frame, of_hits=True) for frame in hits))
        if self.window is not None:
            return verdicts.rates(judged, self.bucket_length)
        return verdicts.rows(judged, pairing.lockstep if pairing else None)

    def _can_see_hits(self, run: Attempt) -> bool:
        if self.trades is not None or "fade" in units.items(self.rule):
            return True
        try:
            paired_with_own_trades(run, self._open_book(run))
        except FincliError:
            return False
        return True

    def _open_book(self, run: Attempt) -> Stream:
        fade = "fade" in self.rules
        asked, has_trades = (
            () if self.side == "both" else (self.side,),
            fade or self.trades is not None,
        )
        levels = self.top + self.deep if "dropoff" in self.rules else 1

        def opened(levels: int | None) -> Stream:
            book = BookNeeds(
                SIDES if fade else asked or SIDES,  # a hit's direction may need the mid
                required_sides=asked,
                levels=levels,
                prices="required" if self.same_price or has_trades else "optional",
            )
            needs = Needs(
                "quotes",
                "required" if self.bucket_length or has_trades else "optional",
                book=book,
                by=self.groups,
                marks_trades=fade,
                keep=self.kept_columns,
                ordered=self.episodes or self.rules != ["dropoff"],
            )
            return run.open("main", needs)

        book = opened(None if fade else levels)
        _refuse_books_by_owner(book.shape)
        is_rebuilt = book.shape.book_before_trade and None in book.shape.depth.values()
        return opened(max(levels, _REBUILT_LEVELS)) if fade and is_rebuilt else book

    def _snapshots(
        self, run: Attempt, book: Stream, cases: list[Case], pairing: Pairing | None
    ) -> Frames:
        """With what `dropoff` and `drop` compare. `pairing` has the trades that explain drops."""
        shape, insisted = book.shape, "dropoff" in units.items(self.rule)
        watch = require_depth(run, book, self.top + 1 if insisted else 1, "--rule dropoff")
        best = [name for side in shape.depth for name in (side, size_at(side, 1))]
        keys = pairing.keys if pairing else []
        columns = unique([ROW], shape.series, shape.keys, shape.row_columns(best), keys)

        def reduced(frame: pl.DataFrame) -> pl.DataFrame:
            means = {}
            for side in (case.side for case in cases if case.rule == "dropoff"):
                levels = levels_in(frame, side)
                means[f"~top_{side}"] = _mean_size(side, levels[: self.top])
                means[f"~deep_{side}"] = _mean_size(side, levels[self.top :][: self.deep])
            return watch(frame).lazy().select(*columns, **means).collect(engine="in-memory")

        if pairing:
            frames = pairing.lockstep.read(book, shape.series, reduced)
            return less_traded(run, pairing, with_previous_best(run, shape, frames))
        if "drop" in self.rules:
            return with_previous_best(run, shape, run.in_group_order(book, shape.series, reduced))
        return (
            run.in_group_order(book, shape.series, reduced) if self.episodes else book.read(reduced)
        )
