"""The figure of a best policy: the objective along each input."""

import json

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.views.canvas import MOST_PANELS, Canvas
from ecotone.views.optimum import objective_name
from ecotone.views.style import COLOURS, literal


def draw_optimum(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    count, choices = min(result.sizes["parameter"], MOST_PANELS), json.loads(result.attrs["choices"])
    axes, name = canvas.axes(count, share=False, width=4.2 if count > 1 else 5.5), objective_name(result)
    unit = "" if name.startswith("present value") else result.attrs["objective_unit"]
    for k, ax in enumerate(axes):
        one = result.isel(parameter=k)
        key, x, y, met = (
            one.parameter.item(),
            one.slice_value.values,
            one.slice_objective.values,
            one.slice_feasible.values,
        )
        marker, line = "o" if np.isfinite(x).sum() < 30 else "", key not in choices
        if (met == 0).any():
            ax.plot(x, y, marker + ":" * line, color="0.55", markersize=4, label="breaks a constraint")
        ax.plot(x, np.where(met == 1, y, np.nan), marker + "-" * line, color=COLOURS[0], markersize=4)
        best = float(one.best)
        ax.plot(
            best, y[np.nanargmin(np.abs(x - best))], "*", color=COLOURS[1], markersize=13, label="best", clip_on=False
        )
        if key in choices:
            ax.set_xticks(range(len(choices[key])), map(literal, choices[key]))
        ax.set(
            xlabel=literal(key + f" ({one.unit.item()})" * bool(one.unit.item())),
            ylabel=literal(name[:40] + f" ({unit})" * bool(unit)),
        )
        ax.legend(fontsize="small", frameon=False)
    return axes
