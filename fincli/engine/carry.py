"""Continuing a computation from batch to batch by carrying each group's last row."""

from collections.abc import Callable, Sequence

import polars as pl

from fincli.engine.sorter import stack

# Everything that outlives a batch, by name. This is what --state stores.
Carry = dict[str, pl.DataFrame]


def last_rows(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    rows = frame.select(keys).with_row_index("~at").lazy().group_by(keys).agg(pl.col("~at").max())
    return frame[rows.collect()["~at"].sort()]


class Continued:
    """Window expressions over `keys` that see, before each batch, the last row they produced."""

    def __init__(self, carry: Carry, name: str, keys: Sequence[str]) -> None:
        self._carry, self._name, self._keys = carry, name, list(keys)

    def apply(
        self, batch: pl.DataFrame, step: Callable[[pl.DataFrame], pl.DataFrame]
    ) -> pl.DataFrame:
        """`step` of the batch, which holds the keys and just the columns to be carried."""
        earlier = self._carry.get(self._name, batch.clear())
        done = step(stack([earlier, batch]))
        self._carry[self._name] = last_rows(done, self._keys)
        return done.slice(earlier.height)

    def previous(self, batch: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """The batch with `~column`: each column's value in the group's row before."""
        shifted = [pl.col(name).shift().over(self._keys).alias(f"~{name}") for name in columns]
        done = self.apply(batch.select(*self._keys, *columns), lambda f: f.with_columns(shifted))
        return batch.hstack(done.select(f"~{name}" for name in columns))

    def filled(self, batch: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """The batch with each null in `columns` replaced by the group's last value."""
        fill = pl.col(columns).forward_fill().over(self._keys)
        done = self.apply(batch.select(*self._keys, *columns), lambda f: f.with_columns(fill))
        return batch.with_columns(done.select(columns))

    def running(self, terms: pl.DataFrame, restart: Sequence[str] = ()) -> pl.DataFrame:
        """The sums of `sums.exact_terms` up to each row, from 0 whenever `restart` changes."""
        within = [*self._keys, *restart]

        def accumulate(frame: pl.DataFrame) -> pl.DataFrame:
            return frame.with_columns(pl.exclude(within).fill_null(0).cum_sum().over(within))

        return self.apply(terms, accumulate).drop(within)
