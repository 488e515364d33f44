"""Continuing a computation from batch to batch by carrying each group's last row."""

from collections.abc import Sequence

import polars as pl

from fincli.engine.sorter import stack
from fincli.stream import Step

# Everything that outlives a batch, by name. This is what --state stores.
Carry = dict[str, pl.DataFrame]

_FIRST = "~first in group"
FIRST = pl.col(_FIRST)


def last_rows(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    rows = frame.select(keys).with_row_index("~at").lazy().group_by(keys).agg(pl.max("~at"))
    return frame[rows.collect()["~at"].sort()]


def before(value: pl.Expr) -> pl.Expr:
    """Within `Continued.apply`: the value in the group's row before."""
    return pl.when(~FIRST).then(value.shift())


def _latest(first: pl.Expr) -> pl.Expr:
    """For each row, the number of the last row so far at which `first` holds."""
    return first.arg_true().gather(first.cum_sum() - 1)


def filled(value: pl.Expr) -> pl.Expr:
    """Within `Continued.apply`: the group's last value that is not null."""
    return value.gather(_latest(FIRST | value.is_not_null()))


class Continued:
    """Computations down each group's rows that see, before a batch, the last row they produced."""

    def __init__(self, carry: Carry, name: str, keys: Sequence[str]) -> None:
        self._carry, self._name, self._keys = carry, name, list(keys)

    def apply(self, batch: pl.DataFrame, step: Step, wanted: Sequence[str] = ()) -> pl.DataFrame:
        """The `wanted` columns, or all but the keys, of `step` of the batch.

        `step` gets the rows group after group, with `FIRST` marking where each begins. Gathering
        them once is several times faster than a window expression for each column.
        """
        earlier = self._carry.get(self._name, batch.clear())
        rows = stack([earlier, batch])
        keys = rows.select(self._keys)
        members = keys.with_row_index("~at").group_by(self._keys).agg("~at")["~at"]
        order, ends = members.explode(empty_as_null=False), members.list.len().cum_sum()
        first = pl.repeat(False, rows.height, eager=True).scatter(ends - members.list.len(), True)
        grouped = rows.drop(self._keys).rechunk()[order].hstack([first.alias(_FIRST)])
        done = step(grouped).drop(_FIRST)
        self._carry[self._name] = keys[order.gather(ends - 1)].hstack(done[ends - 1])
        place = pl.int_range(rows.height, dtype=pl.UInt32, eager=True)
        back = place.clone().scatter(order, place).slice(earlier.height)
        return done.select(wanted or done.columns)[back]

    def previous(self, batch: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """The batch with `~column`: each column's value in the group's row before."""
        shifted = {f"~{name}": before(pl.col(name)) for name in columns}
        carried = batch.select(*self._keys, *columns)
        return batch.hstack(self.apply(carried, lambda f: f.with_columns(**shifted), list(shifted)))

    def filled(self, batch: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """The batch with each null in `columns` replaced by the group's last value."""
        fills = [filled(pl.col(name)) for name in columns]
        carried = batch.select(*self._keys, *columns)
        return batch.with_columns(self.apply(carried, lambda f: f.with_columns(fills)))

    def running(self, terms: pl.DataFrame, restart: str | None = None) -> pl.DataFrame:
        """The sums of `sums.exact_terms` up to each row, from 0 whenever `restart` changes."""
        begins = FIRST if restart is None else pl.col(restart).ne_missing(before(pl.col(restart)))

        def accumulate(frame: pl.DataFrame) -> pl.DataFrame:
            starts = frame.select(begins).to_series()
            run, first_rows = starts.cum_sum() - 1, starts.arg_true()
            totals = []
            for column in frame.drop(_FIRST, *filter(None, [restart])):
                overall = (own := column.fill_null(0)).cum_sum()
                totals.append(overall - (overall[first_rows] - own[first_rows]).gather(run))
            return frame.with_columns(totals)

        return self.apply(terms, accumulate).drop(filter(None, [restart]))
