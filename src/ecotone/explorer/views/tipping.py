"""The bifurcation diagram over one input."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import ecotone
from ecotone.analysis.regimes import branches_of, pieces
from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.explorer.panels import GREY, INK, Drawing, Trace, axis, dots, joined, line, panel, title_of
from ecotone.explorer.scene import Scene
from ecotone.explorer.views import series
from ecotone.io.results import own, with_role
from ecotone.model.base import Model
from ecotone.model.capabilities import Settles
from ecotone.views.numbers import shown
from ecotone.views.style import COLOURS
from ecotone.views.thresholds import KINDS

_STYLES = {
    ("equilibrium", False): ("unstable", GREY, 1.3, "dash"),
    ("cycle", False): ("unstable cycle", COLOURS[5], 1.3, "dash"),
    ("cycle", True): ("stable cycle: low and high", COLOURS[0], 2.2, "solid"),
    ("equilibrium", True): ("stable", INK, 2.8, "solid"),
}


def offer(model: Model) -> dict[str, Any] | None:
    inputs = [name for name, each in model.parameters.items() if not (each.choices or each.integer)]
    names = [name for name, each in model.recorded.items() if not each.axis]
    if not (inputs and names and isinstance(model, Settles)):
        return None
    first = [name for name in model.shown if name in names] or names
    return {"label": "Tipping points", "inputs": inputs, "quantities": names, "show": first[:1]}


def span_of(scene: Scene) -> dict[str, tuple[float, ...]]:
    if len(scene.ask.span) != 2 or scene.ask.span[0] >= scene.ask.span[1]:
        raise InputError("This view needs a range from a lower to a higher value.")
    return {scene.model.address(scene.ask.vary).key: tuple(scene.ask.span)}


def draw(scene: Scene) -> Drawing:
    names = series.asked(scene, offer(scene.model))
    diagram = scene.call("thresholds", vary=span_of(scene), outputs=names)
    varied = diagram[with_role(diagram, "input")[0]]
    across, shape = axis(title_of(varied), range=scene.ask.span), "large" if len(names) == 1 else ""
    panels = [
        panel(
            title_of(diagram[name]),
            [*_branches(diagram, varied.values, diagram[name]), *_points(diagram, varied.values, diagram[name])],
            across,
            _extent(diagram, diagram[name]),
            shape=shape,
            click="value",
            scalable=True,
        )
        for name in names
    ]
    return Drawing(panels, lambda: ecotone.to_table(diagram), _findings(diagram, varied))


def _statistic(variable: xr.DataArray, name: str) -> np.ndarray:
    return variable.sel({variable.dims[1]: name}).values


def _branches(diagram: xr.Dataset, x: np.ndarray, variable: xr.DataArray) -> Iterator[Trace]:
    curves: dict[tuple[str, bool], list[np.ndarray]] = {style: [] for style in _STYLES}
    for rows in branches_of(diagram):
        solution = own(diagram, "solution")[rows[0]]
        heights = [_statistic(variable, name) for name in (("min", "max") if solution == "cycle" else ("mean",))]
        for piece, stable in pieces(rows, own(diagram, "stable")):
            curves[solution, stable] += [np.column_stack([x[piece], each[piece]]) for each in heights]
    for style, found in curves.items():
        if found:
            across, up = joined(found)
            yield line(across, up, *_STYLES[style], pin=style[1])


def _extent(diagram: xr.Dataset, variable: xr.DataArray) -> dict[str, Any]:
    """Keep what is stable in view, if unstable branches run far beyond it."""
    stable, every = variable.values[own(diagram, "stable")], variable.values
    stable, every = stable[np.isfinite(stable)], every[np.isfinite(every)]
    if not stable.size or not 0 < 4 * np.abs(stable).max() < np.abs(every).max():
        return axis()
    low, high = min(0.0, float(stable.min())), max(0.0, float(stable.max()))
    return axis(range=[low - 0.05 * (high - low), high + 0.5 * (high - low)])


def _changes(diagram: xr.Dataset) -> np.ndarray:
    """Return the rows of the special points that have something stable beside them."""
    stable = own(diagram, "stable")
    ends = [piece[[0, -1]] for rows in branches_of(diagram) for piece, solid in pieces(rows, stable) if solid]
    x = diagram[with_role(diagram, "input")[0]].values
    edges = x[np.concatenate([np.empty(0, dtype=int), *ends])]
    near = (np.abs(x[:, None] - edges) <= 1e-6 * np.ptp(x)).any(axis=1)
    return np.flatnonzero((own(diagram, "kind") != "") & near)


def _points(diagram: xr.Dataset, x: np.ndarray, variable: xr.DataArray) -> list[Trace]:
    rows = _changes(diagram)
    names = [KINDS[kind][1] for kind in own(diagram, "kind")[rows]]
    heights = np.where(own(diagram, "solution") == "cycle", _statistic(variable, "max"), _statistic(variable, "mean"))
    mark = dots(x[rows], heights[rows], "tipping point", COLOURS[1], size=8, text=names)
    return [mark] * bool(len(rows))


def _findings(diagram: xr.Dataset, varied: xr.DataArray) -> list[str]:
    rows = sorted(_changes(diagram), key=lambda row: varied.values[row])
    places = (
        f"{KINDS[own(diagram, 'kind')[row]][1]} at {varied.name} = {shown(varied.values[row], 4)}" for row in rows
    )
    found = listing(dict.fromkeys(places), 8)
    return [f"Stability changes: {found}." if found else "No tipping point was found in this range."]
