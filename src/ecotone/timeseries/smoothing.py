"""What the data say about the states, the series and the errors, at given parameters."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecotone.timeseries.likelihood import likelihood_of
from ecotone.timeseries.linalg import (
    applied,
    deviations,
    diagonals,
    inverse,
    sandwich,
    semidefinite,
    transposed,
    whitened,
)
from ecotone.timeseries.series import Series
from ecotone.timeseries.structure import Structure


class Normal(NamedTuple):
    """A mean, (step, element), and its variance, (step, element, element)."""

    mean: np.ndarray
    variance: np.ndarray

    @property
    def sd(self) -> np.ndarray:
        return deviations(self.variance)


class Residual(NamedTuple):
    raw: np.ndarray
    marginal: np.ndarray
    cholesky: np.ndarray


class Smoother:
    """`predicted`, `filtered` and `smoothed` are the states given the data before a step, up to it, and in all."""

    def __init__(self, structure: Structure, series: Series, parameters: np.ndarray) -> None:
        self._pass = passed = likelihood_of(structure, series)
        self.loglik, self._series = passed.checked(parameters), series
        self.system = structure.over_time(parameters, np.arange(len(series)))
        mean, variance = passed.smoothed()
        self.smoothed = Normal(mean[1:], semidefinite(variance[1:]))
        self.predicted, self.filtered = self._so_far()

    def _so_far(self) -> tuple[Normal, Normal]:
        passed, means, shifts = self._pass, self._pass.means, self._pass.shifts
        if shifts is None:
            return Normal(means.a, semidefinite(passed.P)), Normal(means.af[1:], semidefinite(passed.Pf[1:]))
        # A diffuse start is estimated from the innovations so far. Until they determine it, nothing is known.
        padded, e = (np.concatenate([0 * each[:1], each]) for each in (shifts.e, means.e))
        doubt, open_ended = inverse(np.cumsum(transposed(padded) @ padded, axis=0))
        doubt[open_ended.any(axis=1)] = np.nan
        start = -applied(doubt, np.cumsum(applied(transposed(padded), e), axis=0))
        predicted, filtered = (
            Normal(mean + applied(moves, start[part]), semidefinite(variance + sandwich(moves, doubt[part])))
            for mean, variance, moves, part in (
                (means.a, passed.P, shifts.a, slice(-1)),
                (means.af[1:], passed.Pf[1:], shifts.af[1:], slice(1, None)),
            )
        )
        return predicted, filtered

    def signal(self, states: Normal) -> Normal:
        """Return Z x + A + D d."""
        Z, A, D = (self.system[name] for name in "ZAD")
        mean = applied(Z, states.mean) + A[..., 0] + applied(D, self._series.d.values)
        return Normal(mean, semidefinite(sandwich(Z, states.variance)))

    @cached_property
    def next_y(self) -> Normal:
        """Each step's values given the data before it."""
        mean, variance = self.signal(self.predicted)
        return Normal(mean, variance + self.system["R"])

    @cached_property
    def completed(self) -> Normal:
        """The series given all data. A blank cell shares the error of the cells that R links it to."""
        seen, R, (mean, variance) = self._series.seen, self.system["R"], self.signal(self.smoothed)
        mean = np.where(seen, self._series.y.values, mean + applied(R, self._pass.means.u))
        variance = variance + R
        if np.count_nonzero(R) > np.count_nonzero(diagonals(R)):
            rest = np.eye(seen.shape[1]) - R @ inverse(R * seen[:, None] * seen[..., None])[0]
            variance = semidefinite(sandwich(rest, variance))
        return Normal(mean, variance * ~seen[:, None] * ~seen[..., None])

    @property
    def lag_one(self) -> np.ndarray:
        """Cov(x[t], x[t-1]) given all data. For the first step that needs tinitx = 0."""
        passed, shifts = self._pass, self._pass.shifts
        carried = self.system["B"] @ passed.Pf[:-1]
        found = carried - passed.P @ passed.N @ carried
        if shifts:
            moves = shifts.af + passed.Pf @ shifts.rf
            found += moves[1:] @ transposed(moves[:-1])
        found[: passed.start] = np.nan
        return found

    def residuals(self) -> dict[str, Residual]:
        y, R = self._series.y.values, self.system["R"]
        found = {"innovation": _standardised(y - self.next_y.mean, self.next_y.variance, self.next_y.variance)}
        for name, states in (("contemporaneous", self.filtered), ("smoothed_obs", self.smoothed)):
            mean, variance = self.signal(states)
            found[name] = _standardised(y - mean, R - variance, R + 1e-4 * self._pass.series.sizes[1] ** 2 * (R == 0))
        passed, Q = self._pass, self.system["Q"]
        spread = passed.N - (passed.shifts.r @ transposed(passed.shifts.r) if passed.shifts else 0)
        shocks = _standardised(applied(Q, passed.means.r), sandwich(Q, spread), Q)
        blank = np.full((1, Q.shape[1]), np.nan)
        return found | {"state_residual": Residual(*(np.vstack([each[1:], blank]) for each in shocks))}


def _standardised(raw: np.ndarray, variance: np.ndarray, noise: np.ndarray) -> Residual:
    """A residual whose variance is nothing beside the noise's has no standardised form."""
    usable = np.where(diagonals(variance) > 1e-10 * diagonals(noise), raw, np.nan)
    with np.errstate(all="ignore"):
        return Residual(raw, usable / deviations(variance), whitened(usable, variance))
