"""Fishing the middle of the chain."""

import numpy as np

from ecotone.catalogue.fished_chain import managed, regimes
from ecotone.catalogue.fished_chain.managed import harvest_curve
from ecotone.catalogue.fished_chain.managed_figures import biomass_figure, fishery_figure
from ecotone.catalogue.fished_chain.scenarios import lost, needs
from ecotone.catalogue.fished_chain.wording import best, ranges, sequence
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section


def answer(setup: Setup) -> Section:
    curve = harvest_curve(setup, setup.model(target="herbivore"))
    half = curve.collapse / 2
    herbivore, fish = (np.interp([0, half], curve.grid.H, curve.means(name)) for name in ("B_I", "B_T"))
    profit = f"Profit is positive for H = {ranges(curve.profitable)}."
    findings = [
        f"As the herbivore is fished harder: {sequence(curve.regimes)} per day.",
        f"At H = {num(half)}, half way to the loss of the fish, the herbivore is at {herbivore[1] / herbivore[0]:.0%} "
        f"of its unfished biomass and the fish, which nobody catches, at {fish[1] / fish[0]:.0%}.",
        f"Of the rates that the fish survives, the best catches {best(curve.best('Y'), 'ugC/(L d)')}. "
        + (profit if curve.profitable else f"No rate makes a profit at a price level of {curve.model.values['a']:g}."),
    ]
    if len(gone := curve.grid.H.values[lost(curve.grid, "B_I").values]):
        findings.append(f"The herbivore itself is lost from H = {num(gone[0])}, the first rate tried that does so.")
    return Section(
        "Harvesting the herbivore",
        findings,
        {
            "Mean biomass when the herbivore is fished.": biomass_figure([curve]),
            "Mean catch of herbivores and profit, with the best rates marked.": fishery_figure([curve]),
        },
        {"Every rate": curve.table()},
        {"fish_lost_at": curve.collapse, "best_Y": curve.best("Y")._asdict(), "profitable": curve.profitable},
        f"{managed.METHOD} {regimes.METHOD}",
    )


STUDY = Study(
    "herbivore",
    "What happens when the herbivore is harvested in place of the fish?",
    answer,
    ("H", "E"),
    needs(mu=0, target="herbivore"),
)
