"""Events that reach a state out of turn: logged a little late, or sent again."""

from typing import cast

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.state_keys import Carried
from fincli.contract.stream import Frames, Step
from fincli.declarations.units import SECOND
from fincli.engine.attempt import Attempt
from fincli.engine.sorter import stack
from fincli.kernels.order_lives import ORDER_FILL
from fincli.market.orders.order_ids import fingerprints

_WAIT, _MOST_RECALLED = SECOND, 500_000
_OF_A_MESSAGE = ("time", "action", "sym", "order_id", "client_id", "exec_id")
_TIME = pl.col("time")


def without_resent(frames: Frames, run: Attempt) -> Frames:
    """Without the messages that an earlier run has read, whose orders it may have forgotten."""
    earlier = run.carry.get(Carried.RECENT_MESSAGES, pl.DataFrame(schema={"print": pl.Int64}))
    for frame in frames:
        cells = (pl.col(name).cast(pl.String) for name in _OF_A_MESSAGE if name in frame.columns)
        texts = frame.select(print=pl.concat_str(cells, separator="|", ignore_nulls=True))
        prints = fingerprints(texts.to_series())
        recent = stack([run.carry.get(Carried.RECENT_MESSAGES, earlier), prints.to_frame()])
        run.carry[Carried.RECENT_MESSAGES] = recent.tail(_MOST_RECALLED)
        is_resent = prints.is_in(earlier["print"].implode()) & (frame["action"] != ORDER_FILL)
        yield frame.filter(~is_resent)


def complete_until(run: Attempt) -> int | None:
    """No event that is still to come is older than this."""
    stored = run.carry.get(Carried.COMPLETE_UNTIL)
    return None if stored is None else cast(int, stored.item())


def once_complete(frames: Frames, run: Attempt, step: Step) -> Frames:
    """The rows of `frames` and of earlier runs in time order, up to `complete_until`.

    The newest wait a run for those that other sessions log later. `step` sees them all.
    """
    for frame in frames:
        if not frame.height:
            yield frame
            continue
        until = cast(int, frame["time"][-1]) - _WAIT
        if (earlier := complete_until(run)) is not None:
            until, frame = max(until, earlier), _no_older_than(earlier, frame, run)
        waiting = run.carry.get(Carried.NEWEST_EVENTS, frame.clear())
        rows = step(stack([waiting, frame]).sort("time", maintain_order=True))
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
