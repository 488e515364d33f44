"""MetaTrader's ticks and bars."""

from functools import partial

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.vendors.derived import first_named, numbers, sides
from fincli.read.vocabulary.layout import NUMBER, Layout

_LAST, _BUY, _SELL = 8, 32, 64


def _has(rows: pl.DataFrame, bit: int) -> pl.Series:
    return (numbers(rows[:, 0]).cast(pl.Int64, strict=False) & bit) != 0


def _with_trades_marked(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """The last trade is repeated on every row until the next one."""
    if flags := first_named(table, "flags"):
        table.derive("is_trade", [flags], partial(_has, bit=_LAST))
        table.derive("flagged_side", [flags], lambda r: sides(_has(r, _BUY), _has(r, _SELL)))
    real, whole = (
        (name := first_named(table, size)) and any(text.strip("0.") for text in table.sample(name))
        for size in ("volume_real", "volume")
    )
    return layout.with_columns(size=("volume",)) if whole and not real else layout


LAYOUTS = (
    Layout(
        "metatrader",
        "MetaTrader 5 ticks; an empty side is unchanged",
        header=("<DATE>", "<TIME>", "<BID>", "<ASK>"),
        file_name=r"(?P<sym>.+?)_\d{12}_\d{12}",
        blank_is_unchanged=True,
        rows={"trades": ("<VOLUME>", ())},
    ),
    Layout(
        "metatrader",
        "MetaTrader 5 ticks from the API; flag 8 marks a trade",
        header=("time_msc", "flags"),
        columns={"time": ("time_msc",), "size": ("volume_real",), "side": ("flagged_side",)},
        zero_is_no_quote=True,
        rows={"trades": ("is_trade", ("true",))},
        refine=_with_trades_marked,
    ),
    Layout(
        "metatrader",
        "MetaTrader 5 bars",
        header=("<DATE>", "<CLOSE>", "<TICKVOL>"),
        file_name=r"(?P<sym>.+?)_(?:[MH]\d+|Daily|Weekly|Monthly)_\d{12}_\d{12}",
    ),
    Layout(
        "metatrader",
        "MetaTrader 4 bars",
        first_row=rf"\d{{4}}\.\d\d\.\d\d,\d\d:\d\d(,{NUMBER}){{5}}",
        names=("date", "time", "open", "high", "low", "close", "tick_volume"),
    ),
)
