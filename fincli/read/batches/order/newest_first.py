"""Files whose times only fall. Their ties run newest first too."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

import polars as pl
from msgspec import Struct

from fincli.contract.stream import ROW, ROWS_OF_A_FILE, Needs
from fincli.engine.sorter import Sorter
from fincli.read.batches.order.time_steps import BEFORE, TIME, times_of, with_previous
from fincli.read.columns.binding import Binder
from fincli.read.formats.table import Table
from fincli.read.reading import Reading
from fincli.read.values.cells import as_text
from fincli.read.values.times.rule import LONGEST_STEP

_NAMES_AN_ID = re.compile(r"(?i)(id|seq\w*|num|number|no)\W*$")
_MANY_TIES = 30  # a sample of one time may be the start of a file that runs either way


def order_matters(needs: Needs) -> bool:
    return needs.ordered or needs.time == "required"


def _never_rise(times: list[int], keys: list[str]) -> bool:
    latest: dict[str, int] = {}
    for time, key in zip(times, keys, strict=True):
        if time > latest.get(key, time):
            return False
        latest[key] = time
    return True


def is_newest_first(binder: Binder, reading: Reading) -> bool:
    """Whether times only fall, overall or in each symbol. It scans only if the sample says so."""
    rule = reading.time
    if rule is None or binder.table.is_empty:
        return False
    [sample] = times_of(binder, rule, whole=False)
    times, symbols = sample["time"].to_list(), sample["sym"].to_list()
    falls = any(after < before for before, after in pairwise(times))
    all_tied = len(times) >= _MANY_TIES and len(set(times)) == 1
    if not (falls or all_tied) or not _never_rise(times, symbols):
        return False
    fall = TIME < BEFORE
    if rule.is_of_day and not rule.overnight_from:
        fall &= BEFORE - TIME < LONGEST_STEP  # or it may be a step over midnight
    in_symbols, overall = _Steps(), _Steps()
    for views in with_previous(times_of(binder, rule, whole=True)):
        for steps, view in zip((in_symbols, overall), views, strict=True):
            steps.see(view, fall)
        if in_symbols.rose:
            return False
    steps_back = (in_symbols if overall.rose else overall).falls
    is_tied = in_symbols.tied or overall.tied
    # One may be one late row. Without ties it makes no difference which it is.
    return steps_back > 1 or (steps_back == 1 and (not is_tied or _ids_fall(binder.table)))


class _Steps(Struct):
    """How times step from row to row."""

    falls: int = 0
    rose: bool = False
    tied: bool = False

    def see(self, view: pl.DataFrame, fall: pl.Expr) -> None:
        self.rose |= view.select((TIME > BEFORE).any()).item()
        self.tied |= view.select((TIME == BEFORE).any()).item()
        self.falls += view.select(fall.sum()).item()


def _ids_fall(table: Table) -> bool:
    """Whether a column of ids falls on every row."""
    for name in filter(_NAMES_AN_ID.search, table.schema):
        ids = pl.concat(as_text(values) for values in table.scan([name]))
        numbers = ids.str.extract(r"(\d{1,30})\D*$").cast(pl.Int128)
        if not numbers.has_nulls() and (numbers.head(-1) > numbers.tail(-1)).all():
            return True
    return False


def any_file_falls(frame: pl.DataFrame) -> bool:
    """Whether, in the rows of several files, one may be newest first."""
    keys = [pl.col(ROW) // ROWS_OF_A_FILE, *{"sym"}.intersection(frame.columns)]
    return frame.group_by(keys).agg(TIME.first() > TIME.last())["time"].any()


def numbered_backwards(frame: pl.DataFrame) -> pl.DataFrame:
    """Renumber ROW to grow with time, and reverse the rows of each time in case no sort follows."""
    frame = frame.with_columns(pl.col(ROW) ^ (ROWS_OF_A_FILE - 1))
    return frame.sort(TIME.rle_id(), ROW)


def oldest_first(
    items: Iterable[tuple[Reading, pl.DataFrame]],
) -> Iterator[tuple[Reading, pl.DataFrame]]:
    """Reverse newest-first files now, for rows that depend on earlier ones and can't wait."""
    for reading, run in groupby(items, lambda item: item[0]):
        frames: Iterable[pl.DataFrame] = (frame for _, frame in run)
        for frame in Sorter([ROW]).take(frames) if reading.is_newest_first else frames:
            yield reading, frame
