"""The two legs of a sweep, over each other."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.base.text import lookup
from ecotone.views.canvas import Canvas, label
from ecotone.views.longrun.drawing import across, cases, lines, quantities
from ecotone.views.longrun.parts import elements, needed, options, stepped
from ecotone.views.numbers import shown
from ecotone.views.style import COLOURS, literal

_STYLES = {"up": (COLOURS[1], ">", "-"), "down": (COLOURS[0], "<", "--")}


def draw_hysteresis(
    result: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None, stat: str | None = None
) -> list[Axes]:
    cuts, judged = cases(result, 12), result.attrs["judged"]
    source = judged.split("[")[0]
    if outputs is None and source in result and (len(cuts) > 1 or source != judged or not _is_state(result[source])):
        drawn = [each for each in elements(result, [source]) if each.name == judged]
    else:
        drawn = quantities(result, outputs, max(1, 12 // len(cuts)))
    count = len(cuts) * len(drawn)
    layout = {"width": 7.0, "height": 4.4} if count == 1 else {"columns": 2 if count == 4 else 3}
    axes = canvas.axes(count, **layout)
    for ax, (name, case, variable) in zip(axes, ((*cut, each) for cut in cuts for each in drawn), strict=True):
        here = variable.sel({dim: case[dim] for dim in variable.dims if dim not in case.dims})
        _legs(ax, case, here, stat or result.attrs["judged_stat"])
        ax.set_title(literal(name), fontsize="small")
    axes[0].legend(
        fontsize="small", frameon=False, title=f"dwell {shown(options(result)['dwell'])}", title_fontsize="small"
    )
    return axes


def _is_state(variable: xr.DataArray) -> bool:
    return variable.attrs.get("role") == "state"


def _legs(ax: Axes, case: xr.Dataset, variable: xr.DataArray, stat: str) -> None:
    along, direction, stats = stepped(case), needed(case, "direction"), needed(case, "stat")
    x, stat = across(ax, case[along]), lookup(stat, stats.values.tolist(), "statistic")
    for way in direction.values.tolist():
        (colour, marker, dashes), leg = _STYLES[way], variable.sel({direction.name: way})
        middle, low, high = (lines(leg.sel({stats.name: each}), along) for each in (stat, "min", "max"))
        single = middle.shape[1] == 1
        style = {"marker": marker, "markersize": 3, "linewidth": 1.2} if single else {"linewidth": 0.8, "alpha": 0.6}
        ax.plot(x, middle, color=colour, linestyle=dashes, **style)[0].set_label(literal(f"{along} going {way}"))
        if single:
            ax.fill_between(x, low[:, 0], high[:, 0], color=colour, alpha=0.15, linewidth=0)
        at, size = (np.ravel(needed(case, role).sel({direction.name: way}))[0] for role in ("jump_at", "jump_size"))
        if np.isfinite(at) and variable.name == case.attrs["judged"]:
            ends = (np.nanmin(middle) + np.nanmax(middle)) / 2 + np.sign(size) * np.nanstd(middle) * np.array(
                [-0.4, 0.4]
            )
            aside = at + np.ptp(x) * (0.02 if way == "up" else -0.02) * (ax.get_xscale() == "linear")
            ax.annotate("", (aside, ends[1]), (aside, ends[0]), arrowprops={"arrowstyle": "->", "color": colour})
    ax.set_ylabel(label(variable) if stat == "mean" else f"{stat} of {label(variable)}")
