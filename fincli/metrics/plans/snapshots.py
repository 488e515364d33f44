"""What the measures of quotes and books share: a row for each snapshot, or means over time."""

from collections.abc import Callable, Sequence
from functools import partial

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import (
    ASK,
    BID,
    IS_UNKNOWN,
    POOL,
    ROW,
    SIDES,
    BookNeeds,
    Frames,
    Needs,
    Step,
    Stream,
    levels_in,
    price_at,
    size_at,
    unique,
)
from fincli.declarations.measure import OfSnapshots
from fincli.engine import sizes, weighted
from fincli.engine.attempt import Attempt
from fincli.engine.buckets import bucket_totals
from fincli.engine.carry import previous_of
from fincli.engine.decimals import add_up, minus, tidied
from fincli.engine.half_rule import CROSSED_QUOTE, FEED_GAP, HalfRule
from fincli.engine.parallel import in_parallel
from fincli.engine.plan import Plan, Rows, Totals, visible, with_time
from fincli.engine.sorter import stack
from fincli.engine.terms import EACH_ROW, Term
from fincli.errors import DataError, UsageError
from fincli.metrics.plans.flows import Flow

_VOID = "~void"  # why a snapshot weighs nothing, as a place in `_CAUSES`; null if it is sound
_CAUSES = (CROSSED_QUOTE, FEED_GAP)
PART = "~part"  # orders the rows that one snapshot gives
CROSSED = (BID > ASK) & (minus(ASK, BID) < 0)
NOTHING = pl.lit(None, pl.Float64)


def is_present(side: str, level: int) -> pl.Expr:
    return pl.col(price_at(side, level)).is_not_null() | pl.col(size_at(side, level)).is_not_null()


def over_levels(
    frame: pl.DataFrame, side: str, term: Callable[[pl.Series, pl.Series], pl.Series]
) -> pl.Expr:
    """The sum of `term(price, size)` over the levels present; null if one lacks a value."""
    terms = []
    for level in levels_in(frame, side):
        price, size = frame[price_at(side, level)], frame[size_at(side, level)]
        value = term(price, size)
        terms.append(
            value.set(price.is_null() & size.is_null(), 0.0) if size.has_nulls() else value
        )
    return pl.lit(tidied(add_up(terms)))


def without_levels(frame: pl.DataFrame) -> pl.DataFrame:
    """The other columns, to which more can be added without Polars copying the whole book."""
    return frame[[name for name in frame.columns if not name.startswith(SIDES)]]


