"""The short account of a result: a table for people, and plain data for scripts."""

import json
import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.io.results import (
    columns,
    fields_of,
    part,
    pieces,
    row_count,
    row_dimensions,
    space_of,
    spatial_mean,
    to_table,
    with_role,
)
from ecotone.views.numbers import shown

_MOST_ELEMENTS = 20  # that a table of a run lists beside the outputs that the model shows first
_MOST_LISTED = 2_500  # nodes of a field that go into JSON


def shown_first(result: xr.Dataset, among: Collection[str]) -> list[str]:
    """Return those of some names that the result's model, or its user, chose to see first."""
    return [name for name in json.loads(result.attrs.get("shown", "[]")) if name in among]


def _extinctions(run: xr.Dataset) -> dict[str, float]:
    times = part(run, "extinct_at")
    if times is None:
        return {}
    pairs = zip(times[times.dims[0]].values.tolist(), times.values.tolist(), strict=True)
    return dict(sorted(((name, when) for name, when in pairs if not math.isnan(when)), key=lambda pair: pair[1]))


def _events(run: xr.Dataset) -> list[dict[str, Any]]:
    times, names = part(run, "event_time"), part(run, "event_name")
    if times is None or names is None:
        return []
    return [
        {"time": when, "name": name} for when, name in zip(times.values.tolist(), names.values.tolist(), strict=True)
    ]


def _extremes(values: np.ndarray) -> tuple[float, float]:
    return np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)


def _field_row(run: xr.Dataset, field: xr.DataArray) -> tuple[Any, ...]:
    start, final = spatial_mean(field[[0, -1]]).values
    from_start = field[field.dims[0]].values[0] == run[with_role(run, "time")[0]].values[0]
    return field.name, start if from_start else math.nan, final, *_extremes(field.values), field.attrs.get("units", "")


def _nodes(field: xr.DataArray) -> str:
    return " x ".join(f"{field.sizes[dim]:,}" for dim in space_of(field))


def _field_data(field: xr.DataArray) -> dict[str, Any]:
    """Describe a field at the last time, with its values if they are few."""
    last = field[-1]
    outline = {
        "shape": last.sizes,
        "mean": spatial_mean(last).values,
        "min": last.values.min(),
        "max": last.values.max(),
    }
    listed = {"at": {dim: last[dim].values for dim in space_of(last)}, "values": last.values}
    return outline | (listed if last.size <= _MOST_LISTED else {})


def _without_space(grid: xr.Dataset) -> xr.Dataset:
    """Put its mean over space in the place of each field."""
    means = {name: spatial_mean(grid[name]) for name in fields_of(grid)}
    return grid.assign(means).drop_dims(with_role(grid, "space"), errors="ignore")


def _too_detailed(run: xr.Dataset) -> list[str]:
    """Return the quantities whose many elements would crowd the outputs that a model shows first out of a table."""
    known = [name for name in with_role(run, "state", "output") if name not in fields_of(run)]
    shown, detailed = shown_first(run, known), [name for name in known if run[name].ndim > 1]
    many = sum(run[name][0].size for name in detailed) > _MOST_ELEMENTS
    return [name for name in detailed if name not in shown] if shown and many else []


def simulation_table(run: xr.Dataset, idle: bool = False) -> pd.DataFrame:
    """Return a row for each quantity or field. Elements of an output that stay at zero are left out, unless `idle`."""
    quantities, outputs, fields = with_role(run, "state", "output"), with_role(run, "output"), fields_of(run)
    rows = [_field_row(run, run[name]) for name in fields]
    quantities = [name for name in quantities if idle or name not in _too_detailed(run)]
    for heading, name, place in columns(run.drop_vars(fields)):
        values = run.variables[name].isel(place).values
        if name in quantities and (idle or not place or name not in outputs or values.any()):
            rows.append((heading, values[0], values[-1], *_extremes(values), run[name].attrs.get("units", "")))
    table = pd.DataFrame(rows, columns=["name", "start", "final", "min", "max", "unit"])
    return table if table["unit"].any() else table.drop(columns="unit")


