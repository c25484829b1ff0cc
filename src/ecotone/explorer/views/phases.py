"""The phase plane with its nullclines, or the phase line of one state."""

import json
import warnings
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

import ecotone
from ecotone.base.errors import ComputationError, InputError, notify
from ecotone.base.text import listing
from ecotone.explorer.panels import (
    GREY,
    INK,
    PALE,
    Drawing,
    Trace,
    axis,
    dots,
    joined,
    line,
    panel,
    title_of,
    zero_line,
)
from ecotone.explorer.scene import Call, Scene
from ecotone.io.results import own, with_role
from ecotone.model.base import Model
from ecotone.model.capabilities import Runs, Settles
from ecotone.solving.guided import at_rest
from ecotone.views.style import COLOURS

_ARROWS, _LOOKS, _MOST_POINTS = 17, 20_000, 8_000
_kept: dict[str, xr.Dataset] = {}  # the last plane, which a click does not change


def offer(model: Model) -> dict[str, Any] | None:
    able = isinstance(model, Settles) and isinstance(model, Runs) and at_rest(model) is model
    if not able or not model.states or any(each.axis for each in model.states.values()):
        return None
    return {"label": "Phase plane" if len(model.states) > 1 else "Phase line", "states": list(model.states)}


def draw(scene: Scene) -> Drawing:
    states = list(scene.model.states)
    result = _equilibria(scene, (scene.ask.plane or states[:2]) if len(states) > 1 else None)
    ticks = [result[name] for name in with_role(result, "plane")]
    if not ticks:
        raise InputError(f"{scene.model.about.name} has no phase line at these values.")
    names = [each.attrs["state"] for each in ticks]
    if any(len(start) != len(names) for start in scene.ask.starts):
        raise InputError(f"A start needs a value for each of {listing(names)}.")
    starts = [{f"{name}(0)": value for name, value in zip(names, each, strict=True)} for each in scene.ask.starts]
    paths = [_path(scene, names, start) for start in [{}, *starts]]
    dotted = scene.model.discrete
    traces = _plane(result, ticks) if len(ticks) == 2 else _rate(result, ticks[0])
    traces += [trace for k, path in enumerate(paths) if path is not None for trace in _run(path, k, dotted)]
    across = _axis(ticks[0])
    up = _axis(ticks[1]) if len(ticks) == 2 else _rate_axis(result, names[0], dotted)
    drawn = panel("", traces + _marks(result, names), across, up, shape="large", click="start")
    kinds = Counter(own(result, "type")[own(result, "feasible")])
    found = f"Equilibria: {listing(f'{count} × {kind}' for kind, count in kinds.items()) or 'none was found'}."
    return Drawing([drawn], lambda: ecotone.to_table(result), [found])


def _equilibria(scene: Scene, plane: list[str] | None) -> xr.Dataset:
    key = json.dumps([scene.source, scene.stamp, scene.ask.options, scene.values, plane])
    if key in _kept:
        scene.calls.append(Call("equilibria", {"plane": plane} if plane else {}))
        for note in _kept[key].attrs["notes"].splitlines():
            notify(note)
    else:
        _kept.clear()
        _kept[key] = scene.call("equilibria", plane=plane)
    return _kept[key]


def _path(scene: Scene, names: list[str], start: dict[str, float]) -> np.ndarray | None:
    """Return a run as (time, 2), or None if it fails, which should not cost the rest of the picture."""
    try:
        with warnings.catch_warnings(action="ignore"):
            run = scene.run(names, start, looks=None if scene.model.discrete else _LOOKS)
    except (ComputationError, InputError) as error:
        if isinstance(error, InputError) and not start:
            raise
        notify(f"A run is left out. {error}")
        return None
    columns = [run[name].values for name in names]
    path = np.column_stack(columns if len(names) == 2 else [columns[0], 0 * columns[0]])
    return path[:_MOST_POINTS] if scene.model.discrete else _spaced(path)


