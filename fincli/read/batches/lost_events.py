"""Whether --where takes events out of a feed, so that its books are not the market's."""

from collections.abc import Iterator
from itertools import chain

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import TIME, answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import POOL, ROW
from fincli.read.batches.reader import Reader
from fincli.read.conversion import convert
from fincli.read.formats.table import BadRows
from fincli.read.selection.rows import only

_IS_KEPT = "~is kept"


def doubt_lost_events(reader: Reader, remarks: Remarks) -> None:
    """A condition on a symbol, venue, side or price leaves whole levels. Others may not."""
    reading = reader.first
    if not (reading.events and reading.where) or reading.events.are_whole_books:
        return
    named = {column for _, column, _ in reading.where.views}
    size, times = reading.roles.get("size"), reading.time.columns if reading.time else ()
    of_events = sorted(named & {size, *times})
    if not of_events or remarks.allowed.covers("selected-events"):
        return
    if _takes_events_from_a_book(reader, may_end_early=size not in named):
        remarks.report(
            "selected-events",
            f"a condition on {of_events[0]} leaves out events before the replay, so the books are "
            "not the market's",
            answer("selects snapshots after it, in the condition's place", start=TIME),
        )


def _takes_events_from_a_book(reader: Reader, *, may_end_early: bool) -> bool:
    begun: set[tuple[str, ...]] = set()
    cut: set[tuple[str, ...]] = set()
    for events in _marked_events(reader):
        keys = [name for name in (POOL, "sym", "venue") if name in events.columns]
        turns = events.filter(pl.col(_IS_KEPT).ne_missing(pl.col(_IS_KEPT).shift().over(keys)))
        for *names, is_kept in turns.select(*keys, _IS_KEPT).iter_rows():
            (begun if is_kept else cut).add(book := tuple(names))
            if book in begun and book in cut and (is_kept or not may_end_early):
                return True
    return False


def _marked_events(reader: Reader) -> Iterator[pl.DataFrame]:
    """Those of the chosen symbols, in a pass of their own, whether the condition holds or not."""
    reading, clock, unheard = reader.first, reader.shape.clock, BadRows(True, Remarks())
    unconditional = replace(reading, where=None)
    for table in chain([reader.binder.table], reader.binder.siblings()):
        if table.schema.keys() >= reading.dtypes.keys():
            for raw in table.read_through(reading.dtypes):
                selected = convert(reading, raw, clock, unheard, str)[ROW]
                every = convert(unconditional, raw, clock, unheard, str)
                every = only(every, reader.selection.of_symbols(every))
                yield every.with_columns(pl.col(ROW).is_in(selected.implode()).alias(_IS_KEPT))
