"""--from and --to as times of day, which leave a hole in a trading day that spans midnight."""

from fincli.declarations.options import Options
from fincli.declarations.units import DAY
from fincli.read.values.times.spellings import Kind, parse_stamp


def _time_of_day(bound: object, otherwise: int) -> int:
    stamp = None if bound is None else parse_stamp(str(bound).strip())
    return stamp.ns if stamp and stamp.kind == Kind.CLOCK else otherwise


def daily_span(options: Options) -> tuple[int, int]:
    """The part of each date that is selected, where times have dates."""
    return _time_of_day(options.start, 0), _time_of_day(options.end, DAY)


def daily_reopenings(options: Options, *, before_start: bool) -> tuple[int, ...]:
    """The times of day at which selected rows resume.

    With `before_start`, earlier rows are read.
    """
    opens, closes = daily_span(options)
    opens = 0 if before_start else opens
    return (opens,) if options.day_start and closes - opens < DAY else ()
