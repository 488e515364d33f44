"""An input as the stream that a measure asked for: in sequence, as books, and selected."""

import itertools
from collections.abc import Callable, Iterator

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, Frames, Needs, Period, Step, Stream
from fincli.engine.attempt import unchanged
from fincli.engine.buffers import without
from fincli.engine.carry import Carry, last_rows
from fincli.engine.parallel import ahead, in_parallel
from fincli.engine.sorter import stack
from fincli.read.batches.book_making import Books
from fincli.read.batches.context import Context
from fincli.read.batches.log_trades import fills_as_trades
from fincli.read.batches.order import newest_first
from fincli.read.batches.order_event_trades import are_executions, with_orders_terms
from fincli.read.batches.reader import Reader
from fincli.read.batches.sequences import in_sequence
from fincli.read.checks.check import Watched
from fincli.read.checks.judge import WATCHERS
from fincli.read.columns.absent_levels import in_price_order, mark_absent
from fincli.read.columns.identity import OWN_ID, OWN_ORDER, OWN_SERIES, OWN_TIME
from fincli.read.columns.row_marks import KIND_IN
from fincli.read.conversion import IS_ORDINARY, is_ordinary
from fincli.read.reading import Reading
from fincli.read.selection.rows import Selection, only
from fincli.read.sources.files import File
from fincli.read.vocabulary.settings import Settings

_DAY = "~day"
_FOR_CHECKS = (IS_ORDINARY, OWN_ID, OWN_TIME, OWN_SERIES, OWN_ORDER, KIND_IN)
# Mends whose rows are counted where they are mended.
_COUNTED_APART = {"void", "bust", "last_bars", "quote_lag", "max_quote_age", "counts_coins"}

Sieve = Callable[[pl.DataFrame, Remarks], pl.DataFrame]  # leaves rows out, and counts them
SieveMaker = Callable[[], Sieve]  # which may take a pass, and so waits until rows are asked for


