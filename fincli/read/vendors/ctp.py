"""China's futures exchanges, through CTP."""

from functools import partial

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.vendors.derived import first_named
from fincli.read.vocabulary.layout import SHANGHAI, Layout

_DAY = "calendar_day"
_EVENING, _MORNING = 18, 6  # the hours between which a tick is of a night session
_SATURDAY = 6
_ZHENGZHOU = r"^[A-Z]{1,2}\d{3}(\D|$)"
_DALIAN = r"^(a|b|bb|bz|c|cs|eb|eg|fb|i|j|jd|jm|l|lg|lh|m|p|pg|pp|rr|v|y)\d{4}"


def _calendar_days(places: dict[str, str], rows: pl.DataFrame) -> pl.Series:
    """A night is dated by the trading day after it. ActionDay is true, except at Dalian."""
    texts = {role: as_text(rows[name]).str.strip_chars() for role, name in places.items()}
    hours = texts.pop("time").str.head(2).str.strip_suffix(":").cast(pl.Int8, strict=False)
    # Few rows differ in their days and hour, so each run of them is worked out once.
    keys = pl.DataFrame({**texts, "hour": hours}).to_struct()
    runs = keys.rle().struct.field("value").struct.unnest()
    runs = runs.with_columns(
        pl.lit(None, pl.String).alias(role) for role in {"trading", "action", "sym"} - set(texts)
    )
    trading, action = (
        pl.col(role)
        .str.replace(r"^(\d{4})\D(\d\d?)\D(\d\d?).*|^(\d{4})(\d\d)(\d\d).*", "$1$4-$2$5-$3$6")
        .str.to_date("%Y-%m-%d", strict=False)
        for role in ("trading", "action")
    )
    sym, hour, stated = pl.col("sym").fill_null(""), pl.col("hour"), pl.coalesce(action, trading)
    is_true = (
        pl.when(action.is_null())
        .then(False)
        .when(trading.is_null())
        .then(~sym.str.contains(_DALIAN))
        .otherwise((action != trading) | sym.str.contains(_ZHENGZHOU))  # both of whose are true
    )
    # No night session comes before a holiday, so the weekday before is the right one.
    eve = stated - pl.duration(days=pl.when(stated.dt.weekday() == 1).then(3).otherwise(1))
    day = (
        pl.when(is_true | (stated.dt.weekday() >= _SATURDAY))
        .then(stated)
        .when(hour >= _EVENING)
        .then(eve)
        .when(hour < _MORNING)
        .then(eve + pl.duration(days=1))
        .otherwise(stated)
    )
    days = runs.select(pl.coalesce(day.cast(pl.String), "trading", "action")).to_series()
    return days.gather(keys.rle_id())


def _with_calendar_days(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    trading = first_named(table, "TradingDay", "交易日", "日期")
    action = first_named(table, "ActionDay", "业务日期", "日期")
    columns_by_role = {
        "time": first_named(table, *layout.columns["time"]),
        "trading": trading,
        "action": None if action == trading else action,
        "sym": first_named(table, "InstrumentID", "合约代码", "symbol"),
    }
    places = {role: name for role, name in columns_by_role.items() if name}
    if "time" not in places or not (trading or action):
        return layout
    table.derive(_DAY, list(places.values()), partial(_calendar_days, places))
    return layout.with_columns(date=(_DAY,))


LAYOUTS = tuple(
    Layout(
        "ctp",
        f"CTP futures snapshots, {language} headings",
        header=(time, millis),
        columns={"time": (time,), "millis": (millis,)},
        total_size=("Volume", "数量", "成交量"),
        zone=SHANGHAI,
        zero_is_no_quote=True,
        caution="CTP's volume starts afresh in the evening, as days do with --day-start 18:00",
        refine=_with_calendar_days,
    )
    for language, time, millis in (
        ("English", "UpdateTime", "UpdateMillisec"),
        ("Chinese", "最后修改时间", "最后修改毫秒"),
    )
)
