"""Prices and sizes, as machines and as people write them."""

import re
import struct
from collections.abc import Iterable
from typing import cast

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.engine import buffers
from fincli.errors import DataError
from fincli.kernels.bounds import lie_between
from fincli.read.formats.table import Table
from fincli.read.values.cells import Faults, as_text, filled

_LARGEST = 1e100  # beyond this, a value is some system's stand-in for infinity or for none
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₿₺₪฿元@]|zł|kr\.?|Fr\.|"
    r"USDT?|EUR|GBP|CHF|JPY|CNY|CAD|AUD|HKD|INR|SEK|NOK|DKK)"
)
_MULTIPLES = "(MLN|MIL|MIO|BLN|BIL|MRD|TSD|THOU|LAKH|LACS?|CRORE|BPS|PCT|LOTS?)$"  # as against ETH
_BELOW_STAND_INS = 2**31 - 2
# Positive floats are in the order of their bits.
_ORDINARY: dict[type, tuple[int, int]] = {
    pl.Int64: (1, _BELOW_STAND_INS),
    pl.Float64: (1, int.from_bytes(struct.pack(">d", _BELOW_STAND_INS))),
}
_FOR_ALL = "for all inputs unless it is saved in one's layout"
_GAPS = " \u00a0\u202f\u2009'\u2019"
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:nan)", re.ASCII)


def _grammar(mark: str, thousands: str) -> str:
    group = f"[{thousands}{_GAPS}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"^[-+]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?$"


_GRAMMARS = {False: _grammar(".", ","), True: _grammar(",", ".")}


def _bare(text: pl.Series) -> pl.Series:
    """Without currency and padding, and with a minus in front where one is meant."""
    has_coin = text.str.contains(r"\d ?[A-Z]{3,6}$") & ~text.str.contains(_MULTIPLES)
    return (
        text.str.replace("[A-Z]{3,6}$", "")
        .zip_with(has_coin.fill_null(False), text)
        .str.replace(_CURRENCY, "")
        .str.strip_chars()
        .str.replace("\u2212", "-", literal=True)
        .str.replace(r"^\(\s*(.*?)\s*\)$|^([^-].*)-$|^-\s+(.*)$", "-${1}${2}${3}")
    )


def parse_numbers(values: pl.Series, decimal_comma: bool) -> pl.Series:
    """Float64, with null for what is no number."""
    if values.dtype.is_numeric() and values.dtype != pl.Float32:
        return values.cast(pl.Float64)
    # Through text, a Float32 gives the decimal it was meant as: 10.1, not 10.100000381.
    text = as_text(values)
    numbers = text.cast(pl.Float64, strict=False)
    if decimal_comma and values.dtype != pl.Float32:
        numbers = numbers.set(text.str.contains(".", literal=True).fill_null(False), None)
    if numbers.null_count() == text.null_count():
        return numbers
    bare = _bare(text)
    digits = bare.str.replace_all(f"[{'.' if decimal_comma else ','}{_GAPS}]", "")
    spelt = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    valid = bare.str.contains(_GRAMMARS[decimal_comma])
    return pl.select(pl.coalesce(numbers, pl.when(valid).then(spelt))).to_series()


def are_ordinary(values: pl.Series) -> bool:
    """Whether all are numbers above 0, and below any that may stand for none."""
    if values.has_nulls() or (bounds := _ORDINARY.get(type(values.dtype))) is None:
        return False
    return all(lie_between(words, *bounds) for _, words in buffers.chunks(values, "Q"))


def finite(numbers: pl.Series) -> pl.Series:
    # Not a sum alone, in which two vast values could cancel.
    far_below = _LARGEST / 1e20
    total, largest = cast(float, numbers.sum()), cast(float, numbers.max() or 0)
    if abs(total) < far_below and largest < far_below:
        return numbers
    return numbers.set((numbers.abs() >= _LARGEST).fill_null(False), None)


