"""The columns that tell what each row of a log or feed does to its order."""

from collections.abc import Mapping

import polars as pl
from msgspec import Struct

from fincli.contract.stream import ARRIVES, COMPLETES, ENDS, FILLS, REPLACED, RESTATED
from fincli.errors import listing
from fincli.kernels import order_lives as lives
from fincli.read.columns import order_money
from fincli.read.columns.binding import Binder
from fincli.read.columns.order_logs import fix_fields
from fincli.read.values.cells import Faults
from fincli.read.values.codes import STATES, decode, meanings_of
from fincli.read.values.fix_tags import field_in
from fincli.read.values.numbers import read_integers
from fincli.read.values.order_states import TABLE, read_states, state_fields
from fincli.read.vocabulary.layout import OrderFlow
from fincli.read.vocabulary.roles import plain

_BY_STATE = {
    ARRIVES: lives.ORDER_NEW,
    REPLACED: lives.ORDER_REPLACE,
    FILLS: lives.ORDER_FILL,
    COMPLETES: lives.ORDER_FILL,
    ENDS: lives.ORDER_REJECT,
}
_CANCELS = "4 x cxl cancel canceled cancelled deleted partiallyfilledcanceled partiallycanceled"
_CANCELS_IN_FIX = meanings_of({True: f"{_CANCELS} partiallycancelled"})
_IN_FEEDS = {word: _BY_STATE.get(str(state), lives.ORDER_NOTHING) for word, state in STATES.items()}
_IN_FEEDS |= meanings_of(
    {
        lives.ORDER_NEW: "insert create",
        lives.ORDER_REPLACE: "change update",
        lives.ORDER_FILL: "execute e match",
        lives.ORDER_CANCEL: f"{' '.join(_CANCELS_IN_FIX)} c d delete remove removed",
    }
)
# Each feed numbers its actions in its own way.
_IN_FEEDS = {word: action for word, action in _IN_FEEDS.items() if not word.isdecimal()}
_OF_WHOLE_ORDERS = {word for word, state in STATES.items() if state == COMPLETES} - {"fill", "f"}


class Actions(Struct, frozen=True):
    column: str | None  # with none, each row is a fill
    flow: OrderFlow | None  # of a feed; a log has states, and columns of its own for fills
    lists_orders: bool = False  # so that no row is an arrival, and each order's first implies one

    @property
    def columns(self) -> list[str]:
        flags = self.flow.resting[:1] if self.flow and self.flow.resting else ()
        return [*filter(None, [self.column]), *flags]

    def read(self, raw: pl.DataFrame, roles: Mapping[str, str], faults: Faults) -> pl.Series:
        if self.column is None:
            return pl.repeat(lives.ORDER_FILL, raw.height, dtype=pl.UInt8, eager=True)
        if self.flow is None:
            return self._of_a_log(raw, state_fields(raw, roles))
        actions = decode(raw[self.column], self.flow.actions, pl.UInt8)[0]
        words = listing(["add", "modify", "cancel", "execute"])
        faults.add(self.column, actions.is_null(), f"is not an action such as {words}")
        if self.flow.resting:
            flags, bit = self.flow.resting
            rests = ((read_integers(raw[flags], faults) & bit) != 0) & (actions == lives.ORDER_NEW)
            actions = actions.set(rests.fill_null(False), lives.ORDER_RESTS)
        return actions

    def _of_a_log(self, raw: pl.DataFrame, fields: dict[str, pl.Series]) -> pl.Series:
        states = read_states(fields, Faults(raw))
        actions = states.replace_strict(
            _BY_STATE, default=lives.ORDER_NOTHING, return_dtype=pl.UInt8
        )
        actions = actions.set(states.is_null(), lives.ORDER_FILL)
        # In FIX, C is an expiry.
        words = _CANCELS_IN_FIX | ({} if "exectype" in fields else {"c": True})
        cancels = [
            decode(fields[f], words, pl.Boolean)[0] for f in ("exectype", "state") if f in fields
        ]
        is_cancel = pl.select(pl.any_horizontal(cancels) & (states == ENDS)).to_series()
        return actions.set(is_cancel.fill_null(False), lives.ORDER_CANCEL)


def is_order_feed(binder: Binder) -> bool:
    """Beside an action such as execute, unlike a state such as filled, a size is the fill's."""
    if binder.layout.order_flow:
        return True
    states = binder.candidates("state")
    if len(states) != 1 or binder.candidates("fill_size") or binder.candidates("cum_size"):
        return False
    words = set(map(plain, binder.table.sample(states[0])))
    return not words.isdisjoint(["add", "insert"]) and words <= _IN_FEEDS.keys() - _OF_WHOLE_ORDERS


def bind_actions(binder: Binder, roles: dict[str, str]) -> Actions:
    """It adds to `roles` what a log or a feed has besides."""
    if flow := binder.layout.order_flow:
        roles |= binder.find_each(["price", "size"] if flow.removes_fills else ["size"])
        return Actions(binder.column(flow.column, "--col state"), flow)
    roles |= binder.find_each(["orig_state"])
    state = binder.find("state")
    has_fills = binder.candidates("fill_size") or binder.candidates("cum_size")
    if state and not has_fills and binder.layout.name != "fix":
        roles |= {"size": binder.require("size")}
        return Actions(state, OrderFlow(state, _IN_FEEDS))
    roles.pop("price", None)  # in a log, it is the limit or the fill's
    stated = order_money.fills_stated_otherwise(binder, roles["order_id"])
    roles |= {r: name for r, name in stated.items() if name} or binder.fills(in_log=bool(state))
    roles |= fix_fields(binder, roles["order_id"]) | ({"state": state} if state else {})
    for role, named in (("quantity", "quantity"), ("limit", "price")):
        if names := [name for name in binder.candidates(named) if name not in roles.values()]:
            roles[role] = names[0]
    is_fix = binder.layout.name == "fix"  # whose role `price` is the fill's
    if is_fix and "limit" not in roles and (limit := field_in(binder.table, "limit", by_tag=True)):
        roles["limit"] = limit
    if not state:
        return Actions(None, None)
    sample = binder.table.first_rows(roles[field] for field in TABLE if field in roles)
    states = read_states(state_fields(sample, roles), Faults(sample))
    is_list = sample.height and not states.is_in([ARRIVES, REPLACED, RESTATED]).any()
    return Actions(state, None, bool(is_list) and "quantity" in roles and "exectype" not in roles)
