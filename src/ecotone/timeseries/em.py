"""Expectation-maximisation, in steps that each raise the likelihood.

By Fisher's identity the gradient of log L is that of EM's objective. So a variance's update follows from the gradient
alone, and the update of B, U, C, Z, A and D is the gradient divided by the complete data's information.
"""

import numpy as np
from scipy import sparse

from ecotone.timeseries.likelihood import Likelihood
from ecotone.timeseries.linalg import inverse
from ecotone.timeseries.starts import Starts
from ecotone.timeseries.structure import NAMES
from ecotone.timeseries.surface import Surface

_LINEAR = ("U", "C", "A", "D", "x0")  # log L is quadratic in these


class _Regression:
    """One of the two equations, as a regression on [state, 1, covariates]. A regime is a set of slices in use."""

    def __init__(self, likelihood: Likelihood, names: str, covariates: np.ndarray, lagged: bool) -> None:
        structure, steps = likelihood.structure, len(likelihood.series)
        self._likelihood, self._noise = likelihood, names[3]
        first = int(lagged and likelihood.start > 0)
        self._states = slice(first, steps) if lagged else slice(1, steps + 1)
        self._inputs = np.column_stack([np.ones(steps), covariates])[first:]
        at = likelihood.at[[NAMES.index(name) for name in names], first:].T
        self._regimes, regime = np.unique(at, axis=0, return_inverse=True)
        shape = (len(self._regimes), len(at))
        self._sum = sparse.csr_array((np.ones(len(at)), (regime.ravel(), np.arange(len(at)))), shape=shape)
        entries, offset = [], 0
        for name, layers in zip(names[:3], self._regimes.T, strict=False):
            matrix = structure.matrices[name]
            size, columns = matrix.fixed[0].size, matrix.fixed.shape[2]
            found = matrix.design[(layers[:, None] * size + np.arange(size)).ravel()].tocoo()
            owner, (row, column) = found.row // max(size, 1), np.divmod(found.row % max(size, 1), max(columns, 1))
            entries.append([owner, row, column + offset, found.col + structure.places[name].start, found.data])
            offset += columns
        *places, self._factor = map(np.concatenate, zip(*entries, strict=True))
        self._regime, self._row, self._column, self._parameter = places
        member = sparse.csr_array(
            (np.ones(len(self._row)), (np.arange(len(self._row)), self._regime)), (len(self._row), max(shape[0], 1))
        )
        self._pairs = (member @ member.T).tocoo().coords

    def information(self, mean: np.ndarray, variance: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the information with `floor` added to the noise, and the parameters that act where there is none."""
        count, (one, two) = len(self._likelihood.structure.names), self._pairs
        if not len(one):
            return np.zeros((count, count)), self._parameter
        inputs, m = np.hstack([mean[self._states], self._inputs]), mean.shape[1]
        moments = inputs[:, :, None] * inputs[:, None]
        moments[:, :m, :m] += variance[self._states]
        sums = (self._sum @ moments.reshape(len(inputs), -1)).reshape(-1, *moments.shape[1:])
        weights, exact = inverse(self._likelihood.system[self._noise] + np.diag(floor))
        regime, layer = self._regime[one], self._regimes[self._regime, 3]
        terms = weights[layer[one], self._row[one], self._row[two]] * sums[regime, self._column[one], self._column[two]]
        terms *= self._factor[one] * self._factor[two]
        total = np.bincount(self._parameter[one] * count + self._parameter[two], terms, count**2)
        return total.reshape(count, count), self._parameter[exact[layer, self._row]]


class EM:
    """EM on working parameters. `trace` has log L at the start of the last run and after each of its iterations."""

    def __init__(self, surface: Surface, starts: Starts) -> None:
        self._surface, self._likelihood, self._structure = surface, surface.likelihood, surface.structure
        self._sizes = (starts.state_size, starts.series_size)
        self._equations = (
            _Regression(self._likelihood, "BUCQ", surface.series.c.values, lagged=True),
            _Regression(self._likelihood, "ZADR", surface.series.d.values, lagged=False),
        )
        self._typical = starts.draw(None)
        self._start_size = self._initial_sizes()
        self.trace: list[float] = []

    def _initial_sizes(self) -> np.ndarray:
        design = np.abs(self._structure.matrices["x0"].design.toarray())
        return 1 / (design / self._sizes[0][:, None]).max(axis=0)

    def _information(self, softness: float) -> tuple[np.ndarray, np.ndarray]:
        mean, variance = self._likelihood.smoothed()
        (state, held), (seen, also) = (
            each.information(mean, variance, softness * size**2)
            for each, size in zip(self._equations, self._sizes, strict=True)
        )
        return state + seen, np.union1d(held, also).astype(int)

    def basis(self, values: np.ndarray) -> np.ndarray:
        """Guess independent directions on the surface, as columns that are each one standard error long."""
        self._likelihood(values)
        information, places = self._information(0.05)[0], self._structure.index("x0")
        information[places, places] = self._start_size**-2
        for block in self._structure.blocks:
            sizes = block.root_sizes(values[block.index] + 0.05 * self._typical[block.index])
            information[block.index, block.index] = block.count / sizes**2
        sizes = np.sqrt(np.where(information.diagonal() > 0, information.diagonal(), 1))
        scaled = information / np.outer(sizes, sizes)
        np.fill_diagonal(scaled, 1)
        strengths, directions = np.linalg.eigh(np.nan_to_num(scaled))
        return (directions / np.sqrt(np.where(strengths > 1e-13, strengths, 1))) @ directions.T / sizes[:, None]

    def run(self, values: np.ndarray, iterations: int, tolerance: float, keep: np.ndarray | None = None) -> np.ndarray:
        """Iterate until the gain is below `tolerance`. The first exact step leaves the parameters in `keep` alone."""
        self._values, (self._value, self._slopes) = values, self._likelihood(values)
        self.trace = [self._value]
        linear = self._structure.index(*_LINEAR)
        if np.isfinite(self._value):
            self._exact_step(np.setdiff1d(linear, [] if keep is None else keep).astype(int))
        for iteration in range(1, iterations * bool(np.isfinite(self._value)) + 1):
            self._variance_step()
            held = self._regression_step()
            stalled = self._value - self.trace[-1] < tolerance
            if iteration < iterations and (stalled or iteration % 10 == 0):
                self._exact_step(np.union1d(linear, held))
            self.trace.append(self._value)
            if self._value - self.trace[-2] < tolerance or self._likelihood.degenerate:
                break
        return self._values

    def _take(self, step: np.ndarray) -> None:
        """Take a step, or a part of it, unless log L falls. Only rounding or an inexact step can make it fall."""
        for share in (1, 0.25, 0.03):
            value, slopes = self._likelihood(values := self._values + share * step)
            if value >= self._value and np.isfinite(slopes).all():
                self._values, self._value, self._slopes = values, value, slopes
                return
        self._likelihood(self._values)

    def _variance_step(self) -> None:
        step = np.zeros(len(self._values))
        for block in self._structure.blocks:
            old = self._values[block.index]
            step[block.index] = block.em_step(old, self._slopes[block.index]) - old
        self._take(step)

    def _regression_step(self) -> np.ndarray:
        """Update the coefficients. Return those that EM cannot move, because they act in rows without noise."""
        information, held = self._information(0.0)
        information[held] = information[:, held] = 0
        if information.any():
            self._take(inverse(information)[0] @ self._slopes)
        return held

    def _exact_step(self, places: np.ndarray) -> None:
        """Take a Newton step on log L itself for some parameters. For the linear ones it lands on the maximum."""
        if not len(places):
            return
        # Directions among these parameters alone that are independent, by the complete data's information.
        basis = np.zeros((len(self._values), len(places)))
        basis[places] = np.linalg.inv(np.linalg.qr(np.linalg.inv(self.basis(self._values))[:, places], "r"))
        reach = 1 if np.isin(places, self._structure.index(*_LINEAR)).all() else 1e-5
        changes = [self._slopes - self._likelihood(self._values + reach * each)[1] for each in basis.T]
        curvature, step = np.array(changes) @ basis / reach, np.zeros(len(basis))
        if np.isfinite(curvature).all():
            blind = curvature.diagonal() < 1e-9
            curvature[blind] = curvature[:, blind] = 0
            step = basis @ inverse((curvature + curvature.T) / 2, 1e-9)[0] @ (self._slopes @ basis)
        self._take(step)
