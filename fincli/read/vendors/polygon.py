"""Polygon (Massive): flat files, replies and the stream."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, matches
from fincli.read.vendors import taq
from fincli.read.vendors.alpaca import SHORT_NAMES
from fincli.read.vendors.derived import sides
from fincli.read.vocabulary.layout import Layout, Void, in_lots

_SIZE, _SIDE = "size with its fraction", "taker_side"


def _whole_sizes(rows: pl.DataFrame) -> pl.Series:
    exact, whole = (as_text(column).replace("", None) for column in rows)
    return exact.fill_null(whole)


def _taker_sides(rows: pl.DataFrame) -> pl.Series:
    return sides(matches(rows[:, 0], r"\b2\b"), matches(rows[:, 0], r"\b1\b"))


def _refine(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    schema = table.schema
    for names in (("decimal_size", "size"), ("ds", "s")):
        if schema.keys() >= set(names):
            table.derive(_SIZE, names, _whole_sizes)
            layout = layout.with_columns(size=(_SIZE,))
    events = set(table.sample("ev")) if "ev" in schema else set()
    ticker = next(iter(table.sample("ticker")), "") if "ticker" in schema else ""
    conditions = next((name for name in ("conditions", "c") if name in schema), None)
    if conditions and ("XT" in events or ticker.startswith("X:")):
        table.derive(_SIDE, [conditions], _taker_sides)
        layout = layout.with_columns(side=(_SIDE,))
    if "XQ" in events:
        layout = layout.with_columns(venue=("x",))
    if "C" in events:
        layout = layout.with_columns(sym=("p",), bid=("b",), ask=("a",), price=())
    is_of_stocks = ":" not in ticker and not schema.keys().isdisjoint({"tape", "z"})
    return replace(layout, unsure=(in_lots("quotes"),)) if is_of_stocks else layout


_REPLIES = Layout(
    "polygon",
    "Polygon (Massive) replies",
    header=("sip_timestamp",),
    columns={"time": ("sip_timestamp", "participant_timestamp")},
    zero_is_no_quote=True,
    void=(
        Void("trades", taq.CANCELLED, ("correction",), taq.CORRECTIONS),
        Void("trades", taq.REPEATED, ("conditions", "c"), r"\b(15|16|38)\b"),
    ),
    refine=_refine,
)

LAYOUTS = (
    replace(_REPLIES, summary="Polygon (Massive) flat files", header=("ticker", "sip_timestamp")),
    _REPLIES,
    replace(
        _REPLIES,
        summary="Polygon (Massive) crypto and currencies",
        header=("participant_timestamp",),
        cased=True,
        lacks="time",
    ),
    # Here q is a sequence number, and no quantity.
    replace(
        _REPLIES,
        summary="Polygon (Massive) stream",
        header=("ev", "t"),
        cased=True,
        columns={**SHORT_NAMES, "trade_id": ("i",)},
        rows={"trades": ("ev", ("T", "XT")), "quotes": ("ev", ("Q", "XQ", "C"))},
    ),
)
