"""What is gathered from every batch, and judged after the last."""

from typing import cast

import polars as pl

from fincli.engine.names import distinct
from fincli.errors import did_you_mean, listing
from fincli.read.settings import Settings
from fincli.report import Report
from fincli.stream import ASK, BID, KEY

_LARGEST_INTEGERS = [2.0**31 - 1, 2.0**32 - 1, 2.0**63, 2.0**64, 2.0**63 / 1e9]
_HUGE = 9_999
_TAKEN_AS_REAL = "yet was taken as real; {} can leave such rows out"
_STAND_INS = {-1.0, -99.0, -999.0, -9999.0, -99999.0}


def see_symbols(frame: pl.DataFrame, name: str, report: Report) -> None:
    report.see(f"symbols in the {name}", distinct(frame[["sym"]])["sym"])


def see_venues(frame: pl.DataFrame, name: str, report: Report) -> None:
    symbols = pl.col("sym") if "sym" in frame.columns else pl.lit("", KEY)
    report.see(f"venues in the {name}", distinct(frame.select(symbols, "venue")).rows())


def see_ordinary_prices(frame: pl.DataFrame, name: str, report: Report) -> None:
    for column in {"price", "bid", "ask"}.intersection(frame.columns):
        report.tally(f"other prices in the {name}", frame[column].count())


def see_zero_prices(frame: pl.DataFrame, name: str, report: Report) -> None:
    for column in {"price", "bid", "ask"}.intersection(frame.columns):
        prices = frame[column]
        lowest = cast(float, prices.min() or 0)
        zeros = 0 if lowest > 0 else (prices == 0).sum()
        if lowest < 0:
            report.see(f"negative prices in the {name}", prices.filter(prices < 0).unique().head(2))
            report.tally(f"prices below 0 in the {name}", (prices < 0).sum())
        report.tally(f"zero prices in the {name}", zeros)
        report.tally(f"other prices in the {name}", prices.count() - zeros)


def warn_of_stand_ins(frame: pl.DataFrame, settings: Settings, report: Report) -> None:
    """An integer type's largest value may stand for none."""
    remedy = _TAKEN_AS_REAL.format(settings.where_flag)
    for role in {"price", "size"}.intersection(frame.columns):
        if cast(float, frame[role].max() or 0) >= min(_LARGEST_INTEGERS):
            for value in frame[role].filter(frame[role].is_in(_LARGEST_INTEGERS)).unique():
                report.warn(
                    "stand-in-values", f"a {role} of {value:.0f} may stand for none, {remedy}"
                )


def warn_of_stand_in_asks(frame: pl.DataFrame, settings: Settings, report: Report) -> None:
    """A huge ask may stand for no offer."""
    remedy = _TAKEN_AS_REAL.format(settings.where_flag)
    if {"bid", "ask"} <= set(frame.columns) and cast(float, frame["ask"].max() or 0) > _HUGE:
        huge = frame.filter(ASK > _HUGE, BID != 0, ASK > BID * 100)
        is_void = ASK.cast(pl.String).str.starts_with("99999") | (pl.col("ask_size") == 0)
        for ask in huge.filter(is_void)["ask"].unique().sort().head(1):
            report.warn("stand-in-values", f"an ask of {ask:.15g} may stand for no offer, {remedy}")


def see_negative_sizes(frame: pl.DataFrame, name: str, report: Report) -> None:
    if cast(float, frame["size"].min() or 0) < 0:
        report.warn(
            "negative-sizes",
            f"the {name} have negative sizes; if those are sales, give --signed-sizes",
        )


def conclude(report: Report, settings: Settings, wanted_symbols: list[str]) -> None:
    name = settings.name
    workbooks = report.seen("workbooks")
    if settings.sheet and not (name in workbooks if settings.has_own_sheet else workbooks):
        which = f"file of the {name}" if settings.has_own_sheet else "input"
        report.warn(
            "idle-flag", f"--sheet {settings.sheet} has no effect, as no {which} is a workbook"
        )
    symbols = report.seen(f"symbols in the {name}")
    found = report.remembered(f"chosen symbols in the {name}", symbols & {*wanted_symbols})
    for symbol in wanted_symbols if symbols and settings.is_main else []:
        if symbol not in found:
            hint = did_you_mean(symbol, symbols) or f" They have {listing(sorted(symbols), 5)}."
            report.warn("no-such-symbol", f"--sym {symbol} is not in the {name}.{hint}")
    venues: dict[str, list[str]] = {}
    quoted = report.seen(key := f"venues in the {name}")
    for symbol, venue in sorted(quoted and report.remembered(key, quoted)):
        venues.setdefault(symbol, []).append(venue)
    if mixed := next((found for found in venues.values() if len(found) > 1), None):
        report.warn(
            "mixed-venues",
            f"quotes of several venues ({listing(mixed, 5)}) are mixed in one symbol, so a row is "
            "one venue's quote and not the best of the market; --nbbo makes that, and "
            "--by venue (or --by sym,venue) keeps them apart",
        )
    # Zeros wait for a run that has ordinary prices to set them against.
    others, unsaid = f"other prices in the {name}", f"zero prices in the {name}"
    ordinary = report.memory[others] = report.memory.get(others, 0) + report.tallies[others]
    zeros = report.memory.get(unsaid, 0) + report.tallies[unsaid]
    report.memory[unsaid] = 0 if ordinary else zeros
    negative = report.seen(f"negative prices in the {name}")
    below = report.tallies[f"prices below 0 in the {name}"]
    # A price that truly goes below 0 takes other values on its way.
    if len(negative) == 1 and negative <= _STAND_INS and not zeros and below < ordinary:
        report.warn(
            "stand-in-values",
            f"prices of {min(negative):g} in the {name} may stand for none, yet were taken as real "
            f"({settings.where_flag} can leave them out): {below:,}",
        )
    if zeros and ordinary:
        report.warn(
            "stand-in-values",
            f"prices of 0 in the {name}, beside ordinary ones, were taken as real "
            f"({settings.where_flag} can leave them out): {zeros:,}",
        )
