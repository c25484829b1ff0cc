"""Draw states and series from a model."""

import numpy as np

from ecotone.timeseries.likelihood import compiled
from ecotone.timeseries.linalg import applied, lower_factor, transposed
from ecotone.timeseries.series import Series
from ecotone.timeseries.smoothing import Smoother
from ecotone.timeseries.structure import Structure

KEPT_INNOVATIONS = 3  # the first ones, whose variance still depends on the start


class Sampler:
    """A model at one set of parameters. `steps` count from 0, and `noise` is standard normal, a row for each."""

    def __init__(self, structure: Structure, parameters: np.ndarray) -> None:
        self._structure, self.system = structure, structure.system(parameters)
        self.roots = {name: lower_factor(self.system[name]) for name in ("Q", "R", "V0")}

    def _at(self, name: str, steps: np.ndarray) -> np.ndarray:
        stack = self.roots.get(name, self.system[name])
        return stack[self._structure.at(name, steps)] if len(stack) > 1 else stack

    def states(self, before: np.ndarray, steps: np.ndarray, c: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return the state before the steps, and then after each."""
        U, C, root = (self._at(name, steps) for name in "UCQ")
        x = np.vstack([before, U[..., 0] + applied(C, c) + applied(root, noise)])
        compiled("propagate")(self.system["B"], self._structure.at("B", steps), x)
        return x

    def observations(self, x: np.ndarray, steps: np.ndarray, d: np.ndarray, noise: np.ndarray) -> np.ndarray:
        Z, A, D, root = (self._at(name, steps) for name in "ZADR")
        return applied(Z, x) + A[..., 0] + applied(D, d) + applied(root, noise)

    def like(self, series: Series, start: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Draw series with the covariates and the blanks of the data."""
        steps, first = np.arange(len(series)), self._structure.tinitx
        noise = random.standard_normal((len(steps) + 1 - first, len(start)))
        x = self.states(start + self.roots["V0"][0] @ noise[0], steps[first:], series.c.values[first:], noise[1:])
        y = self.observations(x[1 - first :], steps, series.d.values, random.standard_normal(series.seen.shape))
        return np.where(series.seen, y, np.nan)


class Reshuffler:
    """Builds series from the fit's own standardised innovations, drawn with replacement (Stoffer and Wall)."""

    def __init__(self, structure: Structure, series: Series, parameters: np.ndarray) -> None:
        smoother = Smoother(structure, series, parameters)
        self._series, self._system = series, smoother.system
        self.kept = max(KEPT_INNOVATIONS, int(np.isnan(smoother.predicted.mean[:, 0]).sum()))
        self._factor = lower_factor(smoother.next_y.variance[self.kept :])
        Z = np.broadcast_to(self._system["Z"], (len(series), *self._system["Z"].shape[1:]))[self.kept :]
        self._gain = transposed(np.linalg.solve(self._factor, Z @ smoother.predicted.variance[self.kept :]))
        self._errors = smoother.residuals()["innovation"].cholesky[self.kept :]
        self._Z, self._B = Z, np.broadcast_to(self._system["B"], (len(series), *self._system["B"].shape[1:]))

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """The filter is linear, so the new series is the old one plus the response to the change in innovations."""
        change = self._errors[random.integers(len(self._errors), size=len(self._errors))] - self._errors
        B = np.array(self._B[self.kept + 1 :], order="C")
        moved = np.vstack([np.zeros(B.shape[1]), applied(B, applied(self._gain, change)[:-1])])
        compiled("propagate")(B, np.arange(len(B), dtype=np.int64), moved)
        y = self._series.y.values.copy()
        y[self.kept :] += applied(self._Z, moved) + applied(self._factor, change)
        return y