def simulation_findings(run: xr.Dataset) -> list[str]:
    time = run[with_role(run, "time")[0]]
    span = f"Time {shown(time.values[0])} to {shown(time.values[-1])} {time.attrs.get('units', '')}".strip()
    stiff = " The model is stiff, so the implicit solver ran it." if run.attrs.get("solver") == "Radau" else ""
    findings = [f"{span}; min and max are over the {len(time):,} stored times.{stiff}"]
    if left_out := _too_detailed(run):
        findings.append(f"Not in the table, but in the result: {listing(left_out)}.")
    if fields := fields_of(run):
        first = run[fields[0]]
        findings.append(
            f"In space: {listing(fields)}, with {_nodes(first)} nodes at {counted(len(first), 'time')}. "
            "Their start and final are means over space, and their min and max are those of single nodes."
        )
    if extinct := _extinctions(run):
        findings.append(f"Extinct: {listing(f'{name} at {shown(when)}' for name, when in extinct.items())}.")
    if events := [event["name"] for event in _events(run)]:
        counts = (f"{name} ({counted(events.count(name), 'time')})" for name in dict.fromkeys(events))
        findings.append(f"Events: {listing(counts)}.")
    return findings


def simulation_data(run: xr.Dataset) -> dict[str, Any]:
    table = simulation_table(run, idle=True)
    return {
        "time": run[with_role(run, "time")[0]].values[-1],
        "final": dict(zip(table["name"], table["final"], strict=True)),
        **({"fields": {name: _field_data(run[name]) for name in fields_of(run)}} if fields_of(run) else {}),
        **({"status": run.attrs["status"]} if "status" in run.attrs else {}),
        "extinct": _extinctions(run),
        "events": _events(run),
        "solver": run.attrs.get("solver"),
    }


def sweep_table(grid: xr.Dataset) -> pd.DataFrame:
    """Return each run's inputs and the tail means: of the states, or of all that was kept if that is little."""
    grid = _without_space(grid)
    names = with_role(grid, "state", "output")
    single = [name for name in names if not any(grid[dim].attrs.get("role") == "element" for dim in grid[name].dims)]
    states = with_role(grid, "state")
    names = (
        names
        if len(names) <= 5 and single == names
        else single
        if set(states) - set(single) and single
        else states or names
    )
    names = shown_first(grid, with_role(grid, "state", "output")) or names
    kept = grid[[*names, *with_role(grid, "status", "period")]]
    inputs = [name for name in with_role(kept, "input") if kept[name].ndim > 1]
    return to_table(kept.drop_vars(inputs).sel({with_role(grid, "stat")[0]: ["mean"]}))


def sweep_findings(grid: xr.Dataset, options: Mapping[str, Any]) -> list[str]:
    counts, lost = Counter[str](), Counter[str]()
    for piece in pieces(grid):
        for name in with_role(piece, "status", "solver"):
            counts.update(piece[name].values.ravel().tolist())
        if (extinct := part(piece, "extinct_at")) is not None and extinct.ndim:
            lost.update((extinct > options["since"]).sum(row_dimensions(piece)).to_series().to_dict())
    window = f"time {shown(options['until'] - options['tail'])} to {shown(options['until'])}"
    cycles = ", cut to whole periods on a cycle" if options["whole_cycles"] else ""
    ok = f", {counts['ok']:,} ok" * bool(with_role(grid, "status"))
    ok += f", {counts['extinct']:,} ended by extinction" * bool(counts["extinct"])
    findings = [f"{counted(row_count(grid), 'run')}{ok}. Summaries cover {window}{cycles}."]
    if fields := fields_of(grid):
        findings.append(f"The table has {listing(fields)} averaged over space. A .nc file keeps every node.")
    if named := [f"{name} in {count:,}" for name, count in lost.most_common() if count]:
        findings.append(f"Runs with an extinction: {listing(named, 8)}.")
    if stiff := counts["Radau"]:
        findings.append(f"The implicit solver, which is much slower, did {counted(stiff, 'run')}.")
    if options["draw"]:
        findings.append(f"The seed was {options['seed']}.")
    return findings


def sweep_data(grid: xr.Dataset) -> dict[str, Any]:
    return {"runs": to_table(_without_space(grid))}
