"""Reducing a result, as it streams by, to the little that a picture can show."""

from collections.abc import Callable
from fnmatch import fnmatch

import polars as pl

from fincli.charts import Chart, Curve, HeatMap, Histogram, Ladder, Lines
from fincli.stream import Frames, Result

_BIN = "~sliver"
_ROW_NUMBER = "~at"
MOST_PANELS = 6
PANEL, X, WEIGHT = "~panel", "~x", "~weight"
_BINS = 1_500  # more than a panel has pixels across
_MANY_COLUMNS, _FEW_BINS = 250, 500  # so that deep books take little memory too


def matching(patterns: tuple[str, ...], columns: list[str]) -> list[str]:
    return [name for name in columns if any(fnmatch(name, pattern) for pattern in patterns)]


def extremes(
    frame: pl.DataFrame, series: list[str], values: list[str], bins: int = _BINS
) -> pl.DataFrame:
    """The rows with the least and the greatest of each value in each sliver of the axis."""
    if frame.height <= 4 * bins:
        return frame
    x = pl.col(X).to_physical().cast(pl.Float64)
    sliver = ((x - x.min()) / (x.max() - x.min() + 1) * bins).floor().over(PANEL).alias(_BIN)
    at = pl.col(_ROW_NUMBER)
    picks = [pick(at, name) for name in values for pick in (pl.Expr.min_by, pl.Expr.max_by)]
    rows = (
        frame.with_row_index(_ROW_NUMBER)
        .with_columns(sliver)
        .group_by(*series, _BIN)
        .agg(pick.alias(f"~{n}") for n, pick in enumerate([at.min(), at.max(), *picks]))
        .drop(*series, _BIN)
    )
    return frame[pl.concat([column.alias("at") for column in rows]).drop_nulls().unique().sort()]


class Sketch:
    """What a chart needs of a result, gathered by `watch`."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.frame = pl.DataFrame()
        self.panels: list[str] = []
        self.left_out = False
        self.is_per_group = False

    def watch(self, result: Result) -> Frames:
        self.panels, self.left_out, rows = [], False, 0
        kept: pl.DataFrame | None = None
        for frame in result.frames:
            yield frame
            self.is_per_group = "time" not in frame.columns and not result.is_per_row
            names = [pl.col(name).cast(pl.String).fill_null("") for name in result.groups]
            x = pl.col("time") if "time" in frame.columns else pl.int_range(pl.len()) + rows + 1
            rows += frame.height
            panel = pl.concat_str(names, separator=" ") if names else pl.lit("")
            frame = self._in_panels(frame.with_columns(panel.alias(PANEL), x.alias(X)))
            kept = self._reduced(frame, kept)
        self.frame = self.frame if kept is None else kept

    def _in_panels(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self.is_per_group and isinstance(self.chart, Lines):
            return frame
        found = dict.fromkeys([*self.panels, *frame[PANEL].unique(maintain_order=True)])
        self.panels = list(found)[:MOST_PANELS]
        self.left_out |= len(found) > MOST_PANELS
        return frame.filter(pl.col(PANEL).is_in(self.panels)) if self.left_out else frame

    def _reduced(self, frame: pl.DataFrame, kept: pl.DataFrame | None) -> pl.DataFrame:
        def joined(new: pl.DataFrame) -> pl.DataFrame:
            return new if kept is None else pl.concat([kept, new])

        match self.chart:
            case Curve() as chart:
                return _summed(chart, frame, joined)
            case Histogram(value=value):
                return joined(frame.select(PANEL, value))
            case HeatMap():
                frame = joined(frame.select(PANEL, X, pl.col(r"^(bid|ask)(_size)?\d+$")))
                if frame.width > _MANY_COLUMNS:
                    return extremes(frame, [PANEL], [], _FEW_BINS)
                return extremes(frame, [PANEL], ["bid1", "ask1"])
            case Ladder():
                frame = joined(frame)
                # A snapshot begins where the place in the book stops advancing.
                place = (pl.col("side") == "ask").cast(pl.Int64) * 10_000 + pl.col("level")
                snapshot = (place <= place.shift()).fill_null(True).cum_sum()
                return frame.filter((snapshot == snapshot.max()).over(PANEL))
            case Lines() as chart:
                drawn = (*chart.values, *chart.beneath, chart.faint or "")
                drawn += tuple(f"{edge}*" for edge in chart.bands or ())
                series = [PANEL, *matching(chart.apart, frame.columns)]
                return extremes(joined(frame), series, matching(drawn, frame.columns))
            case _:
                return extremes(joined(frame), [PANEL, "rule", "side"], ["reference"])


def _summed(
    chart: Curve, frame: pl.DataFrame, joined: Callable[[pl.DataFrame], pl.DataFrame]
) -> pl.DataFrame:
    """Weighted sums and their weights, for each panel and point of the curve."""
    keys = [PANEL, *filter(None, [chart.along])]
    weight = (
        pl.col(chart.weight).cast(pl.Float64)
        if chart.weight in frame.columns and chart.weight
        else pl.lit(1.0)
    )
    terms = {}
    for name in matching(chart.values, frame.columns):
        terms[name] = pl.col(name) * weight
        terms[name + WEIGHT] = pl.when(pl.col(name).is_not_null()).then(weight)
    return joined(frame.select(*keys, **terms)).group_by(keys, maintain_order=True).sum()
