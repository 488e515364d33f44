"""An input's files as one stream of batches."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from fincli import units
from fincli.clock import Clock
from fincli.engine.carry import Carry
from fincli.engine.parallel import in_parallel
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.options import Options
from fincli.read.checks import all_rows
from fincli.read.checks.idle_flags import see_flags
from fincli.read.checks.judge import judge_sample
from fincli.read.columns.binding import Binder
from fincli.read.columns.levels import count_out_of_order, in_price_order, mark_absent
from fincli.read.consistency import as_in_first, require_consistent, shape_of
from fincli.read.conversion import Conversion
from fincli.read.formats.table import BadRows, Piece, Table
from fincli.read.opening import open_table
from fincli.read.order import newest_first
from fincli.read.order.overnight import warn_if_past_midnight
from fincli.read.preparation import prepare
from fincli.read.selection.times import reopenings, time_conditions
from fincli.read.sequences import in_sequence
from fincli.read.settings import Settings
from fincli.read.small_files import in_bundles, rests_on_no_guess
from fincli.read.sources.files import File, Scratch
from fincli.read.vendors.lobster import with_partners
from fincli.records import record
from fincli.report import Report
from fincli.stream import ROW, Frames, Needs, Step, Stream

_MANY_FILES, _SHORT_SAMPLE = 100, 40  # or looking files over would cost more than reading them
_FILES_JUDGED = 20  # at most, evenly spread
_FULL = 0.7  # of a batch

_Converted = tuple[Conversion, pl.DataFrame]
Progress = Callable[[str, float], None]  # an input's name, and the share of it that has been read


@record
class Share:
    """The part of the work that one of `count` tasks does: every nth symbol, or a run of files."""

    index: int = 0
    count: int = 1
    by_symbol: bool = False

    def of(self, files: list[File]) -> list[File]:
        start, end = (len(files) * n // self.count for n in (self.index, self.index + 1))
        return files if self.by_symbol else files[start:end]


@dataclass
class Context:
    options: Options
    scratch: Scratch
    report: Report
    checks: list[Callable[[Report], None]]
    has_other_inputs: bool = False
    share: Share = field(default_factory=Share)
    progress: Progress | None = None
    carry: Carry = field(default_factory=dict)

    def without_selection(self) -> "Context":
        options = replace(
            self.options, sym=None, start=None, end=None, hours=None, where=None, skip_bad_rows=True
        )
        return replace(self, options=options, report=Report(), checks=[], progress=None)


@dataclass
class _Batch:
    """Pieces that are converted together, so that small files cost little each."""

    conversion: Conversion
    pieces: list[Piece]

    def locate(self, row: int) -> str:
        piece = max((p for p in self.pieces if p.first_row <= row), key=lambda p: p.first_row)
        return piece.locate(row - piece.first_row)


class Reader:
    def __init__(
        self, files: list[File], settings: Settings, needs: Needs, context: Context
    ) -> None:
        options = context.options
        self._order_matters = newest_first.order_matters(needs)
        if settings.is_main and options.selects_by_time:
            needs = replace(needs, time="required")
        self._files = with_partners(files, needs.kind, settings)
        if len(files) > _MANY_FILES:
            settings = replace(settings, sample_lines=_SHORT_SAMPLE)
        self._settings, self._needs, self._context = settings, needs, context
        self._symbols = units.items(options.sym)
        self._passes = itertools.count()
        self._judged = set(self._files[:: len(self._files) // _FILES_JUDGED + 1])
        self._stored_carry = dict(context.carry)
        self._opened: dict[File, tuple[Binder, Conversion] | None] = {}
        binder, self._first = self._first_with_rows()
        self._model = binder.table
        day_start = units.time_of_day(str(options.day_start or "00:00"), "--day-start") % units.DAY
        time = self._first.time
        clock = time.clock(settings, day_start) if time else Clock()
        clock = replace(clock, reopenings=reopenings(options.hours))
        self._conditions, start = (
            time_conditions(options, clock, defer_start=needs.before_start)
            if settings.is_main
            else ([], None)
        )
        self._shape = replace(
            shape_of(self._first, clock), start=start, empty=binder.table.is_empty
        )
        if self._symbols and not self._shape.has("sym") and not context.has_other_inputs:
            raise binder.missing("sym")
        context.checks.append(lambda report: all_rows.conclude(report, settings, self._symbols))

    def stream(self) -> Stream:
        return Stream(self._settings.name, self._shape, self._read)

    def _open(self, file: File, *, is_first: bool = False) -> tuple[Binder, Conversion] | None:
        if file in self._opened:
            return self._opened[file]
        context = self._context
        if (opened := open_table(file, self._settings, context.scratch, context.report)) is None:
            context.report.warn(f"{file.name} is empty")
            return None
        table, layout = opened
        if not layout.is_plain:
            context.report.note(
                f"reading the {self._settings.name} with layout {layout.name}: {layout.summary}"
            )

        def siblings() -> Iterator[Table]:
            for other in self._files:
                if other is not file and (
                    found := open_table(other, self._settings, context.scratch, Report())
                ):
                    yield found[0]

        binder = Binder(table, layout, self._settings, siblings, context.report)
        conversion = prepare(binder, self._needs)
        if not table.is_empty and (is_first or file in self._judged):
            judge_sample(binder, conversion)
        see_flags(binder, conversion)
        order_matters = self._order_matters or conversion.is_sequential
        if order_matters and newest_first.is_newest_first(binder, conversion):
            conversion = replace(conversion, is_newest_first=True)
        return binder, conversion

    def _first_with_rows(self) -> tuple[Binder, Conversion]:
        headed = None
        for file in self._files:
            opened = self._opened[file] = self._open(file, is_first=True)
            if opened and not opened[0].table.is_empty:
                return opened
            headed = headed or opened
        if headed is None:
            raise DataError(f"{self._files[0].name} is empty: it has no header and no rows.")
        return headed

    def _batches(self, files: list[File], bad_rows: BadRows) -> Iterator[_Batch]:
        pieces: list[Piece] = []
        conversion, weight = self._first, 0.0
        opened = in_parallel(self._open, files) if len(files) > 1 else map(self._open, files)
        for binder, own in filter(None, opened):
            if own != self._first:
                if binder.table.is_empty:
                    continue
                require_consistent(binder, own, self._shape)
            for piece in binder.table.pieces(own.wanted, bad_rows):
                if pieces and own != conversion:
                    yield _Batch(conversion, pieces)
                    pieces, weight = [], 0.0
                conversion, weight = own, weight + piece.weight
                pieces.append(piece)
                if weight > _FULL:
                    yield _Batch(conversion, pieces)
                    pieces, weight = [], 0.0
                self._tell_progress(binder.table.file, piece.progress)
        yield _Batch(conversion, pieces)

    def _tell_progress(self, file: File, share: float) -> None:
        if self._context.progress:
            done = (file.index - self._files[0].index + share) / len(self._files)
            self._context.progress(self._settings.name, min(done, 1))

    def _work(self, bad_rows: BadRows) -> Iterator[_Batch | list[File]]:
        """Batches, and bundles of small files that may prove to be like the first."""
        files = self._context.share.of(self._files)
        if len(files) <= _MANY_FILES or not rests_on_no_guess(self._first, self._model):
            yield from self._batches(files, bad_rows)
            return
        bundles = in_bundles(files, self._model.packing)
        for are_small, run in itertools.groupby(bundles, lambda bundle: len(bundle) > 1):
            alike = list(run)
            yield from alike if are_small else self._batches([file for [file] in alike], bad_rows)

    def _converted(self, work: _Batch | list[File], bad_rows: BadRows) -> list[_Converted]:
        if isinstance(work, list):
            if (frame := self._as_one(work, bad_rows.report)) is not None:
                return [(self._first, frame)]
            batches = self._batches(work, bad_rows)
            return [item for batch in batches for item in self._converted(batch, bad_rows)]
        conversion = work.conversion
        loaded = [piece.load() for piece in work.pieces]
        loaded = loaded or [pl.DataFrame(schema={ROW: pl.Int64, **conversion.stored})]
        frames = [
            conversion.convert(pl.concat(alike), self._shape.clock, bad_rows, work.locate)
            for _, alike in itertools.groupby(loaded, lambda frame: (frame.columns, frame.dtypes))
        ]
        if conversion.is_newest_first:
            frames = [newest_first.numbered_backwards(frame) for frame in frames]
        return [(conversion, as_in_first(stack(frames), conversion, self._first))]

    def _as_one(self, files: list[File], report: Report) -> pl.DataFrame | None:
        """None at the least fault, which may only mean that a file must be read by itself."""
        if (raw := self._model.bundle(files, self._first.wanted)) is None:
            return None
        strict = BadRows(False, Report())
        try:
            frame = self._first.convert(raw, self._shape.clock, strict, str)
        except DataError:
            return None
        if self._order_matters and self._first.time and newest_first.any_file_falls(frame):
            return None
        report.absorb(strict.report)
        self._tell_progress(files[-1], 1)
        return frame

    def _read(self, step: Step) -> Frames:
        context = self._context
        # An input may be read several times, but what is wrong with it counts once.
        report = context.report if next(self._passes) == 0 else Report()
        shared = context.share.by_symbol and context.share.index > 0
        bad_rows = BadRows(context.options.skip_bad_rows, Report() if shared else report)
        converted, work = partial(self._converted, bad_rows=bad_rows), self._work(bad_rows)

        def finished(item: _Converted) -> pl.DataFrame:
            return step(self._selected(*item, report))

        flat = itertools.chain.from_iterable
        if self._shape.is_sequential:
            return in_parallel(
                finished, self._in_sequence(flat(in_parallel(converted, work)), report)
            )
        return flat(in_parallel(lambda item: list(map(finished, converted(item))), work))

    def _in_sequence(self, items: Iterator[_Converted], report: Report) -> Iterator[_Converted]:
        carry = dict(self._stored_carry)  # each pass starts from where the last run ended
        for conversion, frame in newest_first.oldest_first(items):
            yield (
                conversion,
                in_sequence(self._own_share(frame), conversion, self._shape, carry, report),
            )
        self._context.carry.update(
            {k: v for k, v in carry.items() if v is not self._stored_carry.get(k)}
        )

    def _own_share(self, frame: pl.DataFrame) -> pl.DataFrame:
        share = self._context.share
        if not share.by_symbol:
            return frame
        return frame.filter(pl.col("sym").hash() % share.count == share.index)

    def _selected(
        self, conversion: Conversion, frame: pl.DataFrame, report: Report
    ) -> pl.DataFrame:
        needs, frame = self._needs, self._own_share(frame)
        if self._context.options.sym is not None and self._shape.has("sym"):
            all_rows.see_symbols(frame, self._settings.name, report)
            frame = frame.filter(pl.col("sym").is_in(self._symbols))
        needs_time = conversion.time and (needs.time == "required" or needs.ordered)
        if needs_time and (untimed := frame["time"].null_count()):
            report.count(f"{self._settings.name} left out for a missing time", untimed)
            frame = frame.drop_nulls("time")
        if needs_time and conversion.time and conversion.time.is_of_day:
            name, options = self._settings.name, self._context.options
            warn_if_past_midnight(frame, self._shape.series, name, options, report)
        if self._conditions:
            frame = frame.filter(self._conditions)
        if needs.book:
            frame = mark_absent(
                frame, conversion.sides, needs.book, conversion.layout.zero_is_no_quote, report
            )
            if conversion.sort_levels:
                frame = in_price_order(frame, conversion.sides, needs.book.levels)
            elif self._settings.sort_levels is None:
                count_out_of_order(frame, conversion.sides, report)
        if "venue" in frame.columns and not self._shape.has("venue"):
            all_rows.see_venues(frame, self._settings.name, report)
        if "size" in frame.columns and self._settings.signed_sizes is None:
            all_rows.see_negative_sizes(frame, self._settings.name, report)
        all_rows.see_zero_prices(frame, self._settings.name, report)
        return frame
