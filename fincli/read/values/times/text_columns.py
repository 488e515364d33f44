"""Columns of times written as text.

Ticks share their minutes, so only the distinct minutes go through `stamps`; seconds are numbers.
"""

import re

import polars as pl

from fincli.declarations.units import HOUR, MINUTE, SECOND
from fincli.engine import buffers
from fincli.kernels.iso_times import parse_iso
from fincli.read.values.times.spellings import Kind, parse_stamp

# For each kind of time in a column, the values of that kind and null for the others.
Times = dict[Kind, pl.Series]

_SUFFIX = r"(?<suffix>[^\d.,:].*)?$"
_SPLIT = (
    r"^(?<minute>(?:.*?\D)??\d?\d:\d\d:)(?<seconds>[0-5]\d)(?:[.,:](?<fraction>\d+))?" + _SUFFIX
)
_SPLIT_COMPACT = r"^(?<minute>\d{8}[ T_-]?\d{4})(?<seconds>[0-5]\d)[.,]?(?<fraction>\d+)?" + _SUFFIX
_REGULAR = re.compile(r"((?:.*?\D)??\d?\d:\d\d:)\d\d(?:\.\d{1,9})?([^\d.,:].*)?", re.ASCII)
_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-][\d:]+)?"
# In 04MAR24:09:30 the year would pass for the hour, so such a cell is read whole.
_YEAR_AS_HOUR = r"[A-Za-z]{3}\W*\d\d:\d\d:$"
_FOURTH_FIELD = re.compile(r"(\d:\d\d:\d\d:)00(?![\d:])")
_FIELDS = {"Y": r"\d{4}", "j": r"\d{1,3}", "s": r"\d+"} | dict.fromkeys("ymdHIMS", r"\d\d?")
_CLOCK_DIGITS = r"%H%M%S(?:%([369])f)?"


def parse_text(text: pl.Series, day_first: bool | None) -> Times:
    present = text.drop_nulls() if text.has_nulls() else text
    if present.is_empty():
        return {}
    if times := _parse_iso(text, present[0]):
        return times
    if (regular := _REGULAR.fullmatch(present[0])) and not re.search(_YEAR_AS_HOUR, regular[1]):
        times = _parse_regular(text, len(regular[1]), regular[2] or "", day_first)
        if sum(values.count() for values in times.values()) == present.len():
            return times
    text = text.str.strip_chars()
    parts = text.str.extract_groups(_SPLIT).struct.unnest()
    if parts["minute"].null_count() > text.null_count():
        compact = text.str.extract_groups(_SPLIT_COMPACT).struct.unnest()
        parts = parts.select(pl.coalesce(column, compact[column.name]) for column in parts)
    parts = parts.with_columns(
        pl.when(~pl.col("minute").str.contains(_YEAR_AS_HOUR)).then("minute")
    )
    fraction = pl.col("fraction").str.pad_end(9, "0").str.head(9).cast(pl.Int64, strict=False)
    minutes, within = parts.select(
        pl.coalesce(pl.col("minute") + "00" + pl.col("suffix").fill_null(""), text),
        pl.when(pl.col("minute").is_null())
        .then(0)
        .otherwise(
            pl.col("seconds").cast(pl.Int64, strict=False) * SECOND
            + pl.when(pl.col("fraction").is_null()).then(0).otherwise(fraction)
        )
        .alias("within"),
    )
    return {kind: start + within for kind, start in _look_up(minutes, "", day_first).items()}


