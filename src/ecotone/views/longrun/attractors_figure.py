"""Attractors in the plane of two quantities, beside their basins."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from ecotone.io.results import with_role
from ecotone.views.canvas import Canvas, chosen, label
from ecotone.views.longrun.attractors import ATTRACTING, entries
from ecotone.views.longrun.drawing import across, is_logarithmic
from ecotone.views.longrun.parts import elements, inputs, needed
from ecotone.views.style import COLOURS, literal

_GREYS = {"saddle": "0.15", "unsettled": "0.55", "diverged": "0.82", "failed": "0.7"}
_MOST_NAMED = 10


def draw_attractors(result: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None) -> list[Axes]:
    found = entries(result)
    colours = [_GREYS.get(each["type"], COLOURS[place % 6]) for place, each in enumerate(found)]
    axes = canvas.axes(2, width=4.8, height=4.2)
    _paths(axes[0], result, _plane(result, outputs), found, colours)
    _basins(axes[1], result, to_rgba_array(colours), alone=axes[0] is not axes[1])
    handles = [
        Line2D([], [], color=colour, marker="s", linestyle="none", label=_name(each))
        for each, colour in zip(found[:_MOST_NAMED], colours, strict=False)
    ]
    axes[1].legend(handles=handles, fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return axes


def _name(entry: dict[str, Any]) -> str:
    return f"{entry['attractor']}: {entry['type']}{' (continuum)' * entry['continuum']}, {entry['share']:.0%}"


def _plane(result: xr.Dataset, outputs: str | Sequence[str] | None) -> list[str]:
    """Choose one or two of the quantities whose path was kept: those asked for, or else states before outputs."""
    kept = needed(result, "quantity").values.tolist()
    for names in (chosen(result, outputs), with_role(result, "state", "output")):
        if wanted := [str(each.name) for each in elements(result, names) if each.name in kept]:
            return wanted[:2] if outputs or len(wanted) < 3 else [wanted[0], wanted[2]]
    return kept[:2]


def _paths(ax: Axes, result: xr.Dataset, plane: list[str], found: list[dict[str, Any]], colours: list[str]) -> None:
    """Draw two quantities against each other, or one against its own past, or else its levels."""
    paths = needed(result, "path").sel({needed(result, "quantity").name: plane}).values
    paths = paths.reshape(len(found), -1, len(plane))
    levels = len(plane) == 1 and not any(each["type"] in ATTRACTING[1:] for each in found)
    for entry, colour, path in zip(found, colours, paths, strict=True):
        if levels:
            _path(ax, np.full(len(path), entry["attractor"]), path[:, 0], entry["type"], colour)
        else:
            closed = entry["type"] == "cycle" and _smooth(path[:, 0], path[:, 0])  # its path is one period
            x, y = path.T if len(plane) == 2 else _lagged(np.tile(path[:, 0], 2) if closed else path[:, 0])
            _path(ax, x, y, entry["type"], colour)
    known = {each.name: each for each in elements(result, with_role(result, "state", "output"))}
    names = [label(known[name]) if name in known else literal(name) for name in plane]
    ax.set(xlabel=names[0] if len(plane) == 2 else f"{names[0]}, a little earlier", ylabel=names[-1])
    ax.set_title("attractors", fontsize="small")
    if levels:
        ax.set(
            xlabel="attractor", xticks=[each["attractor"] for each in found[:_MOST_NAMED]], xlim=(0.5, len(found) + 0.5)
        )


def _lagged(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each value with the one before it, or in a flow with one about a fifth of a swing before."""
    swings = max(1, int(np.count_nonzero(np.diff(values > values.mean()))) // 2)
    lag = len(values) // (5 * swings) if _smooth(values, values) else 1
    return values[: -max(lag, 1)], values[max(lag, 1) :]


def _path(ax: Axes, x: np.ndarray, y: np.ndarray, kind: str, colour: str) -> None:
    size = np.abs([x, y]).max() + 1e-300
    if not np.isfinite(size):
        return
    if len(np.unique(np.round((x + 1j * y) / size, 4))) < 100:
        face = colour if kind in ATTRACTING else "none"
        ax.plot(x[:100], y[:100], "o", color=colour, markerfacecolor=face, markersize=7, zorder=3)
    elif _smooth(x, y):
        ax.plot(x, y, color=colour, linewidth=1.4 if kind == "cycle" else 0.5)
    else:
        ax.plot(x, y, ".", color=colour, markersize=2)


def _smooth(x: np.ndarray, y: np.ndarray) -> bool:
    """Tell the samples of a flow from the iterates of a map, which turn sharply at each."""
    return bool(np.median(np.hypot(np.diff(x, 2), np.diff(y, 2))) < 0.3 * np.median(np.hypot(np.diff(x), np.diff(y))))


def _starts(result: xr.Dataset) -> list[xr.DataArray]:
    """Return the starting values that differ among the runs. A field is given by its average."""
    basin, found = needed(result, "basin"), []
    for name in with_role(result, "input"):
        space = [dim for dim in result[name].dims if result[dim].attrs.get("role") == "space"]
        found += [result[name].mean(space, keep_attrs=True)] if space else elements(result, [name])
    moving = [each for each in found if np.ptp(each.values) > 0] or found
    return [each.broadcast_like(basin).rename(each.name).assign_attrs(each.attrs) for each in moving]


def _basins(ax: Axes, result: xr.Dataset, colours: np.ndarray, alone: bool) -> None:
    basin, starts = needed(result, "basin"), _starts(result)
    numbers = np.atleast_1d(needed(result, "attractor").values)
    places = np.searchsorted(numbers, basin.values).clip(max=len(numbers) - 1)
    if basin.ndim == 2 == len(inputs(result)) and min(basin.shape) > 1:
        x, y = (result[dim] for dim in basin.dims)
        first, second = np.argsort(x.values), np.argsort(y.values)
        picture = colours[places][first][:, second].swapaxes(0, 1)
        ax.pcolormesh(
            x.values[first], y.values[second], picture, shading="nearest", alpha=0.6, zorder=0, rasterized=True
        )
        across(ax, x)
        ax.set(ylabel=label(y), yscale="log" if is_logarithmic(y.values) else "linear")
    else:
        x, y = starts[0], starts[2 if len(starts) > 2 else -1] if len(starts) > 1 else basin
        ax.scatter(
            x.values.ravel(), y.values.ravel(), c=colours[places.ravel()], s=18 if basin.size < 500 else 5, linewidths=0
        )
        if alone:
            ax.set(xlabel=label(x), ylabel="attractor" if y is basin else label(y))
        if alone and y is basin:
            ax.set(yticks=numbers[:_MOST_NAMED], ylim=(0.5, numbers.max() + 0.5))
    ax.set_title("basins" * alone, fontsize="small")
