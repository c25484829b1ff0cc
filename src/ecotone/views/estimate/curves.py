"""Panels of fish with the curves fitted to them."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import LogFormatter, MaxNLocator

from ecotone.views.style import COLOURS, literal


def caption(variable: xr.DataArray) -> str:
    name, unit = variable.attrs.get("long_name", variable.name), variable.attrs.get("units")
    return literal(f"{name} ({unit})" if unit else name)[:70]


def legend(ax: Axes) -> None:
    if 0 < len(ax.get_legend_handles_labels()[0]) <= 12:
        ax.legend(fontsize="small", edgecolor="0.85")  # framed, so that its marks are not taken for data


def _groups(result: xr.Dataset) -> Iterator[tuple[xr.Dataset, str, str | None]]:
    """Yield each group's part of the result, its colour and its label."""
    if "group" not in result.variables:
        yield result, COLOURS[0], None
        return
    for (i, name), colour in zip(enumerate(result["group"].values), cycle(COLOURS), strict=False):
        part = result.isel(observation=result["group_of"].values == i, along=result["curve_group"].values == i)
        yield part, colour, literal(name)[:30]


def _dots(ax: Axes, x: np.ndarray, y: np.ndarray, colour: str, label: str | None = None, fish: Any = None) -> None:
    """With the `fish` of each dot, its area shows their number."""
    size, alpha = (22, 0.9) if len(x) < 60 and label is None else (10, 0.35)
    if fish is not None:
        size, alpha = 4 + 80 * fish.values / fish.values.max(), 0.6
    ax.scatter(x, y, s=size, color=colour, alpha=alpha, linewidths=0, rasterized=len(x) > 5000, label=label)


def _curve(ax: Axes, part: xr.Dataset, colour: str, label: str | None) -> None:
    colour = colour if label else COLOURS[1]
    ax.fill_between(part["curve_x"], part["curve_low"], part["curve_high"], color=colour, alpha=0.2, linewidth=0)
    ax.plot(part["curve_x"], part["curve_y"], color=colour, label=label)


def _finish(ax: Axes, result: xr.Dataset, ylabel: str = "") -> None:
    ax.set(xlabel=caption(result["x"]), ylabel=ylabel or caption(result["y"]))
    legend(ax)


def fitted(ax: Axes, result: xr.Dataset) -> None:
    for part, colour, label in _groups(result):
        _dots(ax, part["x"].values, part["y"].values, colour, fish=part.get("fish"))
        _curve(ax, part, colour, label)
    _finish(ax, result)


def on_logarithms(ax: Axes, result: xr.Dataset) -> None:
    fitted(ax, result)
    ax.set(xscale="log", yscale="log")
    for each in (ax.xaxis, ax.yaxis):
        each.set_major_formatter("{x:g}")
        each.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.6)))


def residuals(ax: Axes, result: xr.Dataset) -> None:
    for part, colour, _ in _groups(result):
        _dots(ax, part["x"].values, part["residual"].values, colour, fish=part.get("fish"))
    ax.axhline(0, color="0.3", linewidth=0.8)
    if "sigma" in result and result["n_abs_residual_over_4_sigma"]:
        far = result.isel(observation=np.abs(result["residual"].values) > 4 * float(result["sigma"]))
        ax.scatter(far["x"], far["residual"], s=45, facecolors="none", edgecolors=COLOURS[1], label="beyond 4 sigma")
    plain = np.allclose(result["y"] - result["fitted"], result["residual"])
    _finish(
        ax,
        result,
        caption(result["y"].assign_attrs(long_name="residual"))
        if plain
        else f"residual of ln {result['y'].attrs['long_name']}",
    )


def catch(ax: Axes, result: xr.Dataset) -> None:
    for part, colour, label in _groups(result):
        x, y, used = (part[name].values for name in ("x", "y", "used"))
        _dots(ax, x[used], y[used], colour)
        if not used.all():
            unused = None if label else "not in the fit"
            ax.scatter(x[~used], y[~used], s=20, facecolors="none", edgecolors=colour, label=unused)
        _curve(ax, part, colour, label)
    ax.set_yscale("log", nonpositive="mask")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(ax, result)


