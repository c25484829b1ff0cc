"""The profit of each risk aversion, where all compete in one economy."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import legend, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import runs
from ecotone.views.report import Section
from ecotone.views.style import panels

_R, _Q = np.array([0.0, 0.1, 0.3, 1.0, 3.0, 10.0]), (0.02, 0.1, 0.3)


def answer(setup: Setup) -> Section:
    model = runs.economy(setup, learning="off", report="firms")
    buyers = model.economy.buyers
    turns = (np.random.default_rng(setup.seed).permutation(len(buyers)) + np.arange(len(_R))[:, None]) % len(_R)
    names = {"firm_profit": "profit", "firm_suppliers": "connectivity"}
    found = runs.means(setup, model, {"q": _Q}, list(names), cases=[{"r": _R[each].tolist()} for each in turns])
    holds = (turns == np.arange(len(_R))[:, None, None]) * buyers / buyers.sum()
    weights = xr.DataArray(holds, {"r": _R}, ("r", "case", "firm"))
    firms = found[list(names)].reset_coords(drop=True).rename(names)
    grid = (firms * weights).sum(["case", "firm"], skipna=False).transpose("q", "r", "replicate")
    table = runs.summary(grid)
    return Section(
        "The profit of each strategy",
        [_finding(q, grid["profit"].sel(q=q)) for q in _Q],
        {"A firm's profit beside the mean of all strategies, and its suppliers.": _figure(grid)},
        {"Means for one firm": table},
        {"strategies": table},
        f"Firms of r = {nums(_R)} share one economy, and each firm has each r in turn. {runs.method(setup)}",
    )


def _finding(q: float, profit: xr.DataArray) -> str:
    best = int(np.argmax(runs.mean(profit)))
    close = [r for n, r in enumerate(_R) if n != best and not runs.sign(profit[best] - profit[n])]
    rivals = f"It is not clearly ahead of r = {nums(close)}." if close else "It is clearly ahead of all the others."
    return (
        f"At q = {q:g}, r = {_R[best]:g} earns most: {num(runs.mean(profit)[best])} in a step, against "
        f"{num(runs.mean(profit)[0])} for r = 0 and {num(runs.mean(profit)[-1])} for r = {_R[-1]:g}. {rivals}"
    )


def _figure(grid: xr.Dataset) -> Figure:
    figure, (profit, links) = panels(2, width=4.6, height=3.4)
    for q in _Q:
        some = grid.sel(q=q)
        runs.curve(profit, _R, some["profit"] - some["profit"].mean("r"), f"q = {q:g}")
        runs.curve(links, _R, some["connectivity"])
    profit.set_ylabel("profit above the mean (goods/step)")
    for ax in (profit, links):
        runs.aversion_axis(ax)
    legend(figure)
    return figure


STUDY = Study(
    "strategies",
    "Which risk strategy earns most in the long run?",
    answer,
    ("q", "r", "tolerant", "r_spread", "report"),
    runs.needs_choice,
)
