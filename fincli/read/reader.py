"""An input's files as one stream of batches."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from fincli import units
from fincli.clock import Clock
from fincli.engine.carry import Continued
from fincli.engine.parallel import in_parallel
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.options import Options
from fincli.read import cautions
from fincli.read.binding import Binder
from fincli.read.books import count_out_of_order, mark_absent
from fincli.read.cells import as_text
from fincli.read.files import File, Scratch
from fincli.read.layouts import PLAIN
from fincli.read.recipe import Recipe
from fincli.read.recognise import open_table, with_partners
from fincli.read.selection import selects_by_time, time_conditions
from fincli.read.settings import Settings
from fincli.read.survey import survey
from fincli.read.table import BadRows, Piece, Table
from fincli.report import Report
from fincli.stream import ROW, Frames, Needs, Shape, Step, Stream, price_at, size_at

_MANY_FILES, _SHORT_SAMPLE = 100, 40  # or looking files over would cost more than reading them
_FULL = 0.7  # of a batch

Progress = Callable[[str, float], None]  # an input's name, and the share of it that has been read


@dataclass(frozen=True)
class Share:
    """The part of the work that one of `count` tasks does: every nth symbol, or a run of files."""

    index: int = 0
    count: int = 1
    by_symbol: bool = False


@dataclass
class Context:
    options: Options
    scratch: Scratch
    report: Report
    checks: list[Callable[[Report], None]]
    has_other_inputs: bool = False
    share: Share = field(default_factory=Share)
    progress: Progress | None = None


@dataclass
class _Batch:
    """Pieces that are converted together, so that small files cost little each."""

    recipe: Recipe
    pieces: list[Piece]

    def locate(self, row: int) -> str:
        piece = max((p for p in self.pieces if p.first_row <= row), key=lambda p: p.first_row)
        return piece.locate(row - piece.first_row)


class Reader:
    def __init__(
        self, files: list[File], settings: Settings, needs: Needs, context: Context
    ) -> None:
        options = context.options
        if settings.is_main and selects_by_time(options):
            needs = replace(needs, time="required")
        self._files = with_partners(files, needs.kind, settings)
        if len(files) > _MANY_FILES:
            settings = replace(settings, sample_lines=_SHORT_SAMPLE)
        self._settings, self._needs, self._context = settings, needs, context
        self._symbols = units.items(options.sym)
        self._passes = itertools.count()
        self._opened: dict[File, tuple[Table, Recipe] | None] = {}
        table, self._first = self._first_with_rows()
        day_start = units.time_of_day(str(options.day_start or "00:00"), "--day-start") % units.DAY
        time = self._first.time
        clock = time.clock(settings, day_start) if time else Clock()
        self._conditions, start = (
            time_conditions(options, clock, defer_start=needs.before_start)
            if settings.is_main
            else ([], None)
        )
        self._shape = _shape_of(self._first, clock, start, table.is_empty)
        if self._symbols and not self._shape.has("sym") and not context.has_other_inputs:
            raise Binder(table, self._first.layout, settings).missing("sym")
        context.checks.append(lambda report: cautions.conclude(report, settings, self._symbols))

    def stream(self) -> Stream:
        return Stream(self._settings.name, self._shape, self._read)

    def _open(self, file: File) -> tuple[Table, Recipe] | None:
        if file in self._opened:
            return self._opened[file]
        context = self._context
        if (opened := open_table(file, self._settings, context.scratch, context.report)) is None:
            context.report.warn(f"{file.name} is empty")
            return None
        table, layout = opened
        if layout is not PLAIN:
            context.report.note(
                f"reading the {self._settings.name} with layout {layout.name}: {layout.summary}"
            )

        def siblings() -> Iterator[Table]:
            for other in self._files:
                if other is not file and (
                    found := open_table(other, self._settings, context.scratch, Report())
                ):
                    yield found[0]

        condition = context.options.where if self._settings.is_main else None
        binder = Binder(table, layout, self._settings)
        return table, survey(binder, self._needs, condition, siblings, context.report)

    def _first_with_rows(self) -> tuple[Table, Recipe]:
        headed = None
        for file in self._files:
            opened = self._opened[file] = self._open(file)
            if opened and not opened[0].is_empty:
                return opened
            headed = headed or opened
        if headed is None:
            raise DataError(f"{self._files[0].name} is empty: it has no header and no rows.")
        return headed

    def _batches(self, bad_rows: BadRows) -> Iterator[_Batch]:
        share, files, progress = self._context.share, self._files, self._context.progress
        if not share.by_symbol:
            files = files[
                len(files) * share.index // share.count : len(files)
                * (share.index + 1)
                // share.count
            ]
        pieces: list[Piece] = []
        recipe, weight = self._first, 0.0
        for number, (table, own) in enumerate(filter(None, in_parallel(self._open, files))):
            if own != self._first:
                if table.is_empty:
                    continue
                self._require_alike(table, own)
            for piece in table.pieces(own.wanted, bad_rows, self._needs.readers):
                if pieces and own != recipe:
                    yield _Batch(recipe, pieces)
                    pieces, weight = [], 0.0
                recipe, weight = own, weight + piece.weight
                pieces.append(piece)
                if weight > _FULL:
                    yield _Batch(recipe, pieces)
                    pieces, weight = [], 0.0
                if progress:
                    progress(self._settings.name, (number + piece.progress) / len(files))
        yield _Batch(recipe, pieces)

    def _require_alike(self, table: Table, recipe: Recipe) -> None:
        ours, theirs = _shape_of(recipe, self._shape.clock, None, False), self._shape
        for role in sorted({*ours.roles, *ours.depth} ^ {*theirs.roles, *theirs.depth}):
            has = "has a" if ours.has(role) or role in ours.depth else "has no"
            raise DataError(
                f"{table.file.name} {has} column for the role {role}, unlike the files "
                "before it. Run them apart, or "
                f"name the column with {self._settings.col_flag(role)}=NAME."
            )

    def _read(self, step: Step) -> Frames:
        context = self._context
        # An input may be read several times, but what is wrong with it counts once.
        report = context.report if next(self._passes) == 0 else Report()
        shared = context.share.by_symbol and context.share.index > 0
        bad_rows = BadRows(context.options.skip_bad_rows, Report() if shared else report)

        def converted(batch: _Batch) -> tuple[Recipe, pl.DataFrame]:
            recipe = batch.recipe
            blank = pl.DataFrame(schema={ROW: pl.Int64, **recipe.stored})
            loaded = [piece.load() for piece in batch.pieces] or [blank]
            frames = [
                recipe.convert(pl.concat(alike), self._shape.clock, bad_rows, batch.locate)
                for _, alike in itertools.groupby(loaded, lambda frame: frame.dtypes)
            ]
            return recipe, self._as_first(recipe, stack(frames))

        def finished(item: tuple[Recipe, pl.DataFrame]) -> pl.DataFrame:
            return step(self._selected(*item, report))

        batches = self._batches(bad_rows)
        if self._first.layout.blank_is_unchanged and self._needs.book:
            return map(finished, self._carried_forward(in_parallel(converted, batches)))
        return in_parallel(lambda batch: finished(converted(batch)), batches)

    def _as_first(self, recipe: Recipe, frame: pl.DataFrame) -> pl.DataFrame:
        """The file's own columns under the names, and in the types, that the first file has."""
        first = self._first
        if recipe is first or not (first.kept or set(first.groups) - {"sym"}):
            return frame
        names = zip([*recipe.groups, *recipe.kept], [*first.groups, *first.kept], strict=False)
        frame = frame.rename(dict(names))
        for name, column in first.kept.items():
            values, dtype = frame[name], first.stored[column]
            if values.dtype != dtype:
                cast = as_text(values) if dtype == pl.String else values.cast(dtype, strict=False)
                if cast.null_count() > values.null_count() or (
                    dtype.is_integer() and values.dtype.is_float() and (cast != values).any()
                ):
                    raise DataError(
                        f"the column {column} is {dtype} in the first file but {values.dtype} in "
                        "a later one, so --keep can't carry it. Run the files apart."
                    )
                frame = frame.with_columns(cast)
        return frame

    def _carried_forward(
        self, items: Iterator[tuple[Recipe, pl.DataFrame]]
    ) -> Iterator[tuple[Recipe, pl.DataFrame]]:
        series = Continued({}, "quote", self._shape.series)
        names = [name(side, 1) for side in self._shape.depth for name in (price_at, size_at)]
        for recipe, frame in items:
            yield recipe, series.filled(frame, names)

    def _selected(self, recipe: Recipe, frame: pl.DataFrame, report: Report) -> pl.DataFrame:
        needs, share = self._needs, self._context.share
        if share.by_symbol:
            frame = frame.filter(pl.col("sym").hash() % share.count == share.index)
        if self._context.options.sym is not None and self._shape.has("sym"):
            cautions.see_symbols(frame, self._settings.name, report)
            frame = frame.filter(pl.col("sym").is_in(self._symbols))
        if (
            recipe.time
            and (needs.time == "required" or needs.ordered)
            and frame["time"].has_nulls()
        ):
            report.count(
                f"{self._settings.name} left out for a missing time", frame["time"].null_count()
            )
            frame = frame.drop_nulls("time")
        if self._conditions:
            frame = frame.filter(self._conditions)
        if needs.book:
            frame = mark_absent(
                frame, recipe.sides, needs.book, recipe.layout.zero_is_no_quote, report
            )
            count_out_of_order(frame, recipe.sides, report)
        if "venue" in frame.columns and not self._shape.has("venue"):
            cautions.see_venues(frame, self._settings.name, report)
        cautions.see_zero_prices(frame, self._settings.name, report)
        return frame


def _shape_of(recipe: Recipe, clock: Clock, start: int | None, empty: bool) -> Shape:
    needs, sources = recipe.needs, dict(recipe.roles)
    sources.pop("sym_suffix", None)
    if recipe.time:
        sources = {"time": " + ".join(recipe.time.columns), **sources}
    kept_apart = "venue" in needs.optional or recipe.roles.get("venue") in recipe.groups.values()
    roles = tuple(role for role in sources if role != "venue" or kept_apart)
    for side in recipe.sides:
        prices = [side.array] if side.array else side.prices
        for role, columns in ((side.name, prices), (size_at(side.name, 1), side.sizes)):
            if columns:
                sources[role] = (
                    columns[0] if len(columns) == 1 else f"{columns[0]} to {columns[-1]}"
                )
    return Shape(
        roles=roles,
        clock=clock,
        groups=tuple(recipe.groups),
        kept=tuple(recipe.kept),
        depth={side.name: side.depth for side in recipe.sides},
        start=start,
        layout=None if recipe.layout is PLAIN else recipe.layout.name,
        sources=sources,
        empty=empty,
    )
