"""Both traits mutate, under each disturbance regime."""

import numpy as np

from ecotone.catalogue.forest.studies import runs
from ecotone.catalogue.replicates import Replicated, change
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_CALM = "undisturbed"


def answer(setup: Setup) -> Section:
    model, until = runs.evolving(setup), 6000 if setup.full else 1000
    found, shares = runs.traits(setup, model, {"regime": runs.REGIMES}, until)
    findings = []
    for trait, unit in runs.TRAITS.items():
        low, high = (num(found.mean(f"{end}_{trait}", _CALM)) for end in ("low", "high"))
        findings.append(
            f"Undisturbed, mean {trait} goes from {num(np.mean(model.values[trait]))} to "
            f"{found.says(f'mean_{trait}', _CALM)} {unit}, with nine trees in ten between {low} and {high}."
        )
        findings += [_shift(found, trait, regime) for regime in runs.REGIMES if regime != _CALM]
    labels = {
        f"{of}_{name}": f"{of} of {name} ({unit})" for of in ("mean", "range") for name, unit in runs.TRAITS.items()
    }
    return Section(
        "Evolution",
        findings,
        {
            "The traits at the end, over all replicates.": runs.trait_figure(
                model, shares, {name: (name,) for name in runs.REGIMES}
            ),
            "Their means, and the ranges that hold nine trees in ten. Dots are runs.": found.figure(labels, 2, 5),
        },
        {"Every regime": found.table()},
        {"traits": found.numbers()},
        f"{runs.mutation(model)} The traits may still be moving at the end. {runs.REGIME_TEXT} Frequent gaps have "
        f"twice that. {runs.method(setup, model, until, until / 4)} Runs that died out are left out.",
    )


def _shift(found: Replicated, trait: str, regime: str) -> str:
    mean, width = (
        change(found.of(f"{which}_{trait}", regime) - found.of(f"{which}_{trait}", _CALM))
        for which in ("mean", "range")
    )
    return f"Under {regime}, mean {trait} is {mean}, and the width of its range is {width}."


STUDY = Study(
    "evolution",
    "Do disturbance regimes change the range of trait values?",
    answer,
    runs.DISTURBANCE,
    runs.needs_mutation,
)
