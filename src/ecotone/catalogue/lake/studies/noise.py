"""The swept loop as the noise grows."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.lake.studies import sweeps
from ecotone.catalogue.lake.studies.bistability import Bistability, bistability, needs_two_states
from ecotone.catalogue.lake.studies.lakes import coarse, needs_space
from ecotone.catalogue.reporting import num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    model = coarse(setup)
    both, factors = bistability(model), np.linspace(0, 1.5, 7 if setup.full else 4)
    table = pd.DataFrame(
        {"kappa": kappa, **sweeps.loop_ends(model, sweeps.swept_loop(setup, model.replace(kappa=kappa)))}
        for kappa in factors * model.values["kappa"]
    )
    first, last = table.iloc[0], table.iloc[-1]
    findings = [
        f"The swept loop goes from {sweeps.span(first['down'], first['up'], 2)} without noise to "
        f"{sweeps.span(last['down'], last['up'], 2)} at kappa = {last['kappa']:g}.",
        f"The largest rise of mean P in one step of the load goes from {num(first['step up'])} to "
        f"{num(last['step up'])}.",
    ]
    if table["width"].notna().all():
        findings.append(f"At kappa = {nums(table['kappa'])} the loop's width is {nums(table['width'])}.")
    return Section(
        "The strength of the noise",
        findings,
        {f"The loads at which a swept lake turns and clears, at D = {model.values['D']:g}.": _figure(table, both)},
        {"The ends of each loop, and the largest change of mean P in one step": table},
        {"loops": table},
        f"{sweeps.method(model)} There is one sweep for each kappa.",
    )


def _figure(table: pd.DataFrame, both: Bistability) -> Figure:
    figure, (ax,) = panels(width=6, height=3.4)
    ax.plot(table["kappa"], table["up"], "^-", label="turns turbid")
    ax.plot(table["kappa"], table["down"], "v-", label="clears")
    if np.isfinite(both.maxwell):
        ax.axhline(both.maxwell, color="black", linestyle=":", label="Maxwell point")
    ax.set(xlabel="noise intensity, kappa", ylabel="load, F")
    ax.legend(frameon=False)
    return figure


def needs_noise(setup: Setup) -> str:
    return needs_two_states(setup) if setup.model().values["kappa"] else "it needs noise, and kappa is 0"


STUDY = Study(
    "noise",
    "How does the strength of the noise change the loop?",
    answer,
    ("F",),
    lambda setup: needs_space(setup) or needs_noise(setup),
)