def interleaved(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Frames with a row for each snapshot, as one frame in order of snapshot."""
    numbered = [part.with_columns(pl.lit(n, pl.Int64).alias(PART)) for n, part in enumerate(parts)]
    if len(numbered) == 1:
        return numbered[0]
    rows, index = parts[0].height, pl.int_range(len(parts) * parts[0].height, eager=True)
    return stack(numbered)[index % len(parts) * rows + index // len(parts)]


def by_level(frame: pl.DataFrame, kept: Sequence[str], **cells: Sequence[pl.Expr]) -> pl.DataFrame:
    """A row for each item of the equally long `cells`, snapshot by snapshot."""
    count = len(next(iter(cells.values())))
    wide = frame.with_columns(pl.concat_list(cell).alias(name) for name, cell in cells.items())
    ladder = wide.select(*kept, *cells).explode(*cells)
    return ladder.with_columns((pl.int_range(pl.len()) % count).alias(PART))


def require_depth(run: Attempt, book: Stream, levels: int, asked_by: str) -> Step:
    """Refuse a book with fewer than `levels`. Arrays tell their depth through the step returned."""

    def check(depth: int | None) -> None:
        if depth is not None and depth < levels:
            raise DataError(
                f"{asked_by} needs {levels:,} levels, but the book has {depth:,}. "
                "Ask for fewer, or give a deeper book."
            )

    def watch(frame: pl.DataFrame) -> pl.DataFrame:
        if frame.height:
            run.remarks.see("depth", [len(levels_in(frame, side)) for side in book.shape.depth])
        return frame

    for depth in book.shape.depth.values():
        check(depth)
    run.checks.append(lambda remarks: check(max(remarks.seen("depth"), default=None)))
    return watch


def count_empty_sides(frame: pl.DataFrame, book: Stream, remarks: Remarks) -> None:
    for side in book.shape.depth:
        if frame[size_at(side, 1)].has_nulls():
            empty = frame.select((~is_present(side, 1) & book.shape.is_selected).sum()).item()
            remarks.count("thin-book", f"snapshots with no best {side}", empty)


def _half_rule(names: Sequence[str]) -> HalfRule:
    """Weights are times, or numbers of snapshots in a bucket in which no time has passed."""
    lost = [cause.column for cause in _CAUSES]
    has_time = pl.any_horizontal(pl.col(f"{name}.span") > 0 for name in (*names, *lost))

    def weight(name: str) -> pl.Expr:
        span, rows = (pl.col(f"{name}.{part}").cast(pl.Float64) for part in ("span", "rows"))
        return pl.when(has_time).then(span).otherwise(rows)

    judged = pl.max_horizontal(map(weight, names))
    return HalfRule("the time", judged, {cause: weight(cause.column) for cause in _CAUSES}, names)


def _marks_of_causes(void: pl.Expr, name: Callable[[str], str] = str) -> dict[str, pl.Expr]:
    return {name(cause.column): pl.when(void == n).then(1.0) for n, cause in enumerate(_CAUSES)}


class Snapshots:
    """A measure's book, and the plans that can be made of a formula on it."""

    def __init__(
        self, run: Attempt, options: OfSnapshots, part: BookNeeds, flow: Flow | None = None
    ) -> None:
        if options.window is not None:
            options.refuse_keep()
        needs = Needs(
            "quotes",
            "required" if options.bucket_length else "optional",
            book=part,
            by=options.groups,
            keep=options.kept,
            ordered=options.window is not None or flow is not None,
            before_start=options.window is not None,
        )
        self._run, self._options, self.book = run, options, run.open("main", needs)
        self._flow = flow

    def each(self, step: Step, names: Sequence[str], cases: Sequence[str] = ()) -> Plan:
        """The plan for `step`, which adds `names`, in a row for each snapshot and its `cases`."""
        if self._options.window is not None:
            return self._over_time(step, names, cases)
        if self._flow:
            run, shape = self._run, self.book.shape
            frames = run.in_group_order(self.book, shape.series, step)
            return Rows(
                stream=self.book,
                parts=self._flow.along(frames, run, shape),
                columns=shape.row_columns([*names, self._flow.name]),
                split="sym",
            )
        return Rows(
            stream=self.book,
            parts=self.book.read(step),
            columns=self.book.shape.row_columns([*cases, *names]),
            split="file",
            order=(ROW, PART) if cases else (ROW,),
            cases=cases,
        )

    def each_level(self, parts: Frames, names: Sequence[str]) -> Plan:
        if self._options.window is not None:
            raise UsageError("--per-level lists single snapshots, so it takes no --window.")
        columns = self.book.shape.row_columns(names)
        return Rows(stream=self.book, parts=parts, columns=columns, split="file", order=(ROW, PART))

    def _over_time(self, step: Step, names: Sequence[str], cases: Sequence[str]) -> Plan:
        run, book, flow = self._run, self.book, self._flow
        shape, length = book.shape, self._options.bucket_length
        groups, pooled = [*shape.keys, *cases], shape.series != shape.keys
        keys = [*with_time(shape.keys, length), *cases]
        start = shape.start.for_rows(shape.clock) if shape.start else None
        selected = shape.is_selected
        terms: dict[str, Term] = {"snapshots": EACH_ROW}
        for name in names:
            terms |= weighted.row_terms(name, pl.col(name))
        measures = {name: weighted.mean_over_time(name) for name in names}
        if flow:
            terms |= flow.terms
            measures[flow.name] = flow.total

        def measured(frame: pl.DataFrame) -> pl.DataFrame:
            unknown = {IS_UNKNOWN}.intersection(frame.columns)
            causes = enumerate([CROSSED, *map(pl.col, unknown)])
            void = pl.coalesce(pl.when(applies).then(pl.lit(n, pl.Int8)) for n, applies in causes)
            frame = frame.with_columns(void.alias(_VOID))
            crossed = frame.select(((pl.col(_VOID) == 0) & selected).sum()).item()
            run.remarks.count("crossed-quotes", "crossed snapshots, which weigh nothing", crossed)
            return step(frame).select(
                *unique(
                    [ROW, POOL, _VOID],
                    shape.series,
                    cases,
                    [*flow.columns, *unknown] if flow else [],
                ),
                pl.col("time") if shape.has("time") else pl.lit(0, pl.Int64).alias("time"),
                *(pl.when(pl.col(_VOID).is_null()).then(pl.col(n).cast(pl.Float64)) for n in names),
            )

        def losses(frame: pl.DataFrame) -> Frames:
            """The weight of void snapshots, summed apart so that sound batches pay nothing."""
            if frame[previous_of(_VOID)].count():
                held, lost = pl.col(previous_of(_VOID)), [cause.column for cause in _CAUSES]
                spans = frame.filter(held.is_not_null())
                spans = spans.with_columns(**_marks_of_causes(held, previous_of))
                yield weighted.span_totals(spans, groups, lost, shape.clock, length, pooled=pooled)
            if frame[_VOID].count():
                marks = _marks_of_causes(pl.col(_VOID))
                counts = {f"{name}.rows": mark.is_not_null() for name, mark in marks.items()}
                rows = frame.filter(selected, pl.col(_VOID).is_not_null())
                yield from bucket_totals([rows], keys, counts, shape.clock, length)

        def totals(frame: pl.DataFrame) -> pl.DataFrame:
            if start is not None:
                frame = frame.with_columns(weighted.FROM.clip(start))
            spans = weighted.span_totals(
                frame,
                groups,
                names,
                shape.clock,
                length,
                pooled=pooled,
                fills_gaps=bool(run.filling),
            )
            rows = bucket_totals([frame.filter(selected)], keys, terms, shape.clock, length)
            return stack([*rows, spans, *losses(frame)])

        series = run.continued(Carried.HELD_VALUES, [*shape.series, *cases])
        frames = sizes.in_slices(run.in_group_order(book, shape.series, measured), 4)
        if flow:
            frames = flow.along(frames, run, shape)
        held = [*names, _VOID]
        spans = (weighted.with_spans(frame, series, shape.clock, held) for frame in frames)
        return Totals(
            stream=book,
            parts=in_parallel(totals, spans),
            keys=keys,
            having=pl.col("snapshots") > 0,
            open_since=partial(
                weighted.open_since, series, shape.clock, length if pooled else None
            ),
            measures=measures,
            half_rules=[_half_rule(names)],
            columns=[*visible(keys), "snapshots", *measures],
            split="sym",
        )
