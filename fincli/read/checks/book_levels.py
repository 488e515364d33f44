"""Books that are laid out otherwise than a row for each snapshot, best level first."""

from itertools import groupby, pairwise

import polars as pl
from msgspec.structs import replace

from fincli.errors import DataError
from fincli.read import roles
from fincli.read.checks.sample import Sample, grouped
from fincli.read.columns.books import bind_book
from fincli.read.columns.levels import OUT_OF_ORDER, count_out_of_order, mark_absent
from fincli.read.formats.table import BadRows
from fincli.report import Report
from fincli.stream import ROW, BookNeeds, Needs

_LEVEL_NAMES = ("level", "lvl", "booklevel")
_MAY_NAME_LEVELS = ("depth", "position", "rank")
_MOSTLY = 0.8
_SNAPSHOTS_NEEDED = "a row for each snapshot is needed"


def _runs_of_one_time(sample: Sample) -> list[list[int]]:
    times = sample.values("time")
    runs = (groupby(rows, times.__getitem__) for rows in sample.instruments)
    return [list(run) for own in runs for _, run in own]


def _counted_runs(sample: Sample, name: str) -> list[list[int]]:
    """Rows that a column numbers from 0 or 1, and afresh, as it would the levels of books."""
    texts = sample.unused[name]
    if texts[:1] not in (["0"], ["1"]) or not all(map(str.isdecimal, texts)):
        return []
    runs: list[list[int]] = []
    for row, text in enumerate(texts):
        if text == texts[0]:
            runs.append([])
        if text != str(int(texts[0]) + len(runs[-1])):
            return []
        runs[-1].append(row)
    return runs if len(runs) > 1 or roles.plain(name) in _MAY_NAME_LEVELS else []


def _direction(prices: list[float | None], rows: list[int]) -> int:
    """1 if the prices only rise, -1 if they only fall, and else 0."""
    known = [price for row in rows if (price := prices[row])]
    steps = {(after > before) - (after < before) for before, after in pairwise(known)}
    return steps.pop() if len(steps) == 1 else 0


def _counts_levels(sample: Sample, name: str) -> bool:
    if not (runs := _counted_runs(sample, name)):
        return False
    bids, asks = sample.values("bid"), sample.values("ask")
    ladders = (run for run in runs if _direction(bids, run) < 0 < _direction(asks, run))
    return sum(map(len, ladders)) >= _MOSTLY * len(bids)


def _refusal(sample: Sample, evidence: str, needed: str, choice: str) -> DataError:
    settings = sample.binder.settings
    own = "" if settings.is_main else f"{settings.name}="
    return DataError(
        f"{sample.binder.table.file.name} has a row for each level of a book ({evidence}), where "
        f"{needed}. {choice}--layout levels reads it as books; if it is none, give "
        f"--layout {own}none."
    )


def refuse_numbered_levels(sample: Sample) -> None:
    settings = sample.binder.settings
    for name, texts in sample.unused.items() if settings.layout != "none" else ():
        if len(set(texts)) > 1 and (
            roles.plain(name) in _LEVEL_NAMES or _counts_levels(sample, name)
        ):
            choice = f'{settings.where_flag} "{name} = {texts[0]}" takes one level, and '
            raise _refusal(sample, f"by its {name}", _SNAPSHOTS_NEEDED, choice)


def refuse_rows_of_levels(sample: Sample) -> None:
    """A row for each level would be read as one quote after another."""
    if sample.binder.settings.layout == "none":
        return
    bids, asks, runs = sample.values("bid"), sample.values("ask"), _runs_of_one_time(sample)
    if len(sample.conversion.sides) == 2:
        ladders = [run for run in runs if _direction(bids, run) * _direction(asks, run) < 0]
    else:
        ladders = [run for run in runs if _direction(bids, run) or _direction(asks, run)]
    rows = sum(map(len, ladders))
    enough = 3 if len(sample.conversion.sides) == 2 and sample.conversion.time else 8
    if all(side.array for side in sample.conversion.sides) and "bid_2" not in sample.rows.columns:
        enough = 2  # a cell with a single level is no whole side
    if rows >= max(enough, _MOSTLY * len(bids)):
        evidence = "rows share a time and step away from the best price"
        raise _refusal(sample, evidence, _SNAPSHOTS_NEEDED, "")


def refuse_levels_as_trades(sample: Sample) -> None:
    """A sweep steps one way. A book has two sides that step apart, at each of its times."""
    columns = sample.binder.candidates("side")
    if len(columns) != 1 or not sample.has(columns[0]) or sample.binder.settings.layout == "none":
        return
    prices, sides, rows = sample.values("price"), sample.texts(columns[0]), 0
    times = sample.binder.candidates("time")
    keys = sample.texts(times[0]) if len(times) == 1 and sample.has(times[0]) else [""] * len(sides)
    for run in (run for own in sample.instruments for run in grouped(own, keys)):
        halves = grouped(run, sides)
        if len(halves) == 2 and all(_direction(prices, half) for half in halves):
            low, high = sorted([prices[row] or 0 for row in half] for half in halves)
            rows += len(run) * (max(low) < min(high))
    if rows >= max(8 if keys[:1] == [""] else 4, _MOSTLY * len(prices)):
        evidence = f"rows share a time, and each {columns[0]} steps away from the best price"
        raise _refusal(sample, evidence, "trades are needed", "For commands on books, ")


def warn_if_best_is_not_first(sample: Sample) -> None:
    """The levels that a run reads are checked on every row, and the next on these."""
    binder, conversion, part = sample.binder, sample.conversion, sample.conversion.needs.book
    if part is None or part.levels != 1 or binder.settings.sort_levels is not None:
        return
    places = map(roles.book_place, binder.table.schema)
    if all(side.depth for side in conversion.sides) and not any(p and p[2] == 2 for p in places):
        return
    deeper, found = BookNeeds(part.sides, levels=3, prices="optional", sizes="optional"), Report()
    try:
        sides = conversion.sides
        if all(side.depth for side in sides):
            sides = bind_book(replace(binder, report=Report()), deeper)
        plain = replace(conversion, needs=Needs("quotes", book=deeper), sides=sides, where=None)
        names = [*conversion.wanted, *(name for side in sides for name in side.columns)]
        raw = binder.table.first_rows(dict.fromkeys(names))
        book = plain.convert(raw, sample.clock, BadRows(True, Report()), str)
    except DataError:  # in levels that this run has no need of
        return
    book = book.filter(pl.col(ROW).is_in(sample.places))
    book = mark_absent(book, sides, deeper, conversion.layout.zero_is_no_quote, Report())
    count_out_of_order(book, sides, found)
    if found.warnings:
        binder.report.warn(
            "level-order", f"the first level may not be the best: there are {OUT_OF_ORDER}"
        )
