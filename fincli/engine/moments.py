"""A weighted variance that loses no digits, from exact sums."""

from collections.abc import Sequence

import polars as pl
from msgspec import Struct

from fincli.engine import buffers
from fincli.engine.decimals import SCALES
from fincli.engine.sums import LOW, MAGNIFIER
from fincli.engine.terms import Product, Terms
from fincli.kernels.moments import finish_variances, weighted_powers


class Moments(Struct, frozen=True):
    """The names of the sums of weight, weight x value, and weight x value**2."""

    weights: str
    products: str
    squares: str

    @property
    def _powers(self) -> tuple[str, str, str]:
        return self.products + LOW, self.squares, self.squares + LOW

    def terms(self, weight: Product) -> Terms:
        """What a variance needs besides the first two sums, of a frame `with_terms`."""
        return {self.weights + LOW: weight} | {name: Product((name,)) for name in self._powers}

    def with_terms(self, frame: pl.DataFrame, value: str, weight: Product) -> pl.DataFrame:
        values, weights = frame[value], weight.of(frame)
        powers = [buffers.unset(frame.height, "d") for _ in range(3)]
        for rows, (chunk, chunk_weights) in buffers.runs((values, "d"), (weights, "d")):
            fine, squares, fine_squares = (array[rows] for array in powers)
            weighted_powers(chunk, chunk_weights, SCALES, MAGNIFIER, fine, squares, fine_squares)
        return buffers.beside(frame, list(map(buffers.column, powers, self._powers)))

    @property
    def variance(self) -> pl.Expr:
        """squares / weights - (products / weights)**2; null where there is no weight."""
        sums = (self.weights, self.products, self.squares)
        parts = [pl.col(name + part).cast(pl.Float64) for name in sums for part in ("", LOW)]
        return pl.map_batches(parts, _variances, pl.Float64, is_elementwise=True)


def _variances(sums: Sequence[pl.Series]) -> pl.Series:
    variances = buffers.zeros(sums[0].len(), "d")
    arrays = [*(buffers.whole(values, "d") for values in sums), variances]
    finish_variances(*arrays)
    values = buffers.column(variances)
    return values.set(values.is_nan() | (values < 0), None)  # below 0 only if squares overflow
