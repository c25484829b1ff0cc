"""Fields, individuals and distributions, frame by frame."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.explorer.panels import INK, Drawing, axis, colour_range, dots, heat, line, packed, panel, title_of
from ecotone.explorer.scene import Scene
from ecotone.explorer.views import series
from ecotone.io.results import space_of, with_role
from ecotone.model.base import Model
from ecotone.model.capabilities import Runs
from ecotone.model.records import SnapshotColumn
from ecotone.views.players import has_players
from ecotone.views.style import COLOURS

_FRAMES, _FRAMES_OF_A_LINE, _VALUES = 31, 151, 20_000_000
_SIDE, _LENGTH, _BINS = 160, 800, 60
_SHARES = [[0, "#cfe6f5"], [0.5, COLOURS[0]], [1, "#06243b"]]
Panel = dict[str, Any]


def _columns(model: Model) -> dict[str, list[str]]:
    """Return what can be mapped, with the outputs that each needs."""
    found: dict[str, list[str]] = {}
    for name, each in model.recorded.items():
        if each.spatial:
            found.setdefault(each.snapshot if isinstance(each, SnapshotColumn) else name, []).append(name)
    return found


def offer(model: Model) -> dict[str, Any] | None:
    names = list(_columns(model))
    if not (names and isinstance(model, Runs)):
        return None
    first = [name for name in model.shown if name in names]
    first = first or [name for name in names if name in model.states] or names
    return {"label": "Maps", "quantities": names, "show": first[:4]}


def draw(scene: Scene) -> Drawing:
    model, names = scene.model, series.asked(scene, offer(scene.model))
    outputs = [column for name in names for column in _columns(model)[name]]
    wanted = _FRAMES_OF_A_LINE if model.grid and len(model.grid.shape) == 1 else _FRAMES
    width = sum(model.recorded[name].size for name in outputs)
    run = scene.run(outputs, frames=max(2, min(wanted, _VALUES // width)))
    run = run.isel({dim: slice(None, None, _stride(run, dim)) for dim in with_role(run, "space")})
    panels = [each for name in names for each in _panels(run, name, _columns(model)[name])]
    moving = any("frames" in trace for each in panels for trace in each["traces"])
    times = run[run[outputs[0]].dims[0]].values.tolist() if moving else []
    return Drawing(panels, lambda: _table(run, outputs), series.extinctions(run), times)


def _stride(run: xr.Dataset, dim: str) -> int:
    most = _SIDE if len(with_role(run, "space")) > 1 else _LENGTH
    return 1 if has_players(run) else -(-run.sizes[dim] // most)


def _panels(run: xr.Dataset, name: str, outputs: list[str]) -> Iterator[Panel]:
    first = run[outputs[0]]
    if first.attrs["role"] == "snapshot":
        yield _crowd(name, {run[each].attrs["column"]: run[each] for each in outputs})
    elif first.attrs["role"] == "distribution":
        bins = first[first.dims[1]]
        yield _history(first, bins.values, first.values, axis(type=bins.attrs["scale"]), sparse=True)
    elif has_players(run):
        edges = np.histogram_bin_edges(first.values[np.isfinite(first.values)], _BINS)
        shares = np.array([np.histogram(each, edges)[0] for each in first.values]) / first.shape[1]
        yield _history(first, (edges[1:] + edges[:-1]) / 2, shares, axis("value"), sparse=True)
    elif len(space := space_of(first)) == 1:
        yield _profile(first, first[space[0]])
        yield _history(first, first[space[0]].values, first.values, axis(title_of(first[space[0]])))
    else:
        yield _field(first, *(first[dim] for dim in space))


def _history(variable: xr.DataArray, ticks: np.ndarray, values: np.ndarray, up: Panel, sparse: bool = False) -> Panel:
    """Draw something that is spread along one dimension, over time."""
    time = variable[variable.dims[0]]
    shown = heat(time.values, ticks, values)
    if sparse and (values > 0).any():  # the first moments, when all are alike, should not use up the colours
        top = float(np.quantile(values[values > 0], 0.95))
        shown = heat(time.values, ticks, np.where(values > 0, values, np.nan), colorscale=_SHARES, zmin=0, zmax=top)
    across = axis(title_of(time.assign_attrs(long_name=""), "time"), showgrid=False)
    return panel(f"{title_of(variable)}, over time", [shown], across, up | {"showgrid": False}, apart=True, clock=True)


def _profile(field: xr.DataArray, place: xr.DataArray) -> Panel:
    low, high = colour_range(field.values)
    frames = [{"y": packed(each, "f4")} for each in field.values]
    shown = line(place.values, field.values[-1], "", COLOURS[0], frames=frames, pin=True)
    return panel(title_of(field), [shown], axis(title_of(place)), axis(range=[low, high + 0.04 * (high - low)]))


def _field(field: xr.DataArray, x: xr.DataArray, y: xr.DataArray) -> Panel:
    low, high = colour_range(field.values)
    frames = [{"z": packed(each.T, "f4")} for each in field.values]
    centres = [each.values + each.attrs["length"] / len(each) / 2 * ("marks" in each.attrs) for each in (x, y)]
    shown = heat(centres[0], centres[1], field.values[-1], zmin=low, zmax=high, frames=frames)
    return panel(title_of(field), [shown], axis(title_of(x)), axis(title_of(y)), shape="square", apart=True)


def _crowd(name: str, columns: dict[str, xr.DataArray]) -> Panel:
    """Draw individuals where they are, coloured by their first trait and sized by any radius."""
    x, y = columns.pop("x"), columns.pop("y")
    radius = next((each.values for each in columns.values() if "marks" in each.attrs), None)
    trait = next((each for each in columns.values() if "marks" not in each.attrs), None)
    style: dict[str, Any] = {"color": COLOURS[0], "size": float(np.clip(120 / np.sqrt(x.shape[1] or 1), 3, 9))}
    if trait is not None:
        low, high = colour_range(trait.values)
        style |= {"cmin": low, "cmax": high, "colorscale": "Viridis", "showscale": True}

    def frame(k: int) -> dict[str, Any]:
        alive = np.flatnonzero(np.isfinite(x.values[k]))
        marker = dict(style, line={"width": 0})
        if radius is not None:
            alive = alive[np.argsort(radius[k, alive])]
            marker["size"] = packed(2 * radius[k, alive] / x.attrs["width"], "f4")
            marker |= {"sizemin": 1, "opacity": 0.85, "line": {"width": 0.6, "color": INK}}
        if trait is not None:
            marker["color"] = packed(trait.values[k, alive], "f4")
        return {"x": packed(x.values[k, alive], "f4"), "y": packed(y.values[k, alive], "f4"), "marker": marker}

    shown = dots([], [], frames=[frame(k) for k in range(len(x))], hoverinfo="skip", cliponaxis=True)
    shown["toScale"] = radius is not None
    title = name if trait is None else f"{name}, coloured by {trait.attrs['column']}"
    sides = zip("xy", ("width", "height"), strict=True)
    across, up = (
        axis(title_of(x.assign_attrs(long_name=""), side), range=[0, float(x.attrs[end])]) for side, end in sides
    )
    return panel(title, [shown], across | {"showgrid": False}, up | {"showgrid": False}, shape="square", apart=True)


def _table(run: xr.Dataset, outputs: list[str]) -> pd.DataFrame:
    """Give a row to each cell, bin or individual at each time. Quantities of different shapes follow one another."""
    shapes: dict[tuple[Any, ...], list[str]] = {}
    for name in outputs:
        shapes.setdefault(run[name].dims, []).append(name)
    tables = [run[names].to_dataframe(dims).dropna(how="all").reset_index() for dims, names in shapes.items()]
    names = {frame: with_role(run, "time")[0] for frame in with_role(run, "frame")}
    return pd.concat(tables, ignore_index=True).rename(columns=names)