def read_numbers(values: pl.Series, decimal_comma: bool, faults: Faults) -> pl.Series:
    numbers = parse_numbers(values, decimal_comma)
    if numbers.null_count() > values.null_count():
        other_way = numbers.is_null() & parse_numbers(values, not decimal_comma).is_not_null()
        mark, flag = (
            ("point", "--no-decimal-comma") if decimal_comma else ("comma", "--decimal-comma")
        )
        faults.add(values.name, other_way, f"has a decimal {mark}, unlike the rest (see {flag})")
        in_ticks = numbers.is_null() & as_text(values).str.contains(r"^\d{1,3}[-']\d{1,3}\+?$")
        faults.add(values.name, in_ticks, "is not a number (if it is in 32nds, export decimals)")
        faults.unread(values, numbers, "is not a number")
    return numbers if values.dtype.is_integer() else finite(numbers)


def is_plain(sample: Iterable[str]) -> bool:
    return all(map(_PLAIN.fullmatch, sample))


def uses_decimal_comma(table: Table, names: list[str], remarks: Remarks) -> bool:
    """From the first number that can be read only one way; 1,234 and 1.234 can be read both."""
    names = [name for name in dict.fromkeys(names[:40]) if table.schema[name] == pl.String]
    sample = [text for name in names for text in filled(table.sample(name))]
    if table.separator != ";" and "," not in "".join(sample):
        return False
    doubtful = None
    for values in _evidence(table, names, sample):
        bare = _bare(values.filter(values.str.contains("[.,]")))
        comma, point = (bare.str.contains(_GRAMMARS[flag]) for flag in (True, False))
        if (telling := comma.filter(comma != point)).len():
            remarks.memory[Remembered.DECIMAL_COMMA] = telling[0]
            return bool(telling[0])
        doubtful = doubtful or next(iter(bare.filter(comma)), None)
    if doubtful is None:
        return False
    if table.file.span and table.file.span[0] and Remembered.DECIMAL_COMMA in remarks.memory:
        return bool(remarks.memory[Remembered.DECIMAL_COMMA])  # as in the part already read
    # Where commas separate cells they don't mark decimals; semicolons are used because they do.
    if "," in doubtful and table.separator in (",", ";"):
        decimal = table.separator == ";"
        meaning = "decimals" if decimal else "thousands"
        remarks.report(
            "text-guess",
            f"the comma in numbers such as {doubtful} was taken to mark {meaning}",
            answer(f"changes that, {_FOR_ALL}", decimal_comma=not decimal),
        )
        return decimal
    raise DataError(
        f"{table.file.name}: the number {doubtful!r} could have a decimal mark or a thousands "
        "separator, and no other number tells. Give --decimal-comma or --no-decimal-comma, "
        f"{_FOR_ALL}."
    )


def _evidence(table: Table, names: list[str], sample: list[str]) -> Iterable[pl.Series]:
    yield pl.Series(sample, dtype=pl.String)
    if names:
        yield from table.scan(names)


def read_integers(values: pl.Series, faults: Faults) -> pl.Series:
    """Ids, flags and sequence numbers, as Int64. The largest unsigned ones wrap around."""
    if values.dtype.is_integer() or values.dtype.is_temporal():
        return values.cast(pl.Int64, wrap_numerical=True)
    text = as_text(values)
    integers = text.cast(pl.Int64, strict=False)
    if integers.null_count() > text.null_count():
        wide = text.str.strip_suffix(".0").cast(pl.Int128, strict=False)
        integers = wide.cast(pl.Int64, wrap_numerical=True)
        faults.unread(values, integers, "is not a whole number")
    return integers


def numbers_either_way(values: pl.Series, decimal_comma: bool = False) -> pl.Series:
    """For evidence, of a column whose decimal mark may not be known: by the one that reads more."""
    numbers = parse_numbers(values, decimal_comma)
    if numbers.null_count() == values.null_count():
        return numbers
    return max(numbers, parse_numbers(values, not decimal_comma), key=pl.Series.count)
