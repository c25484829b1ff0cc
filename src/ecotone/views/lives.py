"""Figures of structured populations: growth curves, rates by size, and size distributions over time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.io.results import own, with_role
from ecotone.views.canvas import MOST_PANELS, Canvas, chosen, label
from ecotone.views.style import literal


def _line(ax: Axes, across: xr.DataArray, variable: xr.DataArray) -> None:
    lines = ax.plot(across.values, variable.values, linewidth=1.4)
    ax.set(xlabel=label(across), ylabel=label(variable))
    if len(lines) > 1:
        ax.legend(lines, [f"state at birth {k + 1}" for k in range(len(lines))], fontsize="small", frameon=False)


def draw_life(life: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None) -> list[Axes]:
    """States, survival and offspring go by age. Definitions go by size: those asked for, or else the described ones."""
    age, states, known = life[with_role(life, "age")[0]], with_role(life, "individual"), with_role(life, "output")
    names = (
        [name for name in known if "long_name" in life[name].attrs] if outputs is None else np.ravel(outputs).tolist()
    )
    for name in (name for name in names if name not in known):
        raise InputError(f"An individual has no value of {quoted(name)}. {suggestion(name, known)}")
    size = life[states[0]] if states else age
    pairs = [(age, name) for name in (*states, *with_role(life, "survival", "offspring"))]
    risks = [name for name in with_role(life, "mortality") if life[name].max() > life[name].min()]
    pairs = [*pairs, *((size, name) for name in (*risks, *names))][:MOST_PANELS]
    axes = canvas.axes(len(pairs), share=False, width=3.7, height=2.7)
    for ax, (across, name) in zip(axes, pairs, strict=True):
        _line(ax, across, life[name])
        if life[name].attrs["role"] == "survival":
            ax.set_yscale("log", nonpositive="mask")
        elif across is not age and across.min() > 0 and across.max() > 100 * across.min():
            ax.set_xscale("log")
    return axes


def draw_demography(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    names = with_role(result, "individual", "stable_distribution", "reproductive_value")[-MOST_PANELS:]
    axes = canvas.axes(len(names), share=False)
    for ax, name in zip(axes, names, strict=True):
        _line(ax, result[with_role(result, "age")[0]], result[name])
        if result[name].attrs["role"] == "stable_distribution":
            ax.set_yscale("log", nonpositive="mask")
    return axes


def draw_sizes(ax: Axes, run: xr.Dataset) -> None:
    """Draw the number for a unit of size, over time and size."""
    time, sizes = (run[with_role(run, role)[0]] for role in ("time", "size_class"))
    density = own(run, "number") / own(run, "width")
    top = density.max() or 1.0
    least = max(1e-10 * top, 0.03 * np.quantile(density[density > 0], 0.02) if density.any() else 0)
    norm = LogNorm(least := min(least, top / 10), top)
    mesh = ax.pcolormesh(
        time, sizes, np.ma.masked_less(density.T, least), norm=norm, shading="nearest", rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=literal(f"number per {sizes.attrs.get('units', 'unit of size')}"), pad=0.01)
    if np.ptp(own(run, "width")) > 0.1 * own(run, "width").max():
        ax.set_yscale("log")
    unit = sizes.attrs.get("units")
    ax.set(xlabel=label(time), ylabel=literal(sizes.attrs["long_name"] + f" ({unit})" * bool(unit)))


def draw_distribution(run: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None) -> list[Axes]:
    names = [] if canvas.single else chosen(run, outputs)[: 3 if outputs is None else MOST_PANELS]
    axes = [row[0] for row in canvas.rows([1] * (1 + len(names)), [3.6, *[1.5] * len(names)], 9)]
    draw_sizes(axes[0], run)
    for ax, name in zip(axes[1:], names, strict=True):
        _line(ax, run[with_role(run, "time")[0]], run[name])
        ax.set_xlim(axes[0].get_xlim())
    for ax in axes[:-1]:
        ax.set_xlabel("")
    return axes
