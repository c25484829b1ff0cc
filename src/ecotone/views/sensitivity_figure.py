"""The figure of a sensitivity analysis: ranked bars with their intervals."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.base.text import lookup
from ecotone.views.canvas import Canvas
from ecotone.views.sensitivity import measures, ranked
from ecotone.views.style import literal

_MOST_INPUTS, _MOST_OUTPUTS = 15, 6
_DRAWN = {
    "total": ("share of the variance", {"total": "with interactions", "first_order": "alone"}),
    "mu_star": ("change over an input's range", {"mu_star": "mean size, μ*", "sigma": "SD, σ"}),
    "elasticity": ("elasticity", {"elasticity": ""}),
}


def draw_sensitivity(result: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None) -> list[Axes]:
    known, key = result.output.values.tolist(), measures(result)[0]
    if outputs is None:
        names = [name for name in known if np.isfinite(result[key].sel(output=name)).any()][
            : 1 if canvas.single else _MOST_OUTPUTS
        ] or known[:1]
    else:
        asked = [outputs] if isinstance(outputs, str) else outputs
        names = [
            each
            for name in asked
            for each in [k for k in known if k.startswith(f"{name}[")] or [lookup(name, known, "output")]
        ][:12]
    count, (across, bars) = min(result.sizes["parameter"], _MOST_INPUTS), _DRAWN[key]
    axes = canvas.axes(
        len(names), share=False, height=max(2.4, 1.2 + 0.3 * count), width=4.2 if len(names) > 1 else 5.5
    )
    for name, ax in zip(names, axes, strict=True):
        one, height = ranked(result.sel(output=name)).isel(parameter=slice(count)), 0.8 / len(bars)
        for k, (measure, label) in enumerate(bars.items()):
            places = np.arange(count) + (k - (len(bars) - 1) / 2) * height
            ax.barh(
                places,
                one[measure],
                height,
                xerr=one[f"{measure}_high"] - one[measure],
                label=label,
                error_kw={"linewidth": 0.8},
            )
        ax.axvline(0, color="0.4", linewidth=0.8)
        ax.set_yticks(range(count), map(literal, one.parameter.values))
        ax.set(ylim=(count - 0.5, -0.5), xlabel=across)
        ax.set_title(literal(name), fontsize="medium")
    if len(bars) > 1:
        axes[0].legend(fontsize="small", frameon=False, loc="lower right")
    return axes
