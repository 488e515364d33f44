"""Prices and sizes that stand for none."""

from typing import cast

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ASK, BID
from fincli.read.checks.check import Check, Example
from fincli.read.vocabulary.settings import Settings

_LARGEST_INTEGERS = [2.0**31 - 1, 2.0**32 - 1, 2.0**63, 2.0**64, 2.0**63 / 1e9]
_HUGE = 9_999
_TAKEN_AS_REAL = "yet was taken as real; {} can leave such rows out"
_STAND_INS = {-1.0, -99.0, -999.0, -9999.0, -99999.0}


def see_ordinary_prices(frame: pl.DataFrame, name: str, remarks: Remarks) -> None:
    for column in {"price", "bid", "ask"}.intersection(frame.columns):
        remarks.tally(f"other prices in the {name}", frame[column].count())


def see_zero_prices(frame: pl.DataFrame, name: str, remarks: Remarks) -> None:
    for column in {"price", "bid", "ask"}.intersection(frame.columns):
        prices = frame[column]
        lowest = cast(float, prices.min() or 0)
        zeros = 0 if lowest > 0 else (prices == 0).sum()
        if lowest < 0:
            some = prices.filter(prices < 0).unique().head(len(_STAND_INS) + 1)
            remarks.see(f"negative prices in the {name}", some)
            remarks.tally(f"prices below 0 in the {name}", (prices < 0).sum())
        remarks.tally(f"zero prices in the {name}", zeros)
        remarks.tally(f"other prices in the {name}", prices.count() - zeros)


def warn_of_stand_ins(frame: pl.DataFrame, settings: Settings, remarks: Remarks) -> None:
    """An integer type's largest value may stand for none."""
    remedy = _TAKEN_AS_REAL.format(settings.where_flag)
    for role in {"price", "size"}.intersection(frame.columns):
        if cast(float, frame[role].max() or 0) >= min(_LARGEST_INTEGERS):
            for value in frame[role].filter(frame[role].is_in(_LARGEST_INTEGERS)).unique():
                remarks.report(
                    "stand-in-values", f"a {role} of {value:.0f} may stand for none, {remedy}"
                )


def warn_of_stand_in_asks(frame: pl.DataFrame, settings: Settings, remarks: Remarks) -> None:
    """A huge ask may stand for no offer."""
    remedy = _TAKEN_AS_REAL.format(settings.where_flag)
    if {"bid", "ask"} <= set(frame.columns) and cast(float, frame["ask"].max() or 0) > _HUGE:
        huge = frame.filter(ASK > _HUGE, BID != 0, ASK > BID * 100)
        is_void = ASK.cast(pl.String).str.starts_with("99999") | (pl.col("ask_size") == 0)
        for ask in huge.filter(is_void)["ask"].unique().sort().head(1):
            remarks.report(
                "stand-in-values", f"an ask of {ask:.15g} may stand for no offer, {remedy}"
            )


def warn_of_zero_prices(settings: Settings, column: str, remarks: Remarks) -> None:
    """`column` is the file's for the price, or for the bid."""
    name = settings.name
    # Zeros wait for a run that has ordinary prices to set them against.
    others, unsaid = f"other prices in the {name}", f"zero prices in the {name}"
    ordinary = remarks.memory[others] = remarks.memory.get(others, 0) + remarks.tallies[others]
    zeros = remarks.memory.get(unsaid, 0) + remarks.tallies[unsaid]
    remarks.memory[unsaid] = 0 if ordinary else zeros
    negative = remarks.seen(f"negative prices in the {name}")
    below = remarks.tallies[f"prices below 0 in the {name}"]
    # A price that truly goes below 0 takes other values on its way, and 0 may be one.
    if len(negative) == 1 and negative <= _STAND_INS and not zeros and below < ordinary:
        remarks.report(
            "stand-in-values",
            f"prices of {min(negative):g} in the {name} may stand for none, yet were taken as real "
            f'({settings.where_flag} "{column} > 0" leaves them out): {below:,}',
        )
    if zeros and ordinary and (len(negative) < 2 or negative <= _STAND_INS):
        remarks.report(
            "stand-in-values",
            f"prices of 0 in the {name}, beside ordinary ones, were taken as real "
            f'({settings.where_flag} "{column} <> 0" leaves them out): {zeros:,}',
        )


CHECK = Check(
    name="stand-in-values",
    finds="Prices of 0, or of only -1 or -999, beside ordinary ones; an ask such as 999999.99; a "
    "price or size such as 4294967295",
    why='a code for "none" is averaged in',
    settled_by="`--where`",
    example=Example(
        command="vwap",
        trips="""
            price,size
            10,1
            0,1
        """,
        sound="""
            price,size
            -1,1
            -0.5,1
            -0.25,1
            0,1
            1,1
        """,
        advice='--where "price <> 0"',
        right={"vwap": [10]},
    ),
)
