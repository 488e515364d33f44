"""Where each book's events end, so that no book is shown in the middle of one."""

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.kernels.events import mark_ends, mark_snapshots
from fincli.market.books.event_arrays import MarkedRows
from fincli.market.books.events import IN_SNAPSHOT, IS_LAST, STAMP

# What `mark_snapshots` holds of each book's last row, under the names that a state gives it.
LAST_ROW_COLUMNS = ("~last kind", "~last stamp", "~last mark")
_FIELDS = len(LAST_ROW_COLUMNS)


class InterleavedError(Exception):
    """A book's event went on after rows of another stamp, where it was taken to have ended."""


class EventEnds:
    """Unless it is `wary`, an event is taken to end when a batch ends on another stamp."""

    def __init__(self, *, wary: bool, may_go_on: bool) -> None:
        self._wary, self._may_go_on = wary, may_go_on
        self._last_rows = buffers.zeros(0, "q")
        self.parted = 0  # events that went on after an earlier run had ended them

    def marked(
        self, events: pl.DataFrame, books: Array, book_count: int, times: Array, *, is_end: bool
    ) -> MarkedRows:
        """Also writes into `times`, so that each row has the time of its event's last."""
        zeros = pl.zeros(events.height, pl.UInt8, eager=True)
        stated_ends = buffers.whole(events.get_column(IS_LAST, default=zeros.clear()), "B")
        in_snapshot = buffers.whole(events.get_column(IN_SNAPSHOT, default=zeros), "B")
        guesses_ends = not (self._wary or stated_ends)
        open_from = events.height if is_end else 0
        if events.height and guesses_ends and not is_end:
            open_from = self._start_of_last_stamp(events[STAMP])

        rows, stamps = MarkedRows.ending_nothing(books), buffers.whole(events[STAMP], "q")
        scratch = buffers.zeros(_FIELDS * book_count, "q")
        mark_ends(books, stamps, stated_ends, open_from, times, rows.marks, scratch)
        self._last_rows = buffers.grown(self._last_rows, _FIELDS * book_count)
        reopened = mark_snapshots(
            books, stamps, rows.marks, in_snapshot, rows.clears, self._last_rows
        )
        if reopened and guesses_ends:
            raise InterleavedError
        if not stated_ends:
            self.parted += reopened
        return rows

    def _start_of_last_stamp(self, stamps: pl.Series) -> int:
        if self._may_go_on and not stamps.is_sorted():  # a later stamp then ends nothing
            raise InterleavedError
        others = (stamps != stamps[-1]).arg_true()
        return int(others[-1]) + 1 if others.len() else 0

    def stored(self) -> dict[str, pl.Series]:
        fields = buffers.column(self._last_rows)
        return {name: fields.gather_every(_FIELDS, n) for n, name in enumerate(LAST_ROW_COLUMNS)}

    def restore(self, books: pl.DataFrame) -> None:
        fields = books.select(pl.concat_list(LAST_ROW_COLUMNS).explode(empty_as_null=False))
        self._last_rows = buffers.copied(fields.to_series(), "q")
