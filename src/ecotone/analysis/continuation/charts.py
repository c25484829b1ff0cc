"""Coordinates in which a branch of states is smooth and well scaled, and the curve of equilibria in them."""

from typing import Any

import numpy as np

from ecotone.solving.family import Family
from ecotone.solving.following import Curve
from ecotone.solving.linear import bordered

_FAINTEST_WEIGHT = 0.02


class Chart:
    """Coordinates for the states that are like a given one.

    Absent populations have none. Present ones have their logarithm, and their equations are taken per head.
    Other unknowns are divided by their size. Nodes of a field that mirror each other share a coordinate, which
    keeps a symmetric profile from drifting where its fronts can move almost freely.
    """

    def __init__(self, family: Family, state: np.ndarray, symmetric: bool = True) -> None:
        self.family = family
        self.absent = family.vanishing & (state == 0) & (not family.sparse)
        self.signs = np.where(family.logged, np.sign(state), 0)
        leader = np.arange(family.n)
        mirrors = [order for order in family.problem.mirrors if symmetric and _keeps(family, order, state)]
        for order in mirrors * 2:
            leader = np.minimum(leader, leader[order])
        self.present, self._owner = np.unique(leader[~self.absent], return_inverse=True)
        self.logged, self.sizes = self.signs[self.present] != 0, family.sizes[self.present]
        self.key = (self.signs.tobytes(), self.absent.tobytes(), leader.tobytes())
        self.count = len(self.present)

    def holds(self, state: np.ndarray) -> bool:
        if self.family.sparse:
            return bool(np.allclose(self.state(self.coordinates(state)), state, atol=1e-5 * self.sizes.max()))
        return bool(np.array_equal(np.where(self.family.logged, np.sign(state), 0), self.signs))

    def coordinates(self, states: np.ndarray) -> np.ndarray:
        relative = states[..., self.present] / self.sizes
        return np.where(self.logged, np.log(np.abs(relative) + 1e-300), relative)

    def spans(self, u: np.ndarray) -> np.ndarray:
        """Return the change of each present unknown for a unit change of its coordinate."""
        return np.where(self.logged, self.signs[self.present] * np.exp(u * self.logged), 1.0) * self.sizes

    def state(self, u: np.ndarray) -> np.ndarray:
        states = np.zeros((*u.shape[:-1], self.family.n))
        states[..., ~self.absent] = (self.spans(u) * np.where(self.logged, 1.0, u))[..., self._owner]
        return states

    def weights(self, u: np.ndarray) -> np.ndarray:
        """Measure changes against the usual size, or relatively above it. A dwindling population still counts a bit."""
        size = np.where(self.logged, u, np.log(np.maximum(np.abs(u), 1)))  # as a logarithm
        near = np.where(self.logged, np.exp(np.minimum(u, 0)) + _FAINTEST_WEIGHT, np.exp(-size))
        return near / (1 + np.maximum(size - 1, 0) ** 2 / 8) / np.sqrt(max(self.count / 2, 1))

    def reduced(self, matrix: Any, spans: np.ndarray) -> Any:
        """Return a matrix that acts on changes of the state as one that acts on the coordinates."""
        if self.family.sparse:
            return self._folded(matrix)
        return matrix[..., self.present[:, None], self.present] * (spans[..., None, :] / spans[..., :, None])

    def _folded(self, matrix: Any) -> Any:
        """Keep the rows of one node of each mirrored set, and add their columns up."""
        entries, sizes = matrix.tocoo(), self.family.sizes
        kept = self.present[self._owner[entries.row]] == entries.row
        down, across = entries.row[kept], entries.col[kept]
        data = entries.data[kept] * sizes[across] / sizes[down]
        return type(entries)((data, (self._owner[down], self._owner[across])), shape=(self.count, self.count))

    def linearised(self, u: np.ndarray, places: np.ndarray, free: list[int]) -> tuple[np.ndarray, Any]:
        """Return the steady residual, and its derivative by the coordinates and then by the `free` places."""
        family, state, spans = self.family, self.state(u), self.spans(u)
        steps, moved = np.array([family.nudge(places, which) for which in free]), np.tile(places, (1 + len(free), 1))
        moved[np.arange(1, len(moved)), free] += steps
        values = family.values(moved)
        slopes = self.reduced(family.jacobian(state[None], values[:1])[0], spans)  # first, as it may serve the residual
        residuals = family.residual(np.tile(state, (len(moved), 1)), values)[:, self.present] / spans
        if not family.sparse:
            slopes -= np.diag(residuals[0] * self.logged)
        return residuals[0], bordered(slopes, columns=(residuals[1:] - residuals[0]).T / steps)


def _keeps(family: Family, order: np.ndarray, state: np.ndarray) -> bool:
    """Tell whether both a state and the equations look the same in a mirror."""
    if not np.allclose(state[order], state, rtol=0, atol=1e-7 * family.sizes.max()):
        return False
    probe = family.sizes * (1 + 0.1 * np.cos(np.arange(family.n)))
    values = family.values(np.full((1, len(family.varied)), 0.4))
    plain, mirrored = family.residual(np.array([probe, probe[order]]), values)
    return bool(np.allclose(plain[order], mirrored, rtol=0, atol=1e-10 * np.abs(plain).max()))


class Equilibria(Curve):
    """Equilibria as one input varies. z is the chart's coordinates and then that input's place."""

    def __init__(self, chart: Chart, places: np.ndarray, free: int) -> None:
        self.chart, self.family, self._places, self.free = chart, chart.family, places, free
        self.upright = 0.05 * chart.family.sparse

    def places(self, z: np.ndarray) -> np.ndarray:
        places = self._places.copy()
        places[self.free] = z[-1]
        return places

    def value(self, z: np.ndarray) -> np.ndarray:
        return self.family.values(self.places(z))

    def state(self, z: np.ndarray) -> np.ndarray:
        return self.chart.state(z[:-1])

    def equations(self, z: np.ndarray) -> tuple[np.ndarray, Any]:
        return self.chart.linearised(z[:-1], self.places(z), [self.free])

    def weights(self, z: np.ndarray) -> np.ndarray:
        return np.append(self.chart.weights(z[:-1]), 1.0)

    def spectrum(self, z: np.ndarray) -> np.ndarray:
        return self.family.spectrum(self.state(z), self.value(z))

    def neutral(self, rates: np.ndarray) -> float:
        return self.family.neutral(rates)
