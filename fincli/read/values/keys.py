"""Symbols and other names as `KEY`s. Each distinct name is trimmed once, not once for each row."""

import threading
from typing import cast

import polars as pl

from fincli.contract.stream import KEY
from fincli.engine.groups import Pairs, number_texts
from fincli.engine.names import as_keys
from fincli.read.values.cells import as_text, trimmed
from fincli.read.values.numbers import parse_numbers

# With no leading zero, which marks an id, and no more digits than a float holds.
_FRACTION = {False: r"^[-+]?(0?|[1-9][\d,]*)\.\d*$", True: r"^[-+]?(0?|[1-9][\d.]*)[.,]\d*$"}
_MOST_DIGITS = 16


def is_dictionary(row: pl.DataFrame) -> bool:
    """Whether a row's one column still has the codes and dictionary that Parquet stores it as.

    An expression then works on the dictionary alone, whereas taking the column out of its frame
    spells every row. Polars shows the difference only in the size. A wrong answer costs only time.
    """
    stored = row.estimated_size()
    return stored != row.to_series().estimated_size()


class Names:
    """The `KEY`s of texts, for as long as a run lasts."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._views = Pairs()
        # As written, and untrimmed. The empty column keeps Polars from forgetting their codes.
        self._written = pl.Series(dtype=pl.Categorical(pl.Categories.random()))
        self._codes = pl.nth(0).cast(self._written.dtype).to_physical()
        self._by_view = self._by_code = pl.Series(dtype=KEY)

    def keys_in(self, raw: pl.DataFrame, column: str) -> pl.Series:
        texts = raw[:, [column]]
        if texts.dtypes != [pl.String]:
            return as_keys(texts.to_series(), trimmed)
        with self._lock:
            keys = None if is_dictionary(texts.head(1)) else self._of_views(texts.to_series())
            return (self._of_codes(texts) if keys is None else keys).alias(column)

    def _of_views(self, texts: pl.Series) -> pl.Series | None:
        """Three times as fast as Polars' own hashing, for short names."""
        if (groups := number_texts(texts, self._views)) is None:
            self._views, self._by_view = Pairs(), self._by_view.clear()
            return _of_one_name(texts)
        if groups.count:
            self._by_view = _extended(self._by_view, texts[groups.first_rows])
        return groups.spread(self._by_view)

    def _of_codes(self, texts: pl.DataFrame) -> pl.Series:
        codes = texts.select_seq(self._codes).to_series()
        if (last := cast(int | None, codes.max())) is not None and last >= self._by_code.len():
            new = pl.int_range(self._by_code.len(), last + 1, dtype=pl.UInt32, eager=True)
            self._by_code = _extended(self._by_code, new.cat.to(self._written.dtype))
        keys = self._by_code[codes]
        return keys.fill_null("") if keys.has_nulls() else keys


def with_numbers_alike(keys: pl.Series, decimal_comma: bool, *, are_numbers: bool) -> pl.Series:
    """One key for 10, 10.0 and 10.00; and for $10 too, in a column of which all `are_numbers`."""

    def spell(names: pl.Series) -> pl.Series:
        names = names.cast(pl.String)
        is_number = names.str.contains("[0-9]" if are_numbers else _FRACTION[decimal_comma])
        if not is_number.any():
            return names
        fits = names.str.strip_chars("0.,+-").str.len_bytes() <= _MOST_DIGITS
        numbers = as_text(parse_numbers(names, decimal_comma))
        return numbers.zip_with(is_number & fits & numbers.is_not_null(), names)

    return as_keys(keys, spell)


def _of_one_name(texts: pl.Series) -> pl.Series | None:
    """A vendor's file often has one long name throughout, of its exchange or its contract."""
    if texts.has_nulls() or texts.item(0) != texts.item(-1) or (texts != texts.item(0)).any():
        return None
    return trimmed(texts.head(1)).cast(KEY).new_from_index(0, texts.len())


def _extended(keys: pl.Series, names: pl.Series) -> pl.Series:
    return pl.concat([keys, trimmed(names).cast(KEY)], rechunk=True)
