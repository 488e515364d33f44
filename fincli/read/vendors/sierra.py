"""Sierra Chart's intraday exports."""

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.vendors.derived import first_named, numbers, sides
from fincli.read.vocabulary.layout import Layout


def _with_sides(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """BidVolume and AskVolume are what traded at the bid and at the ask, and no sizes of quotes."""
    # A tick's Open is 0 or its price, and its High and Low may be the quote.
    opens, lasts = first_named(table, "Open"), first_named(table, "Last")
    if opens and lasts:
        rows = table.first_rows([opens, lasts])
        if ((numbers(rows[opens]) > 0) & (numbers(rows[opens]) != numbers(rows[lasts]))).any():
            bar_columns = {role: (role,) for role in ("open", "high", "low")}
            return replace(
                layout.with_columns(**bar_columns, close=(lasts,)), summary="Sierra Chart bars"
            )
    names = (first_named(table, name) for name in ("AskVolume", "BidVolume"))
    if len(volumes := list(filter(None, names))) == 2:
        table.derive("taker_side", volumes, lambda rows: sides(*(numbers(c) > 0 for c in rows)))
    return layout


LAYOUTS = (
    Layout(
        "sierra",
        "Sierra Chart ticks",
        header=("Last", "Volume", "NumberOfTrades", "BidVolume", "AskVolume"),
        lacks="bid",
        refusals={"quotes": "has the volumes traded at the bid and the ask, and no quotes"},
        refine=_with_sides,
    ),
)
