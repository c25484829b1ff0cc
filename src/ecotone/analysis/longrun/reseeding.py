"""Keep populations from vanishing along a ramp, and notice when they do."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecotone.analysis.longrun.convoy import for_values
from ecotone.analysis.longrun.ramp import Ramp
from ecotone.analysis.options import finite
from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup
from ecotone.model.base import Batch, Model
from ecotone.model.expressions import evaluate

_VANISHED = 1e-10  # of a population's largest size


def checked_levels(model: Model, reseed: Any, batch: Batch) -> dict[str, float]:
    """Read one level for every state, or a level for each of some."""
    if reseed is None:
        return {}
    given = reseed if isinstance(reseed, Mapping) else dict.fromkeys(model.states, reseed)
    levels = {lookup(str(name), model.states, "state"): finite("reseed", each, above=0) for name, each in given.items()}
    for name, level in levels.items():
        fatal = np.max(evaluate([model.thresholds[name]], batch.values)[0]) if name in model.thresholds else 0
        if level <= fatal:
            raise InputError(f"reseed must be above {fatal:g}, where {name} goes extinct, and {level:g} is not.")
    return levels


def floors(ramp: Ramp, levels: Mapping[str, float]) -> np.ndarray:
    """Return the level of each state value, or 0 for one that is left alone."""
    found = for_values(ramp.model, [levels.get(name, 0.0) for name in ramp.model.states])
    found[ramp.held] = 0
    return found


def lift(states: np.ndarray, floor: np.ndarray) -> None:
    """Raise what lies between zero and its floor. A negative value is no population."""
    np.copyto(states, floor, where=(states >= 0) & (states < floor))


def vanishing(ramp: Ramp, history: np.ndarray, reseeded: Mapping[str, float]) -> list[str]:
    """Warn of populations that vanished, from (turn, chain, population), which begins with the start."""
    with np.errstate(invalid="ignore"):
        peak = np.fmax.reduce(history, axis=0)
        size = np.fmin(peak, np.fmax(np.fmax.accumulate(history, axis=0), 1))  # a later explosion sets no scale
        gone = (history < _VANISHED * size) & ~np.any(history < -_VANISHED * size, axis=0)
    gone = gone[1:-1] & gone[2:]  # at two values in a row, so not by chance
    steps = len(ramp.values)
    # To vanish on the way back, and for good, misleads nobody.
    matters = gone[:steps].any(axis=0) | (gone[:-1] & ~gone[1:]).any(axis=0)
    visited = np.append(ramp.values, ramp.values[::-1])
    named = [
        f"{name} from {ramp.key} = {visited[gone[:, :, place].any(axis=1).argmax()]:g}"
        for place, name in enumerate(ramp.population_names())
        if matters[:, place].any() and name.split("[")[0] not in reseeded
    ]
    if not named:
        return []
    return [
        f"Extinct or vanishingly small: {listing(named, 6)}. Such a population returns late or never, so the way "
        "back may be an artefact. Give reseed to let it invade again."
    ]
