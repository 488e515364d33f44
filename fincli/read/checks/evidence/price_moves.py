"""How a sample's prices move from row to row, and which unused columns explain the jumps."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import combinations, groupby, pairwise
from statistics import median
from typing import NamedTuple

from fincli.read.checks.profile import Profile, grouped
from fincli.read.values.codes import are_sides
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.side_words import words_in

# A step in price that counts as a jump: a share of the price, and a number of ticks.
_LEAST_SHARE, _LEAST_TICKS, _SURE_SHARE = 0.0005, 8, 0.1
_LEAST_IN_A_BLOCK = 5
_MORE, _FAR_MORE = 3, 10
_WIDEST_SPREAD = 10.5  # in units of the last decimal
_MOST_TRIED = 7
_SIDE_WORDS = {"buy", "sell", "bought", "sold", "bid", "ask", "offer"}


class Step(NamedTuple):
    """From one row of an instrument to the next, and by how much the price moves."""

    start: int
    end: int
    size: float


class PriceMoves:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    @cached_property
    def prices(self) -> list[float]:
        by_role = map(self._profile.values, ("price", "fill_price", "bid", "ask"))
        return next(filter(any, by_role), self._profile.values("price"))

    @cached_property
    def series(self) -> list[list[int]]:
        """Each instrument's rows that have a price."""
        return [[row for row in rows if self.prices[row]] for rows in self._profile.instruments]

    @cached_property
    def steps(self) -> list[Step]:
        return self._steps_in(self.series)

    def _steps_in(self, series: Iterable[list[int]]) -> list[Step]:
        pairs = (pair for rows in series for pair in pairwise(rows))
        return [Step(a, b, abs(self.prices[b] - self.prices[a])) for a, b in pairs]

    def _share(self, step: Step, share: float) -> float:
        return abs(self.prices[step.start]) * share

    @cached_property
    def jumps(self) -> list[Step]:
        # Of prices in order, since instruments that take turns never step by a tick.
        gaps = self._steps_in(sorted(rows, key=self.prices.__getitem__) for rows in self.series)
        tick = min((gap.size for gap in gaps if gap.size > self._share(gap, 1e-9)), default=0)
        return [
            step
            for step in self.steps
            if step.size >= self._share(step, _LEAST_SHARE)
            and step.size >= min(_LEAST_TICKS * tick, self._share(step, _SURE_SHARE))
        ]

    @cached_property
    def usual_jump(self) -> float:
        return median(jump.size for jump in self.jumps)

    def are_wider_across(self, name: str) -> bool:
        """Whether steps are larger where a column changes than among rows of one of its values."""
        texts = self._profile.unused[name]
        series = [[row for row in rows if texts[row]] for rows in self.series]
        across = [step for step in self._steps_in(series) if texts[step.start] != texts[step.end]]
        if not across or self._are_phases(texts, across):
            return False
        within = self._steps_in(part for rows in series for part in grouped(rows, texts))
        least = _MORE * sum(step.size for step in within) / max(1, len(within))
        return median(step.size for step in across) > least

    def columns_of_jumps(self) -> list[str]:
        """The fewest that change back and forth with the jumps, and part the prices into calm."""
        for names in (names for n in (1, 2, 3) for names in combinations(self._candidates, n)):
            keys = self._profile.keys(names)
            parts = [part for rows in self.series for part in grouped(rows, keys)]
            within = sorted(step.size for step in self._steps_in(parts))
            changes = sum(keys[jump.start] != keys[jump.end] for jump in self.jumps)
            returns = changes - (len(parts) - len(self.series))  # to a value that was seen before
            explains = changes >= 0.9 * len(self.jumps) and returns >= max(2, changes // 3)
            if explains and within and within[len(within) * 9 // 10] * _FAR_MORE <= self.usual_jump:
                return list(names)
        return []

    def column_of_blocks(self) -> str | None:
        """Instruments that follow one another give few jumps, so those must be large."""
        for name in self._candidates:
            texts = self._profile.unused[name]
            is_of_days = re.search("date|day|session", roles.plain(name))
            if is_of_days or min(Counter(texts).values()) < _LEAST_IN_A_BLOCK:
                continue
            across = [step for step in self.steps if texts[step.start] != texts[step.end]]
            within = max((size for a, b, size in self.steps if texts[a] == texts[b]), default=0)
            are_far = across and all(
                step.size >= max(self._share(step, _SURE_SHARE), within * _FAR_MORE)
                for step in across
            )
            if not are_far or self._are_phases(texts, across):
                continue
            if not self.is_a_bounce([name], across[0].size):
                return name
        return None

    def is_a_bounce(self, names: list[str], jump: float) -> bool:
        """Between the bid and the ask: two kinds of row that are sides, or a few ticks apart."""
        keys = set(self._profile.keys(names))
        kinds = {key[0] for key in keys}
        decimals = max(len(f"{p:.10f}".rstrip("0").partition(".")[2]) for p in self.prices if p)
        is_near = jump <= _WIDEST_SPREAD * 10.0**-decimals
        words = {word.removesuffix("s") for kind in kinds for word in words_in(kind)}
        return (len(keys) == 2 and (is_near or are_sides(kinds))) or are_sides(words & _SIDE_WORDS)

    def _are_phases(self, texts: list[str], changes: list[Step]) -> bool:
        """Instruments alternate, or cover the same times. Phases of one follow each other, once."""
        times = [time or 0 for time in self._profile.times]
        way = sum((b > a) - (b < a) for a, b in pairwise(times))
        runs_on = all((times[step.end] - times[step.start]) * way > 0 for step in changes)
        runs = (groupby(texts[row] for row in rows) for rows in self._profile.instruments)
        phases = ([text for text, _ in of_instrument] for of_instrument in runs)
        return runs_on and all(len(sequence) == len(set(sequence)) for sequence in phases)

    @cached_property
    def _candidates(self) -> list[str]:
        """The columns of few values, the fewest first, but none with a role, nor a measurement."""
        counts = {
            name: count
            for name, texts in self._profile.unused.items()
            if 1 < (count := len(set(texts))) <= len(texts) // 2
            and not roles.is_of_a_row(name)
            and not re.search("price|px|mid|tick|flag", roles.plain(name).replace("ticker", ""))
        }
        return sorted(counts, key=counts.__getitem__)[:_MOST_TRIED]
