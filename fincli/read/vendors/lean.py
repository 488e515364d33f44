"""QuantConnect's Lean. Only its equities have prices x 10,000 and New York's clock."""

from msgspec.structs import replace

from fincli.read.vendors import taq
from fincli.read.vocabulary.layout import NEW_YORK, NUMBER, Layout, Void

_FILE = r"(?i)(?P<date>\d{8})_(?:(?P<sym>[^_]+)_%s_tick\.|%s\.zip)"
_OTHER_FILE = r"(?i)(?P<date>\d{8})_(?P<sym>[^_]+)_(?:%s)_%s%s\.csv"
_CONTRACT = r"_(?P<contract>\d{6}(?:_\d{8})?)"
_TIME, _ENDING = r"\d{1,8}(\.\d+)?", r",[A-Za-z]*,[0-9A-Fa-f]*,[01]"
_SUSPECT = "ticks that are marked as suspicious"
_OPEN_OR_CLOSE = "(?i)[13-79b-f][0-9a-f]{6}$"  # either of the bits 1000000 and 4000000, in hex
_TRADES = Layout(
    "lean",
    "QuantConnect Lean trades",
    tried=True,
    first_row=_TIME + r"(,\d+){2}" + _ENDING,
    file_name=_FILE % ("trade", "trade"),
    needs_file_name=True,
    names=("time", "price", "size", "exchange", "condition", "suspicious"),
    zone=NEW_YORK,
    counts_from_midnight="ms",
    price_scale=10_000,
    void=(
        Void("trades", _SUSPECT, ("suspicious",), "^1$"),
        Void("quotes", _SUSPECT, ("suspicious",), "^1$"),
        Void("trades", taq.REPEATED, ("condition",), _OPEN_OR_CLOSE),
    ),
)
# The rows are the NBBO already, so their exchange is no venue to keep apart.
_QUOTES = replace(
    _TRADES,
    summary="QuantConnect Lean quotes; a row holds one side",
    first_row=_TIME + r"(,\d+){4}" + _ENDING,
    file_name=_FILE % ("quote", "quote"),
    names=("time", "bid", "bid_size", "ask", "ask_size", "set_by", "condition", "suspicious"),
    no_price=(0,),
    no_size=(0,),
    blank_is_unchanged=True,
)
_BARS = replace(
    _TRADES,
    summary="QuantConnect Lean bars",
    first_row=_TIME + r"(,\d+){5}",
    file_name=_OTHER_FILE % ("minute|second", "trade", ""),
    names=("time", "open", "high", "low", "close", "volume"),
    scale_from=1,
)
# Only the open is known at the time with which a bar is stamped.
_QUOTE_BARS = replace(
    _BARS,
    summary="QuantConnect Lean quote bars, each at its opening quote",
    first_row=_TIME + r"(,\d*){10}",
    file_name=_OTHER_FILE % ("minute|second", "quote", ""),
    names=(
        *("time", "bid", "bid_high", "bid_low", "bid_close", "bid_closing_size"),
        *("ask", "ask_high", "ask_low", "ask_close", "ask_closing_size"),
    ),
    no_price=(0,),
)


def _unscaled(layout: Layout, periods: str, kind: str, contract: str) -> Layout:
    assert layout.first_row
    return replace(
        layout.with_columns(sym_suffix=("contract",)),
        summary=f"{layout.summary} (not equities)",
        first_row=layout.first_row.replace(r",\d+", f",{NUMBER}").replace(r",\d*", r",[\d.]*"),
        file_name=_OTHER_FILE % (periods, kind, contract),
        zone=None,
        price_scale=None,
    )


LAYOUTS = (
    _TRADES,
    _QUOTES,
    _BARS,
    _QUOTE_BARS,
    _unscaled(_TRADES, "tick", "trade", _CONTRACT),
    _unscaled(_QUOTES, "tick", "quote", _CONTRACT),
    _unscaled(_BARS, "minute|second", "trade", f"(?:{_CONTRACT})?"),
    _unscaled(_QUOTE_BARS, "minute|second", "quote", f"(?:{_CONTRACT})?"),
)
