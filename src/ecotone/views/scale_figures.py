"""Figures of a run at several scales: its series through some windows, and the measures against the window's size."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, lookup
from ecotone.views.canvas import Canvas, label
from ecotone.views.style import COLOURS, literal

_MOST_SERIES, _MOST_QUANTITIES = 4, len(COLOURS) - 1
_CURVES = {
    "sharpness": "jump sharpness",
    "noise": "noise level",
    "sd": "SD",
    "period": "period",
    "autocorrelation": "autocorrelation at\none period",
}


def draw_scales(scales: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None) -> list[Axes]:
    if not {"quantity", "window", "time"} <= set(scales.dims):
        raise InputError("The result has lost a dimension. Select with a list, as in .sel(window=['whole']).")
    scales = scales.sel(quantity=_quantities(scales, outputs))
    curves = [name for name in _CURVES if scales[name].notnull().any()] or ["sd"]
    if scales.sizes["window"] == 1:
        return _draw_lumps(scales.isel(window=0), canvas, curves)
    scales = scales.sortby("side")
    if canvas.single:
        _draw_curve(ax := canvas.axes(1)[0], scales, "sd")
        ax.legend(fontsize="small", frameon=False)
        return [ax]
    picked = np.unique(np.linspace(0, scales.sizes["window"] - 1, _MOST_SERIES).round().astype(int))
    *rows, below = canvas.rows([1] * len(picked) + [len(curves)], [1.5] * len(picked) + [2.5], width=11)
    above = [row[0] for row in rows]
    for ax, place in zip(above, picked, strict=True):
        _draw_series(ax, scales.isel(window=place), scales["quantity"].values, last=ax is above[-1])
        ax.sharey(above[0])
    if scales.sizes["quantity"] > 1:
        _legend(above[0])
    for ax, name in zip(below, curves, strict=True):
        _draw_curve(ax, scales, name)
    return [*above, *below]


def _quantities(scales: xr.Dataset, outputs: str | Sequence[str] | None) -> list[str]:
    """Return those that were asked for, or else the lumps and the parts that vary most."""
    known = scales["quantity"].values.tolist()
    if outputs is not None and len(outputs):
        known = [lookup(str(name), known, "measured quantity") for name in np.atleast_1d(outputs).tolist()]
    if len(known) <= _MOST_QUANTITIES:
        return list(dict.fromkeys(known))
    notify(f"The figure shows {_MOST_QUANTITIES} of {len(known):,} quantities. Choose others with outputs.")
    swings = scales["sd"].fillna(0).max("window").to_series()
    parts = scales["part_of"].to_series() != ""
    kept = sorted(known, key=lambda name: (parts[name], -swings[name]))[:_MOST_QUANTITIES]
    return [name for name in known if name in kept]


def _legend(ax: Axes) -> None:
    ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_series(ax: Axes, seen: xr.Dataset, names: Sequence[str] | np.ndarray, last: bool) -> None:
    """Draw some quantities through one window. Each has the colour of its place in the result."""
    for colour, name in zip(COLOURS, seen["quantity"].values, strict=False):
        if name in names:
            ax.plot(seen["time"], seen["series"].sel(quantity=name), color=colour, linewidth=0.8, label=literal(name))
    units = set(seen["unit"].sel(quantity=list(names)).values.tolist())
    unit = literal(f" ({units.pop()[:30]})") if len(units) == 1 and "" not in units else ""
    ax.set_ylabel((literal(names[0])[:30] if len(names) == 1 else "value") + unit)
    ax.set_xlabel(label(seen["time"]) if last else "")
    ax.margins(x=0)
    if "nodes" in seen.coords:
        window = "the whole space" if (name := seen["window"].item()) == "whole" else f"window {name}"
        ax.set_title(f"{window}: {counted(seen['nodes'].item(), 'node')}", loc="left", fontsize="small", pad=3)


def _draw_curve(ax: Axes, scales: xr.Dataset, name: str) -> None:
    sides, values = scales["side"].values, scales[name].transpose("quantity", "window").values
    for colour, quantity, row in zip(COLOURS, scales["quantity"].values, values, strict=False):
        ax.plot(sides, row, "o-", color=colour, markersize=3, linewidth=1, label=literal(quantity))
    unit = scales["side"].attrs.get("units")
    ax.set(xscale="log", xlabel=literal("window side" + (f" ({unit[:30]})" if unit else "")))
    ax.set(xlim=(sides[0] / 1.3, sides[-1] * 1.3), ylabel=_CURVES[name])
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    if sides[-1] >= 10 * sides[0]:
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_xticks(sides, [f"{side:.3g}" for side in sides])
        ax.minorticks_off()
    if name in ("noise", "sd") and np.all(values > 0) and values.max() > 30 * values.min():
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, 1.04 if name in ("sharpness", "autocorrelation") else 1.1 * np.nanmax([*values.flat, 0]) or 1)


def _draw_lumps(seen: xr.Dataset, canvas: Canvas, curves: list[str]) -> list[Axes]:
    """Draw the parts above their sums, and a bar for each one's measures."""
    names, is_part = seen["quantity"].values, seen["part_of"].values != ""
    if canvas.single or len(names) == 1:
        _draw_series(ax := canvas.axes(1, width=9)[0], seen, names, last=True)
        ax.legend(fontsize="small", frameon=False)
        return [ax]
    groups = [group for group in (names[is_part], names[~is_part]) if len(group)]
    *rows, below = canvas.rows([1] * len(groups) + [len(curves)], [2.0] * len(groups) + [2.3], width=11)
    for (ax,), group in zip(rows, groups, strict=True):
        _draw_series(ax, seen, group, last=group is groups[-1])
        _legend(ax)
    for ax, name in zip(below, curves, strict=True):
        ax.barh(range(len(names)), seen[name].values, color=COLOURS[: len(names)])
        ax.set_yticks(range(len(names)), [literal(each)[:20] if ax is below[0] else "" for each in names])
        ax.locator_params(axis="x", nbins=3)
        ax.set(xlabel=_CURVES[name], ylim=(len(names) - 0.5, -0.5))
    return [*(row[0] for row in rows), *below]
