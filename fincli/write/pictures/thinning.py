"""Reducing a result, as it streams by, to the little that a picture can show."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatch

import polars as pl

from fincli.contract.stream import Frames, Result
from fincli.declarations.charts import (
    Alerts,
    Chart,
    Curve,
    HeatMap,
    Histogram,
    Ladder,
    Lines,
    Profile,
)
from fincli.write.pictures.downsampling import Slivers, X

_BIN = "~sliver"
_ROW_NUMBER = "~at"
MOST_PANELS, MOST_BARS, MOST_LINES = 6, 40, 6
PANEL, WEIGHT = "~panel", "~weight"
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
    """What a chart needs of a result, gathered by `watch`. `panels` get the first places."""

    def __init__(self, chart: Chart, panels: Sequence[str] = ()) -> None:
        self.chart, self._first_panels = chart, panels
        self.frame = pl.DataFrame()
        self.panels: list[str] = []
        self.left_out = self.lines_left_out = self.is_per_group = False

    def watch(self, result: Result) -> Frames:
        self.panels, self.left_out, self.lines_left_out = list(self._first_panels), False, False
        thinned: pl.DataFrame | None = None
        lines: dict[tuple[object, ...], Slivers] = {}
        rows, buckets = 0, set[object]()
        firsts: pl.DataFrame | None = None
        for frame in result.frames:
            yield frame
            x = frame.get_column("time", default=None)
            if x is None:
                x = pl.int_range(rows + 1, rows + 1 + frame.height, eager=True)
            rows += frame.height
            frame = frame.hstack(
                [_panel_names(frame, self._apart(result, frame)).alias(PANEL), x.alias(X)]
            )
            if not isinstance(self.chart, Lines):
                thinned = self._reduced(self._in_panels(frame).cast({PANEL: pl.String}), thinned)
                continue
            if not result.is_per_row and len(buckets) < 2:
                buckets.update(x.unique().head(2) if "time" in frame.columns else [None])
                firsts = (frame if firsts is None else pl.concat([firsts, frame])).head(
                    MOST_BARS + 1
                )
            if result.is_per_row or "time" in frame.columns:
                thinned = self._extend(lines, self.chart, frame)
        self.is_per_group = len(buckets) == 1  # a line through one bucket would be a dot
        if self.is_per_group:
            thinned, lines = firsts, {}
        self.frame = self.frame if thinned is None else thinned
        if lines and isinstance(self.chart, Lines):
            keys = [PANEL, *matching(self.chart.apart, self.frame.columns)]
            self.frame = pl.concat(
                line.steps().with_columns(
                    pl.lit(v).alias(k) for k, v in zip(keys, key, strict=True)
                )
                for key, line in lines.items()
            )

    def _apart(self, result: Result, frame: pl.DataFrame) -> list[str]:
        """The columns whose values each get a panel. A profile has no axis for its buckets."""
        by_bucket = isinstance(self.chart, Profile) and "time" in frame.columns
        return [*result.groups, "time"] if by_bucket else result.groups

    def _in_panels(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows that have a panel, named by an enum, which is cheap to make and to split by."""
        names = frame[PANEL]
        panels = names.cast(pl.Enum(self.panels), strict=False)
        if panels.has_nulls() and not self.left_out:
            all_panels = [*self.panels, *names.filter(panels.is_null()).unique(maintain_order=True)]
            self.panels, self.left_out = all_panels[:MOST_PANELS], len(all_panels) > MOST_PANELS
            panels = names.cast(pl.Enum(self.panels), strict=False)
        frame = frame.with_columns(panels)
        return frame.filter(panels.is_not_null()) if panels.has_nulls() else frame

    def _extend(
        self, lines: dict[tuple[object, ...], Slivers], chart: Lines, frame: pl.DataFrame
    ) -> pl.DataFrame:
        """Adds a batch to its lines, and gives the columns that a result without rows has."""
        edges = (f"{edge}*" for edge in chart.bands or ())
        names = matching(chart.values, frame.columns)
        names += matching(chart.beneath, frame.columns)[:1]
        names += matching((chart.faint or "", *edges), frame.columns)
        keys = [PANEL, *matching(chart.apart, frame.columns)]
        frame = frame.select(*keys, X, *names)
        shown = self._in_panels(frame.drop_nulls(X) if frame[X].has_nulls() else frame)
        for key, rows in shown.partition_by(keys, as_dict=True, include_key=False).items():
            if key not in lines and sum(other[0] == key[0] for other in lines) < MOST_LINES:
                lines[key] = Slivers(chart, names, frame[X].dtype)
            if key in lines:
                lines[key].add(rows)
            else:
                self.lines_left_out = True
        return frame.clear()

    def _reduced(self, frame: pl.DataFrame, earlier: pl.DataFrame | None) -> pl.DataFrame:
        def joined(new: pl.DataFrame) -> pl.DataFrame:
            return new if earlier is None else pl.concat([earlier, new])

        match self.chart:
            case Alerts():
                self.left_out |= joined(frame).height > MOST_PANELS
                return joined(frame).head(MOST_PANELS)
            case Curve() as chart:
                return _summed(chart, frame, joined)
            case Histogram(value=value):
                return joined(frame.select(PANEL, value))
            case Profile():
                return joined(frame.select(PANEL, "price", "volume", "poc", "value_area"))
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
            case _:
                return extremes(joined(frame), [PANEL, "rule", "side"], ["reference"])


def _panel_names(frame: pl.DataFrame, groups: list[str]) -> pl.Series:
    if not groups:
        return pl.repeat("", frame.height, eager=True)
    names = [frame[name].cast(pl.String).fill_null("") for name in groups]
    return (
        names[0] if len(names) == 1 else pl.select(pl.concat_str(names, separator=" ")).to_series()
    )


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
