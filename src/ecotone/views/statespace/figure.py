"""Pictures of a state-space fit."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import NormalDist

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ecotone.base.errors import InputError, notify
from ecotone.base.text import lookup
from ecotone.views.canvas import MOST_PANELS, Canvas
from ecotone.views.statespace.account import options_of
from ecotone.views.style import COLOURS, literal

Panel = Callable[[Axes], None]
_PANELS = ("fit", "states", "residuals", "interactions", "trends")


def draw_statespace(
    result: xr.Dataset, canvas: Canvas, *, panel: str | None = None, outputs: str | Sequence[str] | None = None
) -> list[Axes]:
    """`panel` is one of fit, states, residuals, interactions and trends. `outputs` picks series or states."""
    shows = [lookup(str(panel), _PANELS, "panel")] if panel else ["fit", *_extras(result) * (canvas.given is None)]
    panels = [drawer for each in shows for drawer in _panels(result, each, outputs)]
    width, height = (6.5, 4.4) if len(panels) == 1 else (4.2, 3.1)
    axes = canvas.axes(len(panels), columns=2 if len(panels) == 4 else 3, width=width, height=height)
    for drawer, ax in zip(panels, axes, strict=True):
        drawer(ax)
    return axes


def _extras(result: xr.Dataset) -> list[str]:
    if "trends" in result:
        return ["trends"]
    B = result["B"].values
    return ["interactions"] * bool(B.ndim == 2 and np.count_nonzero(B) > np.count_nonzero(B.diagonal()))


def _chosen(result: xr.Dataset, dimension: str, outputs: str | Sequence[str] | None) -> list[str]:
    known = result[dimension].values.tolist()
    if outputs is None and len(known) > MOST_PANELS:
        notify(f"The figure has the first {MOST_PANELS} of {len(known)}. In Python, choose others with outputs.")
    asked = known[:MOST_PANELS] if outputs is None else [outputs] if isinstance(outputs, str) else outputs or [""]
    return [lookup(str(name), known, dimension) for name in asked]


def _panels(result: xr.Dataset, show: str, outputs: str | Sequence[str] | None) -> list[Panel]:
    z = NormalDist().inv_cdf((1 + options_of(result)["level"]) / 2)
    if show == "interactions":
        if result["B"].ndim > 2:
            raise InputError("B varies over time, so it is not one picture.")
        return [lambda ax: draw_interactions(ax, result["B"].values, result["state"].values)]
    if show == "trends":
        if "trends" not in result:
            raise InputError("Only a factor model has trends. Show its states.")
        return [partial(_trends, result, z), partial(_loadings, result)]
    if show == "states":
        return [partial(_state, result.sel(state=name), z) for name in _chosen(result, "state", outputs)]
    draw = _series if show == "fit" else _innovations
    return [partial(draw, result.sel(series=name), z) for name in _chosen(result, "series", outputs)]


def _band(ax: Axes, mean: xr.DataArray, reach: xr.DataArray, colour: str, name: str = "") -> None:
    x = mean[mean.dims[0]].values
    if len(x) == 1:
        ax.errorbar(x, mean.values, reach.values, fmt="o", color=colour, markersize=3)
        return
    ax.plot(x, mean.values, color=colour, linewidth=1.2, label=name)
    ax.fill_between(x, (mean - reach).values, (mean + reach).values, color=colour, alpha=0.2, linewidth=0)


def _name_axes(ax: Axes, result: xr.Dataset, name: object) -> None:
    ax.set(xlabel=literal(result["time"].attrs["long_name"]), ylabel=literal(name)[:50])
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))


def _series(one: xr.Dataset, z: float, ax: Axes) -> None:
    _band(ax, one["fitted"], z * one["fitted_sd"], COLOURS[0])
    ax.plot(one["time"].values, one["y"].values, "o", color="black", markersize=2.5 if one.sizes["time"] < 150 else 1.2)
    if "forecast" in one:
        _band(ax, one["forecast"], z * one["forecast_prediction_sd"], COLOURS[1], "forecast")
    transform = one["y"].attrs["transform"]
    _name_axes(ax, one, one["series"].item()[:24] + f" ({transform})" * bool(transform))


def _state(one: xr.Dataset, z: float, ax: Axes) -> None:
    _band(ax, one["smoothed_state"], z * one["smoothed_state_sd"], COLOURS[0])
    if "forecast" in one:
        _band(ax, one["forecast_state"], z * one["forecast_state_sd"], COLOURS[1], "forecast")
    _name_axes(ax, one, f"state {one['state'].item()}")


def _innovations(one: xr.Dataset, z: float, ax: Axes) -> None:
    ax.axhspan(-z, z, color="0.92")
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.plot(one["time"].values, one["innovation_marginal_std"].values, "o", color=COLOURS[0], markersize=2.5)
    _name_axes(ax, one, "standardised innovation")
    ax.set_title(literal(one["series"].item())[:40], fontsize="medium")


def _trends(result: xr.Dataset, z: float, ax: Axes) -> None:
    for place, name in enumerate(result["trend"].values):
        one = result.sel(trend=name)
        _band(ax, one["trends"], z * one["trends_sd"], COLOURS[place % len(COLOURS)], name)
    _name_axes(ax, result, "rotated trend")
    ax.legend(fontsize="small", frameon=False)


def _loadings(result: xr.Dataset, ax: Axes) -> None:
    loadings, rows = result["loadings"].values, np.arange(result.sizes["series"])
    height = 0.8 / loadings.shape[1]
    for place, column in enumerate(loadings.T):
        middle = rows - 0.4 + height * (place + 0.5)
        ax.barh(middle, column, height, color=COLOURS[place % len(COLOURS)])
        if "loadings_low" in result:
            low, high = (result[f"loadings_{end}"].values[:, place] for end in ("low", "high"))
            ax.hlines(middle, low, high, color="black", linewidth=0.8)
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.set_yticks(rows, [literal(name)[:24] for name in result["series"].values], fontsize="small")
    ax.set(xlabel="rotated loading", ylim=(len(rows) - 0.5, -0.5))


def draw_interactions(ax: Axes, B: np.ndarray, names: Sequence[str] | np.ndarray) -> None:
    """Draw a matrix whose cell (i, j) is the effect of j on i."""
    reach, labels = np.abs(B).max() or 1, [literal(name)[:24] for name in names]
    image = ax.imshow(B, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    if len(B) <= 30:
        ax.set_xticks(range(len(B)), labels, rotation=45, ha="right", rotation_mode="anchor", fontsize="x-small")
        ax.set_yticks(range(len(B)), labels, fontsize="x-small")
    for (i, j), value in np.ndenumerate(B if len(B) <= 6 else B[:0]):
        colour = "white" if abs(value) > 0.6 * reach else "black"
        ax.text(j, i, f"{value:.2f}" if value else "", ha="center", va="center", color=colour, fontsize="x-small")
    ax.set_title("B: effect of column on row", fontsize="medium")
    ax.figure.colorbar(image, ax=ax)
