"""What a column's values say of its role, whatever its heading."""

import re

import polars as pl

from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, filled, is_blank
from fincli.read.values.numbers import numbers_either_way
from fincli.read.values.row_kinds import is_movement
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.side_words import side_said_by

_SIDE_OF_ANOTHER = "maker|passive|resting|position|contra|counter|signal|rating|strat|algo|cond"
_LETTERS = {"B": 1, "S": -1}


def holds_nothing(table: Table, name: str) -> bool:
    """It takes a pass only if the first rows are blank."""
    if table.is_empty or table.schema[name].is_nested() or filled(table.sample(name)):
        return False
    return all(is_blank(as_text(cells)).all() for cells in table.scan([name]))


def is_blank_or_zero(cells: pl.Series) -> pl.Series:
    text = as_text(cells)
    return is_blank(text) | (numbers_either_way(text) == 0).fill_null(False)


def are_copies(table: Table, names: list[str]) -> bool:
    """Whether they agree in every row, but for zeros that end a decimal."""
    if table.is_empty or any(table.schema[name].is_nested() for name in names):
        return False
    for rows in table.read_through(dict.fromkeys(names, pl.String)):
        first, *others = (
            as_text(rows[name]).str.replace(r"^(-?\d+)(?:\.0*|(\.\d*[1-9])0*)$", "${1}${2}")
            for name in names
        )
        if not all(first.eq_missing(other).all() for other in others):
            return False
    return True


def text_columns(table: Table) -> list[str]:
    """Those whose first value is no number."""
    texts = (
        n for n, dtype in table.schema.items() if dtype in (pl.String, pl.Categorical, pl.Enum)
    )
    return [name for name in texts if re.search(r"[^\W\d]", "".join(table.sample(name)[:1]))]


def sides_in(table: Table, name: str) -> set[int | None]:
    """None stands for any value that says no side."""
    return set(map(side_said_by, set(filled(table.sample(name)))))


def side_column(table: Table) -> str | None:
    """The column of buy and sell words. Of several, none unless they agree."""
    names = [n for n in text_columns(table) if not re.search(_SIDE_OF_ANOTHER, roles.plain(n))]
    names = [name for name in names if not roles.candidates("sym", [name])]
    worded = [n for n in names if sides_in(table, n) - {None} or {*table.sample(n)} == {*_LETTERS}]
    if not worded:
        return None
    terms = [
        name for role in ("price", "size") for name in roles.candidates(role, table.schema)[:1]
    ]
    terms = [name for name in terms if not table.schema[name].is_nested()]
    rows = table.first_rows(dict.fromkeys([*worded, *terms]))
    for term in terms:
        if not (lacks := is_blank_or_zero(rows[term])).all():
            rows = rows.filter(~lacks)
    sides = {
        name: [
            _LETTERS.get(text) or side_said_by(text) for text in as_text(rows[name]).fill_null("")
        ]
        for name in worded
    }
    # A remark may name a side now and then. The column with the fewest words is the code.
    movements = {n: sum(map(is_movement, as_text(rows[n]).fill_null(""))) for n in worded}
    side_columns = [n for n in worded if 2 * sides[n].count(None) <= rows.height + movements[n]]
    side_columns.sort(key=lambda name: (sides[name].count(None), len(set(table.sample(name)))))
    are_at_odds = any(
        {1, -1} <= set(row) for row in zip(*(sides[n] for n in side_columns), strict=True)
    )
    return None if are_at_odds or not side_columns else side_columns[0]
