"""One attempt at a computation: its inputs, what it assumes of their order, and its carry."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum

import polars as pl
from msgspec import Struct, field

from fincli.contract.findings import Finding, MendError
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import ROW, Frames, Needs, Step, Stream
from fincli.engine.carry import Carry, Continued, previous_of
from fincli.engine.sorter import Sorter, stack
from fincli.errors import DataError

SORTED_NOTE = "times go backwards in the {}, which were sorted by time first"


class Order(Enum):
    TIME = "by time"
    SYMBOL = "by symbol, then time"
    DAY = "by day, then symbol, then time"
    GROUP = "by time within each group"
    NONE = "in no order"


class DisorderError(Exception):
    """An input is less ordered than was assumed. The attempt is void: assume less and repeat."""

    def __init__(self, orders: dict[str, Order]) -> None:
        self.orders = orders


def unchanged(frame: pl.DataFrame) -> pl.DataFrame:
    return frame


def with_seams(frames: Frames) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Each batch with the rows on either side of its start: if all are in order, the input is."""
    latest: list[pl.DataFrame] = []
    for frame in frames:
        yield frame, stack([*latest, frame.head(1)])
        if frame.height:
            latest = [frame.tail(1)]


class Filling(Struct):
    """What --fill-gaps asks for: the empty buckets of `length` that meet `hours`, if given."""

    length: int
    hours: Sequence[tuple[int, int]]
    daily: tuple[int, int]  # what --from and --to leave of each date


class Attempt(Struct):
    open: Callable[[str, Needs], Stream]  # the main input is called "main"
    remarks: Remarks
    side_table: Callable[[str], pl.DataFrame]  # the rows of the file that an option names
    orders: dict[str, Order] = field(default_factory=dict)
    carry: Carry = field(default_factory=dict)
    keeps_state: bool = False
    filling: Filling | None = None
    order_carry: str = Carried.LATEST_TIMES
    checks: list[Callable[[Remarks], None]] = field(default_factory=list)  # made after the last row
    mends: list[Finding] = field(default_factory=list)  # shared by all attempts of a run
    _sorted: dict[Stream, Sorter] = field(default_factory=dict)

    def mend(self, *mends: Finding) -> None:
        """Void the attempt, unless it already reads its inputs as these mends would have it."""
        known = [(mend.input, mend.fix) for mend in self.mends]
        covers = self.remarks.allowed.covers
        new = [m for m in mends if (m.input, m.fix) not in known and not covers(m.name, m.symbol)]
        if new:
            self.mends += new
            raise MendError

    def mend_of(self, option: str) -> Finding | None:
        """The mend that sets an option of the whole run."""
        return next((m for m in self.mends if any(c.option == option for c in m.fix)), None)

    def continued(self, name: str, keys: Sequence[str]) -> Continued:
        return Continued(self.carry, name, keys)

    def was_sorted(self, stream: Stream) -> bool:
        return self.orders.get(stream.name) == Order.NONE

    def in_group_order(self, stream: Stream, keys: Sequence[str], step: Step = unchanged) -> Frames:
        """Batches in which no group's time goes backwards. `step` keeps keys, time and ROW."""
        if not stream.shape.has("time"):
            return stream.read(step)
        order = self.orders.get(stream.name, Order.GROUP if self.keeps_state else Order.TIME)
        if order == Order.TIME:
            return self._checked_by_time(stream, step)
        frames = self._sort(stream, step) if order == Order.NONE else stream.read(step)
        if order == Order.NONE:
            self.remarks.note(SORTED_NOTE.format(stream.name))
            if not self.keeps_state:
                return frames
        return self._checked_by_group(stream, keys, frames)

    def in_time_order(self, stream: Stream, keys: Sequence[str], step: Step = unchanged) -> Frames:
        """Batches in order of time across all groups, sorted if need be."""
        order = self.orders.get(stream.name, Order.TIME)
        if order == Order.TIME:
            return self._checked_by_time(stream, step)
        if order == Order.NONE:
            self.remarks.note(SORTED_NOTE.format(stream.name))
        return self._sort(stream, step, keys if order == Order.GROUP else None)

    def _sort(self, stream: Stream, step: Step, checked: Sequence[str] | None = None) -> Frames:
        if stream not in self._sorted:
            frames = stream.read(step)
            if checked:
                frames = self._checked_by_group(stream, checked, frames)
            self._sorted[stream] = Sorter(["time", ROW]).take(frames)
        yield from self._sorted[stream]

    def _checked_by_time(self, stream: Stream, step: Step) -> Frames:
        for frame, seam in with_seams(stream.read(step)):
            if not (seam["time"].is_sorted() and frame["time"].is_sorted()):
                raise DisorderError({stream.name: Order.GROUP})
            yield frame

    def _checked_by_group(self, stream: Stream, keys: Sequence[str], frames: Frames) -> Frames:
        latest = Continued(self.carry if self.keeps_state else {}, self.order_carry, keys)
        for frame in frames:
            times = latest.previous(frame.select(*keys, "time"), ["time"])
            late = times.filter(pl.col("time") < pl.col(previous_of("time")))
            if late.height and not self.was_sorted(stream):
                raise DisorderError({stream.name: Order.NONE})
            if late.height:
                time, before = map(stream.shape.clock.spell, late.drop(keys).row(0))
                raise older_than_state(
                    f"a row at {time} comes after one at {before}, and this mode depends on order"
                )
            yield frame


def older_than_state(detail: str) -> DataError:
    return DataError(
        f"the input has rows older than the state: {detail}. Move the late file away, or delete "
        "the state file and run over all the files again."
    )
