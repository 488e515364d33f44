"""What a row of an order log does, by FIX's MsgType, ExecTransType, ExecType and OrdStatus."""

from collections.abc import Mapping

import polars as pl

from fincli.contract.stream import (
    ARRIVES,
    ASIDE,
    BUSTS,
    COMPLETES,
    CONTINUES,
    CORRECTS,
    ENDS,
    FILLS,
    NOTICE,
    REPLACED,
    RESTATED,
)
from fincli.read.values.cells import Faults
from fincli.read.values.codes import STATES, decode, meanings_of

_REJECTS, _TRADES = "rejects", "trades"  # what these mean depends on where the order stands

# The first field that has a meaning on a row tells what happened. An ExecutionReport (35=8) and
# an ExecTransType of New have none, and leave it to the next.
TABLE: dict[str, dict[str, object]] = {
    "msgtype": meanings_of(
        {
            ARRIVES: "d newordersingle ordersingle neworder",
            ASIDE: "f ordercancelrequest g ordercancelreplacerequest h orderstatusrequest "
            "9 ordercancelreject cancelreject q dontknowtrade j businessmessagereject 0 heartbeat "
            "1 testrequest 2 resendrequest 3 reject 4 sequencereset 5 logout a logon",
        }
    ),
    "exectranstype": meanings_of({BUSTS: "1 cancel", CORRECTS: "2 correct", NOTICE: "3 status"}),
    "exectype": meanings_of(
        {
            ARRIVES: "0 new a pendingnew",
            FILLS: "1 partialfill partiallyfilled",
            COMPLETES: "2 fill filled",
            _TRADES: "f trade tradepartialfillorfill adltrade busttrade blocktrade",
            ENDS: "3 doneforday 4 canceled cancelled c expired",
            _REJECTS: "8 rejected",
            REPLACED: "5 replace replaced",
            RESTATED: "d restated",
            CORRECTS: "g tradecorrect tradecorrection",
            BUSTS: "h tradecancel tradebust",
            NOTICE: "6 pendingcancel e pendingreplace 7 stopped 9 suspended b calculated "
            "i orderstatus j tradeinaclearinghold tradeinclearinghold clearinghold "
            "k tradehasbeenreleasedtoclearing tradereleasedtoclearing releasedtoclearing "
            "l triggeredoractivatedbysystem triggered activated locked released funding",
            ASIDE: "cancelreject cancelrejected replacerejected",
        }
    ),
    "state": STATES | meanings_of({CONTINUES: "acceptedforbidding"}),
}
# An ExecType, then what it is beside an OrdStatus that says the order is still open, and otherwise.
_BY_STANDING = {
    _TRADES: (FILLS, COMPLETES),
    _REJECTS: (ASIDE, ENDS),  # a duplicate was refused, and the first order goes on
}
_UNKNOWN = "is not an order state such as N, PF, F, C, new, filled or a FIX code"


def is_in_table(field: str, sample: list[str]) -> bool:
    """Whether a column of this name holds FIX's values, and not, say, maker and taker."""
    return decode(pl.Series(sample, dtype=pl.String), TABLE[field], pl.String)[0].count() > 0


def state_fields(raw: pl.DataFrame, roles: Mapping[str, str]) -> dict[str, pl.Series]:
    return {field: raw[roles[field]] for field in TABLE if field in roles}


def read_states(fields: Mapping[str, pl.Series], faults: Faults) -> pl.Series:
    """What happened on each row, from those `fields` of the table that the file has."""
    blank = pl.repeat(None, faults.raw.height, dtype=pl.String, eager=True)
    happened = standing = blank
    for field in filter(fields.__contains__, TABLE):
        values = fields[field]
        meanings = {**STATES, **TABLE[field]} if field == "exectype" else TABLE[field]
        states, strange = decode(values, meanings, pl.String)
        if field in ("exectype", "state"):
            faults.add(values.name, strange & happened.is_null(), _UNKNOWN)
        if field == "state" and values.name != fields.get("exectype", blank).name:
            standing = states
        happened = happened.fill_null(states)
    if "exectype" not in fields:
        return happened
    is_open = standing.is_in([ARRIVES, FILLS, CONTINUES, REPLACED]).fill_null(False)
    while_open, otherwise = (
        happened.replace({code: both[n] for code, both in _BY_STANDING.items()}) for n in (0, 1)
    )
    return while_open.zip_with(is_open, otherwise)
