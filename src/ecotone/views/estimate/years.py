"""Panels of yearly series and their lags."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ecotone.views.estimate.curves import caption, legend
from ecotone.views.style import COLOURS


def _by_lag(ax: Axes, lags: xr.DataArray, values: xr.DataArray, ends: tuple, label: str) -> None:
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.vlines(lags, *ends, color=COLOURS[0])
    ax.plot(lags, values, "o", color=COLOURS[0], markersize=4)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="lag (yr)", ylabel=label)


def _by_year(ax: Axes, years: np.ndarray, values: np.ndarray, label: str) -> None:
    """Draw a series whose line breaks at its gaps."""
    gaps = np.flatnonzero(np.diff(years) > 1) + 1
    ax.plot(np.insert(years, gaps, np.nan), np.insert(values, gaps, np.nan), "o-", color=COLOURS[0], markersize=3)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel="year", ylabel=label)


def slopes(ax: Axes, result: xr.Dataset) -> None:
    _by_lag(ax, result["lag"], result["slope"], (result["slope_low"], result["slope_high"]), "slope")


def residuals(ax: Axes, result: xr.Dataset) -> None:
    ax.axhline(0, color="0.3", linewidth=0.8)
    _by_year(ax, result["year"].values, result["residual"].values, "residual")


def correlogram(ax: Axes, result: xr.Dataset) -> None:
    bound = float(result["noise_bound"])
    ax.axhspan(-bound, bound, color="0.9", label="independent years")
    _by_lag(ax, result["lag"], result["acf"], (0, result["acf"]), "autocorrelation")
    ax.set_ylim(-1, 1)
    legend(ax)


def series(ax: Axes, result: xr.Dataset) -> None:
    _by_year(ax, result["x"].values, result["y"].values, caption(result["y"]))
