"""--col sym=root+strike and --col time=ended|placed: a role that several columns play."""

import polars as pl

from fincli.engine.names import shortest
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, is_blank, trimmed
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import Settings


def join_columns(table: Table, settings: Settings) -> None:
    """Give the table a column of that very name, if it has all the parts."""
    for name, mark, make in (
        (settings.col.get("sym") or settings.joined_symbol or "", "+", _joined),
        (settings.col.get("order_id", ""), "+", _joined),
        (settings.col.get("time", ""), "|", _first_stated),
    ):
        parts = [roles.named(part.strip(), table.schema) for part in name.split(mark)]
        if name not in table.schema and parts[1:] and all(len(matches) == 1 for matches in parts):
            table.derive(name, list(dict.fromkeys(matches[0] for matches in parts)), make)


def _first_stated(parts: pl.DataFrame) -> pl.Series:
    texts = map(as_text, parts)
    return pl.select(pl.coalesce(text.set(is_blank(text), None) for text in texts)).to_series()


def _joined(parts: pl.DataFrame) -> pl.Series:
    words = [shortest(trimmed(part)).replace("", None) for part in parts]
    return pl.select(pl.concat_str(words, separator=" ", ignore_nulls=True)).to_series()
