"""The likelihood in the coordinates that the search moves in."""

import numpy as np

from ecotone.timeseries.kernel import NOISY
from ecotone.timeseries.likelihood import Likelihood, likelihood_of
from ecotone.timeseries.series import Series
from ecotone.timeseries.structure import Structure


class Surface:
    """log L as a function of a point, which differs from the parameters in two ways.

    Variances are replaced by their roots. And a free x0 that is one step before the data is replaced by the mean
    of the first state, B x0 + U + C c: otherwise B could not pass through a singular matrix without x0 passing
    through infinity. `working` parameters have only the second change.
    """

    def __init__(self, structure: Structure, series: Series) -> None:
        self.structure, self.series = structure, series
        self.leads = _can_lead(structure)
        self.likelihood = Likelihood(structure, series, NOISY) if self.leads else likelihood_of(structure, series)
        self._singles = np.array([each.index[0] for each in structure.blocks if each.size == 1], dtype=int)
        self._blocks = [each for each in structure.blocks if each.size > 1]
        self.evaluations = 0

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        self.evaluations += 1
        value, slopes = self.likelihood(self.working(point))
        slopes[self._singles] *= 2 * point[self._singles]
        for block in self._blocks:
            slopes[block.index] = block.root_slopes(point[block.index], slopes[block.index])
        return (value if np.isfinite(slopes.sum()) else -np.inf), slopes

    def working(self, point: np.ndarray) -> np.ndarray:
        values = point.copy()
        values[self._singles] **= 2
        for block in self._blocks:
            values[block.index] = block.values(point[block.index])
        return values

    def point(self, working: np.ndarray) -> np.ndarray:
        point = working.copy()
        point[self._singles] = np.sqrt(np.maximum(working[self._singles], 0))
        for block in self._blocks:
            point[block.index] = block.roots(working[block.index])
        return point

    def parameters(self, point: np.ndarray) -> np.ndarray:
        values, place = self.working(point), self.structure.places["x0"]
        if self.leads:
            B, offset = self._first_step(values)
            try:
                values[place] = np.linalg.solve(B, values[place] - offset)
            except np.linalg.LinAlgError:
                values[place] = np.linalg.lstsq(B, values[place] - offset)[0]
        return values

    def from_parameters(self, parameters: np.ndarray) -> np.ndarray:
        """Return the working parameters."""
        values, place = parameters.copy(), self.structure.places["x0"]
        if self.leads:
            B, offset = self._first_step(values)
            values[place] = B @ values[place] + offset
        return values

    def _first_step(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        B, U, C = (_first(self.structure, name, values) for name in "BUC")
        return B, U[:, 0] + C @ self.series.c.values[0]


def _first(structure: Structure, name: str, values: np.ndarray) -> np.ndarray:
    matrix = structure.matrices[name]
    return matrix.value(values[structure.places[name]])[matrix.at[0]]


def _can_lead(structure: Structure) -> bool:
    x0, V0, m = structure.matrices["x0"], structure.matrices["V0"], len(structure.states)
    if structure.tinitx or V0.fixed.any() or x0.fixed.any() or not np.array_equal(x0.design.toarray(), np.eye(m)):
        return False
    generic = np.random.default_rng(0).uniform(0.5, 1.5, len(structure.names))
    return np.linalg.matrix_rank(_first(structure, "B", generic)) == m
