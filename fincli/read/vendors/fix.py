"""FIX execution reports, with a column for each field."""

import re

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.values.fix_tags import TAGS, field_in
from fincli.read.values.order_states import is_in_table
from fincli.read.vendors.fix_meanings.bond_prices import par_factor, restate_bond_prices
from fincli.read.vendors.fix_meanings.dealt_currency import restate_fx
from fincli.read.vendors.fix_meanings.fees import restate_fees
from fincli.read.vendors.fix_meanings.fields import Fields, is_given
from fincli.read.vendors.fix_meanings.instruments import restate_symbols
from fincli.read.vendors.fix_meanings.trade_captures import restate_trade_captures
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import PLAIN, Layout

# The fields that may play a role, best first.
_ROLES = {
    "time": ("transacttime", "sendingtime"),
    "order_id": ("orderid", "client_id"),
    "state": ("ordstatus", "exectype"),
    **{r: (r,) for r in ("sym", "side", "quantity", "fill_price", "fill_size")},
    **{r: (r,) for r in ("cum_size", "avg_price", "venue", "fee", "currency", "multiplier")},
    "fee_currency": ("fee_currency",),
}
_UTC_TIME = r"\d{8}-\d\d:\d\d:\d\d(\.\d+)?"


def _fields_in(table: Table) -> dict[str, str | None]:
    return {field: field_in(table, field, by_tag=True) for field in TAGS}


def _restate(fields: Fields) -> None:
    # TransactTime is optional, and a message that is sent again has a new SendingTime.
    if fields.has("first_sent", "sendingtime") and not fields.has("transacttime"):
        fields.restate("sendingtime", ["first_sent"], is_given("first_sent"), pl.col("first_sent"))
    elif field_in(fields.table, "first_sent", by_tag=True) and fields.has("transacttime"):
        sent = ["first_sent", "sendingtime"]
        is_untimed = ~is_given("transacttime").fill_null(False)
        fields.restate("transacttime", sent, is_untimed, pl.coalesce(sent))
    restate_symbols(fields)
    restate_fx(fields)
    restate_bond_prices(fields)
    restate_fees(fields)
    restate_trade_captures(fields)
    fields.apply()


def _refine(layout: Layout, table: Table, _: Remarks) -> Layout:
    fields = _fields_in(table)
    coded = [("exectype", fields["exectype"]), ("state", fields["ordstatus"])]
    has_codes = any(name and is_in_table(field, table.sample(name)) for field, name in coded)
    has_fills = roles.named("LastPx", table.schema) or fields["report_id"]
    if not (has_codes or has_fills or table.is_empty):
        return PLAIN
    _restate(Fields(table))
    fields = _fields_in(table)
    columns = {
        role: tuple(filter(None, map(fields.get, tags)))
        for role, tags in _ROLES.items()
        if not roles.candidates(role, table.schema)
    }
    price, size = (
        columns.get(role) or tuple(roles.candidates(role, table.schema))
        for role in ("fill_price", "fill_size")
    )
    refusals = {}
    if not (price and size) and (fields["quantity"] or fields["cum_size"] or fields["ordstatus"]):
        refusals["trades"] = (
            "holds reports on orders without LastPx and LastQty, and an order's own price and "
            "quantity are no trade. Add those two, or get each order's VWAP with tca"
        )
    # A blotter with an ExecType and no order's terms has the fill's in its plain columns.
    fills = {role: names for role, names in (("price", price), ("size", size)) if names or refusals}
    columns |= {r: (name,) for r in ("sym_suffix", "account", "parent_id") if (name := fields[r])}
    layout = replace(layout, columns=columns | fills, refusals=refusals)
    # An export in another spelling may be in local time.
    time = next(iter(columns.get("time") or roles.candidates("time", table.schema)), None)
    is_utc = time in (fields["transacttime"], fields["sendingtime"]) and time is not None
    if is_utc and re.fullmatch(_UTC_TIME, next(iter(table.sample(str(time))), "")):
        return replace(layout, zone="UTC", yields_zone=True)
    return layout


_FIX = Layout(
    "fix",
    "FIX execution reports, whose trades are the fills",
    refine=_refine,
    money_factor=par_factor,
)
_HEADERS = (
    ("ExecType",),
    ("OrdStatus",),
    ("LastPx", "OrderQty"),
    ("LastPx", "ClOrdID"),
    ("LastPx", "ExecID"),
    ("LastPx", "TradeReportID"),
    *((f"{tag}31", f"{tag}32", f"{tag}571") for tag in ("", "tag")),
    *((name,) for name in ("150", "tag150", "ExecType150", "150ExecType")),
    *((name,) for name in ("39", "tag39", "OrdStatus39", "39OrdStatus")),
)
LAYOUTS = tuple(replace(_FIX, header=header) for header in _HEADERS)