def estimators(ax: Axes, result: xr.Dataset) -> None:
    """Compare the estimators of Z or, if there are groups, the groups."""
    start = "Z[" if "group" in result.variables else "Z_"
    rows = result.sel(parameter=[name for name in result["parameter"].values if name.startswith(start)])
    places = -np.arange(rows.sizes["parameter"])
    ax.hlines(places, rows["low"], rows["high"], color=COLOURS[0])
    ax.plot(rows["estimate"], places, "o", color=COLOURS[0])
    ax.set_yticks(places, [literal(name[2:].removesuffix("]"))[:30] for name in rows["parameter"].values])
    ax.set(xlabel="Z (1/yr)", ymargin=0.15)


def lifespan(ax: Axes, result: xr.Dataset) -> None:
    values = result["estimate"].to_series()
    for rule, colour in zip(result["rule"].values, COLOURS, strict=False):
        ax.plot(result["curve_x"], result["curve_y"].sel(rule=rule), color=colour, label=literal(rule))
        ax.plot(values["t_max"], values[rule], "o", color=colour)
    ax.set(xlabel=caption(result["curve_x"]), ylabel=caption(result["curve_y"]), ylim=(0, None))
    legend(ax)


def ogive(ax: Axes, result: xr.Dataset) -> None:
    """Draw the curve, the fish as ticks, and the mature share of each length class, by area for its size."""
    for part, colour, label in _groups(result):
        x, y = part["x"].values, part["y"].values
        fish, edges = np.histogram(x, 20)
        ripe, lengths = (np.histogram(x, edges, weights=each)[0][fish > 0] / fish[fish > 0] for each in (y, x))
        ax.scatter(lengths, ripe, s=8 + 80 * fish[fish > 0] / fish.max(), color=colour, alpha=0.7, linewidths=0)
        ticks = np.unique(np.column_stack([x, 1.1 * y - 0.05]), axis=0)
        ax.plot(*ticks.T, "|", color=colour, alpha=0.4, markersize=5, rasterized=len(ticks) > 5000)
        _curve(ax, part, colour, label)
    ax.axhline(0.5, color="0.6", linewidth=0.6, linestyle=":")
    _finish(ax, result, "share mature")


def reaction_norm(ax: Axes, result: xr.Dataset) -> None:
    x, y, ripe = (result[name].values for name in ("x", "y", "mature"))
    _dots(ax, x[~ripe] - 0.14, y[~ripe], COLOURS[5], "immature")
    _dots(ax, x[ripe] + 0.14, y[ripe], COLOURS[4], "mature")
    ax.set_ylim(ax.get_ylim())
    ages, top = result["age"].values, max(ax.get_ylim())
    ax.vlines(ages, result["Lp50_low"], np.minimum(result["Lp50_high"], top), color="black", linewidth=1)
    ax.plot(ages, result["Lp50"], "o-", color="black", markersize=4, linewidth=1, label="Lp50")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    _finish(ax, result)


def maturing(ax: Axes, result: xr.Dataset) -> None:
    ages = result["age"].values
    shades = ScalarMappable(Normalize(ages[0], ages[-1] + 1), colormaps["viridis"])
    for age, chance in zip(ages, result["m"].values, strict=True):
        ax.plot(result["length"], chance, color=shades.to_rgba(age), label=f"age {age:g}" if len(ages) < 9 else None)
    if len(ages) >= 9:
        ax.figure.colorbar(shades, ax=ax, label="age (yr)", ticks=MaxNLocator(integer=True))
    ax.axhline(0.5, color="0.6", linewidth=0.6, linestyle=":")
    ax.set(xlabel=caption(result["length"]), ylabel="chance of maturing, m", ylim=(-0.03, 1.03))
    legend(ax)
