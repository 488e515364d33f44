"""The checks that judge a file by a sample of rows. Each names the flag that settles its doubt."""

from collections.abc import Callable

from fincli.read.checks import (
    book_levels,
    false_trades,
    instruments,
    kinds_of_row,
    missed_time,
    sizes,
    spellings,
    trades_beside_books,
    unnamed_instruments,
)
from fincli.read.checks.further_rows import further_samples
from fincli.read.checks.sample import Sample
from fincli.read.columns.binding import Binder
from fincli.read.conversion import Conversion
from fincli.read.selection.rows import Selection

_Checks = dict[str, tuple[Callable[[Sample], bool | None], ...]]

_CHECKS: _Checks = {
    "trades": (
        book_levels.refuse_levels_as_trades,
        false_trades.warn_of_order_terms,
        false_trades.warn_of_repeated_ids,
        false_trades.warn_of_repeated_last_trade,
        sizes.warn_if_cumulative,
        sizes.warn_if_inverse,
        trades_beside_books.warn_of_resting_sides,
        unnamed_instruments.warn_if_named_by_files,
        spellings.warn_if_spelt_two_ways,
    ),
    "quotes": (
        book_levels.refuse_rows_of_levels,
        book_levels.warn_if_best_is_not_first,
        trades_beside_books.warn_of_book_after_trade,
        unnamed_instruments.warn_if_named_by_files,
        spellings.warn_if_spelt_two_ways,
    ),
    "orders": (),
}
# Those that judge further rows too. Each says whether it has had its say.
_OF_FURTHER_ROWS: _Checks = {
    "trades": (
        kinds_of_row.refuse_events,
        kinds_of_row.warn_of_coded_quotes,
        false_trades.warn_of_void_trades,
        instruments.warn_if_pooled,
    ),
    "quotes": (book_levels.refuse_numbered_levels, instruments.warn_if_pooled),
    "orders": (instruments.warn_if_named_apart,),
}
_FILES_JUDGED_FURTHER = 4


def judge_sample(binder: Binder, conversion: Conversion, selection: Selection) -> None:
    kind = conversion.needs.kind
    if kind not in _CHECKS:
        return
    first = Sample(binder, conversion, selection)
    unsettled = [check for check in _OF_FURTHER_ROWS[kind] if not check(first)]
    for check in (*_CHECKS[kind], missed_time.warn_of_missed_time):
        check(first)
    for sample in further_samples(first) if binder.table.file.index < _FILES_JUDGED_FURTHER else ():
        unsettled = [check for check in unsettled if not check(sample)]
