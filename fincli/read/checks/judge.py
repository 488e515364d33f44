"""The checks that judge a file by its first rows. Each names the flag that settles its doubt."""

from fincli.read.checks import book_levels, instruments, kinds_of_row, missed_time, sizes
from fincli.read.checks.sample import Sample
from fincli.read.columns.binding import Binder
from fincli.read.conversion import Conversion

_CHECKS = {
    "trades": (
        kinds_of_row.refuse_events,
        kinds_of_row.warn_of_coded_quotes,
        book_levels.refuse_levels_as_trades,
        sizes.warn_if_cumulative,
        instruments.warn_if_pooled,
        instruments.warn_if_spelt_two_ways,
    ),
    "quotes": (
        book_levels.refuse_rows_of_levels,
        book_levels.warn_if_best_is_not_first,
        instruments.warn_if_pooled,
        instruments.warn_if_spelt_two_ways,
    ),
    "orders": (instruments.warn_if_named_apart,),
}


def judge_sample(binder: Binder, conversion: Conversion) -> None:
    if checks := _CHECKS.get(conversion.needs.kind):
        sample = Sample(binder, conversion)
        for check in (*checks, missed_time.warn_of_missed_time):
            check(sample)
