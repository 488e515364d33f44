"""Data that can be read, yet may give a plausible wrong answer."""

from typing import cast

import polars as pl

from fincli.errors import DataError, did_you_mean, listing
from fincli.read import roles
from fincli.read.columns.binding import Binder
from fincli.read.formats.table import Table
from fincli.read.settings import Settings
from fincli.read.values.codes import is_flag
from fincli.report import Report

_EVENT_COLUMNS = {
    *("action", "event", "eventtype", "type", "typ", "ticktype", "updatetype", "msgtype"),
    "messagetype",
}
_BOOK_EVENTS = {
    *("add", "added", "new", "insert", "created", "cancel", "canceled", "cancelled", "delete"),
    *("deleted", "remove", "modify", "change", "changed", "update", "delta", "snap", "snapshot"),
    *("quote", "bid", "ask", "best_bid", "best_ask"),
}
_CUMULATIVE_ROWS = 30


def refuse_events(binder: Binder) -> None:
    """Orders and book updates have prices and sizes too, and would give a plausible VWAP."""
    table = binder.table
    for name in table.schema:
        plain = roles.plain(name)
        if plain not in _EVENT_COLUMNS | {"state", "ordstatus", "side", "issnapshot"}:
            continue
        words = {text.lower() for text in table.sample(name)}
        if plain == "side":
            sizes = (text for size in binder.candidates("size") for text in table.sample(size))
            telling = words & {"bid", "ask"} and any(not text.strip("0.") for text in sizes)
        elif plain in ("state", "ordstatus"):
            telling = words & (_BOOK_EVENTS | {"n", "0"}) and bool(binder.candidates("order_id"))
        else:
            telling = (
                (bool(words & _BOOK_EVENTS) and not words <= {"bid", "ask"})
                or words >= {"a", "c"}
                or plain == "issnapshot"
            )
        if telling:
            raise DataError(
                f"{table.file.name} holds quotes, order events or book updates ({name}: "
                f"{listing(sorted(words), 5)}), not trades alone. Choose the trades with --where, "
                "or give --layout none to take every row as a trade."
            )


def refuse_rows_of_levels(table: Table) -> None:
    """A row for each level would be read as one quote after another."""
    for name in table.schema:
        if roles.plain(name) in ("level", "lvl", "booklevel") and len(set(table.sample(name))) > 1:
            raise DataError(
                f"{table.file.name} has a row for each {name}, where a row for each snapshot is "
                f"needed. Give each level its own columns, or take the best with "
                f'--where "{name} = 1".'
            )


def refuse_sides_of_0_and_1(binder: Binder, name: str) -> None:
    """Feeds disagree on which of the two is the buyer."""
    if not is_flag(name) and set(binder.table.sample(name)) == {"0", "1"}:
        raise DataError(
            f"{binder.table.file.name}: {name} holds 0 and 1, which doesn't say which is a buy. "
            "Rename it buy_flag if 1 is, or do without it with --sign lee-ready."
        )


def warn_if_pooled(table: Table, report: Report) -> None:
    """These names are too vague to take for the symbol, but may well hold it."""
    for name in table.schema:
        if (
            roles.plain(name) in ("name", "market", "underlying")
            and len(set(table.sample(name))) > 1
        ):
            report.warn(
                f"there is no symbol column, so all rows are one instrument; "
                f"if {name} tells instruments apart, give --col sym={name}"
            )


def warn_if_cumulative(table: Table, size: str, sym: str | None, report: Report) -> None:
    """A plain `volume` that never falls is likely the day's total so far."""
    if roles.plain(size) not in ("volume", "vol", "成交量"):
        return
    sizes = table.sample(size)
    symbols = table.sample(sym) if sym else [""] * len(sizes)
    if len(symbols) != len(sizes) or len(sizes) < _CUMULATIVE_ROWS:
        return
    frame = pl.DataFrame({"sym": symbols, "size": pl.Series(sizes).cast(pl.Float64, strict=False)})
    steps = frame.select(pl.col("size").diff().over("sym")).to_series()
    if (steps >= 0).all() and (steps > 0).sum() >= _CUMULATIVE_ROWS - 1:
        report.warn(
            f"{size} never falls in {table.file.name}, so it may be cumulative; "
            "if it is, the result is wrong (name each trade's size with --col size=NAME)"
        )


def see_symbols(frame: pl.DataFrame, name: str, report: Report) -> None:
    report.see(f"symbols in the {name}", frame["sym"].unique())


def see_venues(frame: pl.DataFrame, name: str, report: Report) -> None:
    symbols = pl.col("sym") if "sym" in frame.columns else pl.lit("")
    report.see(f"venues in the {name}", frame.select(symbols, "venue").unique().rows())


def see_zero_prices(frame: pl.DataFrame, name: str, report: Report) -> None:
    for column in {"price", "bid", "ask"}.intersection(frame.columns):
        prices = frame[column]
        zeros = 0 if cast(float, prices.min() or 0) > 0 else (prices == 0).sum()
        report.tally(f"zero prices in the {name}", zeros)
        report.tally(f"other prices in the {name}", prices.count() - zeros)


def conclude(report: Report, settings: Settings, wanted_symbols: list[str]) -> None:
    name = settings.name
    symbols = report.seen(f"symbols in the {name}")
    for symbol in wanted_symbols if symbols and settings.is_main else []:
        if symbol not in symbols:
            hint = did_you_mean(symbol, symbols) or f" They have {listing(sorted(symbols), 5)}."
            report.warn(f"--sym {symbol} is not in the {name}.{hint}")
    venues: dict[str, list[str]] = {}
    for symbol, venue in sorted(report.seen(f"venues in the {name}")):
        venues.setdefault(symbol, []).append(venue)
    if mixed := next((found for found in venues.values() if len(found) > 1), None):
        report.warn(
            f"quotes of several venues ({listing(mixed, 5)}) are mixed in one symbol, so a row is "
            "one venue's quote and not the best of the market; --by venue (or --by sym,venue) "
            "keeps them apart"
        )
    zeros = report.tallies[f"zero prices in the {name}"]
    if zeros and report.tallies[f"other prices in the {name}"]:
        report.warn(
            f"prices of 0 in the {name}, beside ordinary ones, were taken as real "
            f"(--where can leave them out): {zeros:,}"
        )
