"""TradeCaptureReports (35=AE) as the fills, busts and corrections of execution reports."""

from collections.abc import Iterable
from functools import partial

import polars as pl

from fincli.read.formats.table import Table
from fincli.read.vendors.fix_meanings.fields import Fields, code, is_given, number, written_rows

_MARKS = ("msgtype", "report_id", "report_action")
_FIELDS = (
    *_MARKS,
    "report_type",
    "report_undoes",
    "exectype",
    "ordstatus",
    "exec_id",
    "undoes",
    "orderid",
    "sym",
    "fill_price",
    "fill_size",
    "transacttime",
)
_IS_CAPTURE = (
    pl.col("msgtype")
    .is_in(["AE", "TradeCaptureReport"])
    .fill_null(is_given("report_id") | is_given("report_action"))
)
_PARTIAL_FILL, _TRADE, _CORRECTION, _BUST, _NOTICE = "1", "F", "G", "H", "I"
_BY_ACTION = {
    **dict.fromkeys(["1", "cancel", "4", "reverse", "5", "cancelduetobackoutoftrade"], _BUST),
    **dict.fromkeys(["2", "replace"], _CORRECTION),
    **dict.fromkeys(["3", "release"], _NOTICE),
}
_BY_TYPE = {
    **dict.fromkeys(["6", "tradereportcancel", "7", "lockedintradebreak"], _BUST),
    **dict.fromkeys(["5", "nowas"], _CORRECTION),
    **dict.fromkeys(["3", "decline"], _NOTICE),
}
_EXEC_TYPE = pl.coalesce(
    code("report_action").replace_strict(_BY_ACTION, default=None),
    code("report_type").replace_strict(_BY_TYPE, default=None),
    pl.when(~code("exectype").is_in(["0", "new", "f", "trade"])).then("exectype"),
    # Without an OrdStatus nothing says that this trade was the order's last.
    pl.when(pl.col("ordstatus").is_null()).then(pl.lit(_PARTIAL_FILL)).otherwise(pl.lit(_TRADE)),
)
_EXEC_ID = pl.coalesce("exec_id", "report_id")
_TERMS = {"price": number("fill_price"), "size": number("fill_size")}


def restate_trade_captures(fields: Fields) -> None:
    if not fields.has_any("report_id", "report_action"):
        return
    restate = partial(fields.restate, when=_IS_CAPTURE)
    restate("exectype", (*_MARKS, "report_type", "ordstatus"), meaning=_EXEC_TYPE)
    restate("exec_id", _MARKS, meaning=_EXEC_ID)
    restate("undoes", _FIELDS, meaning=partial(_undone, fields.table))
    if fields.has("orderid"):
        restate("orderid", _FIELDS, meaning=partial(_orders, fields.table))


def _undone(table: Table, rows: pl.DataFrame) -> pl.Series:
    """The ExecID of the report that TradeReportRefID names. Ids may start anew each day."""
    rows = rows.with_row_index()
    reports = table.peers.learn(_reports) if rows["report_undoes"].count() else _reports([])
    named = rows.join(reports, "report_undoes")
    is_earlier = (pl.col("reported") <= pl.col("transacttime")).fill_null(False)
    latest = (
        named.sort(is_earlier, "reported").unique("index", keep="last").select("index", "named")
    )
    unseen = pl.when(pl.col("report_undoes").is_not_null() | (_EXEC_TYPE == _CORRECTION))
    undone = pl.coalesce(
        "named", "undoes", unseen.then(pl.coalesce("exec_id", "report_undoes", "report_id"))
    )
    return rows.join(latest, "index", "left", maintain_order="left").select(undone).to_series()


def _reports(tables: Iterable[Table]) -> pl.DataFrame:
    rows = written_rows(tables, (*_MARKS, "exec_id", "transacttime"), _IS_CAPTURE)
    return rows.select(report_undoes="report_id", named=_EXEC_ID, reported="transacttime")


def _orders(table: Table, rows: pl.DataFrame) -> pl.Series:
    """One that repeats an execution report is of that report's order, and so counts once."""
    keys = ["exec_id", "sym", *_TERMS]
    executions = table.peers.learn(_executions)
    rows = rows.with_columns(**_TERMS).join(executions, keys, "left", maintain_order="left")
    return rows.select(pl.coalesce("executed", "orderid")).to_series()


def _executions(tables: Iterable[Table]) -> pl.DataFrame:
    fields = (*_MARKS, "exec_id", "orderid", "sym", "fill_price", "fill_size")
    fills = written_rows(tables, fields, ~_IS_CAPTURE.fill_null(False) & (_TERMS["size"] > 0))
    fills = fills.select("exec_id", "sym", **_TERMS, executed="orderid")
    return fills.unique(["exec_id", "sym", *_TERMS], keep="first", maintain_order=True)
