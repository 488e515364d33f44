"""An input's files as converted batches."""

import itertools
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, TypeVar

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, ROWS_OF_A_FILE, Needs
from fincli.declarations import units
from fincli.engine.parallel import ahead, has_spare_cores, in_parallel
from fincli.engine.sorter import stack
from fincli.errors import DataError
from fincli.read.batches.consistency import as_in_first, require_consistent, shape_of
from fincli.read.batches.context import Context
from fincli.read.batches.copies import without_copies
from fincli.read.batches.order import newest_first
from fincli.read.batches.preparation import prepare
from fincli.read.batches.small_files import in_bundles, kind_of, labels_of, rests_on_no_guess
from fincli.read.checks.judge import findings_in
from fincli.read.checks.profile import Profile
from fincli.read.columns.binding import Binder, MissingRoleError
from fincli.read.columns.missing_roles import all_missing, mend_by_money
from fincli.read.conversion import convert
from fincli.read.formats.table import BadRows, Peers, Piece, Table
from fincli.read.opening.feeds import as_one_feed
from fincli.read.opening.mends import mended
from fincli.read.opening.tables import open_table
from fincli.read.reading import Reading
from fincli.read.selection.daily import daily_reopenings
from fincli.read.selection.rows import Selection
from fincli.read.selection.times import reopenings
from fincli.read.sources.files import File
from fincli.read.values.cells import as_text
from fincli.read.vendors.lobster import with_partners
from fincli.read.vocabulary.settings import Settings

_MANY_FILES, _SHORT_SAMPLE = 100, 40  # or looking files over would cost more than reading them
_FILES_JUDGED = 20  # at most, evenly spread
_TRIED = 2  # batches, of which the first may be one small file
_FULL = 0.9  # of a batch
_FULL_BESIDE_OTHERS = 0.4  # since each input has several batches under way

T = TypeVar("T")
_Converted = tuple[Reading, pl.DataFrame]


