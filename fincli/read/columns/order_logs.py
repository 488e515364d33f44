"""The columns of an order log that tell what a row does, and whether a file of trades is one."""

import re

import polars as pl

from fincli.contract.stream import ARRIVES, FILLS
from fincli.market.orders.revisions import IB_ID
from fincli.read.columns.binding import Binder
from fincli.read.values.codes import STATES, decode
from fincli.read.values.fix_tags import field_in
from fincli.read.values.order_states import is_in_table
from fincli.read.vocabulary import roles


def fix_fields(binder: Binder, order_id: str | None) -> dict[str, str]:
    """Columns that tell what a row does, and to which earlier order or fill."""
    table, is_fix = binder.table, binder.layout.name == "fix"
    names = ["msgtype", "exectranstype", "exectype", "exec_id", "undoes"]
    columns = {name: field_in(table, name, by_tag=is_fix) for name in names}
    if (name := columns["exectype"]) and not is_in_table("exectype", table.sample(name)):
        del columns["exectype"]
    if (name := columns["msgtype"]) and not is_fix and not _has_new_orders(table.sample(name)):
        del columns["msgtype"]
    client, earlier = (field_in(table, n, by_tag=is_fix) for n in ("client_id", "client_replaces"))
    columns["replaces"] = next(iter(roles.named(f"orig{order_id}", table.schema)), None)
    if client == order_id:
        columns["replaces"] = earlier
    elif client and order_id == field_in(table, "orderid", by_tag=is_fix):
        columns |= {"client_id": client, "client_replaces": earlier}
    if binder.settings.col.get("replaces") is not None:
        columns["replaces"] = binder.find("replaces")
    return {role: column for role, column in columns.items() if column}


def _has_new_orders(sample: list[str]) -> bool:
    return not {"d", "newordersingle"}.isdisjoint(map(roles.plain, sample))


def log_among_trades(binder: Binder) -> dict[str, str]:
    """The roles of a file whose trades are the fills of its orders; none if it is no such file."""
    if binder.layout.name == "fix" or _has_ids_of_ib(binder):
        fills = {}
    elif _is_plain_log(binder):
        fills = binder.fills(in_log=True)
        fills |= binder.find_each(["quantity"])
    else:
        return {}
    columns = fix_fields(binder, next(iter(binder.candidates("order_id")), None))
    for role in ("order_id", "state", "parent_id"):
        if names := binder.candidates(role):
            columns[role] = names[0]
    if "state" not in columns and (telling := columns.get("exectype") or columns.get("msgtype")):
        columns["state"] = telling
    # The client's ids serve to follow an order, which only a running total needs.
    if not fills or "fill_size" in fills:
        columns = {role: name for role, name in columns.items() if not role.startswith("client")}
    if not fills:
        return columns
    price, size = (fills.get(a) or fills[b] for a, b in _FILL_TERMS)
    return columns | fills | {"price": price, "size": size}


_FILL_TERMS = (("fill_price", "avg_price"), ("fill_size", "cum_size"))


def _has_ids_of_ib(binder: Binder) -> bool:
    name = field_in(binder.table, "exec_id", by_tag=False)
    return bool(name) and any(re.match(IB_ID, text) for text in binder.table.sample(str(name))[:5])


def _is_plain_log(binder: Binder) -> bool:
    """It has rows for arrivals or partial fills, several for an order, and columns for fills."""
    settings, table = binder.settings, binder.table
    if settings.layout or not binder.layout.is_plain or {"price", "size"} & {*settings.col}:
        return False
    states, ids = binder.candidates("state"), binder.candidates("order_id")
    has_fills = all(binder.candidates(a) or binder.candidates(b) for a, b in _FILL_TERMS)
    if not (has_fills and len(states) == len(ids) == 1):
        return False
    meanings, strange = decode(
        pl.Series(table.sample(states[0]), dtype=pl.String), STATES, pl.String
    )
    repeats = len(set(table.sample(ids[0]))) < len(table.sample(ids[0]))
    is_in_progress = meanings.is_in([ARRIVES, FILLS]).any()
    # Under a state, the rows that would show it to be one may be still to come.
    if table.file.span and (is_in_progress or binder.candidates("cum_size")):
        return not strange.any()
    return repeats and not strange.any() and is_in_progress
