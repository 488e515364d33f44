"""Runs that may have findings: each check's own example, and drawn cases with a fault put in."""

import re
from dataclasses import dataclass, field
from textwrap import dedent

from tests.laws.commands import draw
from tests.read.checks.examples import EXAMPLES


@dataclass(frozen=True)
class Subject:
    line: str
    text: str  # of the main input, as CSV
    others: dict = field(default_factory=dict)  # those of further inputs, by their flags


def of_example(name, which):
    example = EXAMPLES[name]
    text, quotes = (dedent(own).lstrip("\n") for own in (getattr(example, which), example.quotes))
    line = example.command.replace("--quotes q.csv", "")
    return Subject(line, text, {"quotes": quotes} if quotes else {})


def _changed(row, names, change):
    return row | {k: change(v) for k, v in row.items() if re.fullmatch(names, k) and v != ""}


def _from_a_row_on(names, change):
    def fault(rng, rows):
        start = rng.randrange(2, len(rows) - 2)
        return rows[:start] + [_changed(row, names, change) for row in rows[start:]]

    return fault


def _in_one_row(names, change):
    def fault(rng, rows):
        place = rng.randrange(1, len(rows))
        return [*rows[:place], _changed(rows[place], names, change), *rows[place + 1 :]]

    return fault


def _repeats(rng, rows):
    rows = [row | {"trade_id": 700 + n} for n, row in enumerate(rows)]
    return [row for row in rows for _ in range(rng.choice([1, 1, 2]))]


def _swapped(one, other):
    return lambda _, rows: [
        row | {one: row[other], other: row[one]} if one in row else row for row in rows
    ]


_PRICES = r"(fill_)?price|(bid|ask)\d"
FAULTS = (
    lambda _, rows: rows,
    _repeats,
    _swapped("bid1", "bid2"),
    _swapped("bid1", "ask3"),
    _from_a_row_on(_PRICES, lambda price: round(price * 100, 2)),
    _from_a_row_on("sym", str.lower),
    _in_one_row(_PRICES, lambda _: 0),
    _in_one_row(_PRICES, lambda _: ""),
    _in_one_row(r".*size\d?", lambda size: -size),
    _in_one_row(r".*size\d?", lambda _: 4294967295),
)


def drawn(rng):
    case = draw(rng, lambda case: case.input.ending == "csv")
    rows = case.input.rows
    for fault in rng.sample(FAULTS, 2):
        rows = fault(rng, rows)
    others = {name: own.text for name, own in case.input.others.items()}
    return Subject(case.line, case.on(rows).input.text, others)
