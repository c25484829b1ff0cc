"""What happens to those who cross the edge of the world. Compiled."""

import math
from typing import Any

import numpy as np

from ecotone.engines.individuals.compiling import compiled

EDGES = ("periodic", "reflecting", "reprising", "stopping", "absorbing")
_PERIODIC, _REFLECTING, _REPRISING, _STOPPING, _ABSORBING = range(len(EDGES))


@compiled
def place(at: float, length: float, boundary: int) -> float:
    """Bring a coordinate into the world. `boundary` is from `World.boundary_codes`. The lost get NaN."""
    if 0 <= at < length:
        return at
    if boundary == _PERIODIC:
        at %= length
        return 0.0 if at == length else at
    if boundary == _REFLECTING:
        return length - abs(at % (2 * length) - length)
    if boundary == _STOPPING:
        return min(max(at, 0.0), length)
    return at if at == length else math.nan


@compiled(allocates=False)
def disperse(random: Any, at: float, sd: float, length: float, boundary: int) -> float:
    """Take a normal step along one axis. At a reprising edge the step is drawn again until it ends inside."""
    if boundary != _REPRISING:
        return place(at + sd * random.standard_normal(), length, boundary)
    while sd > length:  # few normal steps would end inside, so draw a place and accept it by its likelihood
        goal = length * random.random()
        if random.random() < math.exp(-0.5 * ((goal - at) / sd) ** 2):
            return goal
    for _ in range(1000):
        goal = at + sd * random.standard_normal()
        if 0 <= goal <= length:
            return goal
    return math.nan


@compiled
def disperse_all(random: Any, at: np.ndarray, sd: np.ndarray, length: float, boundary: int) -> np.ndarray:
    moved = np.empty(len(at))
    for i in range(len(at)):
        moved[i] = disperse(random, at[i], sd[i], length, boundary)
    return moved


@compiled
def place_all(at: np.ndarray, length: float, boundary: int) -> np.ndarray:
    moved = np.empty(len(at))
    for i in range(len(at)):
        moved[i] = place(at[i], length, boundary)
    return moved
