"""Databento's market data."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.engine.carry import Carry
from fincli.kernels import order_lives as lives
from fincli.market.books import events as ev
from fincli.read.formats.databento_records import refusal
from fincli.read.vocabulary.layout import Events, Layout, OrderFlow

_LAST, _TOP_OF_BOOK, _SNAPSHOT, _GAP = 128, 64, 32, 4  # bits of `flags`
_DATABENTO = Layout(
    "databento",
    "Databento DBN, CSV or JSON, fixed-point or pretty",
    tried=True,
    header=("ts_event", "rtype", "publisher_id", "instrument_id"),
    columns={
        "time": ("ts_recv", "ts_event"),
        "sym": ("symbol", "instrument_id"),
        "venue": ("publisher_id",),
    },
    price_scale=1e9,
    scale_from=1e6,
    no_price=(2.0**63,),
    no_size=(2.0**32 - 1,),
    sides={"a": -1},
    rows={"trades": ("action", ("T",))},
    book_before_trade="own row",
    gap_flag=("flags", _GAP),
    refine=lambda layout, table, _: replace(layout, is_consolidated="bid_pb_00" in table.schema),
)

# Schemas with nothing to measure, each with a column that only its type of record has.
_REFUSED = {
    "statistics": "stat_type",
    "definition": "security_update_action",
    "status": "trading_event",
    "imbalance": "paired_qty",
}

_BY_ORDER = 160  # an rtype
_ROWS_LOOKED_AT = 5_000  # in a batch
_DAY = 86_400 * 10**9
# A trade or fill changes nothing: the cancel that follows it does.
_ACTIONS = {"a": ev.ADD_ORDER, "m": ev.MODIFY_ORDER, "c": ev.REDUCE_ORDER, "r": ev.CLEAR_BOOK}
_ACTIONS |= dict.fromkeys("tfn", ev.DO_NOTHING)
_FLOW = {"a": lives.ORDER_NEW, "m": lives.ORDER_REPLACE, "c": lives.ORDER_CANCEL}
_FLOW |= {"f": lives.ORDER_FILL} | dict.fromkeys("trn", lives.ORDER_NOTHING)


def _has(bit: int) -> pl.Expr:
    return (pl.col("flags") & bit).fill_null(0) != 0


def _warn_of_missing_snapshots(rows: pl.DataFrame, carry: Carry, remarks: Remarks) -> None:
    """Telling every row's instrument would slow the replay, so most others are passed over."""
    is_start = _has(_SNAPSHOT | _TOP_OF_BOOK) | (pl.col(ev.ACTION) == ev.CLEAR_BOOK)
    starts = rows.select(is_start).to_series().arg_true()
    some = pl.int_range(
        0, rows.height, rows.height // _ROWS_LOOKED_AT + 1, dtype=pl.UInt32, eager=True
    )
    sym = pl.col("sym") if "sym" in rows.columns else pl.lit("")
    marked = rows.select(sym.alias("sym"), "flags", ev.ACTION)[starts.append(some).sort()]
    firsts = marked.unique("sym", keep="first", maintain_order=True)
    begun = carry.get(Carried.BEGUN_INSTRUMENTS, firsts.select("sym").clear())
    if (new := firsts.filter(~pl.col("sym").is_in(begun["sym"].implode()))).height:
        carry[Carried.BEGUN_INSTRUMENTS] = pl.concat([begun, new.select("sym")])
        remarks.count(
            "feed-gap/no-snapshot",
            "instruments whose order feed starts with no snapshot, so that their books lack any "
            "orders from before",
            new.filter(~is_start).height,
            answer("fetch the feed from 00:00 UTC"),
        )


def _order_events(rows: pl.DataFrame, carry: Carry, remarks: Remarks) -> pl.DataFrame:
    action = pl.col(ev.ACTION)
    if (rows["rtype"] != _BY_ORDER).any():
        rows = rows.filter(pl.col("rtype") == _BY_ORDER)
    _warn_of_missing_snapshots(rows, carry, remarks)
    is_top = _has(_TOP_OF_BOOK) & (action == ev.ADD_ORDER)
    if rows.select(_has(_TOP_OF_BOOK | _GAP).any()).item():
        is_lost = _has(_GAP) & ~_has(_SNAPSHOT) & (action != ev.CLEAR_BOOK)
        rows = rows.with_columns(
            pl.when(is_lost)
            .then(ev.LOSE_BOOK)
            .when(is_top)
            .then(ev.REPLACE_SIDE)
            .otherwise(action)
            .cast(pl.UInt8)
            .alias(ev.ACTION),
            **{
                name: pl.when(is_top, pl.col("price").is_null()).then(0.0).otherwise(name)
                for name in ("price", "size")
            },
        )
    return rows.with_columns(
        _has(_LAST).alias(ev.IS_LAST),
        _has(_SNAPSHOT).alias(ev.IN_SNAPSHOT),
        (pl.col("time") // _DAY).alias(ev.STAMP),  # a day's snapshot is no part of the last day's
    ).drop("flags", "rtype")


LAYOUTS = (
    *(
        replace(
            _DATABENTO,
            summary=f"Databento {schema}",
            tried=False,
            header=(*_DATABENTO.header, column),
            refusals=dict.fromkeys(("trades", "quotes", "orders", "fills"), refusal(schema)),
        )
        for schema, column in _REFUSED.items()
    ),
    replace(
        _DATABENTO,
        summary="Databento quotes at intervals",
        tried=False,
        header=(*_DATABENTO.header, "bid_px_00"),
        lacks="action",
        book_before_trade=None,
        refusals={"trades": "repeats the last trade beside each quote. Get a trades or tbbo file"},
    ),
    replace(
        _DATABENTO.with_columns(state=("action",), flags=("flags",), rtype=("rtype",)),
        summary="Databento order events (mbo)",
        header=(*_DATABENTO.header, "order_id", "flags"),
        lacks="bidpx00",
        sides={"a": -1, "n": None},
        events=Events(_order_events, integers=("order_id", "flags", "rtype"), actions=_ACTIONS),
        order_flow=OrderFlow("action", _FLOW, removes_fills=True, resting=("flags", _SNAPSHOT)),
    ),
    _DATABENTO,
)
