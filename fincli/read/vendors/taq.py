"""NYSE TAQ, as the daily files and through WRDS."""

from msgspec.structs import replace

from fincli.read.layout import NEW_YORK, Layout

_CAUTION = (
    "TAQ repeats the official open and close (conditions Q and M) and keeps corrected trades; "
    "all are counted unless --where leaves them out"
)

# Slow on a side or both, opening, regular. The others are closed, halted or not firm.
_FIRM = ("Quote_Condition", "QU_COND"), ("A", "B", "H", "W", "O", "R", "Y", "")
_DAILY = Layout(
    "taq",
    "NYSE Daily TAQ trades",
    tried=True,
    header=("Time", "Exchange", "Symbol", "Sale Condition"),
    file_name=r".*(?<!\d)(?P<date>(19|20)\d{6})(?!\d)",
    zone=NEW_YORK,
    time_format="%H%M%S%9f",
    firm_quotes=_FIRM,
    zero_is_no_quote=True,
    caution=_CAUTION,
)
_WRDS = Layout(
    "wrds",
    "WRDS TAQ trades and quotes",
    header=("TIME_M", "SYM_ROOT"),
    columns={"sym": ("SYM_ROOT",), "sym_suffix": ("SYM_SUFFIX",), "bid": ("NBB",), "ask": ("NBO",)},
    zone=NEW_YORK,
    zero_is_no_quote=True,
    caution=_CAUTION,
    firm_quotes=_FIRM,
)
# Beside the best prices stand the quote that moved them and its exchange, which is no venue.
_NBBO = {
    "bid": ("Best_Bid_Price", "Best_Bid"),
    "ask": ("Best_Offer_Price", "Best_Ask"),
    "bid_size": ("Best_Bid_Size", "Best_BidSizeShares", "Best_BidSiz"),
    "ask_size": ("Best_Offer_Size", "Best_AskSizeShares", "Best_AskSiz"),
    "venue": (),
}

LAYOUTS = (
    _DAILY,
    replace(
        _DAILY,
        summary="NYSE Daily TAQ NBBO, which lacks the quotes that are the NBBO by themselves",
        tried=False,
        header=("Time", "Symbol", "Best_Bid_Price", "Best_Offer_Price", "Quote_Condition"),
        columns=_NBBO,
    ),
    replace(
        _DAILY,
        summary="NYSE Daily TAQ quotes",
        header=("Time", "Exchange", "Symbol", "Quote_Condition"),
    ),
    replace(
        _WRDS.with_columns(**_NBBO),
        summary="WRDS TAQ NBBO",
        header=(*_WRDS.header, "Best_Bid", "Best_Ask"),
    ),
    _WRDS,
)
