"""Prices that change their unit or their sign, in any rows and files of a run."""

import math
import re
from array import array
from collections.abc import Iterator
from typing import Any

import polars as pl

from fincli.contract.answers import CONDITION, TIME, answer
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Carried
from fincli.contract.stream import ROW, SIDES, Frames, Shape
from fincli.engine import buffers
from fincli.engine.carry import Carry
from fincli.engine.groups import Places
from fincli.engine.sorter import stack
from fincli.engine.spill import packed, unpacked
from fincli.kernels.steps import find_large_steps
from fincli.read.checks.check import Watched, Watcher
from fincli.read.conversion import is_ordinary

_NEAR = 0.1  # as a share: of a ratio that a step is taken for, and of a price for a small step
_LEAST_SPLIT, _MOST_SPLITS = 1.2, 20
_PASSAGES = 3  # how much further than its steps across 0 an odd step must go
_MOST_HELD = 100_000
_BEFORE, _PRICE, _COUNT, _SMALL, _OF = "~before", "~price", "~count", "~small", "~of"
_RATIO = pl.col(_PRICE) / pl.col(_BEFORE)
_POWER = _RATIO.abs().log10().round()
_IS_ODD = ((_RATIO + 1).abs() <= _NEAR) | (
    (_POWER != 0) & ((_RATIO / pl.lit(10.0).pow(_POWER) - 1).abs() <= _NEAR)
)


def _judged_prices(shape: Shape) -> tuple[str, ...]:
    """A quote is judged by its mid, since one side alone may be a stub."""
    if shape.are_bars:
        return "open", "high", "low", "close"
    return ("price",) if shape.has("price") else ("mid",) if len(shape.depth) == 2 else ()


class _Steps:
    """One price of each instrument, through one pass of an input or a worker's share of it."""

    def __init__(self, shape: Shape, name: str) -> None:
        self._name, self._groups = name, Places(shape.instrument)
        self._lasts, self._small = buffers.zeros(0, "d"), buffers.zeros(0, "q")
        self._outputs = [buffers.zeros(0, "i"), buffers.zeros(0, "d"), buffers.zeros(0, "d")]
        self._large: list[pl.DataFrame] = []  # first rows too, which have no price before them
        self._folded = 0

    def see(self, batch: pl.DataFrame) -> None:
        groups, count = self._groups.of(batch), self._groups.count
        self._lasts = buffers.grown(self._lasts, count, memoryview(array("d", [math.nan])))
        self._small = buffers.grown(self._small, count)
        prices = (batch[name] for name in (SIDES if self._name == "mid" else [self._name]))
        for places, arrays in buffers.runs((groups, "i"), *((column, "d") for column in prices)):
            numbers, values, asks, *_ = *arrays, buffers.zeros(0, "d")
            self._outputs = [buffers.grown(buffer, len(values)) for buffer in self._outputs]
            state = self._lasts, self._small, *self._outputs
            if large := find_large_steps(numbers, values, asks, _NEAR, *state):
                self._large.append(self._as_steps(batch[places], large))
        # Only once they have doubled, or a million restless symbols would be folded each batch.
        if sum(map(len, self._large)) > 2 * max(count, self._folded) + _MOST_HELD:
            self._large = [_folded(stack(self._large), self._groups.keys)]
            self._folded = self._large[0].height

    def _as_steps(self, batch: pl.DataFrame, count: int) -> pl.DataFrame:
        rows, befores, afters = (buffers.trimmed(buffer, count) for buffer in self._outputs)
        return batch[[*self._groups.keys, ROW]][buffers.row_numbers(rows)].with_columns(
            buffers.column(befores, _BEFORE).fill_nan(None),
            buffers.column(afters, _PRICE),
            pl.lit(1, pl.Int64).alias(_COUNT),
        )

    def summary(self) -> pl.DataFrame | None:
        """The large steps, then each group's last price with its count of small ones."""
        if not self._large:
            return None
        ends = (
            buffers.column(self._lasts, _PRICE).fill_nan(None),
            buffers.column(self._small, _SMALL),
        )
        lasts = self._groups.labels.hstack(list(ends)).drop_nulls(_PRICE)
        return stack([*self._large, lasts]).with_columns(pl.lit(self._name).alias(_OF))


