"""Figures of thresholds: branches over one input, or curves of special points over two."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ecotone.analysis.regimes import asked_range, branches_of, pieces
from ecotone.base.errors import InputError
from ecotone.io.results import own, part, with_role
from ecotone.views.canvas import Canvas, chosen, label
from ecotone.views.steady_rows import abundances, is_spatial
from ecotone.views.style import COLOURS
from ecotone.views.thresholds import KINDS, plural

_MOST_PANELS, _MOST_LABELS = 6, 14
_SOLUTIONS = {"equilibrium": "black", "cycle": COLOURS[0]}
_CURVES = {
    "fold": COLOURS[0],
    "hopf": COLOURS[1],
    "branch": COLOURS[2],
    "period_doubling": COLOURS[3],
    "neimark_sacker": COLOURS[1],
}


def draw_diagram(
    diagram: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None, log: bool | None = None
) -> list[Axes]:
    inputs = [diagram[name] for name in with_role(diagram, "input")]
    if len(inputs) == 2:
        axes = canvas.axes(1, width=7.5, height=4.8)
        _legend(axes, _plane(axes[0], diagram, inputs), canvas)
        return axes
    variables = _panels(diagram, outputs)
    columns = 1 if len(variables) == 1 else 2
    axes = canvas.axes(len(variables), share=False, columns=columns, width=7.5 if columns == 1 else 5.0, height=3.7)
    entries: dict[str, Line2D] = {}
    for ax, variable in zip(axes, variables, strict=True):
        entries |= _branches(ax, diagram, inputs[0].values, variable)
        entries |= _points(ax, diagram, inputs[0].values, variable.sel({variable.dims[1]: "mean"}).values)
        ax.set(xlabel=label(inputs[0]), ylabel=label(variable), **_extent(diagram, inputs[0], "x"))
        if log:
            ax.set_yscale("log", nonpositive="mask")
        else:
            _crop(ax, diagram, variable.values)
    _legend(axes, entries, canvas)
    return axes


def _extent(diagram: xr.Dataset, varied: xr.DataArray, side: str) -> dict[str, Any]:
    """Show the whole range that was asked for, also where nothing was found."""
    low, high = asked_range(diagram, str(varied.name))
    if low > 0 and high > 100 * low:
        return {f"{side}scale": "log", f"{side}lim": (low / (margin := (high / low) ** 0.02), high * margin)}
    return {f"{side}lim": (low - 0.02 * (high - low), high + 0.02 * (high - low))}


def _panels(diagram: xr.Dataset, outputs: str | Sequence[str] | None) -> list[xr.DataArray]:
    """Return (sample, statistic) quantities: of a field its mean, and of many elements those that change most."""
    if outputs is None and abundances(diagram):
        outputs = [*with_role(diagram, "state"), *abundances(diagram)]
    names = [name for name in chosen(diagram, outputs) if not is_spatial(diagram[name])]
    names = (
        names
        or [name for name in with_role(diagram, "output") if not is_spatial(diagram[name]) and outputs is None][:2]
    )
    if not names:
        raise InputError("A diagram cannot show a whole field. Choose its mean, which is among the outputs.")
    variables = []
    for variable in (diagram[name] for name in names):
        labels = variable[variable.dims[2]].values if variable.ndim == 3 else ()
        parts = [
            variable[:, :, k].rename(f"{variable.name}[{each}]").assign_attrs(long_name="")
            for k, each in enumerate(labels)
        ]
        variables += parts or [variable]
    if outputs is None:  # a state that only mirrors the input, or stays, says nothing
        x = diagram[with_role(diagram, "input")[0]].values
        variables = [each for each in variables if not _is_straight(x, each.values[:, 0])] or variables
    shown = own(diagram, "stable") if own(diagram, "stable").any() else slice(None)
    interest = [
        np.ptp(values := np.nan_to_num(each.values[shown])) ** 2 / (np.abs(values).max() + 1e-300) for each in variables
    ]
    return [variables[k] for k in np.sort(np.argsort(interest)[-_MOST_PANELS:])]


def _is_straight(x: np.ndarray, y: np.ndarray) -> bool:
    return bool(np.isfinite(y).all() and np.ptp(y - np.polyval(np.polyfit(x, y, 1), x)) <= 1e-9 * np.abs(y).max())


def _branches(ax: Axes, diagram: xr.Dataset, x: np.ndarray, variable: xr.DataArray) -> dict[str, Line2D]:
    mean, low, high = (variable.sel({variable.dims[1]: stat}).values for stat in ("mean", "min", "max"))
    entries = {}
    for rows in branches_of(diagram):
        solution = own(diagram, "solution")[rows[0]]
        for piece, solid in pieces(rows, own(diagram, "stable")):
            colour, state = _SOLUTIONS[solution], "stable" if solid else "unstable"
            style: dict[str, Any] = {"color": colour, "linestyle": "-" if solid else (0, (4, 2.5)), "zorder": 2 + solid}
            if solution == "equilibrium":
                entries[f"{state} equilibrium"] = ax.plot(
                    x[piece], mean[piece], linewidth=1.7 if solid else 0.9, **style
                )[0]
            else:
                edges = np.column_stack([low[piece], high[piece]])
                entries[f"{state} cycle: min, max"] = ax.plot(
                    x[piece], edges, linewidth=1.4 if solid else 0.8, **style
                )[0]
            if solid and np.any(high[piece] > low[piece]):
                ax.fill_between(x[piece], low[piece], high[piece], color=colour, alpha=0.1, linewidth=0)
                if solution == "cycle":
                    entries["its mean"] = ax.plot(x[piece], mean[piece], color=colour, linewidth=1, linestyle=":")[0]
    for index in np.flatnonzero(own(diagram, "end") == "homoclinic"):
        entries["homoclinic end"] = ax.plot(
            x[[index] * 2], [low[index], high[index]], "s", color=COLOURS[0], markersize=4
        )[0]
    return entries


def _points(ax: Axes, diagram: xr.Dataset, x: np.ndarray, y: np.ndarray) -> dict[str, Line2D]:
    kinds, entries, placed = own(diagram, "kind"), {}, list[np.ndarray]()
    special = np.flatnonzero(kinds != "")
    if part(diagram, "stable") is not None and len(special) > _MOST_LABELS:
        stable = own(diagram, "stable")
        special = special[np.roll(stable, 1)[special] | np.roll(stable, -1)[special]]
    spans = np.array([np.ptp(x), np.ptp(np.nan_to_num(y))]) + 1e-300 if len(x) else np.ones(2)
    for index in special:
        short, name = KINDS.get(kinds[index], (kinds[index],) * 2)
        ax.plot(x[index], y[index], "o", color=COLOURS[1], markersize=4.5, markeredgecolor="white", zorder=6)
        entries[f"{short}: {name}"] = Line2D([], [], linestyle="none", marker="o", color=COLOURS[1], markersize=4)
        place = np.array([x[index], y[index]]) / spans
        crowd = sum(bool(np.all(np.abs(place - other) < [0.06, 0.05])) for other in placed)
        if crowd < 3 and len(placed) < 2 * _MOST_LABELS:
            offset = ((3, 4), (-4, -11), (3, 14))[crowd]
            ax.annotate(
                short,
                (x[index], y[index]),
                offset,
                textcoords="offset points",
                color=COLOURS[1],
                fontsize="small",
                zorder=7,
            )
        placed.append(place)
    return entries


def _crop(ax: Axes, diagram: xr.Dataset, values: np.ndarray) -> None:
    """Keep an unstable branch that runs far off from squeezing all that is stable or special."""
    kept = (own(diagram, "stable") | (own(diagram, "kind") != "")) & np.isfinite(values).all(axis=1)
    for rows in branches_of(diagram):
        if "unbounded" in own(diagram, "end")[rows]:
            kept[rows] &= np.abs(values[rows, 0]) < 10 * np.quantile(np.abs(values[rows, 0]), 0.15)
    if kept.any() and (span := max(np.ptp(values[kept]), np.abs(values[kept]).max())):
        low, high = ax.get_ylim()
        low, high = max(low, values[kept].min() - 1.5 * span), min(high, values[kept].max() + 1.5 * span)
        ax.set_ylim(max(low, np.nanmin(values) - 0.05 * (high - low)), high)


def _plane(ax: Axes, diagram: xr.Dataset, inputs: list[xr.DataArray]) -> dict[str, Line2D]:
    x, y, entries = inputs[0].values, inputs[1].values, {}
    subcritical = own(diagram, "criticality") == "subcritical"
    for rows in branches_of(diagram):
        kind = own(diagram, "solution")[rows[0]]
        for stretch, tipping in pieces(rows, own(diagram, "tipping")):
            for piece, dashed in pieces(stretch, subcritical & tipping):
                name = plural(kind) + ", subcritical" * dashed + " of unstable states" * (not tipping)
                style = ("--" if dashed else "-") if tipping else ":"
                entries[name] = ax.plot(x[piece], y[piece], style, color=_CURVES[kind], linewidth=0.9 + 0.7 * tipping)[
                    0
                ]
    ax.set(xlabel=label(inputs[0]), **_extent(diagram, inputs[0], "x"))
    ax.set(ylabel=label(inputs[1]), **_extent(diagram, inputs[1], "y"))
    if not len(x):
        ax.text(0.5, 0.5, "No special point was found in these ranges.", ha="center", transform=ax.transAxes)
    return entries | _points(ax, diagram, x, y)


def _legend(axes: list[Axes], entries: dict[str, Line2D], canvas: Canvas) -> None:
    if not entries:
        return
    handles = list(entries.values()), list(entries)
    style: dict[str, Any] = {"fontsize": "small", "frameon": False}
    if canvas.given is None:
        axes[0].figure.legend(
            *handles, loc="outside lower center", ncols=min(len(entries), 3 + len(axes) // 2), **style
        )
    else:
        axes[0].legend(*handles, **style)
