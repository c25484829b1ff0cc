"""The orbit diagram."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.views.canvas import Canvas, label
from ecotone.views.longrun.drawing import across, cases, lines, quantities
from ecotone.views.longrun.orbits import SAMPLED
from ecotone.views.longrun.parts import needed, stepped
from ecotone.views.style import COLOURS, literal


def draw_orbits(
    result: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None, log: bool = False
) -> list[Axes]:
    along, drawn, cuts = stepped(result), quantities(result, outputs, 4), cases(result, 6)
    axes = canvas.axes(len(drawn), columns=1, width=8.0, height=4.8 if len(drawn) == 1 else 2.6)
    size = float(np.clip(30 / np.sqrt(result.sizes[along]) - 0.6, 0.6, 5))
    for ax, variable in zip(axes, drawn, strict=True):
        x = across(ax, result[along])
        for (name, case), colour in zip(cuts, COLOURS if len(cuts) > 1 else ["0.1"], strict=False):
            values = lines(variable.sel({dim: case[dim] for dim in variable.dims if dim not in case.dims}), along)
            dots: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, "color": colour, "rasterized": True}
            ax.plot(np.repeat(x, values.shape[1]), values.ravel(), "o", label=literal(name), **dots)
        if len(failed := x[(lines(needed(result, "status"), along) != "ok").any(axis=1)]):
            foot = ax.get_xaxis_transform()
            ax.plot(failed, np.full(len(failed), 0.03), "x", color=COLOURS[1], transform=foot, label="failed run")
        ax.set(ylabel=label(variable), yscale="log" if log else "linear")
    axes[0].set_title(SAMPLED[result.attrs["sampled"]], fontsize="small")
    if axes[0].get_legend_handles_labels()[0]:
        axes[0].legend(fontsize="small", frameon=False)
    return axes
