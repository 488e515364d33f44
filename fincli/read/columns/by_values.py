"""What a column's values say of its role, whatever its heading."""

import re

import polars as pl

from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, filled, is_blank
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.side_words import side_said_by

_SIDE_OF_ANOTHER = "maker|passive|resting|position|contra|counter|signal|rating|strat|algo|cond"
_LETTERS = {"B": 1, "S": -1}


def holds_nothing(table: Table, name: str) -> bool:
    """It takes a pass only if the first rows are blank."""
    if table.is_empty or table.schema[name].is_nested() or filled(table.sample(name)):
        return False
    return all(is_blank(as_text(cells)).all() for cells in table.scan([name]))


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
    prices = roles.candidates("price", table.schema)[:1]
    rows = table.first_rows([*worded, *prices])
    rows = rows.filter(~is_blank(as_text(rows[prices[0]]))) if prices else rows
    sides = {
        name: [
            _LETTERS.get(text) or side_said_by(text) for text in as_text(rows[name]).fill_null("")
        ]
        for name in worded
    }
    # A remark may name a side now and then. The column with the fewest words is the code.
    told = [name for name in worded if 2 * sides[name].count(None) <= rows.height]
    told.sort(key=lambda name: (sides[name].count(None), len(set(table.sample(name)))))
    are_at_odds = any({1, -1} <= set(row) for row in zip(*(sides[n] for n in told), strict=True))
    return None if are_at_odds or not told else told[0]
