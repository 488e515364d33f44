"""Episodes: runs of a book's consecutive snapshots in which a rule holds."""

import math

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import ROW, Shape
from fincli.engine.attempt import Attempt
from fincli.engine.carry import previous_of
from fincli.engine.decimals import ratio
from fincli.engine.sorter import stack

SNAPSHOT = "~snapshot"  # a row's place in its batch
_GOES_ON, _EPISODE = "~goes on", "~episode"
_EVENT, _TIME = pl.col("event"), pl.col("time")
_STEEPNESS = ratio(pl.col("reference"), pl.col("observed")).fill_null(math.inf)


def as_episodes_of_one(events: pl.DataFrame) -> pl.DataFrame:
    ends = [_TIME.alias("end_time")] if "time" in events.columns else []
    return events.with_columns(*ends, snapshots=pl.lit(1, pl.Int64))


class Episodes:
    """Of one rule and side. It is given every snapshot's verdict, in each book's order."""

    def __init__(self, run: Attempt, shape: Shape, rule: str, side: str) -> None:
        self._carry, self._shape = run.carry, shape
        self._name = Carried.OPEN_EPISODES.of(rule, side)
        self._before = run.continued(Carried.LAST_VERDICTS.of(rule, side), shape.series)

    def _marked(self, verdicts: pl.DataFrame) -> pl.DataFrame:
        times = ["time"] if self._shape.has("time") else []
        goes_on = _EVENT & pl.col(previous_of("event"))
        if times:
            goes_on &= self._shape.clock.is_unbroken(pl.col(previous_of("time")), _TIME)
        marked = self._before.previous(verdicts, ["event", *times])
        return marked.with_columns(goes_on.fill_null(False).alias(_GOES_ON))

    def beginnings(self, verdicts: pl.DataFrame) -> pl.DataFrame:
        """The verdicts, with only the first snapshot of each episode an event."""
        return self._marked(verdicts).with_columns(_EVENT & ~pl.col(_GOES_ON))[verdicts.columns]

    def ended(self, verdicts: pl.DataFrame) -> pl.DataFrame:
        """The episodes that these snapshots end, each with the `SNAPSHOT` that does."""
        series = self._shape.series
        rows = self._marked(verdicts).filter(_EVENT | pl.col(previous_of("event")))
        rows = as_episodes_of_one(rows.select(*verdicts.columns, _GOES_ON))
        rows = stack([self._carry.get(self._name, rows.clear()), rows])
        folds = {
            ROW: pl.first(ROW),
            "time": _TIME.first(),
            "end_time": pl.last("end_time"),
            "snapshots": pl.sum("snapshots"),
            SNAPSHOT: pl.last(SNAPSHOT),
        }
        peak = pl.col("~steepness").arg_max()
        episodes = (
            rows.with_columns(
                (~pl.col(_GOES_ON)).cum_sum().over(series).alias(_EPISODE),
                pl.col(SNAPSHOT).shift(-1).over(series),
                _STEEPNESS.alias("~steepness"),
            )
            .filter(_EVENT)
            .group_by(*series, _EPISODE, maintain_order=True)
            .agg(folds.get(n, pl.col(n).get(peak)) for n in rows.columns if n not in series)
            .select(rows.columns)
        )
        self._carry[self._name] = episodes.filter(pl.col(SNAPSHOT).is_null())
        return episodes.drop_nulls(SNAPSHOT).drop(_GOES_ON)

    def still_open(self) -> pl.DataFrame:
        return self._carry[self._name].drop(_GOES_ON)
