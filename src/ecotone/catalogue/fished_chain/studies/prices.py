"""Profit under managed effort, for each form of the price."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.curves import peak, ranges_above
from ecotone.catalogue.fished_chain.drawing import name_axes
from ecotone.catalogue.fished_chain.regimes import collapse_rate, regimes
from ecotone.catalogue.fished_chain.scenarios import levels, mean, needs
from ecotone.catalogue.fished_chain.wording import ranges
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_SENSITIVITIES = {
    "fixed": [0.0],
    "linear": [0.025, 0.05, 0.1],
    "isoelastic": [0.5, 1, 1.2],
    "hyperbolic": [0.1, 0.5, 2],
}


def answer(setup: Setup) -> Section:
    model = setup.model()
    rates = np.linspace(0.01, 0.99, 150 if setup.full else 40) * collapse_rate(regimes(model))
    options = {"until": 5000 if setup.full else 2000, "whole_cycles": True, "outputs": "profit", "rtol": 1e-6}
    profits = {}
    for form in levels(setup, "price", list(_SENSITIVITIES)):
        vary = {"a": levels(setup, "a", [50, 2]), "b": levels(setup, "b", _SENSITIVITIES[form]), "H": rates}
        profits[form] = mean(setup.sweep(model.replace(price=form), vary, **options)).profit
    table = pd.DataFrame(
        _row(form, grid.sel(a=a, b=b)) for form, grid in profits.items() for a in grid.a.values for b in grid.b.values
    )
    return Section(
        "Prices under managed effort",
        [_finding(form, rows) for form, rows in table.groupby("price", sort=False)],
        {"Mean profit over the rates that the fish survives.": _figure(model, profits)},
        {"The best rate (1/d) for each price": table},
        {"curves": table},
        "Revenue is the price at each instant's catch times that catch, averaged over whole periods. "
        f"Runs last {options['until']:,} days, at {len(rates)} rates from 1% to 99% of the one that loses the fish.",
    )


def _row(form: str, profit: xr.DataArray) -> dict[str, Any]:
    top, profitable = peak(profit.H, profit), ranges_above(profit.H, profit)
    return {
        "price": form,
        "a": profit.a.item(),
        "b": np.nan if form == "fixed" else profit.b.item(),
        "best H": top.at,
        "at the edge": top.on_bound,
        "profit": top.value,
        "profitable H": ranges(profitable),
        "profitable ranges": len(profitable),
    }


def _finding(form: str, rows: pd.DataFrame) -> str:
    dear = rows[rows.a == rows.a.max()].to_dict("records")
    places = joined(
        f"{num(row['best H'])}{' (the edge of the range)' * row['at the edge']}"
        + f" for b = {row['b']:g}" * (form != "fixed")
        for row in dear
    )
    split = [f"a = {row.a:g}, b = {row.b:g}" for row in rows[rows["profitable ranges"] > 1].itertuples()]
    gaps = f" Losses split the profitable rates in two or more at {joined(split)}." if split else ""
    return f"With the {form} price at a = {rows.a.max():g}, profit is highest at H = {places}.{gaps}"


def _figure(model: Model, profits: dict[str, xr.DataArray]) -> Figure:
    cells = [(form, grid.sel(a=a)) for form, grid in profits.items() for a in grid.a.values]
    figure, axes = panels(len(cells), columns=2, width=4.8, height=2.7)
    for ax, (form, grid) in zip(axes, cells, strict=True):
        for b in grid.b.values:
            ax.plot(grid.H, grid.sel(b=b), label=f"b = {b:g}")
        ax.axhline(0, color="0.6", linewidth=0.6)
        ax.set_title(f"{form}, a = {grid.a.item():g}", fontsize="medium")
        name_axes(ax, model, "H", "profit")
        if form != "fixed":
            ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


STUDY = Study(
    "prices",
    "How does a price that falls with the catch change the best harvest rate?",
    answer,
    ("H", "E"),
    needs(mu=0, target="carnivore"),
)
