"""What happens to those who cross the edge of the world. Compiled."""

import math
from typing import Any

import numpy as np

from ecotone.engines.individuals.compiling import compiled

EDGES = ("periodic", "reflecting", "reprising", "stopping", "absorbing")
_PERIODIC, _REFLECTING, _REPRISING, _STOPPING, _ABSORBING = range(len(EDGES))


@compiled
def place(at: float, length: float, edge: int) -> float:
    """Bring a coordinate into the world. `edge` is a place in EDGES. Past an absorbing edge the result is NaN."""
    if 0 <= at < length:
        return at
    if edge == _PERIODIC:
        at %= length
        return 0.0 if at == length else at
    if edge == _REFLECTING:
        return length - abs(at % (2 * length) - length)
    if edge == _STOPPING:
        return min(max(at, 0.0), length)
    return at if at == length else math.nan


@compiled(allocates=False)
def disperse(random: Any, at: float, sd: float, length: float, edge: int) -> float:
    """Take a normal step along one axis. At a reprising edge the step is drawn again until it ends inside."""
    if edge != _REPRISING:
        return place(at + sd * random.standard_normal(), length, edge)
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
def disperse_all(random: Any, at: np.ndarray, sd: np.ndarray, length: float, edge: int) -> np.ndarray:
    moved = np.empty(len(at))
    for i in range(len(at)):
        moved[i] = disperse(random, at[i], sd[i], length, edge)
    return moved


@compiled
def place_all(at: np.ndarray, length: float, edge: int) -> np.ndarray:
    moved = np.empty(len(at))
    for i in range(len(at)):
        moved[i] = place(at[i], length, edge)
    return moved
