"""All 16 combinations of the four mechanisms."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from ecotone.catalogue.replicates import Replicated, change, direction, mean_and_error, spread
from ecotone.catalogue.reporting import claim, joined
from ecotone.catalogue.soil.quantities import MECHANISMS
from ecotone.catalogue.soil.studies.runs import end_of, measured, method, soil, switches
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_SETS = [each for size in range(len(MECHANISMS) + 1) for each in combinations(MECHANISMS, size)]
_SHOWN = {
    "co2_cycle": "CO2 of the cycle (fmol)",
    "birch": "Birch effect (fmol)",
    "peak_over_control": "peak / control's mean",
}
_MEASUREMENTS = ("jars", "respiration", "columns", "where")  # which leave the model as it is


def _label(on: tuple[str, ...]) -> str:
    return "all" if on == MECHANISMS else " + ".join(on) or "none"


def effect(found: Replicated, output: str, of: tuple[str, ...]) -> np.ndarray:
    """Return, for each replicate, a main effect or an interaction: a difference of differences, over all the rest."""
    signs = np.array([np.prod([1 if name in on else -1 for name in of]) for on in _SETS])
    return signs @ found.values[output] * 2 ** len(of) / len(_SETS)


def answer(setup: Setup) -> Section:
    model = soil(setup, cycles=1)
    outputs = [*_SHOWN, "co2_cycle_control", "peak", "peak_delay", "doc_before_rain_over_control"]
    found = measured(setup, model, {"mechanisms": {_label(on): switches(on) for on in _SETS}}, outputs, end_of(model))
    effects = [{"mechanisms": " x ".join(on)} | {k: spread(effect(found, k, on)) for k in _SHOWN} for on in _SETS[1:]]
    numbers = {" x ".join(on): {k: mean_and_error(effect(found, k, on))[0] for k in _SHOWN} for on in _SETS[1:]}
    return Section(
        "The four mechanisms",
        [*_rankings(found), *_claims(setup, found)],
        {"Each combination of mechanisms. Dots are runs.": _short(found).figure(_SHOWN, 1, 9)},
        {"Outcomes": found.table(), "Main effects and interactions": pd.DataFrame(effects)},
        {"cases": found.numbers(), "effects": numbers},
        "An effect is the mean change from switching a mechanism on, over all settings of the others. An interaction "
        f"is the change in that effect. {method(model, found)}",
    )


def _short(found: Replicated) -> Replicated:
    key = "mechanisms (A aggregates, O osmolytes, C community, D doc_accumulation)"
    return Replicated({key: {"".join(name[0] for name in on).upper() or "none": {} for on in _SETS}}, found.values)


def _rankings(found: Replicated) -> list[str]:
    def ranked(output: str) -> str:
        effects = {name: effect(found, output, (name,)) for name in MECHANISMS}
        order = sorted(effects, key=lambda name: -mean_and_error(effects[name])[0])
        return joined(f"{name} ({spread(effects[name])})" for name in order)

    pairs = [on for on in _SETS if len(on) == 2]
    clear = [f"{' x '.join(on)} ({spread(d)})" for on in pairs if direction(d := effect(found, "birch", on))]
    return [
        f"The Birch effect is {found.says('birch', 'none')} with no mechanism, and {found.says('birch', 'all')} with "
        f"all. By their effects on it they rank: {ranked('birch')}.",
        f"By their effects on the peak over the control's mean they rank: {ranked('peak_over_control')}.",
        f"Of the {len(pairs)} pairs, these clearly interact in the Birch effect: {joined(clear)}.",
    ]


def _claims(setup: Setup, found: Replicated) -> list[str]:
    def gain(label: str) -> np.ndarray:
        return found.of("birch", label) - found.of("birch", "none")

    setup = replace(setup, values={key: each for key, each in setup.values.items() if key not in _MEASUREMENTS})
    excess = found.of("co2_cycle", "all") - found.of("co2_cycle_control", "all")
    parts = np.sum([gain(name) for name in MECHANISMS], axis=0)
    return [
        claim(
            setup,
            "fluctuating moisture can release more CO2 in total than constant moisture.",
            direction(excess) > 0,
            f"With all mechanisms, the CO2 of a cycle is {change(excess)}. The control's is "
            f"{found.says('co2_cycle_control', 'all')}.",
        ),
        claim(
            setup,
            "a change in the community could contribute to the Birch effect.",
            direction(gain("community")) > 0,
            f"With that mechanism alone, it is {change(gain('community'))}. The peak is "
            f"{found.says('peak_over_control', 'community')} times the control's mean, against "
            f"{found.says('peak_over_control', 'none')} with no mechanism.",
        ),
        claim(
            setup,
            "the mechanisms are synergistic (Evans et al. 2016).",
            direction(gain("all") - parts) > 0,
            f"One by one they add {spread(parts)} in all. Together their effect is {change(gain('all') - parts)}.",
        ),
    ]


STUDY = Study(
    "mechanisms",
    "How much does each physical and biological mechanism add to the pulse of CO2?",
    answer,
    (*MECHANISMS, "cycles"),
)
