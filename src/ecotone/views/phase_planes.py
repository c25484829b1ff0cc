"""Figures of equilibria: a phase plane with nullclines, a phase line, profiles, or else states and eigenvalues."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.io.results import own, with_role
from ecotone.views.canvas import Canvas, label
from ecotone.views.equilibria import rows_of
from ecotone.views.steady_rows import abundances, eigenvalues, is_spatial, named_values
from ecotone.views.style import COLOURS, literal

_MOST_DRAWN = 6


def draw_equilibria(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    rows = [row for row in rows_of(result) if own(row, "feasible")]
    ticks = [result[name] for name in with_role(result, "plane")]
    if ticks:
        axes = canvas.axes(1, width=7.0, height=5.0 if len(ticks) == 2 else 3.6)
        (_plane if len(ticks) == 2 else _line)(axes[0], result, ticks)
        _mark(axes[0], rows, [each.attrs["state"] for each in ticks])
        past = {"title": "Rates are those after\na constant past", "title_fontsize": "small"}
        _legend(axes[0], **past if result.attrs["delays"] else {})
        return axes
    if fields := [name for name in with_role(result, "state") if is_spatial(result[name])]:
        return _profiles(canvas, rows[:_MOST_DRAWN], fields[:3], result)
    axes = canvas.axes(2, share=False, columns=2, width=5.2, height=3.8)
    _states(axes[0], rows[:_MOST_DRAWN])
    _spectra(axes[1], rows[:_MOST_DRAWN], bool(result.attrs["time_steps"]))
    return axes


def _legend(ax: Axes, **options: Any) -> None:
    ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1), **options)


def _name(ticks: xr.DataArray) -> str:
    return label(ticks.rename(ticks.attrs["state"]))


def _plane(ax: Axes, result: xr.Dataset, ticks: list[xr.DataArray]) -> None:
    x, y = (each.values for each in ticks)
    flow = np.ma.masked_invalid(own(result, "flow")).transpose(2, 1, 0)
    coarse = slice(3, None, max(1, len(x) // 16))
    arrows = flow[:, coarse, coarse] / np.array([np.ptp(x), np.ptp(y)])[:, None, None]
    arrows = arrows / np.ma.masked_equal(np.hypot(*arrows), 0) * np.array([np.ptp(x), np.ptp(y)])[:, None, None] / 35
    ax.quiver(
        x[coarse], y[coarse], *arrows, color="0.75", angles="xy", scale_units="xy", scale=1, pivot="mid", width=0.003
    )
    for rates, each, colour in zip(flow, ticks, COLOURS, strict=False):
        if _nullcline(ax, np.meshgrid(x, y), rates, colour):
            ax.plot([], [], color=colour, label=literal(f"{each.attrs['state']} does not change"))
    style: dict[str, Any] = {"marker": ".", "markersize": 3, "linestyle": "none"} if result.attrs["time_steps"] else {}
    style = {} if result.attrs["seasons"] else style
    for number, path in enumerate(own(result, "path")):
        name = ("run from the start", "other runs", None)[min(number, 2)]
        ax.plot(*path.T, color="0.55" if number else "black", linewidth=0.6 if number else 0.9, label=name, **style)
    margins = [0.02 * np.ptp(each) for each in (x, y)]
    ax.set(xlabel=_name(ticks[0]), ylabel=_name(ticks[1]))
    ax.set(xlim=(x[0] - margins[0], x[-1]), ylim=(y[0] - margins[1], y[-1]))


def _nullcline(ax: Axes, grid: Sequence[np.ndarray], rates: np.ma.MaskedArray, colour: str) -> bool:
    """Draw where one state does not change, and tell whether there is such a place.

    A plane starts just beside an axis that a state cannot cross. A rate that vanishes there changes no sign.
    """
    drawn = False
    for axis, place in enumerate(grid):
        edge, beside = (np.abs(rates.take(k, 1 - axis)).filled(0).max() for k in (0, 1))
        if 0 < place.min() < 1e-6 * np.ptp(place) and edge < 1e-4 * beside:
            ax.plot(*(each.take(0, 1 - axis) for each in grid), color=colour, linewidth=1.6)
            rates, drawn = rates / place, True
    if rates.count() and rates.min() < 0 < rates.max():
        ax.contour(*grid, rates, [0], colors=colour, linewidths=1.6)
        return True
    return drawn


def _line(ax: Axes, result: xr.Dataset, ticks: list[xr.DataArray]) -> None:
    x, rates = ticks[0].values, own(result, "flow")[:, 0]
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.plot(x, rates)
    name, inner = ticks[0].attrs["state"], np.nan_to_num(rates[: int(0.82 * len(x))], posinf=0, neginf=0)
    change = f"change of {name} in a step" if result.attrs["time_steps"] else f"d{name}/dt"
    ax.set(xlabel=_name(ticks[0]), ylabel=literal(change), xlim=(x[0] - 0.02 * np.ptp(x), x[-1]))
    if reach := np.quantile(np.abs(inner), 0.97):
        ax.set_ylim(-1.6 * reach, 1.6 * reach)


def _mark(ax: Axes, rows: list[xr.Dataset], names: list[str]) -> None:
    for stable, face in ((True, "black"), (False, "white")):
        states = [named_values(row, "state") for row in rows if bool(own(row, "stable")) == stable]
        if states:
            places = [[*(state[name] for name in names), 0][:2] for state in states]
            text = "stable" if stable else "not stable"
            ax.plot(*np.transpose(places), "o", color="black", markerfacecolor=face, zorder=5, label=text)


def _style(number: int, row: xr.Dataset) -> dict[str, Any]:
    colour = COLOURS[number]
    face = colour if own(row, "stable") else "white"
    return {"color": colour, "markerfacecolor": face, "label": f"{number + 1}: {own(row, 'type')}"}


def _states(ax: Axes, rows: list[xr.Dataset]) -> None:
    states = [named_values(row, "state") | {name: row[name].item() for name in abundances(row)} for row in rows]
    for number, (row, state) in enumerate(zip(rows, states, strict=True)):
        shift = 0.5 * (number + 0.5) / len(rows) - 0.25
        ax.plot(np.arange(len(state)) + shift, list(state.values()), "o", markersize=5, **_style(number, row))
    ax.set_ylabel("value at equilibrium")
    if states:
        ax.set_xticks(range(len(states[0])), [literal(name)[:18] for name in states[0]])
        ax.tick_params(
            "x", labelrotation=90 * (len(states[0]) > 6), labelsize="x-small" if len(states[0]) > 20 else "small"
        )


def _spectra(ax: Axes, rows: list[xr.Dataset], discrete: bool) -> None:
    for number, row in enumerate(rows):
        ax.plot(*np.reshape(eigenvalues(row), (-1, 2)).T, "o", markersize=5, **_style(number, row))
    if discrete:
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
        ax.plot(circle.real, circle.imag, color="0.6", linewidth=0.8)
    else:
        ax.axvline(0, color="0.6", linewidth=0.8)
    ax.set(xlabel=f"real part of the {'multipliers' if discrete else 'eigenvalues'}", ylabel="imaginary part")
    if rows:
        _legend(ax)


def _profiles(canvas: Canvas, rows: list[xr.Dataset], fields: list[str], result: xr.Dataset) -> list[Axes]:
    space = [result[name] for name in with_role(result, "space")]
    if len(space) == 2 and rows:
        axes = canvas.axes(len(rows), share=False)
        for ax, row in zip(axes, rows, strict=True):
            mesh = ax.pcolormesh(*(each.values for each in space), row[fields[0]].values.T, rasterized=True)
            ax.figure.colorbar(mesh, ax=ax, label=label(row[fields[0]]))
            ax.set(xlabel=label(space[0]), ylabel=label(space[1]), title=str(own(row, "type")))
        return axes
    axes = canvas.axes(len(fields), share=False, columns=1, width=7.5)
    for ax, name in zip(axes, fields, strict=True):
        for number, row in enumerate(rows):
            ax.plot(space[0], row[name], linestyle="-" if own(row, "stable") else "--", **_style(number, row))
        ax.set(xlabel=label(space[0]), ylabel=label(result[name]))
    if rows:
        _legend(axes[0])
    return axes
