"""Measures of the change between snapshots."""

from collections.abc import Sequence

import polars as pl
from msgspec import Struct

from fincli.contract.state_keys import Carried
from fincli.contract.stream import IS_UNKNOWN, ROW, Shape, Step
from fincli.engine import weighted
from fincli.engine.attempt import Attempt
from fincli.engine.buffers import beside
from fincli.engine.carry import previous_of
from fincli.engine.decimals import minus, tidy


class Flow(Struct, frozen=True):
    """What changes from a series' snapshot to its next. A bucket has its sum, not its mean."""

    name: str
    columns: Sequence[str]
    value: pl.Expr  # of those columns and `previous_of` each

    @property
    def terms(self) -> dict[str, pl.Expr]:
        """Rises and falls are summed apart, so that what cancels leaves no rounding error."""
        value = pl.col(self.name)
        return {"~inflow": value.clip(lower_bound=0), "~outflow": -value.clip(upper_bound=0)}

    @property
    def total(self) -> pl.Expr:
        return minus(*(tidy(pl.col(name)) for name in self.terms))

    def along(self, run: Attempt, shape: Shape) -> Step:
        """Adds the flow: null unless the snapshot before is selected, with no break between."""
        series, carried = run.continued(Carried.FLOW, shape.series), list(self.columns)
        follows = pl.col(previous_of(ROW)).is_not_null()
        if shape.has("time"):
            follows = shape.clock.is_unbroken(weighted.FROM, weighted.UNTIL)
            if shape.start:
                follows &= shape.start.for_rows(shape.clock) <= weighted.FROM

        def with_flow(frame: pl.DataFrame) -> pl.DataFrame:
            unknown = list({IS_UNKNOWN}.intersection(frame.columns))
            pairs = series.previous(
                frame, [*carried, *unknown, "time" if shape.has("time") else ROW]
            )
            tests = [~pl.col(n).fill_null(False) for n in [*unknown, *map(previous_of, unknown)]]
            if shape.has("time") and not shape.start and weighted.has_no_break(pairs, shape.clock):
                tests.append(weighted.FROM.is_not_null())
            else:
                tests.append(follows)
            flow = pairs.select(pl.when(tests).then(self.value).alias(self.name))
            return beside(frame, flow.get_columns())

        return with_flow
