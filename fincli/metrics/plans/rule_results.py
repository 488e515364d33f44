"""From a rule's verdicts on snapshots or hits to a result: events, episodes or rates."""

from collections.abc import Iterator, Sequence

import polars as pl
from msgspec import Struct

from fincli.contract.stream import ROW, Frames, Stream, unique
from fincli.engine.attempt import Attempt
from fincli.engine.buckets import bucket_totals
from fincli.engine.decimals import ratio, tidy
from fincli.engine.lockstep import Lockstep
from fincli.engine.measure import EVENTS
from fincli.engine.plan import Plan, Rows, Totals, visible, with_time
from fincli.engine.sorter import Sorter, stack
from fincli.engine.terms import EACH_ROW, Term
from fincli.metrics.plans.episodes import SNAPSHOT, Episodes, as_episodes_of_one
from fincli.metrics.plans.snapshots import PART

REFERENCE, OBSERVED = pl.col("reference"), pl.col("observed")
_COMPARED = ["rule", "side", "price", "reference", "observed"]
_START, _OF_HITS = "~start", "~of hits"

Batches = Iterator[dict[int, pl.DataFrame]]  # as `Verdicts.on` gives them


class Case(Struct, frozen=True):
    """A rule on one side. `event` is in terms of REFERENCE and OBSERVED."""

    rule: str
    side: str
    price: pl.Expr
    reference: pl.Expr
    observed: pl.Expr
    event: pl.Expr
    lasts: bool = False  # its events in consecutive snapshots are one episode
    of_hits: bool = False  # it judges the hits on its side, not snapshots


class Verdicts:
    def __init__(
        self, run: Attempt, book: Stream, cases: Sequence[Case], *, episodes: bool, rates: bool
    ) -> None:
        self._run, self._book, self._cases = run, book, cases
        self._as_episodes, self._as_rates = episodes, rates
        self._episodes = {
            number: Episodes(run, book.shape, case.rule, case.side)
            for number, case in enumerate(cases)
            if episodes and case.lasts
        }

    def on(self, frame: pl.DataFrame, *, of_hits: bool = False) -> dict[int, pl.DataFrame]:
        """By the number of each case, what was compared and whether it is an `event`."""
        shape = self._book.shape
        row_columns = unique([ROW, SNAPSHOT], shape.keys, shape.series, shape.row_columns([]))
        verdicts, rows = {}, frame.with_row_index(SNAPSHOT).lazy()
        for number, case in enumerate(self._cases):
            if case.of_hits != of_hits:
                continue
            compared = (rows.filter(side=case.side) if of_hits else rows).with_columns(
                pl.lit(number, pl.Int64).alias(PART),
                rule=pl.lit(case.rule),
                side=pl.lit(case.side),
                price=case.price,
                reference=case.reference,
                observed=case.observed,
            )
            compared = compared.with_columns(event=case.event.fill_null(False))
            if not self._as_rates and number not in self._episodes:
                compared = compared.filter("event")
            shown = compared.select(*row_columns, PART, *_COMPARED, "event")
            verdicts[number] = shown.collect(engine="in-memory")
        return verdicts

    def rates(self, batches: Batches, length: int | None) -> Plan:
        shape = self._book.shape
        keys = [*with_time(shape.keys, length), PART, "rule", "side"]
        terms: dict[str, Term] = {"events": pl.col("event"), "snapshots": EACH_ROW}

        def judged() -> Frames:
            for batch in batches:
                for number, verdicts in batch.items():
                    episodes = self._episodes.get(number)
                    counted = episodes.beginnings(verdicts) if episodes else verdicts
                    self._run.remarks.tally(EVENTS, counted["event"].sum())
                    yield counted

        return Totals(
            stream=self._book,
            parts=bucket_totals(judged(), keys, terms, shape.clock, length),
            keys=keys,
            measures={"rate": ratio(pl.col("events"), pl.col("snapshots"))},
            columns=[*visible(key for key in keys if key != PART), *terms, "rate"],
            split="sym",
        )

    def rows(self, batches: Batches, lockstep: Lockstep | None) -> Plan:
        shape, events, order = self._book.shape, self._events(batches), [ROW, PART]
        has_hits = any(case.of_hits for case in self._cases)
        if has_hits or (self._as_episodes and not self._run.keeps_state):
            events, order = self._by_start(events)
        elif lockstep:
            events = lockstep.in_input_order(self._book, events, order)
        extent = ["end_time"] * shape.has("time") + ["snapshots"] if self._as_episodes else []
        columns = shape.row_columns([*extent, *_COMPARED, "ratio"])
        return Rows(stream=self._book, parts=events, columns=columns, split="sym", order=order)

    def _events(self, batches: Batches) -> Frames:
        """In the order in which they are known. With a state, open episodes wait in the carry."""
        for batch in batches:
            ended = stack(self._ended(number, verdicts) for number, verdicts in batch.items())
            yield self._reported(ended.sort(SNAPSHOT, maintain_order=True))
        if not self._run.keeps_state:
            yield from (
                self._reported(episodes.still_open()) for episodes in self._episodes.values()
            )

    def _ended(self, number: int, verdicts: pl.DataFrame) -> pl.DataFrame:
        if number in self._episodes:
            return self._episodes[number].ended(verdicts)
        return as_episodes_of_one(verdicts) if self._as_episodes else verdicts

    def _reported(self, events: pl.DataFrame) -> pl.DataFrame:
        self._run.remarks.tally(EVENTS, events.height)
        return events.with_columns(
            reference=tidy(REFERENCE), observed=tidy(OBSERVED), ratio=ratio(REFERENCE, OBSERVED)
        )

    def _by_start(self, events: Frames) -> tuple[Frames, list[str]]:
        """Sorted events, and their order as `Rows` takes it: a cluster puts its own keys first."""
        shape = self._book.shape
        of_hits = [number for number, case in enumerate(self._cases) if case.of_hits]
        keys = {
            _START: pl.col("time" if shape.has("time") else ROW),
            _OF_HITS: pl.col(PART).is_in(of_hits).cast(pl.Int8),
        }
        order = [*keys, ROW, PART]
        first = ["time", "sym"] if shape.is_sampled and shape.has("sym") else []

        def in_order() -> Frames:
            sorter = Sorter([*first, *order], share=0.25 if of_hits else 1)  # hits take the rest
            yield from sorter.take(frame.with_columns(**keys) for frame in events)

        return in_order(), order
