"""A run over time."""

from typing import Any

import numpy as np
import xarray as xr

import ecotone
from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted, suggestion
from ecotone.explorer.panels import PALE, Drawing, Trace, axis, line, panel, thinned, title_of, titled
from ecotone.explorer.scene import Scene
from ecotone.io.results import part
from ecotone.model.base import Model
from ecotone.model.capabilities import Runs
from ecotone.views.numbers import shown
from ecotone.views.style import COLOURS

_FIRST, _MOST_LINES, _COLOURED = 6, 100, 7


def offer(model: Model) -> dict[str, Any] | None:
    names = [name for name, each in model.recorded.items() if not each.spatial]
    if not (names and isinstance(model, Runs)):
        return None
    first = [name for name in model.shown if name in names]
    first = first or [name for name in names if name in model.states] or names[:2]
    return {"label": "Over time", "quantities": names, "show": first[:_FIRST]}


def asked(scene: Scene, offered: dict[str, Any] | None) -> list[str]:
    """Return the quantities that a request wants from those of a view."""
    assert offered
    for name in scene.ask.show:
        if name not in offered["quantities"]:
            raise InputError(f"This view cannot show {quoted(name)}. {suggestion(name, offered['quantities'])}")
    return list(dict.fromkeys(scene.ask.show)) or offered["show"]


def draw(scene: Scene) -> Drawing:
    names = asked(scene, offer(scene.model))
    run = scene.run(names)
    time = part(run, "time")
    assert time is not None
    panels = [_panel(time, group, names) for group in _groups([run[name] for name in names])]
    return Drawing(panels, lambda: ecotone.to_table(run), extinctions(run))


def _groups(variables: list[xr.DataArray]) -> list[list[xr.DataArray]]:
    """Let single values share a panel if they share a unit, or are states without one."""
    groups: dict[tuple[Any, ...], list[xr.DataArray]] = {}
    for each in variables:
        unit = each.attrs.get("units", "")
        alone = each.ndim > 1 or not (unit or each.attrs["role"] == "state")
        groups.setdefault((unit, each.name if alone else None), []).append(each)
    return list(groups.values())


def _panel(time: xr.DataArray, group: list[xr.DataArray], names: list[str]) -> dict[str, Any]:
    first, times = group[0], time.values
    if first.ndim > 1:
        traces, title = _elements(times, first), title_of(first)
    else:
        colours = [COLOURS[names.index(str(each.name)) % len(COLOURS)] for each in group]
        labels = [titled(each.name, each.attrs.get("long_name", "")) if len(group) > 1 else "" for each in group]
        traces = [
            line(*thinned(times, each.values), label, colour, pin=True)
            for each, label, colour in zip(group, labels, colours, strict=True)
        ]
        title = title_of(first) if len(group) == 1 else ""
    unit = first.attrs.get("units", "")
    across = axis(title_of(time, "time"), range=[float(times[0]), float(times[-1])])
    return panel(title, traces, across, axis(unit if len(group) > 1 else "", rangemode="tozero"), scalable=True)


def _elements(times: np.ndarray, variable: xr.DataArray) -> list[Trace]:
    """Colour the elements that are largest at first, so that a slider does not swap the colours."""
    values, labels = variable.values, variable[variable.dims[1]].values
    order = np.argsort(-np.nan_to_num(values[0]), kind="stable")[:_MOST_LINES]
    named, others = np.sort(order[:_COLOURED]), order[_COLOURED:]
    rest = f"{len(others)} others" if len(order) == len(labels) else f"{len(others)} of the others"
    grey = [line(*thinned(times, values[:, k]), str(labels[k]), PALE, 1, showlegend=False) for k in others]
    key = [line([np.nan], [np.nan], rest, PALE, 1)] * bool(grey)
    lines = [
        line(*thinned(times, values[:, k]), str(labels[k]), colour, pin=True)
        for k, colour in zip(named, COLOURS, strict=False)
    ]
    return grey + lines + key


def extinctions(run: xr.Dataset) -> list[str]:
    times, time = part(run, "extinct_at"), part(run, "time")
    if times is None or time is None:
        return []
    pairs = zip(times.values.tolist(), times[times.dims[0]].values.tolist(), strict=True)
    lost = sorted((when, name) for when, name in pairs if when > time.values[0])
    return [f"Extinct: {listing((f'{name} at t = {shown(when, 4)}' for when, name in lost), 6)}."] * bool(lost)
