"""Under a state, the newest events wait a run for those that other sessions log a little later."""

from typing import cast

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.state_keys import Carried
from fincli.contract.stream import Frames
from fincli.declarations.units import SECOND
from fincli.engine.attempt import Attempt
from fincli.engine.sorter import stack

_WAIT = SECOND
_TIME = pl.col("time")


def complete_until(run: Attempt) -> int | None:
    """No event that is still to come is older than this."""
    stored = run.carry.get(Carried.COMPLETE_UNTIL)
    return None if stored is None else cast(int, stored.item())


def once_complete(frames: Frames, run: Attempt) -> Frames:
    """The rows of `frames` and of earlier runs in time order, up to `complete_until`."""
    for frame in frames:
        if not frame.height:
            yield frame
            continue
        until = cast(int, frame["time"][-1]) - _WAIT
        if (earlier := complete_until(run)) is not None:
            until, frame = max(until, earlier), _no_older_than(earlier, frame, run)
        waiting = run.carry.get(Carried.NEWEST_EVENTS, frame.clear())
        rows = stack([waiting, frame]).sort("time", maintain_order=True)
        run.carry[Carried.COMPLETE_UNTIL] = pl.DataFrame({"time": [until]})
        run.carry[Carried.NEWEST_EVENTS] = rows.filter(until < _TIME)
        yield rows.filter(until >= _TIME)


def _no_older_than(earliest: int, events: pl.DataFrame, run: Attempt) -> pl.DataFrame:
    run.remarks.count(
        "late-events",
        f"events stamped over {_WAIT // SECOND} s before the last one of an earlier run, which "
        "judged that time without them",
        (events["time"] < earliest).sum(),
        answer("judge all the files anew, with another state"),
    )
    return events.with_columns(_TIME.clip(earliest))
