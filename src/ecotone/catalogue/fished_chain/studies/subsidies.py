"""Open access when the state pays a share of the cost of effort."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.fished_chain.drawing import axis
from ecotone.catalogue.fished_chain.scenarios import levels, lost, mean, needs, open_access, unfished_start
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_SHOWN = ("B_T", "E", "Y")


def answer(setup: Setup) -> Section:
    model = open_access(setup)
    vary = {"subsidy": sorted({0, *levels(setup, "subsidy", np.linspace(0, 0.9, 91 if setup.full else 19))})}
    grid = setup.sweep(model, vary, outputs=_SHOWN, whole_cycles=True, rtol=1e-7)
    table = mean(grid)[list(_SHOWN)].to_dataframe().reset_index()
    table["state pays"] = table.subsidy * model.values["c0"] * table.E
    table["depleted"] = lost(grid).values
    fresh = setup.sweep(unfished_start(setup, model), vary, outputs="B_T", until=1000)
    table["depleted from unfished"] = lost(fresh).values
    return Section(
        "Subsidies",
        [*_effect(table), _rush(model, table)],
        {"Long-run means against the subsidy.": _figure(model, table)},
        {"Means for each subsidy": table},
        {"points": table},
        f"Means over the last 400 of 5,000 days at p = {model.values['a']:g} and x_T = {model.values['x_T']:g}. "
        "A second set of runs opens the fishery on the unfished chain.",
    )


def _effect(table: pd.DataFrame) -> list[str]:
    none, some = table.iloc[0], table.iloc[(table.subsidy[1:] - 0.5).abs().argmin() + 1 if len(table) > 1 else 0]
    change = {name: f"from {num(none[name])} to {num(some[name])}" for name in _SHOWN}
    return [
        f"A subsidy of {some.subsidy:.0%} takes the stock {change['B_T']} ugC/L, the catch {change['Y']} ugC/(L d) and "
        f"employment {change['E']}. It costs the state {num(some['state pays'])} money/d."
    ]


def _rush(model: Model, table: pd.DataFrame) -> str:
    fatal, level = table.subsidy[table["depleted from unfished"]], model.values["extinction_threshold"]
    least = "no subsidy tried" if fatal.empty else f"a subsidy of {fatal.min():.0%}, the lowest tried that does so"
    return f"Opened on the unfished chain, the fishery takes the fish down to {level:g} ugC/L at {least}."


def _figure(model: Model, table: pd.DataFrame) -> Figure:
    figure, axes = panels(len(_SHOWN), width=3.6)
    for ax, name in zip(axes, _SHOWN, strict=True):
        ax.plot(100 * table.subsidy, table[name], "o-", markersize=3)
        ax.set(
            xlabel="subsidy (% of the cost of effort)", ylabel=axis(model, name), ylim=(0, 1.1 * table[name].max() or 1)
        )
    return figure


STUDY = Study(
    "subsidies",
    "What does a subsidy of effort buy under open access?",
    answer,
    unfit=needs(market=True, price="fixed", target="carnivore"),
)