def _folded(steps: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Of the steps of a restless instrument, only the first of each kind, with the count of all."""
    kind = [*keys, _IS_ODD.alias("~odd")]
    return steps.with_columns(pl.sum(_COUNT).over(kind)).filter(
        pl.int_range(pl.len()).over(kind) == 0
    )


class PriceSteps(Watcher):
    name = "price-step"

    def in_order(self, frames: Frames, carry: Carry, remarks: Remarks, *, is_first: bool) -> Frames:
        shape, watched = self.shape, self.watched
        is_pooled = watched.needs.by == () or self.settings.col.get("sym") == ""
        is_judged = is_first and not (watched.reading.events or watched.needs.unselected)
        is_judged &= shape.has("sym") or not is_pooled
        steps = [_Steps(shape, name) for name in _judged_prices(shape) if is_judged]
        for frame in frames:
            chosen = frame.filter(shape.is_selected) if steps and shape.start else frame
            if steps and shape.has("size") and not is_ordinary(chosen):
                chosen = chosen.filter(pl.col("size") > 0)  # the others count for nothing
            for of_price in steps:
                of_price.see(chosen)
            yield frame
        if summaries := [
            summary for of_price in steps if (summary := of_price.summary()) is not None
        ]:
            remarks.see(
                Carried.PRICE_STEPS.of(self.settings.name),
                [(watched.share, packed(stack(summaries)))],
            )

    def finish(self, remarks: Remarks) -> None:
        _judge_steps(self.watched, remarks)


def _judge_steps(watched: Watched, remarks: Remarks) -> None:
    """An instrument's steps count if the median of its others is small."""
    settings, carry = watched.settings, watched.run.carry if watched.run.keeps_state else None
    name, keys = Carried.PRICE_STEPS.of(settings.name), [*watched.stream.shape.instrument, _OF]
    parts = [unpacked(data) for _, data in sorted(remarks.seen(name))]
    if not parts or (carry is None and len(parts) == 1 and not parts[0][_BEFORE].count()):
        return
    rows = stack([*([carry[name]] if carry and name in carry else []), *parts])
    # A share's first price follows the last of the share before.
    is_step = pl.col(_SMALL).is_null()
    rows = rows.with_columns(
        pl.when(is_step).then(pl.coalesce(_BEFORE, pl.col(_PRICE).shift().over(keys)))
    )
    is_small, is_odd = ((_RATIO - 1).abs() < _NEAR).fill_null(False), _IS_ODD.fill_null(False)
    small = pl.sum(_SMALL) + is_small.sum()
    large = pl.col(_COUNT).filter(_RATIO.is_not_null() & ~is_small & ~is_odd).sum()
    is_calm = (small > large).over(keys[:-1])  # by all four prices of a bar
    calm = rows.filter(is_calm, _RATIO.is_not_null(), ~is_small)
    unless_split = rows.filter(
        (small >= large).over(keys), ~is_small, ~is_odd, _RATIO > 0, pl.col(ROW) >= 0
    )
    # Near 0, a price that truly passes through it steps by any ratio.
    move = (pl.col(_PRICE) - pl.col(_BEFORE)).abs()
    passage = move.filter(_RATIO < 0, ~is_odd).max().fill_null(0).over(keys)
    # A price of 0 is no step's end, so one that walks through it by ticks seems to turn its sign.
    tick = move.filter(_RATIO > 0, ~is_odd).min().fill_null(0).over(keys)
    is_by_ticks = (_RATIO < 0) & (move <= (2 + _NEAR) * tick)
    odd = calm.filter(is_odd, move > _PASSAGES * passage, ~is_by_ticks)
    faults = [
        (step, "") for step in odd.unique(keys, keep="first", maintain_order=True).rows(named=True)
    ]
    reported_symbols = set()
    for step, evidence in [*faults, *_splits(unless_split, watched)]:
        if (symbol := step.get("sym", "")) not in reported_symbols:
            reported_symbols.add(symbol)
            stop = finding(
                "price-step",
                f"the {step[_OF]}{symbol and f' of {symbol}'} in the {settings.name} steps from "
                f"{step[_BEFORE]:.10g} to {step[_PRICE]:.10g}{evidence}, as if its unit or the "
                "meaning of its sign had changed",
                answer("takes one part alone", where=CONDITION),
                answer("takes the later part", start=TIME),
                symbol=symbol,
            )
            remarks.add(stop.of_input(settings.aim))
    if carry is not None:
        ends = rows.group_by(keys, maintain_order=True).agg(
            pl.col(_PRICE).last(), small.alias(_SMALL)
        )
        # Steps that were told of are done with; the others still bear on later ones.
        earlier = rows.filter(_RATIO.is_not_null(), ~is_small, ~(is_odd & is_calm))
        earlier = _folded(earlier, keys).with_columns(pl.lit(-1, pl.Int64).alias(ROW))
        carry[name] = stack([earlier, ends])


def _splits(steps: pl.DataFrame, watched: Watched) -> Iterator[tuple[dict[str, Any], str]]:
    """The steps whose ratio a column states, as 5 or as 5:1."""
    steps = steps.filter(pl.max_horizontal(_RATIO, 1 / _RATIO) >= _LEAST_SPLIT)
    by_row = {step[ROW]: step for step in steps.head(_MOST_SPLITS).rows(named=True)}
    for row, column, text in watched.stated(list(by_row)) if by_row else ():
        parts = re.fullmatch(r"(\d+\.?\d*)(?: ?(?:[:/]|for) ?(\d+\.?\d*))?", text)
        ratio = by_row[row][_PRICE] / by_row[row][_BEFORE]
        if parts and float(parts[1]) and float(parts[2] or 1):
            split = float(parts[1]) / float(parts[2] or 1)
            if split != 1 and min(abs(split * ratio - 1), abs(split / ratio - 1)) <= _NEAR:
                yield by_row[row], f" where {column} is {text}"
