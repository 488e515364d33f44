"""Files of bars (OHLCV): a high, a low, a close and a volume, and no price."""

import shlex
from collections.abc import Iterable

from fincli.errors import DataError
from fincli.read import roles
from fincli.read.columns.binding import Binder
from fincli.read.formats.table import Table
from fincli.read.layout import Layout
from fincli.read.settings import Settings
from fincli.read.values.cells import filled
from fincli.read.values.numbers import parse_numbers

_NAMES = {
    "open": "open openprice openpx priceopen o 开盘 开盘价",
    "high": "high highprice highpx pricehigh h 最高 最高价",
    "low": "low lowprice lowpx pricelow l 最低 最低价",
    "close": "close closeprice closepx priceclose closelast c 收盘 收盘价",
    "vwap": "vwap vw average wap avgprice averageprice weightedprice",
}
# Names that mean these only in bars.
_OTHER_NAMES = {
    "time": "opentime starttime start bartime windowstart timeperiodstart periodstart",
    "size": "v volumetraded totalvolume",
}
_REAL_VOLUME, _TICK_VOLUME = "realvolume", "tickvol tickvolume"
TYPICAL_PRICE = "(high + low + close) / 3"


def _named(names: str, columns: Iterable[str]) -> tuple[str, ...]:
    return tuple(c for name in names.split() for c in columns if roles.plain(c) == name)[:1]


def with_bar_columns(layout: Layout, table: Table, settings: Settings) -> Layout:
    """The layout with the roles of bars, if the file has them."""
    schema = table.schema
    if settings.col.get("price") or "close" in layout.columns:
        return layout
    if "price" not in settings.col and (
        roles.candidates("price", schema)
        or any(roles.named(name, schema) for name in layout.columns.get("price", ()))
    ):
        return layout  # such as snapshots, with a last price beside the day's high and low
    found = {role: _named(names, schema) for role, names in _NAMES.items()}
    if not all(settings.col.get(role, found[role]) for role in ("high", "low", "close")):
        return layout
    for role, names in _OTHER_NAMES.items():
        is_open = role not in layout.columns and not roles.candidates(role, schema)
        if is_open and (own := _named(names, schema)):
            found[role] = own
    if ticks := _named(_TICK_VOLUME, schema):  # MetaTrader has no real volume for currencies
        real = _named(_REAL_VOLUME, schema) or tuple(roles.candidates("size", schema))
        has_real = real and any(text.strip("0.") for text in table.sample(real[0]))
        found["size"] = real if has_real else ticks
    return layout.with_columns(**found)


def are_bars(binder: Binder) -> bool:
    return "close" in binder.layout.columns and not binder.settings.col.get("price")


def bind_bars(binder: Binder, *, are_taken: bool) -> dict[str, str]:
    """The roles of a file of bars. Its `price` stands in for the one that is worked out."""
    if not are_taken:
        raise DataError(
            f"{binder.table.file.name} holds bars (high, low, close and no price), where single "
            "trades are needed. Only vwap takes bars; get the trades themselves."
        )
    found, size = binder.found(roles.BAR_ROLES), binder.require("size")
    for role in ("high", "low", "close"):
        binder.require(role)
    price = f"its own {found['vwap']}" if "vwap" in found else TYPICAL_PRICE
    binder.report.note(f"the rows are bars, and each counts as one trade at {price}")
    if _named(_TICK_VOLUME, [size]) and "size" not in binder.settings.col:
        binder.report.note(f"the bars have no real volume, so {size}, a count of ticks, stands in")
    if "vwap" in found and "vwap" not in binder.settings.col:
        _warn_if_not_their_own(binder, found)
    return found | {"price": found["close"]}


def _warn_if_not_their_own(binder: Binder, found: dict[str, str]) -> None:
    """Charting programs export the session's running VWAP under the same name."""
    names = [found[role] for role in ("low", "vwap", "high")]
    rows = binder.table.first_rows(names)
    comma = any("," in text for text in filled(binder.table.sample(names[0])))
    low, own, high = (parse_numbers(rows[name], comma) for name in names)
    outside = ((own < low) | (own > high)).filter(own != 0)
    if 4 * outside.sum() > outside.count():
        flag = binder.settings.col_flag("vwap")
        binder.report.warn(
            "running-vwap",
            f"{names[1]} often lies outside its bar's low and high, so it may be a running VWAP; "
            f"{flag}= takes {TYPICAL_PRICE}, and {flag}={shlex.quote(names[1])} keeps it",
        )
