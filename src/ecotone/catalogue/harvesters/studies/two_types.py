"""The dispersal that milkers and killers evolve, when their harvesting rates are fixed."""

import numpy as np

from ecotone.catalogue.harvesters.studies.runs import evolved, method, needs_consumers, world
from ecotone.catalogue.replicates import Replicated, change
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_COMPARED = {
    "sigma_D": "jump size sigma_D",
    "R_T": "threshold R_T",
    "move_rate": "moves per unit of time",
    "intake": "intake",
    "payoff": "payoff",
}
_TYPES = ("milkers", "killers")


def answer(setup: Setup) -> Section:
    model = world(setup, evolve_h="off", evolve_sigma_D="on", evolve_R_T="on")
    shares = {f"{share:.0%}": {"killers": share} for share in (0.25, 0.5, 0.75)}
    found = evolved(
        setup, model, {"killers": shares}, [*(f"{name}_by_type" for name in _COMPARED), "yield_over_msy"], 6
    )
    paired = Replicated(
        {"share of killers": shares, "type": {kind: {} for kind in _TYPES}},
        {name: _side_by_side(found, name) for name in _COMPARED},
    )
    findings = [
        f"With {share} killers, and compared with the milkers', the killers' "
        + "; ".join(
            f"{_COMPARED[name].replace('moves per unit of time', 'rate of moving')} is "
            f"{change(paired.of(name, share, 'killers') - paired.of(name, share, 'milkers'))}"
            for name in ("sigma_D", "R_T", "move_rate", "payoff")
        )
        + f". The yield is {found.says('yield_over_msy', share)} of the MSY."
        for share in shares
    ]
    now = model.values
    return Section(
        "Milkers and killers",
        findings,
        {"What each type evolves and earns. Dots are runs.": paired.figure(_COMPARED)},
        {"Outcomes by type": paired.table()},
        {"cases": paired.numbers()},
        f"Milkers have h = {num(now['h'])} and killers h = {num(now['h_killer'])}. Each copies dispersal from "
        f"{'its own type' if now['peers'] == 'own_type' else 'anybody'}. {method(setup, model, found)}",
    )


def _side_by_side(found: Replicated, name: str) -> np.ndarray:
    return np.stack([found.values[f"{name}_by_type[{kind}]"] for kind in _TYPES], axis=1)


STUDY = Study(
    "two-types",
    "How does dispersal evolve in two types with fixed harvesting rates?",
    answer,
    ("killers", "evolve_h"),
    needs_consumers,
)
