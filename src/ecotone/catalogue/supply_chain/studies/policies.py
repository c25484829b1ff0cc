"""Inventories, insurance and collective investment, each against the same economy without it."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import runs
from ecotone.views.report import Section
from ecotone.views.style import panels

_SHOWN = ("unmet_share", "profit", "connectivity")


def answer(setup: Setup) -> Section:
    model = runs.economy(setup, learning="off", q_spread=1.0)
    policies: dict[str, tuple[dict[str, Any], str]] = {  # each with the one that it is compared to
        "no policy": ({}, ""),
        "inventories": ({"inventories": "on"}, "no policy"),
        "lean inventories": ({"inventories": "on", "o": 1.0}, "inventories"),
        "compulsory inventory": ({"inventories": "on", "o": 1.0, "o_floor": 1.5}, "lean inventories"),
        "insurance": ({"insurance": 0.9}, "no policy"),
        "collective investment": ({"levy": 0.02}, "no policy"),
    }
    found = {name: runs.means(setup, model.replace(values)) for name, (values, _) in policies.items()}
    findings = [
        f"With {name}, against {base}, the unmet share "
        f"{runs.change(found[base]['unmet_share'], found[name]['unmet_share'])}, and total profit "
        f"{runs.change(found[base]['profit'], found[name]['profit'])}."
        for name, (_, base) in policies.items()
        if base
    ]
    grid = xr.concat(list(found.values()), xr.Variable("policy", list(found)))
    table = runs.summary(grid)
    best = table.loc[table["unmet_share"].idxmin()]
    findings.append(f"The least demand goes unmet with {best['policy']}: a share of {num(best['unmet_share'])}.")
    return Section(
        "Policies against systemic risk",
        findings,
        {"Shortages, profit and links under each policy.": _figure(grid)},
        {"Every policy": table},
        {"policies": table},
        f"Firms differ in q, with q_spread = {model.values['q_spread']:g}. Lean firms have o = 1. "
        "Compulsory inventory is o = 1.5 for the exposed among them, insurance repays 90% of lost sales, and the levy "
        "is 2% of sales. The sizes are illustrative, "
        f"so the ranking is too. {runs.method(setup)}",
    )


def _figure(grid: xr.Dataset) -> Figure:
    figure, axes = panels(len(_SHOWN), width=3.8, height=2.6)
    for ax, name in zip(axes, _SHOWN, strict=True):
        ax.barh(grid["policy"].values, runs.mean(grid[name]), xerr=runs.error(grid[name]))
        ax.set_xlabel(runs.LABELS[name])
        ax.tick_params(labelleft=ax is axes[0])
        ax.invert_yaxis()
    return figure


STUDY = Study(
    "policies",
    "Do compulsory inventories, insurance or collective investment lower systemic risk?",
    answer,
    ("inventories", "o_floor", "insurance", "levy", "prices"),
    runs.needs_choice,
)
