"""Disturbance regimes: their rate, and whom they reach."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.catalogue.forest import limits
from ecotone.individuals import World
from ecotone.individuals.loops import cell_list, compiled, neighbours

PRESET_INTENSITY = 0.03


def check_regime(p: SimpleNamespace, given_by_rate: bool) -> None:
    """Refuse a rate that contradicts the intensity. One that is set or varied may replace the preset's intensity."""
    implied = p.rate * math.pi * p.radius**2 * p.p_kill
    preset = not given_by_rate and p.intensity == PRESET_INTENSITY * (p.disturbance != "none")
    if not (preset or math.isclose(implied, p.intensity, rel_tol=1e-3)):
        raise InputError(
            f"Give either rate or intensity. With this radius and p_kill, rate = {p.rate:g} is an intensity of "
            f"{implied:g}, not {p.intensity:g}."
        )


def strikes(random: np.random.Generator, world: World, x: np.ndarray, y: np.ndarray, p: SimpleNamespace) -> Any:
    """Draw the disturbances of a step. Return how many reach each place, or None if there are none."""
    if not p.rate:
        return None
    if p.mean_field:
        each_patch = p.rate * math.pi * p.radius**2 * p.dt
        limits.EVENTS.check(each_patch, "rate", "Lower it, or raise p_kill.")
        counts = random.poisson(each_patch, (p.patches, p.patches))
        return counts[world.cell_of(x, y, p.patches)] if counts.any() else None
    if p.radius > p.side / 2:
        raise InputError(f"radius must be at most half of side, {p.side / 2:g} m, not {p.radius:g}.")
    limits.EVENTS.check(p.rate * world.area * p.dt, "rate", "Lower it or the intensity, or raise radius or p_kill.")
    count = random.poisson(p.rate * world.area * p.dt)
    return _reached(x, y, world.scatter(random, count), p.radius, world.box) if count else None


@compiled
def _reached(x: np.ndarray, y: np.ndarray, centres: Any, radius: float, box: Any) -> np.ndarray:
    cells, counts = cell_list(x, y, box, radius), np.zeros(len(x), np.int64)
    found, squares = np.empty(len(x) + 1, np.int64), np.empty(len(x) + 1)
    for event in range(len(centres[0])):
        for each in range(neighbours(cells, centres[0][event], centres[1][event], radius, found, squares)):
            counts[found[each]] += 1
    return counts
