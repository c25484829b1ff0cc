"""What the chain does in the long run at each harvest rate, found by continuation."""

from itertools import groupby

import numpy as np

from ecotone.analysis import regimes as reading
from ecotone.analysis.curves import Stretch
from ecotone.analysis.thresholds import thresholds
from ecotone.catalogue.fished_chain.scenarios import fish_metabolism
from ecotone.model.base import Model

EQUILIBRIUM, CYCLE, EXTINCT, FAILED = "equilibrium", "cycle", "fish extinct", "neither"
METHOD = (
    "Regime boundaries are bifurcation points, found by continuation. Where several states are stable, the regime "
    "is that of one in which the fish lives."
)


def regimes(model: Model) -> list[Stretch]:
    """Return the regimes in order of harvest rate, up to a rate that the target cannot survive."""
    diagram = thresholds(model, {"H": (0, growth_limit(model))}, outputs="B_T")
    fish, solutions = diagram.B_T.sel(stat="max").values, diagram.solution.values

    def label(regime: reading.Regime) -> str:
        held = {solutions[rows[0]] if fish[rows].any() else EXTINCT for rows in regime.stable}
        return next((each for each in (CYCLE, EQUILIBRIUM, EXTINCT) if each in held), FAILED)

    groups = [(name, list(alike)) for name, alike in groupby(reading.regimes(diagram), label)]
    return [Stretch(name, alike[0].start, alike[-1].end) for name, alike in groups]


def growth_limit(model: Model) -> float:
    """Return the growth rate of the harvested species when its food is unlimited."""
    values = model.values
    return (fish_metabolism(model) if values["target"] == "carnivore" else values["x_I"]) * (values["y"] - 1)


def collapse_rate(found: list[Stretch]) -> float:
    """Return the harvest rate above which the fish never persists."""
    return found[-1].start if found[-1].label == EXTINCT else found[-1].end


def labels_at(found: list[Stretch], rates: np.ndarray) -> list[str]:
    return [found[place - 1].label for place in np.searchsorted([each.start for each in found], rates, side="right")]
