"""The networks that arise when all firms have one risk aversion."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import claim, legend, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import runs
from ecotone.engines.firms.model import FirmsModel
from ecotone.views.network import Node, draw_layers
from ecotone.views.report import Section
from ecotone.views.style import panels

_R, _DRAWN, _MOST_DRAWN = (0.0, 0.1, 0.2, 0.3, 1.0, 3.0, 5.0), (0.1, 1.0, 5.0), 300


def answer(setup: Setup) -> Section:
    model = runs.economy(setup, learning="off")
    o, c = model.values["o"], model.values["c"]
    rules = {f"o = {o:g}": {}, "o = 1, as in the source": {"o": 1.0}, "soft rewiring": {"s_w": 2 / (c or 0.01)}}
    grids = [runs.means(setup, model.replace(values), {"r": _R}) for values in rules.values()]
    grid = xr.concat(grids, xr.Variable("rule", list(rules)))
    table, figures = runs.summary(grid), {"Links and shortages by risk aversion.": _figure(grid)}
    ends = [model.replace(r=r).links(until=runs.length(setup)["until"], seed=setup.seed) for r in _DRAWN]
    hubs = (
        f"At the end of one run with r = {nums(_DRAWN)}, the most sought supplier holds "
        f"{nums(100 * links['supplier'].value_counts().max() / len(links) for links in ends)}% of all links."
    )
    if len(model.economy.firms) <= _MOST_DRAWN:
        figures["The network at the end of one run."] = _drawing(setup, model, ends)
    return Section(
        "The networks that arise",
        [*_findings(setup, o, *grids), hubs],
        figures,
        {"Every setting": table},
        {"networks": table},
        f"Soft rewiring has s_w = 2/c. {runs.method(setup)}",
    )


def _findings(setup: Setup, o: float, hard: xr.Dataset, source: xr.Dataset, soft: xr.Dataset) -> list[str]:
    def across(grid: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
        return grid[name].sel(r=_R[0]), grid[name].sel(r=_R[-1])

    neutral, averse = across(source, "unmet_share")
    return [
        f"With o = {o:g}, firms of r = {nums(_R)} keep {nums(runs.mean(hard['connectivity']))} suppliers. "
        f"Over that range the unmet share of final demand {runs.change(*across(hard, 'unmet_share'))}.",
        claim(
            setup,
            "risk aversion builds a safer network under its goal function, o = 1.",
            runs.sign(averse - neutral) < 0,
            f"At r = {_R[-1]:g} firms keep {num(runs.mean(source['connectivity'])[-1])} suppliers, and against "
            f"r = 0 the unmet share {runs.change(neutral, averse)}.",
        ),
        f"At r = 1, when rewiring turns from hard to soft, the number of suppliers "
        f"{runs.change(hard['connectivity'].sel(r=1), soft['connectivity'].sel(r=1))}, and the unmet share "
        f"{runs.change(hard['unmet_share'].sel(r=1), soft['unmet_share'].sel(r=1))}.",
    ]


def _figure(grid: xr.Dataset) -> Figure:
    figure, axes = panels(3, width=3.8)
    for ax, name in zip(axes, ("connectivity", "unmet_share", "ratio"), strict=True):
        for row, rule in enumerate(grid["rule"].values):
            runs.curve(ax, _R, grid[name][row], rule)
        runs.aversion_axis(ax)
    legend(figure)
    return figure


def _drawing(setup: Setup, model: FirmsModel, ends: list[pd.DataFrame]) -> Figure:
    figure, axes = panels(len(_DRAWN), width=3.8)
    economy = model.economy
    levels = economy.distances(economy.network(1)) + 1 if economy.one_good else economy.sector + 1.0
    nodes = [Node("", level if np.isfinite(level) else np.nan) for level in levels]
    place = {name: n for n, name in enumerate(economy.firms)}
    for ax, r, links in zip(axes, _DRAWN, ends, strict=True):
        draw_layers(ax, nodes, [(place[supplier], place[buyer]) for supplier, buyer in links.values], apart="no path")
        ax.set_title(f"r = {r:g}: {len(links):,} links", fontsize="medium")
    axes[0].set_ylabel("sector" if "table" in setup.values else "tier")
    return figure


STUDY = Study(
    "networks",
    "Which networks arise when firms rewire according to their risk aversion?",
    answer,
    ("r", "s_w", "tolerant"),
    runs.needs_choice,
)
