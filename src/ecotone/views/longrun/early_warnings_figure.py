"""One quantity along a ramp, and its indicators up to the tipping point."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ecotone.views.canvas import Canvas, label
from ecotone.views.longrun.drawing import across, cases, lines, quantities
from ecotone.views.longrun.early_warnings import INDICATORS
from ecotone.views.longrun.parts import needed, options, stepped
from ecotone.views.numbers import shown
from ecotone.views.style import COLOURS, literal


def draw_early_warnings(
    result: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None
) -> list[Axes]:
    along, variable = stepped(result), quantities(result, outputs, 1)[0]
    roles = INDICATORS if np.isfinite(needed(result, "variance")).any() else INDICATORS[2:]
    axes = canvas.axes(1 + len(roles), share=False, columns=2)
    for k, (name, case) in enumerate(cases(result, 6)):
        x = [across(ax, result[along]) for ax in axes].pop()
        here = variable.sel({dim: case[dim] for dim in variable.dims if dim not in case.dims})
        means = lines(here.sel({needed(case, "stat").name: "mean"}), along)
        axes[0].plot(x, means, color=COLOURS[k], linewidth=1.3 if means.shape[1] == 1 else 0.6)[0].set_label(
            literal(name)
        )
        case = case.sel({needed(case, "quantity").name: variable.name}) if needed(case, "quantity").ndim else case
        for ax, role in zip(axes[1:], roles, strict=True):
            _indicator(ax, x, lines(needed(case, role).where(needed(case, "before_tipping") > 0), along), COLOURS[k])
        if np.isfinite(exact := lines(needed(case, "exact_rate"), along)[:, 0]).any():
            axes[-1].plot(
                x, exact, "--", color=COLOURS[k] if name else "black", linewidth=1.2, label="" if k else "exact"
            )
        _mark_tipping(axes, np.ravel(needed(case, "tipped_at").values), first=not k)
    names = {"autocorrelation": f"autocorrelation at lag {shown(options(result)['every'])}"}
    axes[0].set_ylabel(label(variable))
    for ax, role in zip(axes[1:], roles, strict=True):
        ax.set_ylabel(
            label(needed(result, role).rename(names.get(role, role.replace("_", " "))).assign_attrs(long_name=""))
        )
        ax.set_xlim(axes[0].get_xlim())
    axes[-1].set_ylim(bottom=0)
    for ax in axes:
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize="small", frameon=False)
    return axes


def _indicator(ax: Axes, x: np.ndarray, values: np.ndarray, colour: str) -> None:
    low, middle, high = pd.DataFrame(values).quantile([0.25, 0.5, 0.75], axis="columns").to_numpy()
    ax.plot(x, middle, "o-", color=colour, markersize=3, linewidth=1)
    ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)


def _mark_tipping(axes: Sequence[Axes], at: np.ndarray, first: bool) -> None:
    for ax in axes if np.isfinite(at).any() else ():
        ax.axvline(np.nanmedian(at), color="0.5", linestyle=":", label="tipped" if first and ax is axes[0] else "")