def _parse_iso(text: pl.Series, first: str) -> Times:
    """Strict ISO 8601 throughout, all with a zone or all without; else nothing."""
    if not (iso := re.fullmatch(_ISO, first)):
        return {}
    times, zoned = buffers.zeros(text.len(), "q"), bool(iso[1])
    for rows, views, stores in buffers.text_chunks(text):
        at, out = 0, times[rows]
        while at < len(out):
            store = views[2 * at + 1] % 2**32
            held = stores[store] if store < len(stores) else buffers.zeros(0, "B")
            words = buffers.cast(held[: len(held) // 8 * 8], "Q")
            if not (done := parse_iso(views[2 * at :], store, held, words, zoned, out[at:])):
                return {}
            at += done
    ns = buffers.column(times)
    if text.has_nulls() or (ns == 0).any():
        ns = ns.set(text.fill_null("") == "", None)
    return {Kind.ZONED if zoned else Kind.NAIVE: ns}


def _parse_regular(text: pl.Series, cut: int, suffix: str, day_first: bool | None) -> Times:
    """Times that all have their seconds at one place and end alike."""
    seconds = text.str.slice(cut)
    if not seconds.str.contains(rf"^[0-5][0-9](\.[0-9]{{1,9}})?{pl.escape_regex(suffix)}$").all():
        return {}
    # Eleven digits at most, so a float holds them exactly.
    number = (seconds.str.strip_suffix(suffix) if suffix else seconds).cast(pl.Float64)
    within = (number * SECOND + 0.5).cast(pl.Int64, wrap_numerical=True)
    starts = _look_up(text.str.head(cut), "00" + suffix, day_first)
    return {kind: start + within for kind, start in starts.items()}


def _look_up(text: pl.Series, ending: str, day_first: bool | None) -> Times:
    run_of_row = text.rle_id()
    runs = text.gather(run_of_row.search_sorted(pl.int_range(run_of_row[-1] + 1, eager=True)))
    stamps_by_kind: dict[Kind, dict[str, int]] = {}
    for value in runs.drop_nulls().unique():
        stamp = parse_stamp(value + ending, day_first)
        if stamp and not _has_a_field_too_many(value + ending, stamp.ns, day_first):
            stamps_by_kind.setdefault(stamp.kind, {})[value] = stamp.ns
    return {
        kind: runs.replace_strict(values, default=None, return_dtype=pl.Int64).gather(run_of_row)
        for kind, values in stamps_by_kind.items()
    }


def _has_a_field_too_many(minute: str, ns: int, day_first: bool | None) -> bool:
    """Whether the 00 that stands for the seconds was read as a fraction of earlier ones."""
    later, count = _FOURTH_FIELD.subn(r"\g<1>01", minute, 1)
    stamp = parse_stamp(later, day_first) if count else None
    return stamp is not None and stamp.ns - ns != SECOND


def parse_formatted(text: pl.Series, pattern: str) -> Times:
    """Times in a strftime format. Seconds may have a fraction whether or not it says so."""
    text = text.str.strip_chars()
    if digits := re.fullmatch(_CLOCK_DIGITS, pattern):
        return {Kind.CLOCK: _clock_digits(text.cast(pl.Int64, strict=False), int(digits[1] or 0))}
    pattern = pattern.replace(".%f", "%.f")
    if "%f" in pattern:  # to Polars a count of nanoseconds, to Python the digits of a fraction
        text = _with_nine_decimals(text, pattern.partition("%f")[0])
        pattern = pattern.replace("%f", "%9f")
    pattern = re.sub(r"%S(?![.,:]?%\.?\d?f)", "%S%.f", pattern)
    if not has_date(pattern):
        return {Kind.CLOCK: text.str.to_time(pattern, strict=False).cast(pl.Int64)}
    parsed = text.str.to_datetime(pattern, time_unit="ns", strict=False)
    zoned = isinstance(parsed.dtype, pl.Datetime) and parsed.dtype.time_zone
    return {Kind.ZONED if zoned else Kind.NAIVE: parsed.cast(pl.Int64)}


def _with_nine_decimals(text: pl.Series, before: str) -> pl.Series:
    """Pad the digits that follow the part of a format called `before`."""
    head = "".join(
        _FIELDS.get(token[-1], ".+?") if token[0] == "%" else pl.escape_regex(token)
        for token in re.findall("%-?.|.", before.replace("%T", "%H:%M:%S"))
    )
    parts = text.str.extract_groups(rf"^({head})(\d{{1,9}})\d*(.*)$").struct.unnest()
    return parts["1"] + parts["2"].str.pad_end(9, "0") + parts["3"]


def has_date(pattern: str) -> bool:
    return bool(re.search(r"%-?[YyFDdejs+]", pattern))


def has_clock(pattern: str) -> bool:
    return bool(re.search(r"%-?[HIklTRs+]", pattern))


def _clock_digits(number: pl.Series, decimals: int) -> pl.Series:
    """HHMMSS, then `decimals` digits of the second, with or without its leading zeros."""
    whole, fraction = pl.lit(number) // 10**decimals, pl.lit(number) % 10**decimals
    hours, minutes, seconds = whole // 10_000, whole // 100 % 100, whole % 100
    ns = hours * HOUR + minutes * MINUTE + seconds * SECOND + fraction * 10 ** (9 - decimals)
    valid = hours.is_between(0, 23) & (minutes < 60) & (seconds < 60)
    return pl.select(pl.when(valid).then(ns)).to_series()
