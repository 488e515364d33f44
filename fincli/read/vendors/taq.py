"""NYSE TAQ, as the daily files and through WRDS."""

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import NEW_YORK, Layout, Void, in_lots

CANCELLED = "cancelled trades and records of corrections"
REPEATED = "rows that repeat the official open or close"
CORRECTIONS = r"^0?(7|8|10|11|12)$"
_VOID = (
    Void("trades", CANCELLED, ("Trade Correction Indicator", "TR_CORR"), CORRECTIONS),
    Void("trades", REPEATED, ("Sale Condition", "TR_SCOND"), "[QM]"),
    Void("quotes", "cancelled quotes", ("Quote_Cancel_Correction", "QU_CANCEL"), "^B$"),
)


def _unless_in_shares(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    in_shares = roles.named("Best_BidSizeShares", table.schema)
    return replace(layout, unsure=()) if in_shares else layout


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
    columns={"auction": ("Sale Condition",)},
    firm_quotes=_FIRM,
    zero_is_no_quote=True,
    void=_VOID,
    unsure=(in_lots("quotes"),),
    refine=_unless_in_shares,
)
_WRDS = Layout(
    "wrds",
    "WRDS TAQ trades and quotes",
    header=("TIME_M", "SYM_ROOT"),
    columns={
        "auction": ("TR_SCOND",),
        "sym": ("SYM_ROOT",),
        "sym_suffix": ("SYM_SUFFIX",),
        "bid": ("NBB",),
        "ask": ("NBO",),
    },
    zone=NEW_YORK,
    zero_is_no_quote=True,
    void=_VOID,
    unsure=(in_lots("quotes"),),
    refine=_unless_in_shares,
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
