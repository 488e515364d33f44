"""QuantConnect Lean's tick files of US equities."""

from msgspec.structs import replace

from fincli.read.layout import NEW_YORK, Layout

_FILE = r"(?i)(?P<date>\d{8})_(?:(?P<sym>[^_]+)_%s_tick\.|%s\.zip)"
_ENDING = r",[A-Za-z]*,[0-9A-Fa-f]*,[01]"
_TRADES = Layout(
    "lean",
    "QuantConnect Lean trades",
    tried=True,
    first_row=r"\d{1,8}(\.\d+)?(,\d+){2}" + _ENDING,
    file_name=_FILE % ("trade", "trade"),
    needs_file_name=True,
    names=("time", "price", "size", "exchange", "condition", "suspicious"),
    zone=NEW_YORK,
    counts_from_midnight="ms",
    price_scale=10_000,
)

LAYOUTS = (
    _TRADES,
    # The rows are the NBBO already, so their exchange is no venue to keep apart.
    replace(
        _TRADES,
        summary="QuantConnect Lean quotes; a row holds one side",
        first_row=r"\d{1,8}(\.\d+)?(,\d+){4}" + _ENDING,
        file_name=_FILE % ("quote", "quote"),
        names=("time", "bid", "bid_size", "ask", "ask_size", "set_by", "condition", "suspicious"),
        no_price=(0,),
        no_size=(0,),
        blank_is_unchanged=True,
    ),
)
