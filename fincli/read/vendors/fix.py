"""FIX execution reports, with a column for each field."""

import re

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.values.fix_tags import IS_FILL, TAGS, field_in
from fincli.read.values.order_states import is_in_table
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import PLAIN, Layout

# The fields that may play a role, best first.
_ROLES = {
    "time": ("transacttime", "sendingtime"),
    "order_id": ("orderid", "client_id"),
    "state": ("ordstatus", "exectype"),
    **{r: (r,) for r in ("sym", "side", "quantity", "fill_price", "fill_size")},
    **{r: (r,) for r in ("cum_size", "avg_price", "venue", "fee", "currency", "multiplier")},
}
_UTC_TIME = r"\d{8}-\d\d:\d\d:\d\d(\.\d+)?"


def _refine(layout: Layout, table: Table, _: Remarks) -> Layout:
    fields = {field: field_in(table, field, by_tag=True) for field in TAGS}
    coded = [("exectype", fields["exectype"]), ("state", fields["ordstatus"])]
    has_codes = any(name and is_in_table(field, table.sample(name)) for field, name in coded)
    if not (has_codes or table.is_empty or roles.named("LastPx", table.schema)):
        return PLAIN
    columns = {
        role: tuple(filter(None, map(fields.get, own)))
        for role, own in _ROLES.items()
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
    columns |= {"sym_suffix": (suffix,)} if (suffix := fields["sym_suffix"]) else {}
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
    rows={"trades": (IS_FILL, ("true",))},
    refine=_refine,
)
_HEADERS = (
    ("ExecType",),
    ("OrdStatus",),
    ("LastPx", "OrderQty"),
    ("LastPx", "ClOrdID"),
    ("LastPx", "ExecID"),
    *((name,) for name in ("150", "tag150", "ExecType150", "150ExecType")),
    *((name,) for name in ("39", "tag39", "OrdStatus39", "39OrdStatus")),
)
LAYOUTS = tuple(replace(_FIX, header=header) for header in _HEADERS)
