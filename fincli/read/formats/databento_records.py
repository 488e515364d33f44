"""Databento's types of record: their fields, and which to read where a recording mixes them."""

from collections.abc import Collection

import polars as pl
from msgspec import Struct

from fincli.errors import DataError, listing

# Where a field starts, and its type as in `struct`; "t" is a time, and "c" a letter.
Field = tuple[int, str]


class RecordType(Struct, frozen=True):
    name: str
    size: int  # in bytes, without ts_out
    fields: dict[str, Field]  # named and ordered as in the vendor's CSV


def _levels(count: int, last: str = "ct") -> dict[str, Field]:
    code = "I" if last == "ct" else "H"
    one = {"bid_px": (0, "q"), "ask_px": (8, "q"), "bid_sz": (16, "I"), "ask_sz": (20, "I")}
    one |= {f"bid_{last}": (24, code), f"ask_{last}": (28, code)}
    return {
        f"{name}_{level:02}": (48 + 32 * level + offset, code)
        for level in range(count)
        for name, (offset, code) in one.items()
    }


def _trade_without(*names: str) -> dict[str, Field]:
    return {name: field for name, field in _TRADE.items() if name not in names}


HEADER = {"ts_event": (8, "t"), "rtype": (1, "B"), "publisher_id": (2, "H")}
HEADER |= {"instrument_id": (4, "I")}
_TRADE = {"ts_recv": (32, "t"), **HEADER, "action": (28, "c"), "side": (29, "c")}
_TRADE |= {"depth": (31, "B"), "price": (16, "q"), "size": (24, "I"), "flags": (30, "B")}
_TRADE |= {"ts_in_delta": (40, "i"), "sequence": (44, "I")}
_ORDER = {"ts_recv": (40, "t"), **HEADER, "action": (38, "c"), "side": (39, "c")}
_ORDER |= {"price": (24, "q"), "size": (32, "I"), "channel_id": (37, "B"), "order_id": (16, "Q")}
_ORDER |= {"flags": (36, "B"), "ts_in_delta": (48, "i"), "sequence": (52, "I")}
_BBO = _trade_without("action", "depth", "ts_in_delta") | _levels(1)
_CMBP = _trade_without("depth", "sequence") | _levels(1, "pb")
_CBBO = _trade_without("action", "depth", "ts_in_delta", "sequence") | _levels(1, "pb")
_BAR = HEADER | {"open": (16, "q"), "high": (24, "q"), "low": (32, "q"), "close": (40, "q")}
_BAR |= {"volume": (48, "Q")}

# By rtype. Of two types that would both serve, the earlier is read.
_TICKS = {
    0: RecordType("trades", 48, _TRADE),
    1: RecordType("mbp-1", 80, _TRADE | _levels(1)),
    177: RecordType("cmbp-1", 80, _CMBP),
    10: RecordType("mbp-10", 368, _TRADE | _levels(10)),
    197: RecordType("tbbo", 80, _TRADE | _levels(1)),
    194: RecordType("tcbbo", 80, _CMBP),
    160: RecordType("mbo", 56, _ORDER),
    195: RecordType("bbo-1s", 80, _BBO),
    192: RecordType("cbbo-1s", 80, _CBBO),
    196: RecordType("bbo-1m", 80, _BBO),
    193: RecordType("cbbo-1m", 80, _CBBO),
}
_BARS = {
    32: "ohlcv-1s",
    33: "ohlcv-1m",
    34: "ohlcv-1h",
    35: "ohlcv-1d",
    36: "ohlcv-eod",
    17: "ohlcv",
}
READ = _TICKS | {rtype: RecordType(name, 56, _BAR) for rtype, name in _BARS.items()}
REFUSED = {18: "status", 19: "definition", 20: "imbalance", 24: "statistics"}
ERROR, SYMBOL_MAPPING, SYSTEM = 21, 22, 23  # what a live gateway says between the data


def refusal(schemas: str) -> str:
    return (
        f"holds Databento's {schemas} records, which are neither trades, quotes nor order "
        "events. Get a schema such as trades, tbbo, mbp-1 or mbp-10"
    )


def readable(name: str, rtypes: Collection[int]) -> list[int]:
    """Those of a file's types that make its table: ticks if it has any, or else bars."""
    usable = [rtype for rtype in _TICKS if rtype in rtypes]
    usable = usable or [rtype for rtype in _BARS if rtype in rtypes]
    if not usable and (refused := [REFUSED[rtype] for rtype in REFUSED if rtype in rtypes]):
        raise DataError(f"{name} {refusal(listing(refused))}.")
    return usable


def stream_of(rtypes: pl.Series, instruments: pl.Series) -> pl.Series:
    """One number for an instrument's records of one type."""
    return instruments * 256 + rtypes


def choose_streams(streams: pl.Series, rtypes: list[int], columns: Collection[str]) -> pl.Series:
    """For each instrument one type, since trades, mbp-1 and mbo all tell of the same trade."""
    needed = [name for name in ("action", "bid_px_00", "ask_px_00") if name in columns][:1]
    fit = [rtype for rtype in rtypes if all(name in READ[rtype].fields for name in needed)]
    fit.sort(key=lambda rtype: sum(name not in READ[rtype].fields for name in columns))
    ranks = (streams % 256).replace_strict(
        fit, range(len(fit)), default=None, return_dtype=pl.Int64
    )
    ranked = pl.DataFrame({"stream": streams, "rank": ranks}).drop_nulls()
    best = pl.col("rank") == pl.col("rank").min().over(pl.col("stream") // 256)
    return ranked.filter(best)["stream"]
