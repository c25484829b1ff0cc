"""The stocks of a food web's targets against the harvest rate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ecotone.base.text import lookup
from ecotone.views.canvas import Canvas
from ecotone.views.style import COLOURS, literal
from ecotone.webs import HarvestResponse

_STYLES: dict[str, dict[str, Any]] = {
    "alone": {"label": "fished alone", "linewidth": 2.2},
    "together": {"label": "all targets fished", "linestyle": "--", "linewidth": 1.1, "color": "black"},
    "logistic": {"label": "logistic model", "linestyle": ":"},
}


def draw_response(found: HarvestResponse, canvas: Canvas, *, curves: Sequence[str] = tuple(_STYLES)) -> list[Axes]:
    """Draw a panel for each target, with these kinds of curve, up to a little past its extinction."""
    kinds = [lookup(kind, _STYLES, "curve") for kind in ([curves] if isinstance(curves, str) else curves)]
    targets, rates = found.curves["target"].values.tolist(), found.curves["rate"].values
    axes = canvas.axes(len(targets), width=max(3.7, 6 / len(targets)), height=3.3)
    for number, (ax, name) in enumerate(zip(axes, targets, strict=True)):
        own = found.curves.sel(target=name, species=name)
        alive = np.flatnonzero((own["alone"] > 0) | (own["together"] > 0))
        for kind in kinds:
            ax.plot(rates, own[kind], **{"color": COLOURS[number % len(COLOURS)], **_STYLES[kind]})
        last = rates[min(alive[-1] + 1, len(rates) - 1)] if len(alive) else rates[-1]
        ax.set(xlim=(0, min(1.15 * last, rates[-1])), xlabel="harvest rate (1/d)", ylabel="mean biomass (ugC/L)")
        ax.set_ylim(bottom=0)
        ax.locator_params(axis="x", nbins=5)
        title = literal(f"Species {name}" if name.isdecimal() else name[:40])
        ax.set_title(title + ("" if len(alive) else ": extinct without fishing"), fontsize="medium")
    keys = [Line2D([], [], **{"color": "0.5", **_STYLES[kind]}) for kind in kinds]
    if canvas.given is None:
        axes[0].figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    else:
        axes[0].legend(handles=keys, frameon=False)
    return axes
