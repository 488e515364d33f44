"""Users' own files of book events. These layouts are never guessed, and must be asked for."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, SIDES, size_at
from fincli.engine.carry import Carry
from fincli.engine.sorter import stack
from fincli.market.books import events as ev
from fincli.read.vocabulary.layout import NO_TRADES, Events, Layout

_EXECUTES = "execute executed execution e fill f"
_ACTIONS = {
    ev.ADD_ORDER: "add added a new n insert create created",
    ev.MODIFY_ORDER: "modify modified m change changed amend replace update",
    ev.REDUCE_ORDER: "cancel canceled cancelled c delete deleted remove d " + _EXECUTES,
}


def _stamped(rows: pl.DataFrame, action: int | None) -> pl.DataFrame:
    rows = rows.with_columns(pl.col("time").fill_null(0).alias(ev.STAMP))
    return rows if action is None else rows.with_columns(pl.lit(action, pl.UInt8).alias(ev.ACTION))


def _updates(rows: pl.DataFrame, carry: Carry, remarks: Remarks) -> pl.DataFrame:
    return _stamped(rows, ev.SET_LEVEL)


def _levels(rows: pl.DataFrame, carry: Carry, remarks: Remarks) -> pl.DataFrame:
    if "price" not in rows.columns:  # a bid and an ask on each row
        others = rows.drop(name for side in SIDES for name in (side, size_at(side, 1)))
        rows = stack(
            others.with_columns(
                side=pl.lit(sign, pl.Int8),
                price=rows[side].fill_null(0.0),
                size=pl.when(rows[side].is_null()).then(0.0).otherwise(rows[size_at(side, 1)]),
            )
            for side, sign in zip(SIDES, (1, -1), strict=True)
        ).sort(ROW, maintain_order=True)
    return _stamped(rows, ev.JOIN_LEVEL).with_columns(pl.lit(True).alias(ev.IN_SNAPSHOT))


def _order_events(rows: pl.DataFrame, carry: Carry, remarks: Remarks) -> pl.DataFrame:
    if rows["order_id"].dtype == pl.String:
        rows = rows.with_columns(pl.when(pl.col("order_id") != "").then("order_id"))
    return _stamped(rows, None)


_UPDATES = Layout(
    "updates",
    "Your own level updates: time, sym, side, price, size (0 deletes)",
    sides={"a": -1},
    events=Events(_updates),
    refusals=NO_TRADES,
)

LAYOUTS = (
    _UPDATES,
    replace(
        _UPDATES,
        name="levels",
        summary="Your own books, with a row for each level",
        events=Events(_levels, are_whole_books=True),
        refusals={"trades": "holds the levels of books, which are no trades"},
    ),
    Layout(
        "order-events",
        "Your own order events: time, sym, order_id, action, side, price, size",
        columns={"state": ("action",)},
        sides={"a": -1, "bid": 1, "ask": -1, "offer": -1},
        rows={
            "trades": (
                "action",
                tuple(f"{_EXECUTES} {_EXECUTES.upper()} {_EXECUTES.title()}".split()),
            )
        },
        side_is_passive=True,
        events=Events(
            _order_events,
            texts=("order_id",),
            actions={word: action for action, words in _ACTIONS.items() for word in words.split()},
        ),
    ),
)
