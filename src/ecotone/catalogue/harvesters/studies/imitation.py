"""Coexistence of sedentary and mobile consumers, against the speed and range of imitation."""

import math

import numpy as np
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.harvesters.studies.runs import crowd, evolved, labels, length, method, needs_consumers, world
from ecotone.catalogue.replicates import change, direction
from ecotone.catalogue.reporting import claim, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_USUAL, _FAST, _CROWDED, _LOCAL = "usual", "fast", "fast, crowded", "fast, crowded, local"


def answer(setup: Setup) -> Section:
    model = world(setup)
    fast = {"r_I": min(5 * model.values["r_I"], 1 / model.values["dt"])}
    cases = {_USUAL: {"sigma_I": math.inf}, _FAST: fast, _CROWDED: fast | crowd(model, 2)}
    cases[_LOCAL] = cases[_CROWDED] | {"sigma_I": 10}
    found = evolved(setup, model, {"imitation": cases})

    def gain(name: str, case: str, other: str) -> np.ndarray:
        return found.of(name, case) - found.of(name, other)

    split = found.mean("branched", _CROWDED) > 0.5 and 0.05 < found.mean("share_sedentary", _CROWDED) < 0.95
    findings = [
        claim(
            setup,
            "at high density and with fast imitation, frugal sedentary and greedy mobile consumers coexist, unequally.",
            split and found.mean("correlation", _CROWDED) > 0.5 and direction(gain("gini", _CROWDED, _USUAL)) > 0,
            f"There the strategies have branched for {found.mean('branched', _CROWDED):.0%} of the time, against "
            f"{found.mean('branched', _USUAL):.0%} in the usual case. "
            f"{found.mean('share_sedentary', _CROWDED):.0%} are sedentary. "
            f"The correlation of h and sigma_D is {num(found.mean('correlation', _CROWDED))}, and the "
            f"Gini coefficient is {change(gain('gini', _CROWDED, _USUAL))}.",
        ),
        *(
            f"{what}, the share of time branched is {change(gain('branched', *pair))}, h is "
            f"{change(gain('mean_h', *pair))}, and the yield is {change(gain('yield_over_msy', *pair))}."
            for what, pair in (
                ("With fast imitation alone", (_FAST, _USUAL)),
                ("If the crowded copy only within about 10 units", (_LOCAL, _CROWDED)),
            )
        ),
    ]
    return Section(
        "Imitation",
        findings,
        {
            "Coexistence and its outcome. Dots are runs.": found.figure(labels("branched", "gini", "yield_over_msy")),
            "The consumers at the end of one run.": _strategies(
                setup, model, {k: cases[k] for k in (_USUAL, _CROWDED)}
            ),
        },
        {"Outcomes by kind of imitation": found.table()},
        {"cases": found.numbers()},
        f"Fast is r_I = {num(fast['r_I'])}, and crowded twice the density. {method(setup, model, found)}",
    )


def _strategies(setup: Setup, model: Model, cases: dict[str, dict[str, float]]) -> Figure:
    figure, axes = panels(len(cases))
    columns = ["harvesters_h", "harvesters_sigma_D"]
    for ax, (label, values) in zip(axes, cases.items(), strict=True):
        run = simulate(model.replace(values), times=[length(setup)], outputs=columns, seed=setup.seed)
        ax.plot(*(run[name].values[-1] for name in columns), "o", markersize=3, alpha=0.6)
        ax.set(xlabel="harvesting rate h", ylabel="jump size sigma_D", title=label, xlim=(0, None))
    return figure


STUDY = Study("imitation", "When do sedentary and mobile consumers coexist?", answer, ("sigma_I",), needs_consumers)
