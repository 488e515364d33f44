"""Keeping users' text from being run: by a spreadsheet or a Markdown reader."""

import re

import polars as pl

from fincli.errors import printable

# A lone sign, a number and a code such as @ES or "@ TI" compute nothing.
_FORMULA = r"^[\t\r]|^\s*[=+\-\uff1d\uff0b\uff0d]\s*\S|(?s)^\s*[@\uff20].*[(|!=+*&]"
_HARMLESS = r"^[-+]+$|^[-+](\d[\d,]*\.?\d*|\.\d+)([eE][-+]?\d+)?%?$"


def for_markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def for_spreadsheet(text: pl.Series) -> pl.Series:
    """An apostrophe before each cell that a spreadsheet would take for a formula."""
    distinct = text.unique()
    risky = distinct.filter(distinct.str.contains(_FORMULA) & ~distinct.str.contains(_HARMLESS))
    return text.replace(risky, "'" + risky) if risky.len() else text
