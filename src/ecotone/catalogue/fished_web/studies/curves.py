"""Stock against harvest rate, as the studies of single and joint harvest compute and draw it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecotone.catalogue.fished_web.studies.wording import BIOMASS, RATE, colour, titled
from ecotone.catalogue.study import Setup
from ecotone.views.style import panels
from ecotone.webs.atn import WebModel
from ecotone.webs.fishing import HarvestResponse, harvest_response

_STYLES: dict[str, dict[str, Any]] = {
    "alone": {"label": "fished alone", "linewidth": 2.2},
    "together": {"label": "all targets fished", "linestyle": "--", "linewidth": 1.1, "color": "black"},
    "logistic": {"label": "logistic model", "linestyle": ":"},
}


def response(setup: Setup, model: WebModel, *, refine: bool = False) -> HarvestResponse:
    return harvest_response(model, refine=refine, workers=setup.workers, progress=setup.progress)


def runs_method(found: HarvestResponse) -> str:
    span = found.curves.attrs
    return f"{found.runs:,} runs of {span['until']:,g} days, each averaged over its last {span['tail']:,g}."


def stock_figure(model: WebModel, found: HarvestResponse, kinds: tuple[str, ...]) -> Figure:
    """Draw a panel for each target, with these kinds of curve, up to a little past its extinction."""
    figure, axes = panels(len(model.targets), width=max(3.7, 6 / len(model.targets)), height=3.3)
    rates = found.curves["rate"].values
    for ax, name in zip(axes, model.targets, strict=True):
        own = found.curves.sel(target=name, species=name)
        alive = np.flatnonzero((own["alone"] > 0) | (own["together"] > 0))
        for kind in kinds:
            ax.plot(rates, own[kind], **{"color": colour(model, name), **_STYLES[kind]})
        last = rates[min(alive[-1] + 1, len(rates) - 1)] if len(alive) else rates[-1]
        ax.set(xlim=(0, min(1.15 * last, rates[-1])), xlabel=RATE, ylabel=f"mean {BIOMASS}")
        ax.set_ylim(bottom=0)
        ax.locator_params(axis="x", nbins=5)
        ax.set_title(titled(name) + ("" if len(alive) else ": extinct without fishing"), fontsize="medium")
    keys = [Line2D([], [], **{"color": "0.5", **_STYLES[kind]}) for kind in kinds]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure
