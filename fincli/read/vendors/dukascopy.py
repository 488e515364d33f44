"""Dukascopy's currency ticks."""

import re

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.vendors.heading_zones import zone_in_heading
from fincli.read.vocabulary.layout import NUMBER, Layout

_YEAR_FIRST = "time_year_first"


def _year_first(rows: pl.DataFrame) -> pl.Series:
    return as_text(rows[:, 0]).str.replace(r"^(\d\d)\.(\d\d)\.(\d{4})", "${3}-${2}-${1}")


def _with_zone(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """The heading names the zone. `Local time` has an offset on each row instead."""
    time = next(iter(table.schema))
    layout = replace(layout.with_columns(time=(time,)), zone=zone_in_heading(time))
    if not any(re.match(r"\d\d\.\d\d\.\d{4}", text) for text in table.sample(time)[:1]):
        return layout
    table.derive(_YEAR_FIRST, [time], _year_first)
    return layout.with_columns(time=(_YEAR_FIRST,))


_TIME = r"(Gmt|Local) time|Time ?\(.+\)|UTC"
_FILE = r"(?P<sym>[A-Z0-9.]+)_Ticks_\d"

LAYOUTS = (
    Layout(
        "dukascopy",
        "Dukascopy ticks without header",
        first_row=rf"\d{{4}}\.\d\d\.\d\d \d\d:\d\d:\d\d\.\d{{3}}(,{NUMBER}){{4}}",
        names=("time", "bid", "ask", "bid_size", "ask_size"),
        zone="UTC",
    ),
    Layout(
        "dukascopy",
        "Dukascopy ticks from the website or JForex",
        header_row=rf"(?i)({_TIME}),(Ask,Bid|Bid,Ask)(,(Ask|Bid) ?Volume){{2}}",
        file_name=_FILE,
        refine=_with_zone,
    ),
)