class _Batch(Struct):
    """Pieces that are converted together, so that small files cost little each."""

    reading: Reading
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
        if (settings.is_main or needs.in_hours) and options.calendar and needs.kind == "trades":
            needs = replace(needs, optional=(*needs.optional, "auction"))
        self.needs = needs
        files, settings = as_one_feed(files, settings, context.scratch)
        self.files = with_partners(files, needs.kind, settings)
        if len(files) > _MANY_FILES:
            settings = replace(settings, sample_lines=_SHORT_SAMPLE)
        self._settings, self._context = settings, context
        self._judged = set(self.files[:: len(self.files) // _FILES_JUDGED + 1])
        self._opened: dict[File, tuple[Binder, Reading] | None] = {}
        self._shared: dict[object, Any] = {}
        self._kinds_like_first: set[Hashable] = set()
        self._peers = Peers(self._tables)
        self.binder, self.first = self._first_with_rows()
        self.files = without_copies(self.files, self.binder, self.first, context.scratch)
        clock = self._clock_of(self.first)
        daily = daily_reopenings(options, before_start=needs.before_start)
        daily = daily if clock.dated and settings.is_main else ()
        clock = replace(
            clock, reopenings=reopenings(options.hours) + daily, calendar=options.calendar
        )
        self.shape = replace(shape_of(self.first, clock), empty=self.binder.table.is_empty)
        self.selection = Selection(
            options, settings, clock, defers_start=needs.before_start, in_hours=needs.in_hours
        )

    def _clock_of(self, reading: Reading) -> Clock:
        given = str(self._context.options.day_start or "00:00")
        day_start = units.time_of_day(given, "--day-start") % units.DAY
        return reading.time.clock(self._settings, day_start) if reading.time else Clock()

    def _open(self, file: File, *, is_first: bool = False) -> tuple[Binder, Reading] | None:
        if file in self._opened:
            return self._opened[file]
        context = self._context
        if (opened := open_table(file, self._settings, context.scratch, context.remarks)) is None:
            context.remarks.report("odd-file", f"{file.name} is empty")
            return None
        table, layout = opened
        table.peers = self._peers
        if layout.yields_zone and not self._settings.tz and context.lacks_zone():
            layout = replace(layout, zone=None)
            context.remarks.note(
                "FIX's times are UTC, but were taken as they stand, since another input has no "
                "zone; if that one is in local time, give its zone with --tz"
            )
        if not layout.is_plain:
            context.remarks.note(
                f"reading the {self._settings.name} with layout {layout.name}: {layout.summary}"
            )
        siblings = partial(self._tables, but=file)
        settings = mended(self._settings, table.schema)
        binder = Binder(table, layout, settings, siblings, context.remarks, self._shared)
        reading = self._prepared(binder)
        self._judge(binder, reading, by_rows=is_first or file in self._judged)
        order_matters = self._order_matters or reading.is_sequential
        if order_matters and not reading.events and newest_first.is_newest_first(binder, reading):
            reading = replace(reading, is_newest_first=True)
        return binder, reading

    def _tables(self, but: File | None = None) -> Iterator[Table]:
        for file in self.files:
            if file is not but and (
                opened := open_table(file, self._settings, self._context.scratch, Remarks())
            ):
                opened[0].peers = self._peers
                yield opened[0]

    def _prepared(self, binder: Binder) -> Reading:
        try:
            return prepare(binder, self.needs)
        except MissingRoleError as missing:
            mend = None if missing.is_of_another_kind else mend_by_money(binder, missing.role)
            if mend and not binder.settings.undoes(mend):
                self._context.run.mend(mend.of_input(self._settings.aim))
            raise all_missing(binder, missing, partial(prepare, needs=self.needs)) from None

    def _judge(self, binder: Binder, reading: Reading, *, by_rows: bool) -> None:
        """A mend voids the attempt, so that the next one reads and judges every file with it."""
        context, aim = self._context, self._settings.aim
        if self.needs.unselected:
            return
        selection = partial(Selection, context.options, self._settings, self._clock_of(reading))
        profile = Profile(binder, reading, selection)
        for findings in findings_in(profile, by_rows=by_rows and not binder.table.is_empty):
            context.run.mend(*(finding.of_input(aim) for finding in findings if finding.fix))
            for finding in (finding for finding in findings if not finding.fix):
                context.remarks.add(finding)

    def _first_with_rows(self) -> tuple[Binder, Reading]:
        headed = None
        for file in self.files:
            opened = self._opened[file] = self._open(file, is_first=True)
            if opened and not opened[0].table.is_empty:
                return opened
            headed = headed or opened
        if headed is None:
            raise DataError(f"{self.files[0].name} is empty: it has no header and no rows.")
        return headed

    def _batches(self, files: list[File], bad_rows: BadRows) -> Iterator[_Batch]:
        pieces: list[Piece] = []
        # The first batch is one piece, so that work on it starts while the next is being read.
        reading, weight = self.first, _FULL
        opened = in_parallel(self._open, files) if len(files) > 1 else map(self._open, files)
        for binder, file_reading in filter(None, opened):
            if file_reading != self.first:
                if binder.table.is_empty:
                    continue
                require_consistent(binder, file_reading, self.shape)
            for piece in binder.table.pieces(file_reading.dtypes, bad_rows):
                if pieces and file_reading != reading:
                    yield _Batch(reading, pieces)
                    pieces, weight = [], 0.0
                reading, weight = file_reading, weight + piece.weight
                pieces.append(piece)
                if weight > (_FULL_BESIDE_OTHERS if self._context.has_other_inputs else _FULL):
                    yield _Batch(reading, pieces)
                    pieces, weight = [], 0.0
                self._tell_progress(binder.table.file, piece.progress)
        yield _Batch(reading, pieces)

    def _tell_progress(self, file: File, share: float) -> None:
        if self._context.progress:
            done = (file.index - self.files[0].index + share) / len(self.files)
            self._context.progress(self._settings.name, min(done, 1))

    def _work(self, bad_rows: BadRows) -> Iterator[_Batch | list[File]]:
        """Batches, and bundles of small files that may prove to be like the first."""
        files = self._context.share.of(self.files)
        if len(files) <= _MANY_FILES or not rests_on_no_guess(self.first, self.binder.table):
            yield from self._batches(files, bad_rows)
            return
        bundles = in_bundles(files, self.binder.table)
        for are_small, run in itertools.groupby(bundles, lambda bundle: len(bundle) > 1):
            alike = list(run)
            yield from alike if are_small else self._batches([file for [file] in alike], bad_rows)

    def _converted(self, work: _Batch | list[File], bad_rows: BadRows) -> list[_Converted]:
        if isinstance(work, list):
            if (frame := self._as_one(work, bad_rows.remarks)) is not None:
                return [(self.first, frame)]
            batches = self._batches(work, bad_rows)
            return [item for batch in batches for item in self._converted(batch, bad_rows)]
        reading, names = work.reading, self._context.names
        loaded = [piece.load() for piece in work.pieces]
        loaded = loaded or [pl.DataFrame(schema={ROW: pl.Int64, **reading.stored})]
        frames = [
            convert(reading, stack(alike), self.shape.clock, bad_rows, work.locate, names)
            for _, alike in itertools.groupby(loaded, lambda frame: (frame.columns, frame.dtypes))
        ]
        if reading.is_newest_first:
            frames = [newest_first.numbered_backwards(frame) for frame in frames]
        return [(reading, as_in_first(stack(frames), reading, self.first))]

    def _as_one(self, files: list[File], remarks: Remarks) -> pl.DataFrame | None:
        """Convert small files together. None at any fault, so that each is then read by itself."""
        table, layout = self.binder.table, self.first.layout
        labels, names = [labels_of(file, layout) for file in files], labels_of(table.file, layout)
        if any(file_labels.keys() != names.keys() for file_labels in labels):
            return None
        raw = table.bundle(files, labels, self.first.dtypes)
        if raw is None or not all(map(self._is_like_first, files)):
            return None
        strict = BadRows(False, Remarks())
        try:
            frame = convert(self.first, raw, self.shape.clock, strict, str, self._context.names)
        except DataError:
            return None
        if self._order_matters and self.first.time and newest_first.any_file_falls(frame):
            return None
        remarks.absorb(strict.remarks)
        self._tell_progress(files[-1], 1)
        return frame

    def _is_like_first(self, file: File) -> bool:
        """Of bundled files, those to be judged are opened, and one of each of a vendor's kinds."""
        first, layout = self.binder.table, self.first.layout
        kind = None if layout.is_plain else kind_of(file, first)
        is_known = layout.is_plain or kind in self._kinds_like_first
        if is_known and not (first.separator and file in self._judged):
            return True
        if (opened := self._open(file)) is None:
            return False
        table, labels = opened[0].table, labels_of(file, layout)
        is_alike = (
            opened[1] == self.first
            and table.is_as_written
            and table.labels == {name: labels.get(name, was) for name, was in first.labels.items()}
        )
        if is_alike:
            self._kinds_like_first.add(kind)
        return is_alike

    def read(self, then: Callable[[Reading, pl.DataFrame], T], remarks: Remarks) -> Iterator[T]:
        """`then` of each batch, in order. It is called on the thread that made the batch."""
        share = self._context.share
        is_counted_elsewhere = share.by_symbol and share.index > 0
        skip = self._context.options.skip_bad_rows
        first, settings = self.first, self._settings
        # Rows that make others, as events make books, count whatever their own time.
        by_time = not (first.events or first.is_sequential or settings.nbbo or settings.every)
        left_out = partial(self.selection.left_out, by_time=by_time)
        bad_rows = BadRows(skip, Remarks() if is_counted_elsewhere else remarks, left_out)

        def done(work: _Batch | list[File]) -> list[T]:
            return [then(*item) for item in self._converted(work, bad_rows)]

        work = itertools.islice(self._work(bad_rows), _TRIED if self._context.is_trial else None)
        if not self.binder.table.decodes_ahead:
            batches = in_parallel(done, work, 3)  # so that two are parsed while one is used
        elif has_spare_cores() or len(self.files) > _MANY_FILES:
            batches = in_parallel(done, work)
        elif settings.is_main and self._context.has_other_inputs:
            batches = map(done, work)  # the others keep the cores busy, and this saves memory
        else:
            batches = ahead(map(done, work))
        return itertools.chain.from_iterable(batches)

    def stated(self, rows: list[int]) -> Iterator[tuple[int, str, str]]:
        """These rows' cells in unused columns that are mostly 0, 1 or blank, like a split ratio."""
        files = [
            file for file in self.files if any(row // ROWS_OF_A_FILE == file.index for row in rows)
        ]
        for binder, reading in filter(None, map(self._open, files)):
            table = binder.table
            names = [n for n in table.schema if n not in reading.dtypes and _is_idle(table, n)]
            for raw in table.read_through(dict.fromkeys(names, pl.String)) if names else ():
                raw = raw.with_columns(pl.col(ROW) ^ (ROWS_OF_A_FILE - 1) * reading.is_newest_first)
                asked_rows = raw.filter(pl.col(ROW).is_in(rows))
                for name in names:
                    cells = as_text(asked_rows[name]).fill_null("")
                    yield from zip(asked_rows[ROW], itertools.repeat(name), cells)


def _is_idle(table: Table, name: str) -> bool:
    if table.schema[name].is_nested():
        return False
    texts = table.sample(name)
    return sum(text.rstrip("0").rstrip(".") not in ("", "1") for text in texts) <= max(
        1, len(texts) // 10
    )
