"""Figures of evolution: invasibility plots, selection over two traits, trees, and strategies over inputs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ecotone.base.errors import InputError
from ecotone.io.results import own, part, with_role
from ecotone.views.canvas import Canvas, label
from ecotone.views.strategies import stretches
from ecotone.views.style import COLOURS

_INVADES, _MASKED = "#9ecae1", "0.82"
# kind: (colour, marker, whether it attracts)
_KINDS = {
    "css": ("black", "o", True),
    "branching": (COLOURS[1], "D", True),
    "boundary": (COLOURS[2], "s", True),
    "repellor": (COLOURS[0], "o", False),
    "garden_of_eden": (COLOURS[3], "^", False),
    "saddle": (COLOURS[4], "v", False),
    "neutral": ("0.5", "P", False),
}


def draw_evolution(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    panels: list[Callable[[Axes, xr.Dataset], None]] = []
    if part(result, "fitness") is not None:
        panels += [_pairwise, *[_mutual] * bool(own(result, "coexistence").any())]
    if part(result, "velocity") is not None:
        panels.append(_flow)
    if part(result, "path") is not None and len(own(result, "path")) > 1:
        panels += [partial(_tree, trait=k) for k in range(min(len(own(result, "trait")), 6))]
    if not panels:
        raise InputError("This result has neither an invasibility plot nor a course of evolution to draw.")
    axes = canvas.axes(len(panels), share=False, width=4.4 if len(panels) > 1 else 6.0, height=4.4)
    for ax, panel in zip(axes, panels, strict=True):
        panel(ax, result)
    _legend(axes, canvas)
    return axes


def _legend(axes: list[Axes], canvas: Canvas) -> None:
    entries = {str(each.get_label()): each for ax in axes for each in (*ax.patches, *ax.lines)}
    entries = {name: each for name, each in entries.items() if name and not name.startswith("_")}
    style: dict[str, Any] = {"fontsize": "small", "frameon": False}
    if entries and canvas.given is None:
        axes[0].figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=min(4, len(entries)), **style
        )
    elif entries:
        axes[0].legend(entries.values(), entries, **style)


def _shade(ax: Axes, ticks: np.ndarray, values: np.ndarray, name: str) -> None:
    """Fill where (across, up) values are above zero."""
    if np.any(values > 0):
        ax.contourf(ticks, ticks, np.ma.masked_invalid(values).T, [0, np.inf], colors=[_INVADES])
        ax.fill([], [], color=_INVADES, label=name)
    ax.plot(ticks[[0, -1]], ticks[[0, -1]], color="0.3", linewidth=0.8)
    ax.set(xlim=ticks[[0, -1]], ylim=ticks[[0, -1]], box_aspect=1)


def _signs(result: xr.Dataset) -> np.ndarray:
    """Return fitness with the diagonal, where it is zero, just below that."""
    fitness = own(result, "fitness")
    return fitness - np.eye(len(fitness)) * (np.abs(np.diag(fitness)) + 1e-300)


def _trait(result: xr.Dataset, place: int) -> xr.DataArray:
    return result[own(result, "trait")[place]]


def _pairwise(ax: Axes, result: xr.Dataset) -> None:
    ticks, fitness, name = own(result, "resident"), _signs(result), label(_trait(result, 0))
    _shade(ax, ticks, fitness, "the mutant invades")
    if (lost := np.isnan(fitness).all(axis=1)).any():
        ax.fill_between(ticks, ticks[0], ticks[-1], where=lost, color=_MASKED, linewidth=0, step="mid")
        ax.fill([], [], color=_MASKED, label="the resident cannot persist")
    _mark(ax, result, 0, 0)
    ax.set(xlabel=f"resident {name}", ylabel=f"mutant {name}", title="Pairwise invasibility")


def _mutual(ax: Axes, result: xr.Dataset) -> None:
    fitness, name = _signs(result), label(_trait(result, 0))
    _shade(ax, own(result, "resident"), np.minimum(fitness, fitness.T), "_")
    ax.set(xlabel=f"one type's {name}", ylabel=f"the other's {name}", title="Each invades the other")
    steps = own(result, "path")[:, :, 0] if part(result, "path") is not None else ()
    if len(pairs := np.array([np.sort(step[~np.isnan(step)]) for step in steps if np.sum(~np.isnan(step)) == 2])):
        ax.plot(*pairs.T, *pairs.T[::-1], color="black", linewidth=1)


def _mark(ax: Axes, result: xr.Dataset, across: int, up: int) -> None:
    kinds, x, y = own(result, "kind"), _trait(result, across).values, _trait(result, up).values
    for kind in dict.fromkeys(kinds):
        colour, marker, attracts = _KINDS[kind]
        style: dict[str, Any] = {"color": colour, "markerfacecolor": colour if attracts else "white", "clip_on": False}
        ax.plot(x[kinds == kind], y[kinds == kind], marker, zorder=6, label=kind.replace("_", " "), **style)
    for ends in (each for each in own(result, "line") if not np.isnan(each).any()):
        ax.plot(ends[:, across], ends[:, up], color=_KINDS["neutral"][0], linewidth=2.5, zorder=5)


def _flow(ax: Axes, result: xr.Dataset) -> None:
    x, y, spans = own(result, "across"), own(result, "up"), np.ptp(own(result, "bounds"), axis=1)
    rates = np.ma.masked_invalid(own(result, "velocity") / spans)
    arrows = rates / np.ma.masked_equal(np.hypot(*rates.T).T[..., None], 0) * spans / len(x) * 0.7
    ax.quiver(x, y, *arrows.T, color="0.7", angles="xy", scale_units="xy", scale=1, pivot="mid", width=0.004)
    if (lost := np.isnan(own(result, "gradient")).all(axis=2)).any():
        ax.contourf(x, y, lost.T, [0.5, 1.5], colors=[_MASKED])
        ax.fill([], [], color=_MASKED, label="the residents cannot persist")
    if part(result, "path") is not None and len(path := own(result, "path")):
        for line in _joined(path):
            ax.plot(*line.T, color="black", linewidth=1.2)
        ax.plot(*np.nanmax(path[0], axis=0), "o", color="black", markersize=3, label="start")
    _mark(ax, result, 0, 1)
    ax.set(
        xlabel=label(_trait(result, 0)), ylabel=label(_trait(result, 1)), title="Direction of evolution", box_aspect=1
    )


def _joined(path: np.ndarray) -> list[np.ndarray]:
    """Return curves in the plane of two traits: each lineage, or across two guilds each pair of them."""
    if not np.isnan(path[0]).any(axis=1).any() or not np.isnan(path[0, 0]).any():
        return list(path.transpose(1, 0, 2))
    return [np.column_stack([x, y]) for x in path[:, :, 0].T for y in path[:, :, 1].T]


def _tree(ax: Axes, result: xr.Dataset, trait: int) -> None:
    times, path, parents = own(result, "time"), own(result, "path")[:, :, trait], own(result, "parent")
    for lineage, parent in enumerate(parents):
        living = np.flatnonzero(~np.isnan(path[:, lineage]))
        if len(living):
            born = [[path[living[0] - 1, parent], times[living[0] - 1]]] if parent >= 0 else np.empty((0, 2))
            ax.plot(
                *np.vstack([born, np.column_stack([path[living, lineage], times[living]])]).T,
                color=COLOURS[0],
                clip_on=False,
            )
            if living[-1] < len(times) - 1 and lineage not in parents:
                ax.plot(path[living[-1], lineage], times[living[-1]], "x", color=COLOURS[1], label="dies out")
    ax.set(
        xlabel=label(_trait(result, trait)),
        ylabel="evolutionary time",
        xlim=own(result, "bounds")[trait],
        ylim=(0, None),
    )
    ax.set(title="Course of evolution", box_aspect=1)


def draw_strategies(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    across, count = result[with_role(result, "input")[0]], min(len(own(result, "trait")), 6)
    axes = canvas.axes(count, share=False, width=7.0 if count == 1 else 4.6, height=3.8)
    for place, ax in enumerate(axes):
        x, y = across.values, _trait(result, place).values
        for kind, rows in stretches(result):
            colour, _, attracts = _KINDS[kind]
            ax.plot(x[rows], y[rows], "-" if attracts else "--", color=colour, label=kind.replace("_", " "))
        changing = own(result, "change") != ""
        ax.plot(x[changing], y[changing], "o", color="0.3", markersize=4)
        low, high = own(result, "bounds")[place]
        if len(y) and np.ptp(y) < 1e-3 * (high - low):
            ax.set_ylim(y[0] - 0.1 * (high - low), y[0] + 0.1 * (high - low))
        ax.set(xlabel=label(across), ylabel=label(_trait(result, place)))
    _legend(axes, canvas)
    return axes


def draw_outcomes(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    x, y = (result[name] for name in with_role(result, "input"))
    if x.ndim != 1 or y.ndim != 1:
        raise InputError("The map has been cut to a line, so it cannot be drawn.")
    axes = canvas.axes(1 + min(len(own(result, "trait")), 2), share=False, width=4.6, height=4.2)
    names, codes = np.unique(own(result, "outcome").astype(str), return_inverse=True)
    others = iter([COLOURS[4], COLOURS[5], COLOURS[3], "#F0E442", "#882255", "#44AA99", "#AA4499"] * 3)
    fixed = {"css": COLOURS[0], "branching": COLOURS[1], "boundary": COLOURS[2], "not viable": _MASKED}
    colours = [fixed.get(name) or next(others) for name in names]
    axes[0].pcolormesh(
        x, y, codes.reshape(len(x), len(y)).T, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(names) - 0.5
    )
    handles = [Patch(color=colour, label=name) for colour, name in zip(colours, names, strict=True)]
    axes[0].legend(handles=handles, fontsize="small", frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    for place, ax in enumerate(axes[1:]):
        trait = _trait(result, place)
        values = np.where(np.abs(trait.values) < 1e-9 * np.ptp(own(result, "bounds")[place]), 0, trait.values)
        ax.figure.colorbar(ax.pcolormesh(x, y, values.T, rasterized=True), ax=ax, label=f"evolved {label(trait)}")
    for ax in axes:
        ax.set(xlabel=label(x), ylabel=label(y))
    return axes
