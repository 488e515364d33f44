"""What each group's last row leaves to its next, from batch to batch and from run to run."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from fincli.engine import buffers
from fincli.engine.buffers import Array, Format
from fincli.engine.groups import Numbering, groups_of
from fincli.engine.sorter import stack
from fincli.kernels.previous import hand_on_values, link_previous

# Everything that outlives a batch, by name. This is what --state stores.
Carry = dict[str, pl.DataFrame]
_FEW_COLUMNS = 16  # batches with more are short, and a call for each costs more than it saves


def previous_of(name: str) -> str:
    """The column in which `Continued.previous` gives the value of `name` in the row before."""
    return f"~{name}"


def _linked(
    groups: Array, count: int, among: pl.Series | None = None
) -> tuple[pl.Series, pl.Series]:
    """Each row's predecessor in its group, and each group's last row, of those `among`.

    Rows are numbered as if they came after a row for each of the `count` groups.
    """
    last, previous = buffers.all_rows(count), buffers.zeros(len(groups), "i")
    every = among is None or among.all(ignore_nulls=False)
    marks = buffers.zeros(0, "B") if among is None or every else buffers.whole(among, "B")
    link_previous(groups, marks, count, last, previous)
    return buffers.row_numbers(previous), buffers.row_numbers(last)


def _fits_kernel(values: pl.Series, held: pl.Series) -> bool:
    """Floats, among which NaN stands for null; integers with no null; or nothing but nulls."""
    nulls = values.null_count() + held.null_count()
    is_plain = values.dtype == pl.Float64 or (values.dtype == pl.Int64 and not nulls)
    return values.dtype == held.dtype and (is_plain or nulls == values.len() + held.len())


def _handed_on(values: pl.Series, held: pl.Series, groups: Array) -> tuple[pl.Series, pl.Series]:
    """The value before each row, and each group's last, given what each group `held` so far."""
    nulls = values.null_count() + held.null_count()
    if nulls == values.len() + held.len():
        return values, held
    form: Format = "d" if values.dtype == pl.Float64 else "q"
    before, latest = buffers.unset(values.len(), form), buffers.copied(held, form)
    for rows, words in buffers.chunks(values, "Q"):
        outputs = buffers.cast(latest, "Q"), buffers.cast(before[rows], "Q")
        hand_on_values(groups[rows], words, *outputs)
    with_nulls = partial(buffers.with_nulls, missing=nulls, name=values.name)
    return with_nulls(before), with_nulls(latest)


def last_places(groups: Array, count: int) -> pl.Series:
    """Where each of `count` groups has its last row, in order of rows."""
    return _linked(groups, count)[1].sort() - count


def last_rows(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    groups = groups_of(frame[keys])
    if groups.count == frame.height:
        return frame
    return frame[last_places(groups.of_rows, groups.count)]


class Continued:
    """Computations down each group's rows. What a group holds lies in columns, by its number."""

    def __init__(self, carry: Carry, name: str, keys: Sequence[str]) -> None:
        self._carry, self._name, self.groups = carry, name, Numbering(keys)
        self._held: pl.DataFrame | None = None
        if name in carry:
            stored = last_rows(carry[name], keys)
            self.groups.of(stored)
            self._held = stored.drop(keys)

    @property
    def last(self) -> pl.DataFrame:
        """What is carried: a row for each group."""
        return self._carry[self._name]

    def _hold(self, values: pl.DataFrame) -> None:
        self._held, self._carry[self._name] = values, self.groups.labels.hstack(values)

    def _under_held(self, rows: pl.DataFrame) -> pl.DataFrame:
        """What each group holds, or nulls if it is new, and then `rows`."""
        held = rows.clear() if self._held is None else self._held
        new = [held.clear(more)] if (more := self.groups.count - held.height) else []
        return stack([held, *new, rows]).rechunk()[rows.columns]

    def rows_before(
        self, rows: pl.DataFrame, groups: Array, among: pl.Series | None = None
    ) -> pl.DataFrame:
        """For `rows` that `self.groups` has numbered, the group's row before, of those `among`."""
        if among is None and rows.width <= _FEW_COLUMNS:
            pairs = list(zip(rows, self._under_held(rows.clear()), strict=True))
            if all(_fits_kernel(*pair) for pair in pairs):
                before, latest = zip(*(_handed_on(*pair, groups) for pair in pairs), strict=True)
                self._hold(buffers.frame_of(*latest))
                return buffers.frame_of(*before)
        values = self._under_held(rows)
        previous, last = _linked(groups, self.groups.count, among)
        self._hold(values[last])
        return values[previous]

    def previous(
        self, batch: pl.DataFrame, columns: Sequence[str], among: pl.Series | None = None
    ) -> pl.DataFrame:
        """Add `previous_of` each column, from the group's row before among those `among`."""
        before = self.rows_before(batch[columns], self.groups.of(batch).of_rows, among)
        return buffers.beside(batch, [column.alias(previous_of(column.name)) for column in before])

    def filled(self, batch: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """The batch with each null in `columns` replaced by the group's last value."""
        groups = self.groups.of(batch).of_rows
        held, filled = [], []
        for column in self._under_held(batch[columns]):
            previous, last = _linked(groups, self.groups.count, batch[column.name].is_not_null())
            held.append(column[last])
            filled.append(batch[column.name].fill_null(column[previous]))
        self._hold(pl.DataFrame(held))
        return batch.with_columns(filled)

    def states(self, batch: pl.DataFrame, **fresh: pl.Expr) -> tuple[Array, pl.DataFrame]:
        """For a kernel: each row's group, and each group's state, carried or `fresh`."""
        groups = self.groups.of(batch)
        new = self.groups.labels.tail(groups.count).with_columns(**fresh).select(*fresh)
        return groups.of_rows, new if self._held is None else pl.concat([self._held, new])

    def keep(self, **states: Array) -> None:
        """Carry the states as the kernel left them."""
        self._hold(pl.DataFrame([buffers.column(values, name) for name, values in states.items()]))
