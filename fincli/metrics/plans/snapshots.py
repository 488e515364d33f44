"""What the measures of quotes and books share: a row for each snapshot, or means over time."""

from collections.abc import Callable, Sequence

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import (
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
)
from fincli.engine import sizes
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import add_up, tidied
from fincli.engine.measure import OfSnapshots
from fincli.engine.parallel import ahead, on_spare_cores
from fincli.engine.plan import Plan, Rows, Totals, visible
from fincli.engine.sorter import stack
from fincli.errors import DataError, UsageError
from fincli.metrics.plans.flows import Flow
from fincli.metrics.plans.over_time import HAS_SNAPSHOTS, OverTime

PART = "~part"  # orders the rows that one snapshot gives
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


def by_level(
    frame: pl.DataFrame, row_columns: Sequence[str], **cells: Sequence[pl.Expr]
) -> pl.DataFrame:
    """A row for each item of the equally long `cells`, snapshot by snapshot."""
    count = len(next(iter(cells.values())))
    wide = frame.with_columns(pl.concat_list(cell).alias(name) for name, cell in cells.items())
    ladder = wide.select(*row_columns, *cells).explode(*cells)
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
            keep=options.kept_columns,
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
                parts=map(self._flow.along(run, shape), frames),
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
        run, shape = self._run, self.book.shape
        means = OverTime(run, shape, self._options.bucket_length, step, names, cases, self._flow)
        if set(shape.depth.values()) == {1}:  # the step widens quotes, so it gets them in slices
            quotes = sizes.in_slices(run.in_group_order(self.book, shape.series), 3)
            frames = on_spare_cores(means.measured, quotes)
        else:
            frames = sizes.in_slices(run.in_group_order(self.book, shape.series, means.measured), 2)
        return Totals(
            stream=self.book,
            parts=ahead(means.totals(ahead(map(means.spanned, frames)))),
            keys=means.keys,
            having=HAS_SNAPSHOTS,
            open_since=means.open_since,
            measures=means.measures,
            half_rules=[means.half_rule],
            columns=[*visible(means.keys), "snapshots", *means.measures],
            split="sym",
        )
