"""Growth and diet at equilibrium, and what the population does in time."""

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from ecotone.catalogue.reporting import legend, num, nums
from ecotone.catalogue.selection import quietly
from ecotone.catalogue.study import Setup, Study
from ecotone.structured import distribution, life_history
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import panels

_VORACITIES = (0.0, 0.1, 0.5, 0.8)


def answer(setup: Setup) -> Section:
    model, rows = setup.model(), []
    figure, axes = panels(3, width=3.7)
    for beta in sorted({*_VORACITIES, model.values["beta"]}):
        with quietly():
            life = life_history(model.replace(beta=beta), at_ages=np.arange(0, 1201, 2.0))
        if life.attrs["environment"] != "equilibrium":
            continue
        for ax, across, up in zip(axes, ("age", "l", "l"), ("l", "diet_share", "mu_c"), strict=True):
            ax.plot(life[across], life[up], label=f"beta = {beta:g}")
        names = ("R", "birth_rate", "age_at_maturation", "survival_to_maturation", "length_at_age_1000")
        rows.append(
            {
                "beta": beta,
                **{name: float(life[name]) for name in names},
                "stable": "unstable" not in life.attrs["notes"],
            }
        )
    if not rows:
        return Section("Life and population", ["The population cannot persist at any voracity tried."])
    axes[0].set(xlabel="age (d)", ylabel="length (mm)")
    axes[1].set(xlabel="length (mm)", ylabel="cannibal share of the diet", xscale="log")
    axes[2].set(xlabel="length (mm)", ylabel="risk from cannibals (1/d)", xscale="log")
    legend(figure)
    table, run = pd.DataFrame(rows), distribution(model, every=4)
    tail = run.sel(time=slice(0.75 * model.about.until, None))
    low, high, peaks = (
        float(tail["R"].min()),
        float(tail["R"].max()),
        find_peaks(tail["R"], prominence=0.5 * np.ptp(tail["R"].values))[0],
    )
    period = float(np.diff(tail["time"][peaks]).mean()) if len(peaks) > 2 and high > 1.01 * low else np.nan
    course = (
        f"cycles between {num(low * 1e3)} and {num(high * 1e3)} mg/L, with a period of {num(period)} days"
        if period > 0
        else f"ends between {num(low * 1e3)} and {num(high * 1e3)} mg/L"
    )
    findings = [
        f"At equilibrium, fish are {nums(table['length_at_age_1000'])} mm long at 1,000 days for "
        f"beta = {nums(table['beta'])}.",
        f"{(~table['stable']).sum()} of these {len(table)} equilibria are unstable.",
        f"In a run from newborns at beta = {model.values['beta']:g}, zooplankton {course}.",
    ]
    figures = {
        "Growth, diet and risk at equilibrium.": figure,
        "Sizes over the last part of that run.": draw(tail, outputs=["R", "adult_biomass"]),
    }
    return Section(
        "Life and population",
        findings,
        figures,
        {"Equilibria": table},
        {"equilibria": table, "period": period, "R_min": low, "R_max": high},
    )


STUDY = Study("life", "What does cannibalism do to growth, and to the population?", answer)
