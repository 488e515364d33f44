"""Sums over moving windows: the running sums, less those that stood when the window opened."""

from collections.abc import Sequence

import polars as pl
from msgspec import Struct

from fincli.engine import buffers, sizes, sums
from fincli.engine.asof import nearest_rows
from fincli.engine.buffers import Array
from fincli.engine.carry import Carry, last_rows
from fincli.engine.groups import groups_of, matched
from fincli.engine.sorter import stack
from fincli.engine.spill import Spilled, SpillFile

POSITION = "~position"  # a time, or a count of rows; never falls within a group
_OPENS = "~opens"


class _Stored(Struct):
    """Part of the tail, on disk but for each group's first row."""

    heads: pl.DataFrame
    fetch: Spilled


class Window:
    """Keeps the rows that may yet open a window of `length`, oldest first.

    A long window's tail goes to disk, and a part of it is fetched only when windows have begun
    to leave it, so that time stays linear and memory flat however long the window is.
    """

    def __init__(self, carry: Carry, name: str, keys: Sequence[str], length: int) -> None:
        self._carry, self._name, self._keys, self._length = carry, name, list(keys), length
        self._tail: list[pl.DataFrame | _Stored] = [carry[name]] if name in carry else []
        self._spill_file: SpillFile | None = None

    def inside(
        self,
        rows: pl.DataFrame,
        so_far: pl.DataFrame,
        before: pl.DataFrame,
        counts: pl.Series,
        *,
        sorted_overall: bool,
    ) -> pl.DataFrame:
        """For each of `rows`, its sums `so_far` less those `before` its window's first row.

        Only a row that `counts` opens a window. Where positions are `sorted_overall`, and not just
        by group, all groups move on together.
        """
        together = sorted_overall and rows.height
        reach = rows.tail(1)[[POSITION]] if together else last_rows(rows, self._keys)
        reach = reach.with_columns(reach[POSITION] - self._length).rename({POSITION: _OPENS})
        entries = before.with_columns(rows)
        parts = [self._fetched_if_reached(part, reach) for part in self._tail]
        known = (part.heads if isinstance(part, _Stored) else part for part in parts)
        earlier = stack([*known, entries.clear()])
        self._tail = []
        for part in [*parts, entries.filter(counts)]:
            self._append(part if isinstance(part, _Stored) else self._within(part, reach))
        return sums.since(so_far, self._openers(earlier, rows, counts), earlier, before)

    def _openers(self, earlier: pl.DataFrame, rows: pl.DataFrame, counts: pl.Series) -> Array:
        """Numbered from the first of the `earlier` rows."""
        known = pl.concat([earlier[rows.columns], rows])
        groups = groups_of(known[self._keys])
        may_open = groups.of_rows
        if not counts.all():  # the others go to a group that no row asks for
            idle = pl.repeat(False, earlier.height, eager=True).append(~counts)
            may_open = buffers.whole(buffers.column(may_open).set(idle, groups.count), "i")
        just_before = groups.of_rows[earlier.height :], rows[POSITION] - (self._length + 1)
        openers = may_open, known[POSITION]
        found, _ = nearest_rows(openers, just_before, groups.count + 1, after=True)
        return found

    def save(self) -> None:
        self._carry[self._name] = stack(
            part.fetch() if isinstance(part, _Stored) else part for part in self._tail
        )

    def _within(self, part: pl.DataFrame, reach: pl.DataFrame) -> pl.DataFrame:
        if reach.width == 1:
            return part.filter(part[POSITION] >= reach.item())
        opens = matched(part, reach, self._keys)[_OPENS]
        return part.filter((part[POSITION] >= opens).fill_null(True))

    def _fetched_if_reached(
        self, part: pl.DataFrame | _Stored, reach: pl.DataFrame
    ) -> pl.DataFrame | _Stored:
        if isinstance(part, _Stored) and self._within(part.heads, reach).height < part.heads.height:
            return part.fetch()
        return part

    def _append(self, part: pl.DataFrame | _Stored) -> None:
        if isinstance(part, pl.DataFrame):
            if self._tail and isinstance(last := self._tail[-1], pl.DataFrame):
                part = stack([last, part])
                self._tail.pop()
            if part.height > sizes.TAIL_ROWS:
                self._spill_file = self._spill_file or SpillFile()
                heads = part.unique(self._keys, keep="first")
                part = _Stored(heads, self._spill_file.put(part))
        self._tail.append(part)
