"""Whether sharing hosts lets two strains coexist."""

import numpy as np
import pandas as pd

from ecotone.catalogue.malaria.studies import shared
from ecotone.catalogue.malaria.studies.shared import LONG, PRESENT, SHORT
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    short, years = SHORT[shared.form_of(setup.model())], 1000 if setup.full else 400
    model, levels = setup.model(coinfection=True, T_1=short, T_2=LONG), np.linspace(0, 1, 101 if setup.full else 21)
    earlier, later = (shared.pair_after(setup, model, each, {"eps": levels}) for each in (years / 2, years))
    both = ((later > PRESENT) & (later > earlier / 2)).to_array().values.all(axis=0)
    table = pd.DataFrame({"eps": levels, "short I": later.I_1.values, "long I": later.I_2.values, "both persist": both})
    figure, (ax,) = panels(width=6)
    ax.plot(levels, later.I_1, "o-", markersize=3, label=f"T = {short:g} d")
    ax.plot(levels, later.I_2, "o-", markersize=3, label=f"T = {LONG:g} d")
    ax.set(xlabel="susceptibility to a second strain, eps", ylabel="mean share of infectious hosts")
    ax.legend(frameon=False)
    verdict = f"at {both.sum()} of {len(levels)} values of eps from 0 to 1"
    return Section(
        "Coinfection",
        [
            f"Strains with T = {short:g} and {LONG:g} d both persist {verdict}"
            + (f", the least of which is {num(levels[both][0])}." if both.any() else ".")
        ],
        {"The two strains at the end of a run.": figure},
        {"Long-run means": table},
        {"runs": table},
        f"Runs of {years} years with exponential incubation. A strain persists if it is present and has not halved in "
        "the second half. The form of coinfection is illustrative. A strain can enter the hosts of another but not its "
        "own, which favours any rare strain, so this coexistence is no evidence of selection on incubation.",
    )


STUDY = Study("coinfection", "Do two strains coexist if they can share a host?", answer, shared.VARIANT)
