"""Figures of one run: time series and phase plots."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.io.results import fields_of, part, with_role
from ecotone.views.canvas import MOST_PANELS, Canvas, chosen, label, many_lines, merge_labels, scale
from ecotone.views.individuals import draw_individuals
from ecotone.views.space import draw_run_in_space
from ecotone.views.style import literal

_MOST_STACKED = 6


def draw_simulation(
    run: xr.Dataset,
    canvas: Canvas,
    *,
    outputs: str | Sequence[str] | None = None,
    x: str | None = None,
    log: bool | None = None,
) -> list[Axes]:
    time = run[with_role(run, "time")[0]]
    if time.ndim != 1:
        raise InputError("The result has been cut to one time, so there is no series to draw.")
    if run.attrs.get("solver") == "individuals" and x in (None, time.name):
        return draw_individuals(run, canvas, outputs, log)
    if fields := set(fields_of(run)) & {*chosen(run, outputs), x}:
        if x not in (None, time.name):
            raise InputError(
                f"{listing(sorted(fields))} lies in space. For a phase plot, choose means as outputs and x."
            )
        return draw_run_in_space(run, canvas, chosen(run, outputs), log)
    if (frame := part(run, "frame")) is not None and any(frame.name in run[name].dims for name in chosen(run, outputs)):
        run = run.sel({time.name: frame}).assign_coords({time.name: frame})  # one node of a thinned field
        time = run[time.name]
    across = time if x in (None, time.name) else run[chosen(run, x)[0]]
    if across.ndim != 1:
        raise InputError(f"{across.name} has several elements. Select one first, with .sel.")
    variables = [run[name] for name in chosen(run, outputs) if name != across.name] or [across]
    alike = len({each.attrs.get("units") for each in variables}) == 1
    if len(variables) > (_MOST_STACKED if alike else MOST_PANELS) and all(each.ndim == 1 for each in variables):
        names = [each.name for each in variables]
        variables = [xr.DataArray(np.array(variables).T, {"time": time.values, "state": names}, name="value")]
    layout: dict[str, Any] = (
        {"columns": 1, "width": 8.5, "height": max(1.9, 4.2 / len(variables))} if across is time else {}
    )
    axes = canvas.axes(len(variables), **layout)
    for ax, variable in zip(axes, variables, strict=True):
        _draw(ax, across, variable, log)
        if across is time:
            _mark_events(ax, run, variable)
        if across is not time or ax is axes[-1] or canvas.given is not None:
            ax.set_xlabel(label(across))
    merge_labels(axes, variables)
    for ax in axes if len(set(axes)) > 1 else ():  # stacked panels are low
        ax.set_ylabel(textwrap.fill(ax.get_ylabel(), 20, break_long_words=False))
    return axes


def _draw(ax: Axes, across: xr.DataArray, variable: xr.DataArray, log: bool | None) -> None:
    values = variable.values.reshape(len(across), -1)
    if variable.ndim > 1:
        many_lines(ax, across.values, values, variable[variable.dims[-1]].values.tolist(), values[-1])
    else:
        few = {"marker": "o", "markersize": 2.5} if len(values) <= 200 else {}
        (line,) = ax.plot(across.values, values[:, 0], linewidth=1, label=literal(variable.name), **few)  # type: ignore[arg-type]
        if across.attrs.get("role") != "time":
            ax.plot(across.values[0], values[0], "o", color=line.get_color(), markerfacecolor="white")
    scale(ax, values, log)


def _mark_events(ax: Axes, run: xr.Dataset, variable: xr.DataArray) -> None:
    events, extinct = part(run, "event_time"), part(run, "extinct_at")
    if events is not None and 0 < events.size <= 60:
        ax.vlines(events.values, 0, 1, transform=ax.get_xaxis_transform(), color="0.8", linewidth=0.6, zorder=0)
    if extinct is None or extinct.ndim != 1:
        return
    when = dict(zip(extinct[extinct.dims[0]].values.tolist(), extinct.values, strict=True)).get(variable.name, np.nan)
    if when > run[variable.dims[0]].values[0]:
        ax.annotate(
            "extinct",
            (when, 0),
            (8, 18),
            textcoords="offset points",
            fontsize="small",
            arrowprops={"arrowstyle": "-", "color": "0.4"},
        )
