"""Polygon's (Massive's) flat files, replies and stream."""

from msgspec.structs import replace

from fincli.read.layout import Layout
from fincli.read.vendors.alpaca import SHORT_NAMES

_CAUTION = (
    "Polygon repeats the official close and open (conditions 15, 16 and 38) and keeps corrected "
    "trades; all are counted unless --where leaves them out"
)
_IN_FLAT_FILES = "--where \"conditions IS NULL OR conditions NOT IN ('15', '16', '38')\""

_REPLIES = Layout(
    "polygon",
    "Polygon (Massive) replies",
    header=("sip_timestamp",),
    columns={"time": ("sip_timestamp",)},
    zero_is_no_quote=True,
    caution=_CAUTION,
)

LAYOUTS = (
    replace(
        _REPLIES,
        summary="Polygon (Massive) flat files",
        header=("ticker", "sip_timestamp"),
        caution=f"{_CAUTION}, as {_IN_FLAT_FILES} does the former",
    ),
    _REPLIES,
    # Here q is a sequence number, and no quantity.
    Layout(
        "polygon",
        "Polygon (Massive) stream",
        header=("ev", "t"),
        cased=True,
        columns={**SHORT_NAMES, "trade_id": ("i",)},
        zero_is_no_quote=True,
        rows={"trades": ("ev", ("T", "XT")), "quotes": ("ev", ("Q", "XQ"))},
        caution=_CAUTION,
    ),
)
