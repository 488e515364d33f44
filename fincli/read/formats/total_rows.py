"""A last row of totals that fills every cell, and so looks like one more symbol."""

import math
import re

from fincli.read.vocabulary.roles import plain
from fincli.read.vocabulary.side_words import BUYS, SELLS

_LABEL = re.compile(r"(?i)((grand|sub) ?)?totals?:?|(sum|summe|gesamt|totale|totaal):?")
_SIDES = {*BUYS.split(), *SELLS.split()}
_FEWEST_ROWS, _MANY_ROWS = 3, 30


def _number(text: str) -> float | None:
    try:
        return float(re.sub(r"[,'$€£ ]", "", text) or 0)
    except ValueError:
        return None


def _columns_summed(cells: list[str], above: list[list[str]], *, at_least: bool) -> int:
    """Columns in proportion, such as sizes and a fee by the share, count as one."""
    shares = set()
    for at, cell in enumerate(cells):
        if not (total := _number(cell)):
            continue
        parts = [_number(row[at]) for row in above]
        if None in parts or (known := sum(filter(None, parts))) <= 0:
            continue
        if math.isclose(total, known, rel_tol=1e-6) or (at_least and total > known):
            shares.add(tuple(round((part or 0) / known, 6) for part in parts))
    return len(shares)


def is_total(cells: list[str], sample: list[list[str]]) -> bool:
    """By its label, or by its sums. TOTAL and SUM are tickers too, so they need both."""
    is_sampled = sample[-1:] == [cells]
    above = sample[:-1] if is_sampled else sample
    if not above or len(cells) != len(above[0]):
        return False
    words = [(at, cell) for at, cell in enumerate(cells) if cell[:1].isalpha()]
    if not is_sampled:
        words = [(at, cell) for at, cell in words if _LABEL.fullmatch(cell)]
    new = [cell for at, cell in words if all(row[at] != cell for row in above)]
    if label := next(filter(_LABEL.fullmatch, new), None):
        may_be_ticker = label.upper() == "SUM" or label == "TOTAL"
        goes_on = not is_sampled and len(above) >= _MANY_ROWS
        return not may_be_ticker or (
            len(above) > 1 and _columns_summed(cells, above, at_least=goes_on) > 0
        )
    # The first sale after purchases has a new word too, and may sell all that was bought.
    if _SIDES.issuperset(map(plain, new)) or len(above) < _FEWEST_ROWS:
        return False
    return _columns_summed(cells, above, at_least=False) > 1
