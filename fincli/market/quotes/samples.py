"""--every: each book as it stood at the multiples of a length of time."""

from collections.abc import Sequence

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.state_keys import Carried
from fincli.contract.stream import ROW, Frames, unique
from fincli.engine.attempt import older_than_state
from fincli.engine.carry import Carry, last_rows
from fincli.engine.groups import in_order, matched
from fincli.engine.sorter import Sorter, stack

_OWN_TIME, _PLACE = "~own time", "~place"


def next_multiple(clock: Clock, length: int) -> pl.Expr:
    """The first edge of a bucket that is at or after the row's time."""
    return clock.bucket_end(clock.bucket_start(pl.col("time") - 1, length), length)


def sampled(
    frames: Frames, keys: Sequence[str], clock: Clock, length: int, carry: Carry | None
) -> Frames:
    """Each book's last snapshot up to each multiple, in order of time.

    With a `carry`, a book's last one waits there until a later one shows that it is final.
    """
    order, shown = ["time", *keys], ["time", *{"sym"}.intersection(keys), ROW]

    def latest(frame: pl.DataFrame) -> pl.DataFrame:
        places = frame.select(unique(order, [_OWN_TIME, ROW])).with_row_index(_PLACE)
        return frame[in_order(last_rows(places.sort(_OWN_TIME, ROW), order), shown)[_PLACE]]

    def stamped() -> Frames:
        if carry and Carried.OPEN_SAMPLES in carry:
            yield carry[Carried.OPEN_SAMPLES].with_columns(pl.col(ROW) % 2**62 - 2**62)
        for frame in frames:
            yield latest(
                frame.with_columns(
                    pl.col("time").alias(_OWN_TIME), time=next_multiple(clock, length)
                )
            )

    samples = Sorter(["time"], latest).take(stamped())
    if carry is None:
        yield from (frame.drop(_OWN_TIME) for frame in samples)
        return
    if Carried.OPEN_SAMPLES in carry:
        _refuse_late(samples, carry[Carried.OPEN_SAMPLES], keys, clock)
    waiting = carry[Carried.OPEN_SAMPLES] = last_rows(
        stack(last_rows(frame, keys) for frame in samples), keys
    )
    for frame in samples:
        yield frame.join(waiting, order, how="anti", maintain_order="left").drop(_OWN_TIME)


def _refuse_late(samples: Sorter, waiting: pl.DataFrame, keys: Sequence[str], clock: Clock) -> None:
    for frame in samples:
        late = frame["time"] < matched(frame, waiting.select(*keys, "time"), keys)["time"]
        if late.any():
            shown = clock.spell(frame["time"].filter(late)[0])
            raise older_than_state(f"the book at {shown} has been shown, or passed over")
