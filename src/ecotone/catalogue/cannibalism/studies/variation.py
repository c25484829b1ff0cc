"""The evolved voracity in different habitats."""

import numpy as np
import pandas as pd

from ecotone.analysis.invasion import fitness
from ecotone.catalogue.reporting import claim, num, nums
from ecotone.catalogue.selection import HOLLOW, draw_cases, evolved, instability, quietly, trend
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

COST = 5.0
_FACTORS = {"K": 2.0, "mu_0": 1.5, "mu_d": 2.0, "phi": 1.4}  # how far each is raised; a full study lowers it too


def _without_cost(setup: Setup, model: Model) -> tuple[np.ndarray, str]:
    betas = np.array([0.02, 0.1, 0.3, 0.6, 1.0])
    with quietly():
        slopes = fitness(model.replace(c_beta=0), {"beta": betas + 1e-4}, {"beta": betas}) / 1e-4
    evidence = f"Without a cost, dR0/dbeta is {nums(slopes)} at beta = {nums(betas)}."
    return slopes, claim(setup, "handling time alone acts as a trade-off on voracity.", np.any(slopes < 0), evidence)


def answer(setup: Setup) -> Section:
    model = setup.model(c_beta=COST)
    base = evolved(model, ["beta"], [{}])
    if np.isnan(own := base["beta"].iloc[0]):
        return Section("Variation in cannibalism", ["The population cannot persist."])
    powers, factors = (
        np.linspace(0, 1, 4 if setup.full else 2)[1:],
        {key: x for key, x in _FACTORS.items() if key != "phi" or "attacks" not in setup.values},
    )
    figure, axes = panels(len(factors), columns=4, width=3.1, height=3.1)
    (slopes, verdict), findings, tables = _without_cost(setup, model), [], []
    for ax, (name, factor) in zip(axes, factors.items(), strict=True):
        value, top = model.values[name], 0.95 * model.values["epsilon"] if name == "phi" else np.inf
        least = 1.05 * model.values["delta"] * (name == "phi")
        sides = [
            [{name: float(np.clip(value * factor ** (sign * power), least, top))} for power in powers]
            for sign in ((-1, 1) if setup.full else (1,))
        ]
        part = pd.concat(
            [base.assign(**{name: value}), *(evolved(model.replace(beta=own), ["beta"], side) for side in sides)]
        ).sort_values(name)
        draw_cases(ax, model, part, name, "beta")
        ax.sharey(axes[0])
        ax.label_outer()
        ax.locator_params("x", nbins=3)
        ends = part.dropna(subset="beta").iloc[[0, -1]]
        findings.append(
            f"As {name} goes from {' to '.join(map(num, ends[name]))}, evolved beta "
            f"{trend(part['beta'])}: {' to '.join(map(num, ends['beta']))}."
        )
        tables.append(
            part.assign(factor=name, value=part[name])[
                ["factor", "value", "beta", "R", "length_at_age_1000", "ending", "stable"]
            ]
        )
    table = pd.concat(tables)
    head = f"With a cost of c_beta = {model.values['c_beta']:g}, voracity evolves to beta = {num(own)}."
    return Section(
        "Variation in cannibalism",
        [verdict, head, *findings, *instability(table.drop_duplicates("beta"), "beta")],
        {f"Evolved voracity against productivity, two mortalities and the best size of victims. {HOLLOW}": figure},
        {"Evolved states": table},
        {"beta": own, "evolved": table, "gradients_without_cost": slopes},
        "Each point is where the canonical equation for beta comes to rest. The cost of voracity is illustrative.",
    )


STUDY = Study("variation", "Which ecological factors explain variation in cannibalism?", answer)
