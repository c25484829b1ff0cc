"""Economies that mix risk-averse and risk-tolerant firms."""

import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import legend, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import runs
from ecotone.views.report import Section
from ecotone.views.style import panels

_SHARES, _Q = (0.0, 0.25, 0.5, 0.75, 1.0), (0.02, 0.1, 0.3)
_KINDS = ("averse", "tolerant")


def answer(setup: Setup) -> Section:
    model = runs.economy(setup, learning="off")
    totals = [name for kind in _KINDS for name in (f"profit_{kind}", f"{kind}_firms")]
    grid = runs.means(setup, model, {"q": _Q, "tolerant": _SHARES}, totals)
    for kind in _KINDS:
        grid[f"profit if {kind}"] = grid[f"profit_{kind}"] / grid[f"{kind}_firms"].where(grid[f"{kind}_firms"] > 0)
    usual, spread = grid.sel(q=0.1), runs.means(setup, model.replace(q=0.1), {"r_spread": [0.0, 1.0]})
    half, ratios = usual.sel(tolerant=0.5), grid["ratio"].mean("replicate")
    findings = [
        f"At q = 0.1, with {nums(100 * share for share in _SHARES)}% of firms risk-tolerant, a firm has "
        f"{nums(runs.mean(usual['connectivity']))} suppliers. Over that range the unmet share "
        f"{runs.change(usual['unmet_share'][0], usual['unmet_share'][-1])}.",
        f"At q = {nums(_Q)}, total loss is {nums(ratios[:, 0])} times the direct one if no firm is tolerant, and "
        f"{nums(ratios[:, -1])} times if all are.",
        f"In an even mixture a risk-averse firm earns {runs.estimate(half['profit if averse'])} in a step, and a "
        f"tolerant one {runs.estimate(half['profit if tolerant'])}.",
        "When r is spread evenly from 0 to twice its mean, the number of suppliers "
        f"{runs.change(*spread['connectivity'])}, and the unmet share {runs.change(*spread['unmet_share'])}.",
    ]
    table = runs.summary(grid.drop_vars(totals))
    return Section(
        "Mixtures of risk aversion",
        findings,
        {
            "Links and losses by the share of risk-tolerant firms, and the profit of each kind at q = 0.1.": _figure(
                grid
            )
        },
        {"Every mixture": table},
        {"mixtures": table, "spread": runs.summary(spread)},
        f"Tolerant firms have r = {num(model.values['r_tolerant'])}, and are picked at random. {runs.method(setup)}",
    )


def _figure(grid: xr.Dataset) -> Figure:
    figure, (links, ratio, profit) = panels(3, width=3.8)
    for q in _Q:
        runs.curve(links, _SHARES, grid["connectivity"].sel(q=q), f"q = {q:g}")
        runs.curve(ratio, _SHARES, grid["ratio"].sel(q=q))
    for kind, line in zip(_KINDS, ("-", "--"), strict=True):
        runs.curve(profit, _SHARES, grid[f"profit if {kind}"].sel(q=0.1), f"risk-{kind}", color="black", linestyle=line)
    profit.set_ylabel("profit of a firm (goods/step)")
    for ax in (links, ratio, profit):
        ax.set_xlabel("share of risk-tolerant firms")
    legend(figure)
    return figure


def unfit(setup: Setup) -> str:
    values = runs.economy(setup).values
    apart = values["r_tolerant"] <= values["r_split"] < min(values["r"])
    return runs.needs_choice(setup) or ("" if apart else "r_split must lie between r_tolerant and r")


STUDY = Study(
    "mixtures",
    "How does the distribution of risk aversion change the network and the losses?",
    answer,
    ("q", "tolerant", "r_spread"),
    unfit,
)
