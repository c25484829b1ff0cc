"""The recycling curve and the potential of the well-mixed lake, in closed form."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hyp2f1


def recycling(level: ArrayLike, q: float) -> np.ndarray:
    """Return R at levels of phosphorus in units of K."""
    power = np.asarray(level) ** q
    return power / (1 + power)


def potential(phosphorus: ArrayLike, load: ArrayLike, values: Mapping[str, float]) -> np.ndarray:
    """Return V, where dP/dt = -dV/dP and V(0) = 0."""
    level, q = np.asarray(phosphorus), values["q"]
    recycled = level * (1 - hyp2f1(1, 1 / q, 1 + 1 / q, -((level / values["K"]) ** q)))
    return values["s"] * level**2 / 2 - np.asarray(load) * level - values["r"] * recycled
