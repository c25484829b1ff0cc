"""The starting stock above which a rush of effort depletes the fish."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.curves import ranges_above
from ecotone.catalogue.fished_chain.scenarios import SAFE_RUSH, effort_cost, fish_sizes, needs, open_access
from ecotone.catalogue.reporting import joined, legend, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_COARSE_THRESHOLD = 1e-3


def answer(setup: Setup) -> Section:
    model = open_access(setup, a=50, E=1)
    thresholds = list(dict.fromkeys([model.values["extinction_threshold"] or _COARSE_THRESHOLD, _COARSE_THRESHOLD]))
    days = max(300, 90 / (model.values["mu"] * effort_cost(model)))
    lowest = _lowest(setup, model, days)
    table = pd.DataFrame(
        {"threshold": level, "x_T": size, "critical pqB_T": _critical(lowest.sel(x_T=size), level)}
        for level in thresholds
        for size in lowest.x_T.values
    )
    table["critical B_T(0)"] = table["critical pqB_T"] / (model.values["a"] * model.values["q"])
    return Section(
        "The gold rush",
        [*(_finding(level, rows) for level, rows in table.groupby("threshold", sort=False)), *_rule(table)],
        {"The trough that follows the rush. Dashed lines are depletion thresholds.": _figure(lowest, thresholds)},
        {"The start above which the fish is depleted": table},
        {"limits": table},
        f"The lowest stock in {days:,.0f} days at p = {model.values['a']:g}, mu = {model.values['mu']:g} and starting "
        f"effort {model.values['E']:g}, with extinction turned off so that one curve serves every threshold.",
    )


def _lowest(setup: Setup, model: Model, days: float) -> xr.DataArray:
    rush = effort_cost(model) * np.linspace(1, 40, 391 if setup.full else 157)
    vary = {"x_T": fish_sizes(setup), "B_T": rush / (model.values["a"] * model.values["q"])}
    grid = setup.sweep(model.replace(extinction_threshold=0), vary, until=days, tail=days, outputs="B_T")
    return grid.B_T.sel(stat="min").assign_coords(rush=("B_T(0)", rush))


def _critical(lowest: xr.DataArray, level: float) -> float:
    depleted = ranges_above(lowest.rush, -np.log(np.maximum(lowest, 1e-300)), -np.log(level))
    return depleted[0][0] if depleted else np.nan


def _finding(level: float, rows: pd.DataFrame) -> str:
    limits = joined("no value tried" if np.isnan(each) else num(each) for each in rows["critical pqB_T"])
    return f"The fish falls below {level:g} ugC/L once p q B_T(0) exceeds {limits}, for x_T = {nums(rows.x_T)}."


def _rule(table: pd.DataFrame) -> list[str]:
    limits = table.dropna().groupby("threshold")["critical pqB_T"].min()
    if limits.empty:
        return []
    found = joined(f"{num(limit)} at a threshold of {level:g}" for level, limit in limits.items())
    return [f"The source calls p q B_T(0) < {SAFE_RUSH} safe, and gives no threshold. Here the limit is {found}."]


def _figure(lowest: xr.DataArray, thresholds: list[float]) -> Figure:
    figure, (ax,) = panels(width=7, height=4)
    for size in lowest.x_T.values:
        ax.semilogy(lowest.rush, lowest.sel(x_T=size), label=f"x_T = {size:g}")
    for level in thresholds:
        ax.axhline(level, color="0.4", linestyle="--", linewidth=0.8)
    ax.axvline(SAFE_RUSH, color="0.4", linestyle=":", label="the source's rule")
    ax.set(xlabel="starting revenue per effort, p q B_T(0) (money/(effort d))", ylabel="lowest fish biomass (ugC/L)")
    legend(figure)
    return figure


STUDY = Study(
    "gold-rush",
    "How rich can a new fishery be before the rush of effort depletes it?",
    answer,
    ("B_T",),
    needs(market=True, price="fixed", target="carnivore"),
)
