"""What each row adds to a sum: an expression, or a product that the kernels take as it lies."""

from collections.abc import Mapping
from functools import cache, reduce
from itertools import filterfalse
from operator import and_

import polars as pl
from msgspec import Struct

from fincli.engine import buffers


class Product(Struct, frozen=True):
    """Of one or two columns, in the rows `where` some columns are true or not null.

    With no factors it counts those rows. A lone Int128 factor is summed as an integer.
    """

    factors: tuple[str, ...] = ()
    where: tuple[str, ...] = ()

    def of(self, frame: pl.DataFrame) -> pl.Series:
        """Its last factor, which is null in the other rows; or the marks of the rows to count."""
        conditions = [_meets(frame[name]) for name in self.where if not _is_met(frame[name])]
        counts = reduce(and_, conditions) if conditions else buffers.trues(frame.height)
        if not self.factors:
            return counts
        factor = frame[self.factors[-1]]
        factor = factor if factor.dtype == pl.Int128 else factor.cast(pl.Float64)
        return factor.set(~counts, None) if conditions else factor


Term = pl.Expr | Product
Terms = Mapping[str, Term]
Names = tuple[str, ...]  # of terms that are the same
EACH_ROW = Product()
_ZERO = pl.Series([0.0])


def _is_met(values: pl.Series) -> bool:
    return not values.has_nulls() and (values.dtype != pl.Boolean or values.all())


def _meets(values: pl.Series) -> pl.Series:
    return values.fill_null(False) if values.dtype == pl.Boolean else values.is_not_null()


class Addends(Struct):
    """A batch's terms, each under all the names that have the same values in it."""

    weight: pl.Series  # the last factor of all products of two, which must share it
    weighted: dict[Names, pl.Series]
    plain: dict[Names, pl.Series]


def addends_of(frame: pl.DataFrame, terms: Terms) -> Addends:
    formulas = {name: term for name, term in terms.items() if isinstance(term, pl.Expr)}
    computed = frame.with_columns_seq(**formulas) if formulas else frame
    is_met, twins = cache(lambda name: _is_met(frame[name])), dict[Product | str, Names]()
    for name, term in terms.items():
        key: Product | str = name
        if isinstance(term, Product):
            key = Product(term.factors, tuple(filterfalse(is_met, term.where)))
        twins[key] = (*twins.get(key, ()), name)
    products = [term for term in twins if isinstance(term, Product) and term.factors[1:]]
    [weight] = {Product(term.factors[1:], term.where) for term in products} or [None]
    column = cache(lambda term: computed[term] if isinstance(term, str) else term.of(frame))
    return Addends(
        column(weight) if weight else _ZERO.new_from_index(0, frame.height),
        {twins[term]: frame[term.factors[0]].cast(pl.Float64) for term in products},
        {names: column(term) for term, names in twins.items() if term not in products},
    )