def _spaced(path: np.ndarray) -> np.ndarray:
    """Keep points that lie evenly along a path, since a run spends most of its time where it hardly moves."""
    spans = np.ptp(path, axis=0)
    along = np.append(0, np.hypot(*(np.diff(path, axis=0) / np.where(spans > 0, spans, 1)).T).cumsum())
    _, kept = np.unique(along // max(0.004, along[-1] / _MOST_POINTS), return_index=True)
    return path[np.union1d(kept, len(path) - 1)]


def _run(path: np.ndarray, number: int, dotted: bool) -> list[Trace]:
    colour, name = (COLOURS[3], "your runs") if number else (INK, "run from the start")
    (x, y), marker = path.T, {"size": 4, "color": colour}
    run = line(x, y, name, colour, 1.5, showlegend=number < 2, pin=not number, hoverinfo="skip")
    start = dots(x[:1], y[:1]) | {"marker": marker | {"symbol": "square", "size": 7}}
    return [run | ({"mode": "markers", "marker": marker} if dotted else {}), start]


def _axis(ticks: xr.DataArray) -> dict[str, Any]:
    low, high = ticks.values[[0, -1]].tolist()
    return axis(title_of(ticks, ticks.attrs["state"]), range=[low - 0.02 * (high - low), high], showgrid=False)


def _plane(result: xr.Dataset, ticks: list[xr.DataArray]) -> list[Trace]:
    (x, y), flow = (each.values for each in ticks), own(result, "flow")
    nullclines = [
        zero_line(x, y, flow[..., k], f"{each.attrs['state']} is steady", COLOURS[k], width=2.5, pin=True)
        for k, each in enumerate(ticks)
    ]
    return [_arrows(x, y, flow), *nullclines]


def _arrows(x: np.ndarray, y: np.ndarray, flow: np.ndarray) -> Trace:
    """Draw the direction of change as arrows of one length."""
    coarse, spans = slice(3, None, max(1, len(x) // _ARROWS)), np.array([np.ptp(x), np.ptp(y)])
    places = np.stack(np.meshgrid(x[coarse], y[coarse], indexing="ij"), axis=-1).reshape(-1, 2)
    heading = (flow[coarse, coarse].reshape(-1, 2) / spans) @ np.array([1, 1j])
    with np.errstate(all="ignore"):
        shape = np.outer(heading / np.abs(heading), [-1, 1, 0.3 + 0.4j, 1, 0.3 - 0.4j]) / 75
    points = places[:, None] + np.stack([shape.real, shape.imag], axis=-1) * spans
    return line(*joined(list(points)), "", PALE, 1, hoverinfo="skip")


def _rate(result: xr.Dataset, ticks: xr.DataArray) -> list[Trace]:
    return [line(ticks.values, own(result, "flow")[:, 0], "rate of change", COLOURS[0], 2.5, pin=True)]


def _rate_axis(result: xr.Dataset, name: str, discrete: bool) -> dict[str, Any]:
    rates = np.nan_to_num(own(result, "flow")[:, 0], posinf=0, neginf=0)
    reach = 1.6 * float(np.quantile(np.abs(rates[: int(0.82 * len(rates))]), 0.97)) or 1.0
    title = f"change of {name} in a step" if discrete else f"d{name}/dt"
    return axis(title, range=[-reach, reach], zeroline=True, zerolinecolor=GREY, showgrid=False)


def _marks(result: xr.Dataset, names: list[str]) -> list[Trace]:
    marks = []
    for stable, name in ((False, "unstable"), (True, "stable")):
        rows = own(result, "feasible") & (own(result, "stable") == stable)
        x, y, *_ = [*(result[each].values[rows] for each in names), np.zeros(rows.sum())]
        if rows.any():
            marks.append(dots(x, y, name, hollow=not stable, text=own(result, "type")[rows].tolist()))
    return marks
