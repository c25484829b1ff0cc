"""The spatial stand against well-mixed patches, in structure and in evolved traits."""

from itertools import product
from typing import Any

import numpy as np

from ecotone.catalogue.forest.studies import runs
from ecotone.catalogue.replicates import Replicated, change
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_SPATIAL, _PATCHES = "spatial", "9 patches"
_SPACES: dict[str, dict[str, Any]] = {
    _SPATIAL: {"mean_field": "off", "patches": 1},
    "1 patch": {"mean_field": "on", "patches": 1},
    _PATCHES: {"mean_field": "on", "patches": 3},
}
_REGIMES, _EVOLVING = runs.some("undisturbed", "wind", "gaps"), runs.some("undisturbed", "gaps")


def answer(setup: Setup) -> Section:
    model, evolving, (until, tail) = runs.small_stand(setup), runs.evolving(setup), runs.settling(setup)
    factors = {"regime": _REGIMES, "space": _SPACES}
    found = runs.means(setup, model.replace(p_mut=0), factors, [*runs.STRUCTURE, "mean_lma"], until, tail)
    spaces, long = {name: _SPACES[name] for name in (_SPATIAL, _PATCHES)}, 6000 if setup.full else 600
    traits, shares = runs.traits(setup, evolving, {"regime": _EVOLVING, "space": spaces}, long)
    structure = Replicated(factors, {name: found.values[name] for name in runs.STRUCTURE})
    cases = {f"{regime}, {space}": (regime, space) for regime, space in product(_EVOLVING, spaces)}
    return Section(
        "Space against the mean field",
        [
            *(_structure(found, regime) for regime in _REGIMES),
            *(_traits(traits, regime, trait) for regime, trait in product(_EVOLVING, runs.TRAITS)),
        ],
        {
            "Structure without mutation. Dots are runs.": structure.figure(runs.STRUCTURE, 2, 5),
            "Evolved traits, over all replicates.": runs.trait_figure(evolving, shares, cases),
        },
        {"Structure": structure.table(), "Evolved traits": traits.table()},
        {"structure": structure.numbers(), "traits": traits.numbers()},
        "Well-mixed patches that share their seeds stand in for the metapopulation of Falster and others; their own "
        f"results are not used. {runs.REGIME_TEXT} In a patch a disturbance reaches every tree. Structure: "
        f"{runs.method(setup, model, until, tail)} Traits: {runs.mutation(evolving)} "
        f"{runs.method(setup, evolving, long, long / 4)}",
    )


def _structure(found: Replicated, regime: str) -> str:
    def part(space: str) -> str:
        lost = np.isnan(found.of("mean_lma", regime, space))
        return f"{found.says('lai', regime, space)} ({space}{f'; {lost.sum()} of {len(lost)} died out' * any(lost)})"

    stems = change(found.of("trees_per_ha", regime, _PATCHES) - found.of("trees_per_ha", regime, _SPATIAL))
    return (
        f"{regime.capitalize()}: leaf area index is {joined(map(part, _SPACES))}. In {_PATCHES}, set against space, "
        f"the number of trees per ha is {stems}."
    )


def _traits(traits: Replicated, regime: str, trait: str) -> str:
    mean, width = (
        change(traits.of(f"{which}_{trait}", regime, _PATCHES) - traits.of(f"{which}_{trait}", regime, _SPATIAL))
        for which in ("mean", "range")
    )
    return (
        f"{regime.capitalize()}: mean {trait} evolves to {traits.says(f'mean_{trait}', regime, _SPATIAL)} in space. In "
        f"{_PATCHES} it is {mean}, and the width of its range is {width}."
    )


STUDY = Study(
    "mean-field",
    "Do trees in space give another forest, and other traits, than well-mixed patches?",
    answer,
    (*runs.DISTURBANCE, "mean_field", "patches"),
    runs.needs_mutation,
)
