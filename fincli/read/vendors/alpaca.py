"""Alpaca's market data."""

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.vendors import taq
from fincli.read.vocabulary.layout import Layout, Void

# As Polygon has them too. `bs` is the bid's size, and not "buy or sell".
SHORT_NAMES: dict[str, tuple[str, ...]] = {
    "time": ("t",),
    "price": ("p",),
    "size": ("s",),
    "side": (),
    "bid": ("bp",),
    "ask": ("ap",),
    "bid_size": ("bs",),
    "ask_size": ("as",),
}


def _with_taker_side(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    sides = [name for name in ("tks", "side") if name in table.schema]
    return layout.with_columns(side=tuple(sides))


_TRADES = Layout(
    "alpaca",
    "Alpaca trades",
    header=("t", "p", "s"),
    lacks="q",
    cased=True,
    columns={**SHORT_NAMES, "sym": ("S",)},
    zero_is_no_quote=True,
    void=(
        Void("trades", taq.CANCELLED, ("u",), "^(canceled|incorrect)$"),
        Void("trades", taq.REPEATED, ("c",), r"\b[QM]\b"),
    ),
    refine=_with_taker_side,
)

LAYOUTS = (
    replace(
        _TRADES,
        summary="Alpaca's stream, trades and quotes in one file",
        header=("T", "S", "t"),
        lacks=None,
        rows={"trades": ("T", ("t",)), "quotes": ("T", ("q",))},
    ),
    replace(_TRADES, header=("t", "p", "s", "i")),
    replace(_TRADES, header=("t", "p", "s", "x"), summary="Alpaca option trades"),
    replace(_TRADES, summary="Alpaca quotes", header=("t", "bp", "bs", "ap", "as")),
)