class Input:
    def __init__(
        self,
        files: list[File],
        settings: Settings,
        needs: Needs,
        context: Context,
        sieve: SieveMaker | None = None,
    ) -> None:
        self._sieve = sieve
        self._reader = reader = Reader(
            files, settings, Books.needs_of_rows(needs, settings), context
        )
        self._settings, self._context, self._passes = settings, context, itertools.count()
        self._selection = selection = reader.selection
        self._stored_carry = dict(context.run.carry)
        self._books = Books(reader, settings, context.run)
        is_sequential = self._books.shape.is_sequential or are_executions(reader)
        self._is_sequential = is_sequential
        is_sequential |= reader.first.is_log  # a bust may lie in another file than its fill
        self._shape = replace(self._books.shape, start=selection.start, is_sequential=is_sequential)
        if selection.symbols and not self._shape.has("sym") and not context.has_other_inputs:
            raise reader.binder.missing("sym")
        run, share = context.run, context.share.index
        first = reader.first, list(reader.binder.table.schema), reader.binder
        of_run = context.options, context.has_other_inputs
        watched = Watched(
            self.stream(), needs, settings, *first, *of_run, run, share, reader.stated
        )
        self._watchers = [watcher(watched) for watcher in WATCHERS]
        context.checks += [watcher.finish for watcher in self._watchers]
        context.checks.append(selection.warn_of_absent_symbols)
        if settings.where or (settings.is_main and context.options.selects):
            context.checks.append(self._note_if_none_is_chosen)

    def _note_if_none_is_chosen(self, remarks: Remarks) -> None:
        name = self._settings.name
        if not remarks.tallies[f"chosen {name}"] and not self._shape.empty:
            new = "new " if self._context.run.keeps_state else ""
            remarks.note(f"the selection leaves no {new}row of the {name}")

    def stream(self) -> Stream:
        return Stream(self._settings.name, self._shape, self._read, self._period)

    def _period(self) -> Period:
        options, clock = self._context.options, self._shape.clock
        selection = Selection(options, self._settings, clock, defers_start=True)
        return Period(selection.start, selection.in_time)

    def _read(self, step: Step) -> Frames:
        # An input may be read several times, but what is wrong with it counts once.
        is_first = next(self._passes) == 0
        remarks = self._context.remarks if is_first else Remarks()
        is_judged = is_first and not self._reader.needs.unselected
        carry = dict(self._stored_carry)  # each pass starts from where the last run ended
        prevailing: list[pl.DataFrame] = []
        sift = self._sifting(remarks)

        def chosen(reading: Reading, frame: pl.DataFrame) -> pl.DataFrame:
            frame = self._in_time(self._timed(self._of_symbols(frame, remarks), remarks), remarks)
            return self._with_levels(reading, frame, remarks)

        def watch(frame: pl.DataFrame) -> None:
            for watcher in self._watchers if is_judged else ():
                watcher.see(frame, remarks)

        def finished(frame: pl.DataFrame) -> pl.DataFrame:
            if (early := self._selection.early(frame)) is not None:
                prevailing.append(self._last_of_days(frame.filter(early)))
            counted = frame if early is None else frame.filter(~early)
            remarks.tally(f"chosen {self._settings.name}", counted.height)
            for mend in self._settings.mends:
                if _COUNTED_APART.isdisjoint(change.option for change in mend.fix):
                    remarks.add(mend, counted.height)
            watch(counted)
            return step(without(frame, *(n for n in frame.columns if n.startswith(_FOR_CHECKS))))

        is_sampled = self._shape.is_sampled  # and then sifted before its samples are taken
        if self._is_sequential:
            frames = self._made_of_earlier_rows(carry, remarks, sift if is_sampled else unchanged)
        else:
            frames = self._reader.read(chosen, remarks)
        if self._reader.first.is_log:
            frames = fills_as_trades(
                frames, self._reader, self._settings, self._context, carry, remarks
            )
        for watcher in self._watchers:
            frames = watcher.in_order(frames, carry, remarks, is_first=is_first)
        frames = frames if is_sampled else map(sift, frames)
        # Only the formulas on books are heavy, and each further batch under way takes memory.
        is_light = self._shape.has("price") or step is unchanged or not self._settings.is_main
        yield from map(finished, frames) if is_light else in_parallel(finished, frames)
        if prevailing:
            watch(self._last_of_days(stack(prevailing)))
        changed = {k: v for k, v in carry.items() if v is not self._stored_carry.get(k)}
        self._context.run.carry.update(changed)

    def _sifting(self, remarks: Remarks) -> Step:
        """Of the rows that the sieve leaves out, only those that were selected are counted."""
        if self._sieve is None:
            return unchanged
        sieve, selection = self._sieve(), self._selection

        def sift(frame: pl.DataFrame) -> pl.DataFrame:
            if not self._context.options.selects_by_time:
                return sieve(frame, remarks)
            sieve(only(frame, selection.in_time(frame)).filter(self._shape.is_selected), remarks)
            return sieve(frame, Remarks())

        return sift

    def _last_of_days(self, early: pl.DataFrame) -> pl.DataFrame:
        """Of rows before --from, those that may prevail after it."""
        assert self._shape.start
        clock = self._shape.clock
        day = clock.day(pl.col("time")).alias(_DAY)
        rows = early.with_columns(day).filter(day == clock.day(self._shape.start.for_rows(clock)))
        return last_rows(rows.sort("time", ROW), [*self._shape.series, _DAY]).drop(_DAY)

    def _made_of_earlier_rows(self, carry: Carry, remarks: Remarks, sift: Step) -> Frames:
        """Rows that depend on earlier ones, such as rebuilt books.

        Times select them only afterwards.
        """
        if self._reader.first.events:
            frames = self._books.replayed(ahead(self._events(carry, remarks)), carry, remarks)
            frames = (self._timed(frame, remarks) for frame in ahead(frames))
        else:
            frames = self._rows(carry, remarks)
        if are_executions(self._reader):
            frames = with_orders_terms(frames, self._reader, self._settings, self._context, carry)
        for frame in self._books.merged_and_sampled(frames, carry, sift):
            yield self._in_time(frame, remarks)

    def _items(self, remarks: Remarks) -> Iterator[tuple[Reading, pl.DataFrame]]:
        return self._reader.read(
            lambda reading, frame: (reading, self._of_symbols(frame, remarks)), remarks
        )

    def _events(self, carry: Carry, remarks: Remarks) -> Frames:
        for reading, frame in self._items(remarks):
            yield self._books.translated(reading, frame, carry, remarks)
        yield from self._books.last_events(carry)

    def _rows(self, carry: Carry, remarks: Remarks) -> Frames:
        for reading, frame in newest_first.oldest_first(self._items(remarks)):
            if reading.is_sequential:
                frame = in_sequence(frame, reading, self._reader.shape, carry, remarks)
            frame = self._timed(without(frame, IS_ORDINARY), remarks)
            if (chosen := self._selection.in_time(frame)) is not None:
                self._with_levels(reading, frame.filter(chosen), remarks)
            yield self._with_levels(reading, frame, remarks if chosen is None else Remarks())

    def _of_symbols(self, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        """The rows of the symbols that are wanted, and that are this task's share."""
        share = self._context.share
        if share.by_symbol:
            frame = frame.filter(pl.col("sym").hash() % share.count == share.index)
        if (chosen := self._selection.of_symbols(frame)) is not None:
            self._selection.see_symbols(frame, remarks)
        return only(frame, chosen)

    def _timed(self, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        needs, time, name = self._reader.needs, self._reader.first.time, self._settings.name
        if time is None or not (needs.time == "required" or needs.ordered):
            return frame
        if untimed := frame["time"].null_count():
            remarks.count("missing-values", f"{name} left out for a missing time", untimed)
            frame = frame.drop_nulls("time")
        return frame

    def _in_time(self, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        if self._reader.needs.kind == "trades":
            self._selection.count_late_trades(frame, remarks)
        return only(frame, self._selection.in_time(frame))

    def _with_levels(self, reading: Reading, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        if (part := reading.needs.book) is None:
            return frame
        if (early := self._selection.early(frame)) is not None:
            self._with_levels(reading, frame.filter(~early), remarks)
            remarks = Remarks()
        sides, zero_is_no_quote = reading.sides, reading.layout.zero_is_no_quote
        if not is_ordinary(frame):
            frame = mark_absent(frame, sides, part, zero_is_no_quote, remarks)
        return in_price_order(frame, sides, part.levels) if reading.sort_levels else frame
