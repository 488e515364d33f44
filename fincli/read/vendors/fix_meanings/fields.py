"""A table's FIX fields under the names of `TAGS`, whatever their columns are called."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import polars as pl

from fincli.engine import buffers
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, is_blank
from fincli.read.values.fix_tags import TAGS, field_in
from fincli.read.vocabulary import roles

_NUMBERS = ("fill_price", "par_price", "avg_price", "limit", "fill_size", "quantity", "fee")

Meaning = Callable[[pl.DataFrame], pl.Series]


def column_of(table: Table, field: str) -> str | None:
    """Also one that a log does not list, since its first messages lack the tag."""
    if field not in TAGS:
        return field if field in table.schema else None
    by_role = roles.candidates(field, table.schema) if field in roles.ROLES else []
    unlisted = filter(table.can_give, TAGS[field][1:2])
    return field_in(table, field, by_tag=True) or next(iter([*by_role, *unlisted]), None)


def code(field: str) -> pl.Expr:
    """A code or its name, without case, spaces and punctuation."""
    return pl.col(field).str.to_lowercase().str.replace_all(r"[\W_]", "")


def number(field: str) -> pl.Expr:
    return pl.col(field).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)


def is_given(field: str) -> pl.Expr:
    return pl.col(field) != ""


def _columns(table: Table, fields: Iterable[str]) -> dict[str, str | None]:
    return {field: column_of(table, field) for field in fields}


def _stored(columns: dict[str, str | None]) -> list[str]:
    return list(dict.fromkeys(filter(None, columns.values())))


def _by_field(raw: pl.DataFrame, columns: dict[str, str | None]) -> pl.DataFrame:
    absent = pl.Series(dtype=pl.String).clear(raw.height)
    texts = ((as_text(raw[name]) if name else absent).alias(f) for f, name in columns.items())
    return buffers.frame_of(*texts)


def _without_blanks(rows: pl.DataFrame) -> pl.DataFrame:
    stated = [cells.str.strip_chars() for cells in rows if cells.count()]
    return rows.with_columns(cells.set(is_blank(cells), None) for cells in stated)


def written_rows(tables: Iterable[Table], fields: Sequence[str], when: pl.Expr) -> pl.DataFrame:
    """The rows of all tables that meet a condition, with no field restated."""

    def parts(table: Table) -> Iterator[pl.DataFrame]:
        columns = _columns(table, fields)
        for raw in table.as_written(_stored(columns)):
            yield _without_blanks(_by_field(raw, columns).filter(when)).unique(maintain_order=True)

    none = pl.DataFrame(schema=dict.fromkeys(fields, pl.String))
    return pl.concat([none, *(part for table in tables for part in parts(table))])


class Fields:
    def __init__(self, table: Table) -> None:
        self.table = table
        numbers = filter(None, _columns(table, _NUMBERS).values())
        self._has_commas = table.separator not in (",", None) and any(
            "," in text for name in numbers for text in table.sample(name)
        )
        self._restatements: list[Callable[[], None]] = []

    def has(self, *fields: str) -> bool:
        return all(column_of(self.table, field) for field in fields)

    def has_any(self, *fields: str) -> bool:
        return any(map(self.has, fields))

    def as_text(self, numbers: pl.Expr) -> pl.Expr:
        """As the table writes numbers."""
        text = pl.when(numbers.is_finite()).then(numbers).cast(pl.String).str.strip_suffix(".0")
        return text.str.replace(".", ",", literal=True) if self._has_commas else text

    def restate(
        self,
        field: str,
        sources: Iterable[str],
        when: pl.Expr,
        meaning: pl.Expr | Meaning,
        needs: str | None = None,
    ) -> None:
        """On the rows that meet `when`, the field has this meaning. A column is added if need be.

        `when` sees every row's cells as they are, unless the field that it `needs` is empty
        throughout. `meaning` sees null for a blank.
        """
        table, columns = self.table, _columns(self.table, [field, *sources])
        name = columns[field] or TAGS[field][1]
        dtype = table.schema.get(name, pl.String())
        if dtype != pl.String and written_rows([table], list(columns), when).is_empty():
            return  # and it keeps its type

        def make(raw: pl.DataFrame) -> pl.Series:
            if needs and name in raw.columns and not raw[str(columns[needs])].count():
                return as_text(raw[name])
            rows = _by_field(raw, columns)
            is_meant = rows.select(when).to_series()
            if not is_meant.any():
                return rows[field]
            chosen = _without_blanks(rows.filter(is_meant))
            if isinstance(meaning, pl.Expr):
                meant = chosen.with_columns(meaning.alias(field))[field]
            else:
                meant = meaning(chosen)
            return rows[field].clone().scatter(is_meant.arg_true(), meant.cast(pl.String))

        self._restatements.append(partial(table.restate, name, _stored(columns), make))

    def apply(self) -> None:
        """Only now, so that no meaning is made of a column that another has added."""
        for restate in self._restatements:
            restate()
