"""Cells that are empty in some spelling, and cells that can't be read."""

from collections.abc import Callable
from functools import partial

import polars as pl
from msgspec import Struct, field

from fincli.contract.stream import ROW
from fincli.engine import buffers
from fincli.errors import DataError
from fincli.kernels.padding import may_be_padded
from fincli.read.formats.table import BadRows

_PADDING = " \t\r\n\0\u00a0\u3000"
NULL_SPELLINGS = [
    *("", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#na", "#nv", "<na>", "nan", "nat", "null"),
    *("(null)", "none", "nil", "missing", "\\n", "-", "--", "\u2013", "\u2014", ".", "0n", "0np"),
    *("0w", "-0w"),  # kdb+'s infinities
    "18446744073709551615",  # an unsigned -1, which feeds write for no time
]
_BLANK = rf"^\s*(?i-u:{'|'.join(map(pl.escape_regex, NULL_SPELLINGS))})\s*$"


def is_blank(text: pl.Series) -> pl.Series:
    return text.str.contains(_BLANK).fill_null(True)


def filled(sample: list[str]) -> list[str]:
    blank = set(NULL_SPELLINGS)
    return [text for text in sample if text.lower() not in blank]


def as_text(values: pl.Series) -> pl.Series:
    """Values of any plain type as they would stand in a CSV file."""
    if values.dtype == pl.String:
        return values
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if isinstance(values.dtype, pl.Duration):
        return values.dt.to_string()
    try:
        return values.cast(pl.String)
    except pl.exceptions.PolarsError:
        what = "bytes" if values.dtype == pl.Binary else f"values of {values.dtype}"
        raise DataError(
            f"the column {values.name} holds {what}, which are neither text nor numbers. "
            "Convert it, or name another with --col."
        ) from None


def matches(values: pl.Series, pattern: str) -> pl.Series:
    """Which cells fit the pattern. A list's items are first joined by commas."""
    if isinstance(values.dtype, pl.List):
        values = values.cast(pl.List(pl.String)).list.join(",")
    return as_text(values).str.strip_chars().str.contains(pattern).fill_null(False)


def trimmed(values: pl.Series) -> pl.Series:
    """Text that is never null, without the padding that fixed-width fields have."""
    text = as_text(values)
    text = text.fill_null("") if text.has_nulls() else text
    if any(may_be_padded(views) for _, views in buffers.chunks(text, "B")):
        return text.str.strip_chars(_PADDING)
    return text


class Faults(Struct):
    """The cells of one batch that can't be read."""

    raw: pl.DataFrame
    _faults: list[tuple[str, pl.Series, str]] = field(default_factory=list)
    _guessed: list[tuple[str, pl.Series]] = field(default_factory=list)

    def tally(self, key: str, mask: pl.Series) -> None:
        """Note cells that were read by a guess. Those of rows that the run keeps are tallied."""
        self._guessed.append((key, mask))

    def add(self, column: str, mask: pl.Series, why: str) -> None:
        if mask.any():
            self._faults.append((column, mask.fill_null(False), why))

    def unread(self, raw: pl.Series, result: pl.Series, why: str) -> None:
        """Note the cells of `raw` that hold something, yet gave null."""
        if result.null_count() > raw.null_count():
            self.add(raw.name, result.is_null() & ~is_blank(as_text(raw)), why)

    def first(self, locate: Callable[[int], str]) -> str | None:
        """What is wrong with one of the cells, for a file of which no row may be skipped."""
        return self._described(self._faults[0][1], locate) if self._faults else None

    def _described(self, bad: pl.Series, locate: Callable[[int], str]) -> str:
        at = bad.arg_true()[0]
        column, _, why = next(fault for fault in self._faults if fault[1][at])
        value = str(self.raw[column].slice(at, 1).to_list()[0])
        return f"{locate(self.raw[ROW][at])}, column {column}: {value[:60]!r} {why}."

    def settle(
        self, bad_rows: BadRows, locate: Callable[[int], str], batch: pl.DataFrame | None = None
    ) -> pl.Series | None:
        """Stop at the first fault, or give a mask of the rows to keep (None for all)."""
        if not (self._faults or self._guessed):
            return None
        left_out = bad_rows.left_out(batch) if batch is not None and bad_rows.left_out else None
        for key, mask in self._guessed if batch is not None else ():
            bad_rows.remarks.tally(key, (mask if left_out is None else mask & ~left_out).sum())
        if not self._faults:
            return None
        bad = pl.select(pl.any_horizontal(mask for _, mask, _ in self._faults)).to_series()
        asked = bad.len()
        if left_out is not None:
            bad, asked = bad & ~left_out, asked - int(left_out.sum())
            if not bad.any():
                return None

        describe = partial(self._described, bad, locate)
        count = int(bad.sum())
        bad_rows.report("a value that can't be read", count, describe, lambda: 2 * count > asked)
        return ~bad
