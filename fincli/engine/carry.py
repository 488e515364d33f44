"""Continuing a computation from batch to batch by carrying a row for each group."""

from collections.abc import Collection, Sequence

import polars as pl

from fincli.engine import buffers, sums
from fincli.engine.buffers import Array
from fincli.engine.groups import Groups, groups_of
from fincli.engine.sorter import stack
from fincli.kernels.previous import link_previous

# Everything that outlives a batch, by name. This is what --state stores.
Carry = dict[str, pl.DataFrame]


def previous_of(name: str) -> str:
    """The column in which `Continued.previous` gives the value of `name` in the row before."""
    return f"~{name}"


def _linked(groups: Groups, counts: pl.Series | None = None) -> tuple[pl.Series, pl.Series]:
    """Each row's predecessor in its group, and each group's last row, among those that count."""
    last, previous = buffers.no_rows(groups.count), buffers.zeros(len(groups.of_rows), "i")
    every = counts is None or counts.all(ignore_nulls=False)
    marks = buffers.zeros(0, "B") if counts is None or every else buffers.whole(counts, "B")
    link_previous(groups.of_rows, marks, last, previous)
    return buffers.row_numbers(previous), buffers.row_numbers(last).drop_nulls()


def last_rows(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    return frame[_linked(groups_of(frame[keys]))[1].sort()]


class Continued:
    """Computations down each group's rows that see, before a batch, what the last one left."""

    def __init__(self, carry: Carry, name: str, keys: Sequence[str]) -> None:
        self._carry, self._name, self._keys = carry, name, list(keys)

    @property
    def last(self) -> pl.DataFrame:
        """What is carried: a row for each group."""
        return self._carry[self._name]

    def _after_carry(self, batch: pl.DataFrame) -> tuple[pl.DataFrame, Groups, int]:
        """The carried rows and then the batch, their groups, and where the batch starts."""
        rows = stack([self._carry.get(self._name, batch.clear()), batch])
        return rows, groups_of(rows[self._keys]), rows.height - batch.height

    def previous(
        self, batch: pl.DataFrame, columns: Sequence[str], among: pl.Series | None = None
    ) -> pl.DataFrame:
        """Add `previous_of` each column, from the group's row before among those `among`."""
        carried = [*self._keys, *columns]
        rows, groups, start = self._after_carry(batch[carried])
        if among is not None:
            among = pl.repeat(True, start, eager=True).append(among)
        previous, last = _linked(groups, among)
        self._carry[self._name] = rows[carried][last]
        before = rows.select(columns).rechunk()[previous.slice(start)]
        return batch.hstack([values.alias(previous_of(values.name)) for values in before])

    def filled(self, batch: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """The batch with each null in `columns` replaced by the group's last value."""
        rows, groups, start = self._after_carry(batch.select(*self._keys, *columns))
        rows = rows.with_columns(
            values.fill_null(values[_linked(groups, values.is_not_null())[0]])
            for values in rows.select(columns).rechunk()
            if values.has_nulls()
        )
        self._carry[self._name] = rows[_linked(groups)[1]]
        return batch.with_columns(rows.select(columns).slice(start))

    def states(self, batch: pl.DataFrame, **fresh: pl.Expr) -> tuple[Array, pl.DataFrame]:
        """For a kernel: each row's group, and each group's keys and state, carried or `fresh`."""
        keys = batch[self._keys]
        earlier = self._carry.get(self._name, keys.clear().with_columns(**fresh))
        rows = pl.concat([earlier[self._keys], keys])
        groups = groups_of(rows)
        new = rows[groups.first_rows.slice(earlier.height)].with_columns(**fresh)
        return groups.of_rows[earlier.height :], pl.concat([earlier, new])

    def keep(self, states: pl.DataFrame, **changed: Array) -> None:
        """Carry the `states` as the kernel left them."""
        columns = (buffers.column(values, name) for name, values in changed.items())
        self._carry[self._name] = states.with_columns(columns)

    def running(
        self,
        batch: pl.DataFrame,
        terms: sums.Terms,
        restart: str | None = None,
        before: Collection[str] = (),
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The exact sums of `terms` up to each row, from 0 whenever `restart` changes.

        Also the same, but with the terms named in `before` as they stood before the row.
        """
        labels = [*self._keys, *filter(None, [restart])]
        earlier = self._carry.get(self._name, batch[labels].clear())
        rows = pl.concat([earlier[labels], batch[labels]])
        groups, restarts, ends = groups_of(rows[self._keys]), buffers.zeros(0, "B"), None
        if restart:
            previous, ends = _linked(groups)
            changes = rows[restart].ne_missing(rows[restart][previous]).slice(earlier.height)
            restarts = buffers.whole(changes, "B")
        run = sums.Running(earlier.drop(labels), groups, restarts)
        for values in batch.with_columns(**terms).select(*terms):
            run.add(values, also_before=values.name in before)
        self._carry[self._name] = rows[groups.first_rows if ends is None else ends].hstack(run.last)
        return pl.DataFrame(run.after), pl.DataFrame(run.before)
