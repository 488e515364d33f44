"""Files of bars (OHLCV): a high, a low, a close and a volume, and no price."""

import re
from collections.abc import Iterable, Mapping
from typing import cast

import polars as pl

from fincli.errors import DataError
from fincli.read.columns.binding import Binder
from fincli.read.columns.order_money import derive_numbers
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text
from fincli.read.values.numbers import numbers_either_way
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Layout
from fincli.read.vocabulary.settings import Settings

_NAMES = {
    "open": "open opnpric openprice openpx priceopen o 开盘 开盘价",
    "high": "high hghpric highprice highpx pricehigh h 最高 最高价",
    "low": "low lwpric lowprice lowpx pricelow l 最低 最低价",
    "close": "close clspric closeprice closepx priceclose closelast c 收盘 收盘价",
    "vwap": "vwap vw average wap avgprice averageprice weightedprice",
}
# Names that mean these only in bars.
_OTHER_NAMES = {
    "time": "opentime starttime start bartime windowstart timeperiodstart periodstart",
    "size": "v volumetraded totalvolume ttltrdqnty tottrdqty ttltradgvol",
}
_REAL_VOLUME, _TICK_VOLUME = "realvolume", "tickvol tickvolume"
_NAMES_MONEY = "turnover|val|amount|amt|notional|quote|money|dollar|usd|成交额|^qv?$"
SLACK = 1e-6  # of a price, for a turnover that was rounded
TYPICAL_PRICE = "(high + low + close) / 3"


def _named(names: str, columns: Iterable[str]) -> tuple[str, ...]:
    return tuple(c for name in names.split() for c in columns if roles.plain(c) == name)[:1]


def with_bar_columns(layout: Layout, table: Table, settings: Settings) -> Layout:
    """The layout with the roles of bars, if the file has them."""
    schema = table.schema
    if settings.col.get("price") or "close" in layout.columns:
        return layout
    bar_columns = {role: _named(names, schema) for role, names in _NAMES.items()}
    has_price = roles.candidates("price", schema) or any(
        roles.named(name, schema) for name in layout.columns.get("price", ())
    )
    if "price" not in settings.col and has_price and not _are_daily(layout, table, bar_columns):
        return layout  # such as snapshots, with a last price beside the day's high and low
    if not all(settings.col.get(role, bar_columns[role]) for role in ("high", "low", "close")):
        return layout
    for role, names in _OTHER_NAMES.items():
        is_open = role not in layout.columns and not roles.candidates(role, schema)
        if is_open and (column := _named(names, schema)):
            bar_columns[role] = column
    if ticks := _named(_TICK_VOLUME, schema):  # MetaTrader has no real volume for currencies
        real = _named(_REAL_VOLUME, schema) or tuple(roles.candidates("size", schema))
        has_real = real and any(text.strip("0.") for text in table.sample(real[0]))
        bar_columns["size"] = real if has_real else ticks
    return layout.with_columns(**bar_columns)


def _are_daily(layout: Layout, table: Table, bar_columns: dict[str, tuple[str, ...]]) -> bool:
    """Whether rows with all four prices come once for each symbol and day."""
    if not layout.is_plain or not all(
        bar_columns[role] for role in ("open", "high", "low", "close")
    ):
        return False
    days = roles.candidates("date", table.schema) or roles.candidates("time", table.schema)
    if not days or table.is_empty:
        return False
    names = [days[0], *roles.candidates("sym", table.schema)[:1]]
    day, *symbols = (as_text(values) for values in table.first_rows(names)[names])
    dates = day.str.replace(r"[T ]?\d\d?:\d\d.*", "").str.replace(r"^(\d{5})\d{5,}.*", "${1}")
    keys = pl.DataFrame([dates, *symbols])
    # A symbol may be listed in two series.
    return (dates != "").all() and keys.n_unique() > 0.9 * keys.height


def are_bars(binder: Binder) -> bool:
    return "close" in binder.layout.columns and not binder.settings.col.get("price")


def bind_bars(binder: Binder, *, are_taken: bool) -> dict[str, str]:
    """The roles of a file of bars. Its `price` stands in for the one that is worked out."""
    if not are_taken:
        raise DataError(
            f"{binder.table.file.name} holds bars (high, low, close and no price), where single "
            "trades are needed. Only vwap takes bars; get the trades themselves."
        )
    columns, size = binder.find_each(roles.BAR_ROLES), binder.require("size")
    for role in ("high", "low", "close"):
        binder.require(role)
    if not {"vwap", "turnover"} & {*columns} and "turnover" not in binder.settings.col:
        columns |= _turnover(binder, columns, size)
    price = (
        f"its own {columns['vwap']}"
        if "vwap" in columns
        else price_of_bars(columns | {"size": size})
    )
    binder.remarks.note(f"the rows are bars, and each counts as one trade at {price}")
    if _named(_TICK_VOLUME, [size]) and "size" not in binder.settings.col:
        binder.remarks.note(f"the bars have no real volume, so {size}, a count of ticks, stands in")
    return columns | {"price": columns["close"]}


def price_of_bars(columns: Mapping[str, str]) -> str:
    by_turnover = f"{columns['turnover']} / {columns['size']}" if "turnover" in columns else None
    return columns.get("vwap") or by_turnover or TYPICAL_PRICE


def _turnover(binder: Binder, columns: dict[str, str], size: str) -> dict[str, str]:
    """The column which, over the volume, lies within nearly every bar."""
    table, used = binder.table, [columns["low"], columns["high"], size]
    others = [n for n in table.schema if n not in (*columns.values(), size)]
    others = [n for n in others if table.schema[n].is_numeric() or table.schema[n] == pl.String]
    rows = table.first_rows([*used, *others])
    comma = bool(binder.settings.decimal_comma)
    low, high, volume = (numbers_either_way(rows[name], comma) for name in used)
    for name in others:
        price = numbers_either_way(rows[name], comma) / volume
        is_money = bool(re.search(_NAMES_MONEY, roles.plain(name)))
        scale = _power_of_ten(low / price) if is_money else 1
        fits = (price * scale).is_between(low * (1 - SLACK), high * (1 + SLACK)).fill_null(False)
        telling = fits.filter((volume > 0) & (volume != 1))
        # A few rows may fit an id or a count by chance.
        is_enough = telling.len() >= (1 if is_money and scale == 1 else 2 if is_money else 5)
        if is_enough and telling.sum() >= 0.95 * telling.len():
            return {"turnover": name if scale == 1 else _scaled(binder, name, scale)}
    return {}


def _power_of_ten(ratios: pl.Series) -> float:
    """A turnover may be in thousands, and a volume in lots."""
    powers = ratios.log10().round()
    return float(10 ** cast(float, powers.filter(powers.is_finite()).median() or 0))


def _scaled(binder: Binder, name: str, scale: float) -> str:
    table, settings = binder.table, binder.settings
    return derive_numbers(table, settings, f"{name} x {scale:g}", [name], lambda sums: sums * scale)
