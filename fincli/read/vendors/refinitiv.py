"""Refinitiv Tick History."""

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Layout


def _for_depth(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """A row of depth holds the whole book, so an empty level there is absent."""
    has_levels = any((place := roles.book_place(name)) and place[2] for name in table.schema)
    return replace(layout, blank_is_unchanged=not has_levels)


_HISTORY = Layout(
    "refinitiv",
    "Refinitiv Tick History, trades and quotes in one file",
    header=("#RIC", "Date-Time", "Type"),
    columns={"time": ("Date-Time",)},
    rows={
        "trades": ("Type", ("Trade",)),
        "quotes": ("Type", ("Quote", "Normalized LL2", "Market Depth")),
    },
    refine=_for_depth,
)

LAYOUTS = (
    _HISTORY,
    *(
        replace(
            _HISTORY,
            summary=f"older Tick History, in {clock}",
            header=("#RIC", f"Date[{mark}]", f"Time[{mark}]"),
            columns={"time": (f"Time[{mark}]",), "date": (f"Date[{mark}]",)},
            zone=zone,
        )
        for mark, clock, zone in (("G", "GMT", "UTC"), ("L", "the exchange's time", None))
    ),
)
