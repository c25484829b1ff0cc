"""Disturbance regimes from tree fall to wind, at equal intensity."""

import pandas as pd

from ecotone.catalogue.forest.studies import runs
from ecotone.catalogue.replicates import Replicated, change
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_SHAPES = {"tree fall": (2, 1), "gaps": (5, 1), "clearings": (12, 1), "storms": (12, 0.3), "wind": (20, 0.1)}


def answer(setup: Setup) -> Section:
    model, (until, tail) = runs.stand(setup), runs.settling(setup)
    intensities = (0.015, 0.03, 0.06, 0.09) if setup.full else (0.03, 0.06)
    factors = {
        "regime": {name: {"radius": radius, "p_kill": p_kill} for name, (radius, p_kill) in _SHAPES.items()},
        "intensity": {f"{each:g}/yr": {"intensity": each} for each in intensities},
    }
    outputs = [*runs.STRUCTURE, "trees_over_10m_per_ha"]
    calm = runs.means(setup, model, {"regime": runs.some("undisturbed")}, outputs, until, tail)
    found = runs.means(setup, model, factors, outputs, until, tail)
    state = joined(f"{label} {calm.says(name, 'undisturbed')}" for name, label in runs.STRUCTURE.items())
    findings = [f"The undisturbed forest has {state}.", *(_compared(found, each) for each in factors["intensity"])]
    shapes = joined(f"{radius:g} m and {p_kill:g} for {name}" for name, (radius, p_kill) in _SHAPES.items())
    table = pd.concat([calm.table().assign(intensity="0"), found.table()])[[*factors, *outputs]]
    return Section(
        "Disturbance regimes",
        findings,
        {"Structure by regime, at each intensity. Dots are runs.": found.figure(runs.STRUCTURE, columns=2, width=5)},
        {"Every regime": table},
        {"undisturbed": calm.numbers()[0], "regimes": found.numbers()},
        f"Radius and p_kill are {shapes}. {runs.method(setup, model, until, tail)}",
    )


def _compared(found: Replicated, level: str) -> str:
    ranked = sorted(_SHAPES, key=lambda name: found.mean("lai", name, level))
    ends = " to ".join(f"{found.says('lai', name, level)} ({name})" for name in (ranked[0], ranked[-1]))
    lai, mass = (
        change(found.of(name, "wind", level) - found.of(name, "gaps", level)) for name in ("lai", "live_mass_kg_m2")
    )
    return (
        f"At an intensity of {level}, leaf area index ranges from {ends}. Under wind, set against gaps, it is {lai}, "
        f"and live biomass in kg/m2 is {mass}."
    )


STUDY = Study(
    "regimes",
    "How do disturbance regimes of equal intensity affect leaf area and biomass?",
    answer,
    runs.DISTURBANCE,
    runs.needs_stand,
)
