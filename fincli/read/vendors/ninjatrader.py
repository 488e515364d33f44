"""NinjaTrader's exports of ticks, which are in UTC."""

import re

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.vocabulary.layout import NUMBER, Layout, Unsure

_TIME = "time_with_fraction"


def _with_fraction(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """A space stands for the decimal point."""
    if "time" in table.schema:
        table.derive(_TIME, ["time"], _spelled_out)
    if series := re.search(r"\.(Bid|Ask)\.txt", table.file.base_names[0]):
        text = f"by its name this is NinjaTrader's {series[1]} series, whose rows are no trades"
        bids = Unsure("not-trades/unsure", text, (answer("export Last instead"),), kind="trades")
        return replace(layout, unsure=(bids,))
    return layout


def _spelled_out(rows: pl.DataFrame) -> pl.Series:
    digits = r"^(\d{4})(\d\d)(\d\d) (\d\d)(\d\d)(\d\d)"
    text = as_text(rows["time"]).str.replace(" ", ".", literal=True, n=2).str.replace(r"\.", " ")
    return text.str.replace(digits, "${1}-${2}-${3}T${4}:${5}:${6}")


LAYOUTS = tuple(
    Layout(
        "ninjatrader",
        f"NinjaTrader {kind}",
        first_row=rf"\d{{8}} \d{{6}} \d{{7}}(,{NUMBER}){{{len(names)}}}",
        file_name=r"(?P<sym>.+)\.Last\.txt",
        names=("time", *names),
        columns={"time": (_TIME,)},
        zone="UTC",
        refine=_with_fraction,
    )
    for kind, names in (
        ("trades", ("price", "volume")),
        ("trades with their quotes", ("price", "bid", "ask", "volume")),
    )
)
