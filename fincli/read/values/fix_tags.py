"""FIX's fields, and the names that their columns go by."""

from fincli.read.formats.table import Table
from fincli.read.vocabulary import roles

TAGS: dict[str, tuple[str, ...]] = {
    "msgtype": ("35", "MsgType"),
    "exectranstype": ("20", "ExecTransType"),
    "exectype": ("150", "ExecType"),
    "ordstatus": ("39", "OrdStatus"),
    "orderid": ("37", "OrderID"),
    "client_id": ("11", "ClOrdID"),
    "client_replaces": ("41", "OrigClOrdID"),
    "exec_id": ("17", "ExecID", "IBExecID"),
    "match_id": ("880", "TrdMatchID"),
    "trade_id": ("1003", "TradeID"),
    "undoes": ("19", "ExecRefID"),
    "fill_price": ("31", "LastPx"),
    "fill_size": ("32", "LastQty", "LastShares"),
    "cum_size": ("14", "CumQty"),
    "avg_price": ("6", "AvgPx"),
    "quantity": ("38", "OrderQty"),
    "side": ("54", "Side"),
    "sym": ("55", "Symbol"),
    "sym_suffix": ("65", "SymbolSfx"),
    "venue": ("30", "LastMkt"),
    "fee": ("12", "Commission"),
    "currency": ("15", "Currency"),
    "multiplier": ("231", "ContractMultiplier"),
    "legs": ("442", "MultiLegReportingType"),
    "transacttime": ("60", "TransactTime"),
    "sendingtime": ("52", "SendingTime"),
    "first_sent": ("122", "OrigSendingTime"),
    "account": ("1", "Account"),
    "limit": ("44", "Price"),
    "parent_id": ("583", "ClOrdLinkID", "ParentOrderID", "ParentClOrdID"),
    "security_id": ("48", "SecurityID"),
    "security_type": ("167", "SecurityType"),
    "product": ("460", "Product"),
    "month": ("200", "MaturityMonthYear"),
    "maturity": ("541", "MaturityDate"),
    "right": ("201", "PutOrCall"),
    "strike": ("202", "StrikePrice"),
    "price_type": ("423", "PriceType"),
    "par_price": ("669", "LastParPx"),
    "avg_par_price": ("860", "AvgParPx"),
    "fee_basis": ("13", "CommType"),
    "fee_currency": ("479", "CommCurrency"),
    "misc_fees": ("136", "MiscFees"),
    "report_id": ("571", "TradeReportID"),
    "report_undoes": ("572", "TradeReportRefID"),
    "report_action": ("487", "TradeReportTransType"),
    "report_type": ("856", "TradeReportType"),
}


def field_in(table: Table, field: str, *, by_tag: bool) -> str | None:
    """A field's column, such as ExecType, or `by_tag` 150, Tag150 or ExecType(150)."""
    tag, *names = TAGS[field]
    if by_tag:
        names += [tag, f"tag{tag}", *(t for n in names for t in (f"{n}{tag}", f"{tag}{n}"))]
    return next((column for name in names for column in roles.named(name, table.schema)), None)
