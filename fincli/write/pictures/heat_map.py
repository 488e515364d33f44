"""Depth through time: the size that rests at each price, as a colour."""

from typing import Any

import matplotlib
import numpy as np
import polars as pl
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MOMENTS, _MOST_BANDS = 1_000, 160  # cells along and up
_SHADES = {"bid": "Blues", "ask": "Oranges"}
_BEST = {"bid": "#04204A", "ask": "#5C1A00"}
_LAST_LASTS = 0.01  # of the axis: how long the last snapshot is shown


def heat_map(axes: Axes, x: Floats, rows: pl.DataFrame, instant: float = 1) -> None:
    """Snapshots in the order of `x`. Each stands until the next; a lone one, for an `instant`."""
    axes.set_ylabel("price")
    axes.grid(visible=False)
    if rows.is_empty():
        axes.tick_params(bottom=False, left=False, labelbottom=False, labelleft=False)
        return
    end = x[-1] + ((x[-1] - x[0]) * _LAST_LASTS or instant)
    moments = np.linspace(x[0], end, _MOMENTS + 1)
    standing = rows[np.searchsorted(x, moments[:-1], side="right") - 1]
    prices = {side: _levels(standing, side) for side in _SHADES}
    axes.set_xlim(x[0], end)
    if all(np.isnan(levels).all() for levels in prices.values()):
        return
    bands = _bands(prices)
    cells = {s: _cells(prices[s], _levels(standing, f"{s}_size"), bands) for s in _SHADES}
    _paint(axes, cells, (x[0], end, bands[0], bands[-1]))
    for side, colour in _BEST.items():
        best = rows[f"{side}1"].to_numpy()
        steps = np.append(x, end), np.append(best, best[-1])
        axes.step(*steps, where="post", color=colour, lw=0.7, label=f"best {side}")
    margin = 0.02 * (bands[-1] - bands[0])
    axes.set_ylim(bands[0] - margin, bands[-1] + margin)
    if any(((p < bands[0]) | (p > bands[-1])).any() for p in prices.values()):
        axes.set_ylabel("price (far levels are cut off)")


def _levels(rows: pl.DataFrame, stem: str) -> Floats:
    return rows.select(pl.col(rf"^{stem}\d+$").cast(pl.Float64)).to_numpy()


def _bands(prices: dict[str, Floats]) -> Floats:
    """Edges of whole ticks, around where most levels lie: a stub quote would flatten the rest."""
    every = np.concatenate([levels.ravel() for levels in prices.values()])
    every = every[~np.isnan(every)]
    lower, upper = np.quantile(every, [0.25, 0.75])
    bests = np.concatenate([levels[:, 0] for levels in prices.values()])
    usual = np.nanquantile(bests, [0.02, 0.98]) if (~np.isnan(bests)).any() else (lower, upper)
    reach, slack = 2 * (upper - lower), (usual[1] - usual[0]) / 2
    floor, ceiling = min(lower - reach, usual[0] - slack), max(upper + reach, usual[1] + slack)
    near = (every >= floor) & (every <= ceiling)
    distinct = np.unique(every[near])
    low, high = distinct[0], distinct[-1]
    steps = np.diff(distinct)
    steps = steps[steps > 1e-12 * max(abs(low), abs(high))]
    tick = steps.min() if steps.size else abs(low) * 1e-4 or 1.0
    ticks = round((high - low) / tick) + 1
    in_band = -(-ticks // _MOST_BANDS)
    edges: Floats = low - tick / 2 + np.arange(-(-ticks // in_band) + 1.0) * in_band * tick
    return edges


def _cells(prices: Floats, sizes: Floats, bands: Floats) -> Floats:
    """The sum of the sizes in each band, at each moment."""
    held = (prices >= bands[0]) & (prices <= bands[-1]) & (sizes > 0)
    edges = [bands, np.arange(_MOMENTS + 1.0)]
    sums: Floats = np.histogram2d(prices[held], np.nonzero(held)[0], edges, weights=sizes[held])[0]
    return sums


def _paint(axes: Axes, cells: dict[str, Floats], extent: tuple[float, float, float, float]) -> None:
    """Both sides share a scale, which is logarithmic where sizes differ tenfold."""
    sizes = np.concatenate([side[side > 0] for side in cells.values()])
    if not sizes.size:
        return
    least, most = np.quantile(sizes, [0.02, 0.995])
    is_wide = most > 10 * least
    scale = colors.LogNorm(least, most) if is_wide else colors.Normalize(0, most)
    for number, (side, name) in enumerate(_SHADES.items()):
        shades = colors.ListedColormap(matplotlib.colormaps[name](np.linspace(0.12, 0.85, 128)))
        image = np.ma.masked_equal(cells[side], 0)
        style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
        axes.imshow(image, shades, scale, extent=extent, **style)
        key = axes.inset_axes((1.015, 0.53 * number, 0.018, 0.47))
        bar = axes.figure.colorbar(ScalarMappable(scale, shades), key, label=f"{side} size")
        bar.ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        bar.minorticks_off()
