"""What is said of a feed: rows that can't be applied, gaps, and what came before a snapshot."""

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.declarations.units import SECOND
from fincli.engine.attempt import older_than_state
from fincli.engine.buffers import Array
from fincli.kernels import replay_levels as kernel
from fincli.market.books import events as ev
from fincli.market.books.ladders import JITTER
from fincli.market.books.resting_orders import REMOVALS, UNKNOWN_REMOVALS

UNSOUND = "rows of events left out for a missing side, price, size or order id, or a negative size"
LATE = "events stamped before their book's last, which take its time"
# The tallies that `inspect` shows.
TALLIES = {
    "events": kernel.EVENTS_SEEN,
    "snapshots": kernel.SNAPSHOTS_SEEN,
    "gaps": kernel.GAPS_SEEN,
    "skipped": kernel.EVENTS_SKIPPED,
    "depth": kernel.MOST_LEVELS,
}


def without_unsound_rows(events: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Turn rows that can't be applied into ones that do nothing but may still end an event."""
    action, size = pl.col(ev.ACTION), pl.col("size")
    terms = events.select("side", "price", "size", *{"order_id"}.intersection(events.columns))
    if not any(terms.null_count().row(0)) and not (terms["size"] < 0).any():
        return events
    needs_all = action.is_between(ev.SET_LEVEL, ev.REPLACE_SIDE) | (action == ev.ADD_ORDER)
    lacks = pl.any_horizontal(pl.col("side", "price", "size").is_null())
    is_unsound = (needs_all & lacks) | (size < 0).fill_null(False)
    if "order_id" in events.columns:
        is_unsound |= (action >= ev.ADD_ORDER) & pl.col("order_id").is_null()
    unsound = events.select(is_unsound).to_series()
    remarks.count("missing-values", UNSOUND, unsound.sum())
    return events.with_columns(events[ev.ACTION].set(unsound, ev.DO_NOTHING))


def tell_of_unknown_orders(remarks: Remarks) -> None:
    """A few orders are older than any feed. Under --state, all the runs so far are judged."""
    unknown, removals = (remarks.tallies.pop(key, 0) for key in (UNKNOWN_REMOVALS, REMOVALS))
    if not removals:
        return
    before = remarks.memory.get(Remembered.ORDER_REMOVALS, [0, 0])
    so_far = remarks.memory[Remembered.ORDER_REMOVALS] = [before[0] + unknown, before[1] + removals]
    if 2 * so_far[0] > so_far[1]:
        what = "most events that change or remove an order name one that the feed never added"
        remarks.count("odd-events/most", what, unknown, answer("fetch the missing part"))
    else:
        remarks.count("odd-events", "events for unknown orders", unknown)


def tell_of_replay(counts: Array, remarks: Remarks, *, is_sampled: bool, keeps_state: bool) -> None:
    far_late = f"events stamped over {JITTER // SECOND} s before their book's last"
    if keeps_state and counts[kernel.EVENTS_FAR_LATE]:
        raise older_than_state(f"there are {far_late}, and books depend on their order")
    for name, place in TALLIES.items():
        remarks.tally(f"replayed {name}", counts[place])
    in_order = answer("name the files in order of time")
    remarks.count("late-events", far_late, counts[kernel.EVENTS_FAR_LATE], in_order)
    for name, what, place in (
        (
            "feed-gap",
            "gaps, after which a book is unknown until its next snapshot",
            kernel.GAPS_SEEN,
        ),
        ("feed-gap", "events skipped for want of a snapshot before them", kernel.EVENTS_SKIPPED),
        (
            "crossed-quotes",
            "events that leave a book crossed, which is never repaired",
            kernel.EVENTS_CROSSED,
        ),
    ):
        remarks.count(name, what, counts[place])
    if not is_sampled:
        remarks.count_in_note(LATE, counts[kernel.EVENTS_LATE])
