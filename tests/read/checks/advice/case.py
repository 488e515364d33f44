"""For each warning and error that names a flag: files that get it, and what its advice must give.

In a file, | ends a line. In advice, {...} is what the user fills in, and the rest is as printed.
"""

import io
from dataclasses import dataclass

import polars as pl
import xlsxwriter


@dataclass
class Case:
    says: str  # words of the message
    command: str
    files: dict[str, str | bytes]
    right: dict[str, str]  # for each piece of advice, a column of the result and its values
    instead_of: str  # the part of the command that the advice replaces


def case(says, command, right, instead_of="", **files):
    return Case(says, command, files, right, instead_of)


def parquet(**columns):
    pl.DataFrame(columns).write_parquet(data := io.BytesIO())
    return data.getvalue()


def workbook(**sheets):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        for name, columns in sheets.items():
            pl.DataFrame(columns).write_excel(book, name)
    return data.getvalue()


def lines(header, rows):
    return "|".join([header, *rows])


Q = "time,bid,ask|09:59,9,11"
DATED_Q = "time,bid,ask|2024-03-04 09:59,9,11"
VWAP, MINUTES = "vwap t.csv", "vwap t.csv --window 1m"
EFFECTIVE = "effective-spread t.csv --quotes q.csv"
SPREADS, TCA = "num-spreads t.csv --quotes q.csv", "tca t.csv --quotes q.csv"
ORDER = "time,order_id,side,price,size"
FIX = "TransactTime,OrderID,Symbol,Side,ExecID,ExecRefID,ExecType,OrdStatus,LastPx,LastQty"
TWO_CURRENCIES = f"{ORDER},currency|10:00,1,buy,11,1,EUR|10:01,2,buy,11,1,USD"
