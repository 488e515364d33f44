"""Prices and sizes that stand for none."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import cast

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.findings import Finding, finding
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.contract.stream import ASK, BID, Frames
from fincli.engine.carry import Carry
from fincli.engine.sorter import stack
from fincli.read.checks.check import Watcher
from fincli.read.conversion import is_ordinary
from fincli.read.selection.where import condition_on

_LARGEST_INTEGERS = [2.0**31 - 1, 2.0**32 - 1, 2.0**63, 2.0**64, 2.0**63 / 1e9]
_HUGE = 9_999
_IS_NO_OFFER = pl.all_horizontal(
    ASK > _HUGE,
    BID != 0,
    ASK > BID * 100,
    ASK.cast(pl.String).str.starts_with("99999") | pl.col("ask_size").eq_missing(0),
).fill_null(False)
_CODES = [0.0, -1.0, -99.0, -999.0, -9999.0, -99999.0]
_NICKEL, _TICKS, _OF_THE_RANGE = 0.05, 3, 0.05  # how near other prices come to one that is real
_KEEP = answer("takes them as real", all_rows=True)


class StandInValues(Watcher):
    name = "stand-in-values"

    def in_order(self, frames: Frames, carry: Carry, remarks: Remarks, *, is_first: bool) -> Frames:
        if self.settings.all_rows or self.settings.allowed.covers(self.name):
            return frames
        return (self._without_largest(self._without_nines(f, remarks), remarks) for f in frames)

    def _among_judged(self, frame: pl.DataFrame, condition: pl.Expr) -> pl.Series:
        is_judged = ~pl.col("sym").is_in(self.spared) if self.spared else pl.lit(True)
        return frame.select((condition & is_judged).fill_null(False)).to_series()

    def _without_largest(self, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        for role in () if is_ordinary(frame) else ("price", "size"):
            if (
                role in frame.columns
                and cast(float, frame[role].max() or 0) >= _LARGEST_INTEGERS[0]
            ):
                is_none = self._among_judged(frame, pl.col(role).is_in(_LARGEST_INTEGERS))
                what = f"rows whose {role} is an integer's largest value, for none, left out"
                remarks.count(self.name, what, is_none.sum(), _KEEP)
                frame = frame.filter(~is_none)
        return frame

    def _without_nines(self, frame: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
        if not {"bid", "ask"} <= {*frame.columns} or cast(float, frame["ask"].max() or 0) <= _HUGE:
            return frame
        if not (frame["ask"] > frame["bid"] * 100).any():
            return frame
        is_none = self._among_judged(frame, _IS_NO_OFFER)
        what = "asks such as 999999.99, far above their bid, taken as no offer"
        remarks.count(self.name, what, is_none.sum(), _KEEP)
        return frame.with_columns(pl.when(~is_none).then(name) for name in ("ask", "ask_size"))

    def _prices(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The distinct prices of each symbol and role, of the rows that count."""
        frame = frame.filter(pl.col("size") > 0) if self.shape.has("size") else frame
        roles = [role for role in ("price", "bid", "ask") if role in frame.columns]
        sym = pl.col("sym").cast(pl.String) if self.shape.has("sym") else pl.lit("")
        keys = ["sym"] if self.shape.has("sym") else []
        distinct = (frame.select(*keys, role).unique().drop_nulls(role) for role in roles)
        parts = (
            rows.select(sym=sym, role=pl.lit(r), value=pl.col(r))
            for rows, r in zip(distinct, roles, strict=True)
        )
        return stack(parts)

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        name, roles = self.settings.name, {"price", "bid", "ask"}.intersection(frame.columns)
        if not frame.height or not roles:
            return
        if is_ordinary(frame) or all(
            cast(float, frame[r].min() or 0) > 0 or not frame[r].count() for r in roles
        ):
            remarks.tally(
                Remembered.ORDINARY_PRICES.of(name), sum(frame[role].count() for role in roles)
            )
            return
        prices = self._prices(frame)
        codes = prices.filter(pl.col("value").is_in(_CODES))
        remarks.see(Remembered.PRICE_CODES.of(name), codes.rows())
        remarks.tally(Remembered.ORDINARY_PRICES.of(name), prices.height - codes.height)

    def finish(self, remarks: Remarks) -> None:
        name = self.settings.name
        others, waiting = Remembered.ORDINARY_PRICES.of(name), Remembered.PRICE_CODES.of(name)
        if not (remarks.tallies[others] or remarks.seen(waiting)):
            return
        remarks.memory[others] = remarks.memory.get(others, 0) + remarks.tallies[others]
        codes = remarks.remembered(waiting, remarks.seen(waiting))
        # They wait for a run that has other prices to set them against.
        if not remarks.memory[others]:
            return
        del remarks.memory[waiting]
        if codes and not self.settings.allowed.covers(self.name):
            for doubt in self._unreached(codes):
                remarks.add(doubt.of_input(self.settings.aim))

    def _unreached(self, codes: set[tuple[str, str, float]]) -> Iterator[Finding]:
        """It takes a second pass, which a sound file is seldom put to."""
        prices = stack(self.watched.stream.read(self._prices)).unique()
        others = prices.filter(~pl.col("value").is_in(_CODES)).partition_by("sym", as_dict=True)
        symbols: dict[tuple[str, float], list[str]] = {}
        for symbol, role, code in sorted(code for code in codes if code[0] not in self.spared):
            ladder = others.get((symbol,), prices.clear())
            is_never_bid = (
                role == "bid" and code == 0 and ladder.height and "bid" not in ladder["role"]
            )
            values = ladder["value"].unique().sort().to_list()
            if code and (symbol, role, 0) in codes and _is_reached(0, values):
                values = sorted([0, *values])  # a real 0 is a step on the way to -1
            if not (is_never_bid or _is_reached(code, values)):
                symbols.setdefault((role, code), []).append(symbol)
        for (role, code), among in symbols.items():
            column = self.shape.sources.get(
                "close" if self.shape.are_bars else role, role
            ).partition(" to ")[0]
            symbol = among[0] if len(among) == 1 else ""
            yield finding(
                "stand-in-values/unsure",
                f"{role}s of {code:g}{symbol and f' in {symbol}'} lie far from the others in the "
                f"{self.settings.name}, and may stand for none",
                answer("leaves them out", where=condition_on(column, "<>", code)),
                symbol=symbol,
            )


def _is_reached(code: float, prices: list[float]) -> bool:
    """Whether a symbol's other prices, in order, pass this one or come to it by ordinary steps."""
    if not prices:
        return False
    gaps = [high - low for low, high in pairwise(prices)]
    shows_steps = len(gaps) > 1 or (gaps and prices[0] < 0)  # below 0, a code is less of a surprise
    near = (
        max(_TICKS * median(gaps), (prices[-1] - prices[0]) * _OF_THE_RANGE) if shows_steps else 0
    )
    distance = min(abs(price - code) for price in prices)
    is_cheap = distance <= _NICKEL * (1 + 1e-9) and code == 0
    return prices[0] < code < prices[-1] or is_cheap or (distance <= near and code * prices[0] >= 0)
