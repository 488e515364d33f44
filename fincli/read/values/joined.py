"""--col sym=root+strike+right: an instrument that several columns name."""

import polars as pl

from fincli.engine.names import shortest
from fincli.read.formats.table import Table
from fincli.read.values.cells import trimmed
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import Settings


def join_columns(table: Table, settings: Settings) -> None:
    """Give the table a column of that very name, if it has all the parts."""
    name = settings.col.get("sym") or settings.joined_symbol or ""
    parts = [roles.named(part.strip(), table.schema) for part in name.split("+")]
    if name not in table.schema and len(parts) > 1 and all(len(matches) == 1 for matches in parts):
        table.derive(name, list(dict.fromkeys(matches[0] for matches in parts)), _joined)


def _joined(parts: pl.DataFrame) -> pl.Series:
    words = [shortest(trimmed(part)).replace("", None) for part in parts]
    return pl.select(pl.concat_str(words, separator=" ", ignore_nulls=True)).to_series()
