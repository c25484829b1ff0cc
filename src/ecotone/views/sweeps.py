"""Figures of a sweep: curves with the range of each run, maps over two inputs, and clouds of draws."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, lookup
from ecotone.io.results import part, row_dimensions, space_of, spatial_mean, with_role
from ecotone.views.canvas import MOST_PANELS, Canvas, chosen, label, many_lines, merge_labels, scale
from ecotone.views.individuals import draw_distribution
from ecotone.views.numbers import shown
from ecotone.views.space import draw_fields
from ecotone.views.style import COLOURS, literal
from ecotone.views.summaries import shown_first

_MOST_CURVES = 6


def draw_sweep(
    grid: xr.Dataset,
    canvas: Canvas,
    *,
    outputs: str | Sequence[str] | None = None,
    x: str | None = None,
    stat: str = "mean",
    log: bool | None = None,
) -> list[Axes]:
    spread = with_role(grid, "distribution")
    asked = shown_first(grid, [*with_role(grid, "state", "output"), *spread]) if outputs is None else outputs
    asked = [asked] if isinstance(asked, str) else list(asked)
    if spread := [name for name in asked if name in spread]:
        rest = [name for name in asked if name not in spread]
        return _draw_with_distributions(grid, canvas, _across(grid, x), spread, rest and chosen(grid, rest), stat, log)
    names = chosen(grid, asked or outputs)
    if len(names) > MOST_PANELS:
        notify(f"The figure shows the first {MOST_PANELS} of {len(names)} quantities. Choose others with outputs.")
    across = _across(grid, x)
    others = [dim for dim in row_dimensions(grid) if dim not in across.dims]
    pooled = [dim for dim in others if grid[dim].attrs.get("role") == "replicate"]
    if fields := [name for name in names if space_of(grid[name])]:
        grid = _held(grid, [dim for dim in others if dim not in pooled])
        return _draw_with_fields(
            grid, canvas, across, fields, [name for name in names if name not in fields], stat, log
        )
    second = [dim for dim in others if dim not in pooled and grid.sizes[dim] > 1][:1]
    grid = _held(grid, [dim for dim in others if dim not in pooled + second])
    variables = [grid[name] for name in names[:MOST_PANELS]]
    if second:
        variables = [each for variable in variables for each in _elements(variable, max(1, 6 // len(variables)))]
    is_map = bool(second) and grid.sizes[second[0]] > _MOST_CURVES and across.name in across.dims
    wide = len(variables) == 1 or any(_element_dim(each) for each in variables)
    layout = {"columns": 1, "width": 8.0, "height": 4.2} if wide else {"columns": 2 if len(variables) == 4 else 3}
    axes = canvas.axes(len(variables), share=not second, **layout)
    for ax, variable in zip(axes, variables, strict=True):
        middle, band = _reduced(variable, stat, pooled)
        if is_map:
            _map(ax, across, middle, second[0], log)
            continue
        _curves(ax, across, middle, band, second, log, legend=ax is axes[0])
        _mark_failures(ax, grid, across)
    if not is_map:
        merge_labels(axes, variables)
    return axes


def _draw_with_distributions(
    grid: xr.Dataset,
    canvas: Canvas,
    across: xr.DataArray,
    spread: list[str],
    rest: list[str],
    stat: str,
    log: bool | None,
) -> list[Axes]:
    """Draw a column of each distribution for each value of the input, beside the curves of the other quantities."""
    others = [dim for dim in row_dimensions(grid) if dim not in across.dims]
    pooled = [dim for dim in others if grid[dim].attrs.get("role") == "replicate"]
    grid = _held(grid, [dim for dim in others if dim not in pooled])
    names = [*spread, *rest][: 1 if canvas.single else MOST_PANELS]
    axes, order = canvas.axes(len(names), share=False), np.argsort(across.values, kind="stable")
    for ax, name in zip(axes, names, strict=True):
        middle, band = _reduced(spatial_mean(grid[name]), stat, pooled)
        if name in spread:
            halves = np.repeat(np.arange(len(order)), 2) + np.tile([-0.499, 0.499], len(order))
            draw_distribution(ax, halves, middle[np.repeat(order, 2)])
            ticks = np.arange(0, len(order), -(-len(order) // 7))
            ax.set_xticks(ticks, [literal(shown(value, 3)) for value in across.values[order[ticks]]])
        else:
            _curves(ax, across, middle, band, [], log, legend=False)
        ax.set(xlabel=label(across), ylabel=label(grid[name]))
    return axes


def _draw_with_fields(
    grid: xr.Dataset,
    canvas: Canvas,
    across: xr.DataArray,
    fields: list[str],
    rest: list[str],
    stat: str,
    log: bool | None,
) -> list[Axes]:
    """Draw each field against the input, and under them the curves of their means and of the other quantities."""
    pooled = [dim for dim in row_dimensions(grid) if dim not in across.dims]
    pictures = [_reduced(grid[name], stat, pooled)[0] for name in fields]
    means = [spatial_mean(grid[name]).assign_attrs(long_name="mean over space") for name in fields]
    variables = [*(grid[name] for name in rest), *(each for each in means if f"mean_{each.name}" not in rest)][:4]
    above, below = draw_fields(canvas, pictures, across, len(variables), log)
    for ax, variable in zip(below, variables, strict=False):
        middle, band = _reduced(variable, stat, pooled)
        banded = pooled or variable.name in rest  # the mean of the nodes' ranges is not the range of their mean
        _curves(ax, across, middle, band if banded else (), [], log, legend=False)
        _mark_failures(ax, grid, across)
        ax.set_ylabel(label(variable))
    return [*above, *below]


def _across(grid: xr.Dataset, x: str | None) -> xr.DataArray:
    """Choose the horizontal axis: the longest dimension of the grid, or else an input that was listed or drawn."""
    rows = row_dimensions(grid)
    inputs = [name for name in with_role(grid, "input") if grid[name].ndim == 1]
    if not rows:
        raise InputError("The result has been cut to one run, so there is nothing to draw it against.")
    if x is not None:
        return grid[lookup(f"{x}(0)" if f"{x}(0)" in inputs else x, dict.fromkeys([*inputs, *rows]), "swept input")]
    gridded = [name for name in inputs if name in rows and grid.sizes[name] > 1]
    drawn = [name for name in inputs if grid[name].dims == (rows[0],)]
    if gridded:
        return grid[next((name for name in gridded if grid.sizes[name] > _MOST_CURVES), gridded[0])]
    return grid[drawn[0] if len(drawn) == 1 or (drawn and grid[rows[0]].attrs["role"] == "replicate") else rows[0]]


def _held(grid: xr.Dataset, dims: list[str]) -> xr.Dataset:
    if held := [f"{dim} = {shown(grid[dim].values[0])}" for dim in dims if grid.sizes[dim] > 1]:
        notify(f"The figure holds {listing(held)}. Choose another slice with .sel.")
    return grid.isel(dict.fromkeys(dims, 0))


def _element_dim(variable: xr.DataArray) -> str | None:
    return next((str(dim) for dim in variable.dims if variable[dim].attrs.get("role") == "element"), None)


def _response(variable: xr.DataArray, dim: str) -> np.ndarray:
    """Measure how much each element changes over the sweep, in relation to its size."""
    values = np.nan_to_num(variable.transpose(..., dim).values.reshape(-1, variable.sizes[dim]))
    size = np.abs(values).max(axis=0)
    return np.ptp(values, axis=0) / (size + 1e-6 * size.max() + 1e-300)


def _elements(variable: xr.DataArray, most: int) -> list[xr.DataArray]:
    """Split a quantity into its most responsive elements."""
    if not (dim := _element_dim(variable)):
        return [variable]
    picked = np.sort(np.argsort(-_response(variable, dim), kind="stable")[:most])
    parts = [variable.isel({dim: i}).rename(f"{variable.name}[{variable[dim].values[i]}]") for i in picked]
    return [each.assign_attrs(long_name="") for each in parts]


def _reduced(variable: xr.DataArray, stat: str, pooled: list[str]) -> tuple[xr.DataArray, tuple[xr.DataArray, ...]]:
    """Return what to draw and the band around it: the SD over replicates, or else the range in the tail."""
    stats = next((dim for dim in variable.dims if variable[dim].attrs.get("role") == "stat"), None)
    band: tuple[xr.DataArray, ...] = ()
    if stats:
        known = variable[stats].values.tolist()
        if stat == "mean" and {"min", "max"} <= set(known):
            band = (variable.sel({stats: "min"}), variable.sel({stats: "max"}))
        variable = variable.sel({stats: lookup(stat, known, "statistic")})
    if pooled:
        variable, sd = variable.mean(pooled, keep_attrs=True), variable.std(pooled)
        band = (variable - sd, variable + sd)
    return variable, band


def _set_across(ax: Axes, across: xr.DataArray) -> np.ndarray:
    """Label the horizontal axis, and return the positions of the runs on it."""
    ax.set_xlabel(label(across))
    if across.dtype.kind not in "iuf":
        names, places = np.unique(across.values.astype(str), return_inverse=True)
        ax.set_xticks(range(len(names)), [literal(name) for name in names])
        return places
    if np.isinf(across.values).any():
        values, places = np.unique(across.values, return_inverse=True)
        ax.set_xticks(range(len(values)), [f"{value:.3g}" for value in values])
        return places
    if _is_logarithmic(across.values):
        ax.set_xscale("log")
    return across.values


def _is_logarithmic(values: np.ndarray) -> bool:
    return (
        len(values) > 2
        and values.min() > 0
        and values.max() > 30 * values.min()
        and np.median(values) < 0.2 * values.max()
    )


def _curves(
    ax: Axes,
    across: xr.DataArray,
    middle: xr.DataArray,
    band: tuple[xr.DataArray, ...],
    second: list[str],
    log: bool | None,
    legend: bool,
) -> None:
    x, along = _set_across(ax, across), across.dims[0]
    order, joined = (
        np.argsort(x, kind="stable"),
        across.attrs.get("role") == "input" and across.name == along and across.dtype.kind == "f",
    )
    x = x[order]
    values, *edges = (each.transpose(along, ...).values.reshape(len(x), -1)[order] for each in (middle, *band))
    if dim := _element_dim(middle):
        many_lines(ax, x, values, middle[dim].values.tolist(), _response(middle, dim))
        for line in ax.lines if not joined else ():
            line.set(linestyle="none", marker="o", markersize=3)
        scale(ax, values, log)
        return
    names = [f"{second[0]} = {shown(value)}" for value in middle[second[0]].values] if second else [middle.name]
    marker = "o" if len(x) <= 25 or not joined else ""
    for k, name in enumerate(names):
        (line,) = ax.plot(
            x, values[:, k], linestyle="-" if joined else "none", marker=marker, markersize=3, label=literal(name)
        )
        if edges and joined:
            ax.fill_between(x, edges[0][:, k], edges[1][:, k], color=line.get_color(), alpha=0.18, linewidth=0)
        elif edges:
            ax.vlines(x, edges[0][:, k], edges[1][:, k], color=line.get_color(), alpha=0.3, linewidth=0.8)
    if second and legend and len(names) <= 2 * len(COLOURS):
        ax.legend(fontsize="small", frameon=False)
    scale(ax, values, bool(log))


def _mark_failures(ax: Axes, grid: xr.Dataset, across: xr.DataArray) -> None:
    status = part(grid, "status")
    if status is None:
        return
    failed = (~status.isin(["ok", "extinct"])).any([dim for dim in status.dims if dim not in across.dims]).values
    if failed.any():
        x = _set_across(ax, across)[failed]
        ax.plot(x, np.full(len(x), 0.03), "x", color=COLOURS[1], transform=ax.get_xaxis_transform(), label="failed run")
        if not (ax.get_legend() and len(ax.lines) > _MOST_CURVES + 1):
            ax.legend(fontsize="small", frameon=False)


def _map(ax: Axes, across: xr.DataArray, middle: xr.DataArray, second: str, log: bool | None) -> None:
    x, up = _set_across(ax, across), middle[second]
    y = up.values if up.dtype.kind in "iuf" else np.arange(len(up))
    values = np.ma.masked_invalid(middle.transpose(second, across.name).values[np.argsort(y)][:, np.argsort(x)])
    norm = LogNorm() if log and np.any(values > 0) else None
    mesh = ax.pcolormesh(_edges(x), _edges(y), values, norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=label(middle))
    ax.set(ylabel=label(up), yscale="log" if _is_logarithmic(y) else "linear", facecolor="0.85")
    if y is not up.values and up.dtype.kind not in "iuf":
        ax.set_yticks(y, [literal(name) for name in up.values])
    if np.ma.is_masked(values):
        ax.set_title("grey: failed runs", fontsize="small", loc="right")


def _edges(centres: np.ndarray) -> np.ndarray:
    logarithmic = _is_logarithmic(centres)
    points = np.sort(np.log(centres) if logarithmic else centres).astype(float)
    half = np.diff(points) / 2 if len(points) > 1 else np.array([0.5])
    edges = np.concatenate([points[:1] - half[0], points[:-1] + half[: len(points) - 1], points[-1:] + half[-1]])
    return np.exp(edges) if logarithmic else edges
