"""The figure of a run of individuals: where they are, how their traits are spread, and the series that sum it up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogFormatter

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted, suggestion
from ecotone.io.results import fields_of, space_of, with_role
from ecotone.views.canvas import Canvas, label, many_lines, scale
from ecotone.views.numbers import shown
from ecotone.views.style import COLOURS, literal
from ecotone.views.summaries import shown_first

_MOMENTS, _ACROSS = 4, 3
_USUAL, _MOST = (2, 3, 6), (6, 6, 12)  # scenes, distributions and series
_NARROWEST = 0.006  # share of the world's width at which a disc can still be seen
_FAINTEST = 2e-3  # share of individuals at the low end of the colour scale


@dataclass(frozen=True)
class Scene:
    """Something to be seen in space at each frame. `paint(ax, frame)` returns what the colour bar describes."""

    times: np.ndarray
    name: str
    colour: str  # the label of the colour bar, if there is one
    size: tuple[float, float]
    unit: str
    paint: Callable[[Axes, int], Any]

    def prepare(self, ax: Axes, first: bool = True) -> None:
        x, y = (literal(f"{name} ({self.unit})" if self.unit else name) for name in "xy")
        ax.set(xlim=(0, self.size[0]), ylim=(0, self.size[1]), xlabel=x, ylabel=y if first else "")
        ax.set_aspect("equal" if 0.2 < self.size[0] / self.size[1] < 5 else "auto")
        ax.tick_params(labelleft=first, labelsize="small")
        ax.spines[:].set_visible(True)

    def explain(self, ax: Axes, painted: Any) -> None:
        if self.colour:
            ax.figure.colorbar(painted, cax=ax.inset_axes((1.05, 0, 0.05, 1)), label=self.colour)


@dataclass(frozen=True)
class Panels:
    scenes: list[Scene]
    distributions: list[xr.DataArray]
    series: list[xr.DataArray]


def panels_of(run: xr.Dataset, outputs: str | Sequence[str] | None, log: bool | None) -> Panels:
    """Sort what was asked for, or else what the model shows first, by how it is drawn."""
    columns, fields = with_role(run, "snapshot"), fields_of(run)
    crowds = list(dict.fromkeys(run[name].attrs["of"] for name in columns))
    known = [*crowds, *with_role(run, "state", "output", "distribution")]
    names = shown_first(run, known)
    most = _MOST if names or outputs is not None else _USUAL
    if outputs is not None:
        names = [outputs] if isinstance(outputs, str) else list(outputs)
        for name in (name for name in names or [""] if name not in known + columns):
            raise InputError(f"The result has no state or output {quoted(name)}. {suggestion(name, known)}")
    names = names or known
    colours = {run[name].attrs["of"]: name for name in reversed(names) if name in columns and _is_trait(run[name])}
    names = list(dict.fromkeys(run[name].attrs["of"] if name in columns else name for name in names))
    placed = [name for name in names if name in crowds + fields]
    spread = [name for name in names if name in with_role(run, "distribution")]
    groups = placed, spread, [name for name in names if name not in placed + spread]
    if outputs is not None and (left := [name for group, n in zip(groups, most, strict=True) for name in group[n:]]):
        notify(f"The figure has no room for {listing(left)}.")
    scenes = [
        _crowd(run, name, colours.get(name)) if name in crowds else _field(run[name], log) for name in placed[: most[0]]
    ]
    return Panels(scenes, *([run[name] for name in group[:n]] for group, n in zip(groups[1:], most[1:], strict=True)))


def _is_trait(column: xr.DataArray) -> bool:
    return column.attrs["column"] not in ("x", "y") and "marks" not in column.attrs


def _range(values: np.ndarray, log: bool | None = False) -> Normalize:
    usable = values[np.isfinite(values) & ((values > 0) | (not log))]
    if not usable.size:
        return Normalize(0, 1)
    low, high = np.quantile(usable, [0.001, 0.999])
    low, high = (low, high) if high > low else (usable.min(), usable.max())
    return (LogNorm if log else Normalize)(low, high) if high > low else Normalize(low - 0.5, high + 0.5)


def _framed(variable: xr.DataArray, dimensions: int) -> xr.DataArray:
    if variable.ndim <= dimensions:
        raise InputError(f"{variable.name} has been cut to one frame. Select with a list, as in .isel(frame=[-1]).")
    return variable


def _field(field: xr.DataArray, log: bool | None) -> Scene:
    (x, y), norm = (field[dim] for dim in space_of(_framed(field, 2))), _range(field.values, log)
    ends = [_ends(x), _ends(y)]

    def paint(ax: Axes, frame: int) -> Any:
        aspect = ax.get_aspect()
        return ax.imshow(field.values[frame].T, origin="lower", extent=(*ends[0], *ends[1]), norm=norm, aspect=aspect)

    size = x.attrs["length"], y.attrs["length"]
    return Scene(field[field.dims[0]].values, str(field.name), label(field), size, x.attrs.get("units", ""), paint)


def _ends(ticks: xr.DataArray) -> tuple[float, float]:
    step = np.ptp(ticks.values) / (len(ticks) - 1) if len(ticks) > 1 else ticks.attrs["length"]
    first = ticks.values[0] - step / 2 * (ticks.attrs.get("marks") != "lower edge")
    return first, first + step * len(ticks)


def _crowd(run: xr.Dataset, name: str, coloured: str | None) -> Scene:
    own = {run[each].attrs["column"]: run[each] for each in with_role(run, "snapshot") if run[each].attrs["of"] == name}
    if not {"x", "y"} <= set(own):
        raise InputError(f"To draw the {name}, the result needs the outputs {name}_x and {name}_y.")
    x, y = _framed(own["x"], 1), own["y"]
    radius = next((each for each in own.values() if "marks" in each.attrs), None)
    colour = run[coloured] if coloured else next(filter(_is_trait, own.values()), None)
    style: dict[str, Any] = {"color": COLOURS[0]} if colour is None else {"norm": _range(colour.values)}
    area = float(np.clip(6000 / x.shape[1], 1.5, 25))

    def paint(ax: Axes, frame: int) -> Any:
        alive = np.flatnonzero(np.isfinite(x.values[frame]))
        if radius is None:
            values = None if colour is None else colour.values[frame, alive]
            return ax.scatter(x.values[frame, alive], y.values[frame, alive], area, values, linewidths=0, **style)
        alive = alive[np.argsort(radius.values[frame, alive])]
        wide = np.maximum(2 * radius.values[frame, alive], _NARROWEST * x.attrs["width"])
        places = np.c_[x.values[frame, alive], y.values[frame, alive]]
        discs = EllipseCollection(
            wide, wide, 0, units="xy", offsets=places, offset_transform=ax.transData, alpha=0.8, **style
        )
        discs.set_array(None if colour is None else colour.values[frame, alive])
        return ax.add_collection(discs, autolim=False)

    title = "" if colour is None else literal(f"{name}: {colour.attrs['column']}")
    size = x.attrs["width"], x.attrs["height"]
    return Scene(x[x.dims[0]].values, name, title, size, x.attrs.get("units", ""), paint)


def draw_individuals(
    run: xr.Dataset, canvas: Canvas, outputs: str | Sequence[str] | None, log: bool | None
) -> list[Axes]:
    """Draw a row of moments for each scene, then the distributions and the series. One given axes gets the first."""
    found = panels_of(run, outputs, log)
    flat = [*found.distributions, *found.series]
    if canvas.single:
        return _on_one(canvas.axes(1)[0], found, log)
    moments = min(_MOMENTS, len(found.scenes[0].times)) if found.scenes else 0
    counts = [len(row) for row in np.array_split(range(len(flat)), -(-len(flat) // _ACROSS))] if flat else []
    heights = [np.clip(9 / moments * each.size[1] / each.size[0], 1.2, 4) + 0.6 for each in found.scenes]
    rows = canvas.rows([moments] * len(heights) + counts, heights + [2.4] * len(counts), width=11)
    for axes, scene in zip(rows, found.scenes, strict=False):
        _draw_moments(axes, scene)
    for ax, variable in zip([ax for row in rows[len(heights) :] for ax in row], flat, strict=True):
        draw_over_time(ax, variable, log)
    return [ax for row in rows for ax in row]


def _on_one(ax: Axes, found: Panels, log: bool | None) -> list[Axes]:
    if found.scenes:
        _draw_moments([ax], found.scenes[0])
        return [ax]
    for variable in found.distributions[:1] or found.series:
        draw_over_time(ax, variable, log)
    if not found.distributions and len(found.series) > 1:
        ax.set_ylabel("value")
        ax.legend(fontsize="small", frameon=False)
    return [ax]


def _draw_moments(axes: Sequence[Axes], scene: Scene) -> None:
    frames = np.linspace(len(scene.times) - 1, 0, len(axes)).round().astype(int)[::-1]
    for ax, frame in zip(axes, frames, strict=True):
        scene.prepare(ax, first=ax is axes[0])
        painted = scene.paint(ax, frame)
        ax.set_title(f"t = {shown(scene.times[frame], 5)}", fontsize="small")
    scene.explain(axes[-1], painted)


def draw_over_time(ax: Axes, variable: xr.DataArray, log: bool | None) -> None:
    times = _framed(variable, 0)[variable.dims[0]]
    if variable.attrs["role"] == "distribution":
        draw_distribution(ax, times.values, _framed(variable, 1))
    elif variable.ndim > 1:
        many_lines(ax, times.values, variable.values, variable[variable.dims[1]].values.tolist(), variable.values[-1])
    else:
        ax.plot(times, variable, linewidth=1, marker="o" * (len(times) <= 30), ms=3, label=literal(variable.name))
    if variable.attrs["role"] != "distribution":
        scale(ax, variable.values.reshape(len(times), -1), bool(log))
    ax.set(xlabel=label(times.rename("time")), ylabel=label(variable))
    if len(times) > 1:
        ax.set_xlim(times.values[0], times.values[-1])


class _PlainLog(LogFormatter):
    """Labels the ticks that a logarithmic axis would, as 0.2 and not as a power of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:g}"


def draw_distribution(ax: Axes, times: np.ndarray, shares: xr.DataArray) -> None:
    """Draw (time, bin) shares as colours."""
    bins = shares[shares.dims[1]]
    logged = bins.attrs["scale"] == "log"
    edges = (np.geomspace if logged else np.linspace)(bins.attrs["low"], bins.attrs["high"], len(bins) + 1)
    cuts = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:] + (len(times) == 1)])
    values = np.ma.masked_less_equal(np.nan_to_num(shares.values.T), 0)
    mesh = ax.pcolormesh(cuts, edges, values, norm=LogNorm(_FAINTEST, 1), cmap="viridis_r", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="share")
    ax.set_yscale(bins.attrs["scale"])
    if logged:
        ax.yaxis.set_major_formatter(_PlainLog())
        ax.yaxis.set_minor_formatter(_PlainLog())
    if len(used := np.flatnonzero(values.count(axis=1))):
        ax.set_ylim(edges[max(used[0] - 3, 0)], edges[min(used[-1] + 4, len(bins))])
