"""Texts as `KEY`s and back. Whatever is done to a name is done once, not once for each row."""

from collections.abc import Callable, Iterable

import polars as pl

from fincli.contract.stream import EXTRA, KEY
from fincli.engine.groups import Numbering, groups_of

Spelling = Callable[[pl.Series], pl.Series]

_TRAILING_ZEROS = r"^(-?\d+)(?:(\.\d*[1-9])0*|\.0*)$"


def as_keys(values: pl.Series, spell: Spelling) -> pl.Series:
    """`spell` makes text that is never null of values of any type, once for each distinct one."""
    if values.dtype == pl.String:
        values = values.cast(pl.Categorical(pl.Categories.random()))
    if not (values.dtype.is_integer() or isinstance(values.dtype, pl.Categorical | pl.Enum)):
        return spell(values).cast(KEY)
    groups = groups_of(values.alias("value").to_frame())
    return groups.spread(spell(values[groups.first_rows]).cast(KEY)).alias(values.name)


def distinct(keys: pl.DataFrame) -> pl.DataFrame:
    """As text."""
    return keys[groups_of(keys).first_rows].cast({KEY: pl.String})


class Spellings:
    """Keys as a result shows them: text, with null for none."""

    def __init__(self) -> None:
        self._groups, self._names = Numbering(["key"]), pl.Series(dtype=pl.String)

    def of(self, keys: pl.Series) -> pl.Series:
        if keys.dtype != KEY:
            return keys.cast(pl.String).replace("", None)
        if (groups := self._groups.of(keys.to_frame("key"))).count:
            new = self.of(keys[groups.first_rows].cast(pl.String))
            self._names = pl.concat([self._names, new], rechunk=True)
        return groups.spread(self._names).alias(keys.name)


def shortest(names: pl.Series) -> pl.Series:
    """A strike is the same whether a file writes 500 or 500.00, and so is any number of its own."""
    return names.cast(pl.String).str.replace(_TRAILING_ZEROS, "${1}${2}")


def spelt_alike(frame: pl.DataFrame, keys: Iterable[str]) -> pl.DataFrame:
    """With the `shortest` spelling of those keys that are a file's own columns."""
    respelt = [as_keys(frame[key], shortest) for key in keys if key.startswith(EXTRA)]
    return frame.with_columns(respelt) if respelt else frame
