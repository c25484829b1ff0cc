"""Pictures of fields: maps and profiles along a line, and snapshots of a rectangle or a lattice."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, to_rgb
from matplotlib.patches import Patch

from ecotone.base.errors import notify
from ecotone.io.results import fields_of, space_of, spatial_mean, with_role
from ecotone.views.canvas import Canvas, label, many_lines, merge_labels, scale
from ecotone.views.numbers import shown
from ecotone.views.style import COLOURS, literal

_MOST_FIELDS, _SNAPSHOTS, _PROFILES, _MOST_BELOW = 4, 4, 5, 4
_KIND_COLOURS = ("#56B4E9", "#B03000", "#009E73", "#000000", "#E69F00", "#CC79A7", "#0072B2", "#999999")


def draw_run_in_space(run: xr.Dataset, canvas: Canvas, names: Sequence[str], log: bool | None) -> list[Axes]:
    """Draw the fields among `names`, and under them the series of their means and of the other quantities."""
    clocks = with_role(run, "frame", "time")
    fields = [run[name] for name in names if name in fields_of(run)]
    if not (clock := next((dim for dim in clocks if dim in fields[0].dims), None)):  # cut to one frame
        clock = with_role(run, "frame")[0]
        fields = [each.expand_dims(clock) for each in fields]
    means = [run[mean] if (mean := f"mean_{each.name}") in run else spatial_mean(each) for each in fields]
    series = [*{each.name: each for each in (*means, *(run[name] for name in names)) if each.ndim == 1}.values()]
    series += [run[name] for name in names if run[name].ndim > 1 and name not in fields_of(run)]
    units = list(dict.fromkeys(each.attrs.get("units", "") for each in series))[:_MOST_BELOW]
    above, below = draw_fields(canvas, fields, fields[0][clock], len(units), log)
    for ax, unit in zip(below, units, strict=False):
        _draw_means(ax, [each for each in series if each.attrs.get("units", "") == unit], log, _exclusive(fields))
    return [*above, *below]


def _draw_means(ax: Axes, series: list[xr.DataArray], log: bool | None, kinds: bool) -> None:
    ax.set_prop_cycle(color=_KIND_COLOURS if kinds else COLOURS)
    for each in series:
        times = each[each.dims[0]]
        if each.ndim > 1:
            many_lines(ax, times.values, each.values, each[each.dims[1]].values.tolist(), each.values[-1])
        else:
            ax.plot(times, each, linewidth=1.2, marker="o" * (len(each) <= 30), markersize=3, label=literal(each.name))
        ax.set_xlabel(_label_along(times))
    merge_labels([ax] * len(series), series)
    if len(series) > 1 and all(str(each.name).startswith("mean_") for each in series):
        ax.set_ylabel(label(series[0].rename("mean over space").assign_attrs(long_name="")))
    if len(series) > 1:
        ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    ax.margins(x=0)
    scale(ax, np.concatenate([each.values.ravel() for each in series])[:, None], bool(log))


def draw_fields(
    canvas: Canvas, fields: Sequence[xr.DataArray], along: xr.DataArray, more: int, log: bool | None
) -> tuple[list[Axes], list[Axes]]:
    """Draw fields as `along`, a time or an input, changes. Return their axes, and a row of `more` empty ones.

    A single axes from the user gets only the main picture of the first field.
    """
    fields = [each.transpose(along.dims[0], ...) for each in fields]
    kinds, flat = _exclusive(fields), len(space_of(fields[0])) == 1
    if len(fields) > _MOST_FIELDS and not kinds:
        notify(f"The figure shows the first {_MOST_FIELDS} of {len(fields)} fields. Choose others with outputs.")
    groups = [fields] if kinds else [[each] for each in fields[:_MOST_FIELDS]]
    mapped = flat and along.dtype.kind in "iuf" and len(np.unique(along)) == len(along) > _PROFILES
    count = 1 + mapped if flat else len(along) if len(along) <= _SNAPSHOTS + 1 else _SNAPSHOTS
    if canvas.single:
        rows, below = [canvas.axes(1)], []
    else:
        height = 3.0 if flat else _snapshot_height(fields[0], count)
        *rows, below = canvas.rows([count] * len(groups) + [more], [height] * len(groups) + [2.3], width=11)
    for axes, group in zip(rows, groups, strict=False):
        if not flat:
            _snapshots(axes, group, along, kinds, log)
            continue
        if mapped:
            _map(axes[0], group[0], along, log)
        if len(axes) > mapped:
            _profiles(axes[-1], group[0], along, log)
    return [ax for row in rows for ax in row], below


def _snapshot_height(field: xr.DataArray, count: int) -> float:
    x, y = (np.ptp(field[dim].values) or 1 for dim in space_of(field))
    return float(np.clip(9 / count * y / x, 1.2, 4.5)) + 0.8


def _exclusive(fields: Sequence[xr.DataArray]) -> bool:
    """Whether the fields tell which one kind each site of a lattice holds."""
    whole = all(each.dtype.kind == "i" and len(space_of(each)) == 2 for each in fields)
    return whole and len(fields) <= len(_KIND_COLOURS)


def _label_along(along: xr.DataArray) -> str:
    return label(along.rename("time") if along.attrs.get("role") == "frame" else along)


def _caption(along: xr.DataArray, place: int) -> str:
    name = "t" if along.attrs.get("role") in ("time", "frame") else along.name
    return literal(f"{name} = {shown(along.values[place], 4)}")


def _spread(along: xr.DataArray, count: int) -> np.ndarray:
    """Pick places evenly, and always the last."""
    order = np.argsort(along.values, kind="stable") if along.dtype.kind in "iuf" else np.arange(len(along))
    return order[np.linspace(len(along) - 1, 0, min(count, len(along))).round().astype(int)[::-1]]


def _norm(values: np.ndarray, log: bool | None) -> Normalize:
    usable = values[np.isfinite(values) & ((values > 0) | (not log))]
    return (LogNorm if log else Normalize)(usable.min(), usable.max()) if usable.size else Normalize(0, 1)


def _map(ax: Axes, field: xr.DataArray, along: xr.DataArray, log: bool | None) -> None:
    order, x = np.argsort(along.values), field[space_of(field)[0]]
    values = field.values[order].T
    mesh = ax.pcolormesh(along.values[order], x.values, values, norm=_norm(values, log), rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=label(field))
    ax.set(xlabel=_label_along(along), ylabel=label(x), facecolor="0.85")


def _profiles(ax: Axes, field: xr.DataArray, along: xr.DataArray, log: bool | None) -> None:
    x, places = field[space_of(field)[0]], _spread(along, _PROFILES)
    for place, colour in zip(places, colormaps["plasma"](np.linspace(0, 0.85, len(places))), strict=True):
        ax.plot(x, field[place], color=colour, linewidth=1.1, label=_caption(along, place))
    ax.set(xlabel=label(x), ylabel=label(field))
    ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    scale(ax, field.values[places].T, bool(log))


def _snapshots(
    axes: list[Axes], group: Sequence[xr.DataArray], along: xr.DataArray, kinds: bool, log: bool | None
) -> None:
    field, places = group[0], _spread(along, len(axes))
    x, y = (field[dim] for dim in space_of(field))
    style: dict[str, Any] = {} if kinds else {"norm": _norm(field.values[places], log)}
    for ax, place in zip(axes, places, strict=True):
        picture = _coloured(group, place) if kinds else field.values[place].T
        image = ax.imshow(picture, origin="lower", extent=(*_ends(x), *_ends(y)), **style)
        ax.set(xlabel=label(x), ylabel=label(y) if ax is axes[0] else "")
        ax.set_title(_caption(along, place), fontsize="small")
        ax.tick_params(labelleft=ax is axes[0], labelsize="small")
        ax.spines[:].set_visible(True)
        if not 0.2 < (np.ptp(_ends(x)) / np.ptp(_ends(y))) < 5:
            ax.set_aspect("auto")
    if kinds:
        patches = [
            Patch(color=colour, label=literal(each.name)) for each, colour in zip(group, _KIND_COLOURS, strict=False)
        ]
        axes[-1].legend(handles=patches, fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        axes[-1].figure.colorbar(image, cax=axes[-1].inset_axes((1.05, 0, 0.05, 1)), label=label(field))


def _coloured(kinds: Sequence[xr.DataArray], place: int) -> np.ndarray:
    """Return (y, x, colour) with the colour of the kind on each site, and white on an empty one."""
    picture = np.ones((*kinds[0].shape[1:], 3), dtype=np.float32)
    for kind, colour in zip(kinds, _KIND_COLOURS, strict=False):
        picture[kind.values[place] > 0] = to_rgb(colour)
    return picture.transpose(1, 0, 2)


def _ends(ticks: xr.DataArray) -> tuple[float, float]:
    half = np.ptp(ticks.values) / (2 * len(ticks) - 2) if len(ticks) > 1 else 0.5
    shift = half * (ticks.attrs.get("marks") == "lower edge")
    return ticks.values[0] - half + shift, ticks.values[-1] + half + shift
