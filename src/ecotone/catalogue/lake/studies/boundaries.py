"""The loops under each condition at the lake's ends."""

from dataclasses import replace

import pandas as pd

from ecotone.catalogue.lake.studies import loops, sweeps
from ecotone.catalogue.lake.studies.bistability import bistability
from ecotone.catalogue.lake.studies.lakes import coarse
from ecotone.catalogue.reporting import legend
from ecotone.catalogue.study import Setup, Study
from ecotone.model.space import BOUNDARIES
from ecotone.views.report import Section
from ecotone.views.style import panels

_DIFFUSION = 1e-3


def answer(setup: Setup) -> Section:
    model = coarse(setup, D=_DIFFUSION)
    both, diffusion = bistability(model), model.values["D"]
    figure, axes = panels(len(BOUNDARIES), width=3.6, height=3.6)
    rows = []
    for ax, boundary in zip(axes, BOUNDARIES, strict=True):
        ended = replace(setup, values={**setup.values, "boundary": boundary})
        rows += loops.compare(ended, coarse(ended), ax, boundary=boundary, D=diffusion)
    legend(figure, 4)
    table = pd.DataFrame(rows)
    return Section(
        "The ends of the lake",
        [
            *(f"With {name} ends, {loops.in_words(part)}." for name, part in table.groupby("boundary", sort=False)),
            f"The well-mixed lake has {sweeps.span(both.lower, both.upper, 4)}.",
        ],
        {f"Both kinds of loop at D = {diffusion:g}. Dotted states are unstable.": figure},
        {"The ends of each loop": table},
        {"loops": table},
        f"{sweeps.method(model)} Zero ends lose phosphorus, no-flux ends are closed, and periodic ends are joined.",
    )


STUDY = Study("boundaries", "How much depends on the ends of the lake?", answer, ("boundary", "F"), loops.unfit)
