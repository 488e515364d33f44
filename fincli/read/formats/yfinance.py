"""What yfinance saves: three header rows, and a group of columns for each ticker."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

from fincli.errors import DataError
from fincli.read.formats import delimited
from fincli.read.formats.converted import converted
from fincli.read.formats.dialect import records, split_lines
from fincli.read.formats.table import Content, Table


def _rows(content: Content) -> Iterator[list[str]]:
    """A row for each ticker and time at which it has a value."""
    lines = (line for _, block in content.text.blocks(0, 2**20) for line in split_lines(block))
    rows = records(lines, ",")
    first, second, third = (cells for _, cells in islice(rows, 3))
    fields, tickers = (first, second) if first[0] == "Price" else (second, first)
    names = list(dict.fromkeys(fields[1:]))
    places = {pair: at for at, pair in enumerate(zip(tickers, fields, strict=False))}
    yield [third[0] or "Date", "Ticker", *names]
    for line, cells in rows:
        if any(cells) and len(cells) != len(fields):
            raise DataError(
                f"{content.file.name}, line {line}: the row has {len(cells)} cells for "
                f"{len(fields)} columns. Mend it, or download it again."
            )
        for ticker in dict.fromkeys(tickers[1:]) if any(cells) else ():
            values = [cells[places[ticker, n]] if (ticker, n) in places else "" for n in names]
            if any(values):
                yield [cells[0], ticker, *values]


def open_table(content: Content) -> Table:
    with content.scratch.new_file() as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        csv.writer(text, lineterminator="\n").writerows(_rows(content))
    return delimited.open_table(converted(content, file.name, "bar", ","))
