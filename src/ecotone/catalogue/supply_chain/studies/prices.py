"""The main findings again, with firms that plan for profit and prices that clear each market."""

import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import legend, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import runs
from ecotone.views.report import Section
from ecotone.views.style import panels

_R, _SHOWN = (0.0, 0.3, 1.0, 5.0), ("connectivity", "unmet_share", "ratio")
_MARKETS = {
    "fixed prices": {},
    "clearing prices, b = 0.8": {"prices": "on", "b": 0.8},
    "clearing prices, b = 0.5": {"prices": "on", "b": 0.5},
}


def answer(setup: Setup) -> Section:
    model = runs.economy(setup, learning="off")
    found = {name: runs.means(setup, model.replace(values), {"r": _R}) for name, values in _MARKETS.items()}
    findings = [
        f"With {name}, firms of r = {nums(_R)} keep {nums(runs.mean(grid['connectivity']))} suppliers. Over that range "
        f"total over direct loss {runs.change(*grid['ratio'][[0, -1]])}."
        for name, grid in found.items()
    ]
    signs = {tuple(runs.sign(grid[name][-1] - grid[name][0]) for name in _SHOWN) for grid in found.values()}
    same = "the same direction" if len(signs) == 1 else "directions that are not all the same, or not all clear"
    findings.append(f"In the three markets, risk aversion moves links, shortages and the ratio of losses in {same}.")
    grid = xr.concat(list(found.values()), xr.Variable("market", list(found)))
    table = runs.summary(grid)
    return Section(
        "Prices",
        findings,
        {"Links, shortages and losses by risk aversion, in each market.": _figure(grid)},
        {"Every setting": table},
        {"prices": table},
        f"Losses are counted against the same links without failures. Firms that come to expect high prices plan more, "
        f"so with clearing prices the ratio can be below 1, or even 0. {runs.method(setup)}",
    )


def _figure(grid: xr.Dataset) -> Figure:
    figure, axes = panels(len(_SHOWN), width=3.8)
    for ax, name in zip(axes, _SHOWN, strict=True):
        for market in _MARKETS:
            runs.curve(ax, _R, grid[name].sel(market=market), market)
        runs.aversion_axis(ax)
    legend(figure)
    return figure


def unfit(setup: Setup) -> str:
    return runs.needs_choice(setup) or "with prices, h must be above -1" * (runs.economy(setup).values["h"] == -1)


STUDY = Study(
    "prices",
    "Do the findings hold when prices clear the markets?",
    answer,
    ("prices", "b", "r", "tolerant", "inventories", "rationing"),
    unfit,
)
