"""The log-likelihood of a model and its exact gradient, at any parameters."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecotone.base.errors import ComputationError
from ecotone.base.text import quoted
from ecotone.engines.lanes.cache import callable_from_python, source_digest
from ecotone.timeseries import kernel
from ecotone.timeseries.linalg import applied, inverse, lower_factor, sandwich, transposed
from ecotone.timeseries.series import Series
from ecotone.timeseries.structure import NAMES, Structure


@cache
def compiled(name: str) -> Callable[..., Any]:
    return callable_from_python(getattr(kernel, name), source_digest(Path(kernel.__file__)))


class Means(NamedTuple):
    """What a pass leaves that is linear in the initial state. The names are those of the kernel."""

    a: np.ndarray
    af: np.ndarray
    e: np.ndarray
    r: np.ndarray
    rf: np.ndarray
    u: np.ndarray


class Likelihood:
    """A function of the parameters that returns log L and its gradient, and keeps the arrays of its last pass.

    Where the innovations have no variance, log L is -inf and `explain` says where. One serves one thread.
    """

    shifts: Means | None = None  # for a diffuse start: how `means` move with each uncertain direction, on a last axis

    def __init__(self, structure: Structure, series: Series, start: int | None = None) -> None:
        self.structure, self.series = structure, series
        self.start = structure.tinitx if start is None else start
        self._fixed, self._design, self._gather = structure.stacked
        self._cells, self._slopes = np.zeros((2, len(self._fixed)))
        self.system, self._by_cell = (self._views(flat) for flat in (self._cells, self._slopes))
        self.at = np.array([structure.at(name, np.arange(len(series))) for name in NAMES])
        self._free = (bool(structure.matrices["B"].labels), bool(structure.matrices["Z"].labels))
        self._allocate(len(series), len(structure.series), len(structure.states))
        self._failed = (-1, -1)

    def _views(self, flat: np.ndarray) -> dict[str, np.ndarray]:
        shapes = [each.fixed.shape for each in self.structure.matrices.values()]
        parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        return {name: part.reshape(shape) for name, part, shape in zip(NAMES, parts, shapes, strict=True)}

    def _allocate(self, steps: int, n: int, m: int) -> None:
        a, af, e, r, rf, u = self.means = Means(*map(np.zeros, [(steps, m), (steps + 1, m), (steps, n)] * 2))
        self.P, self.Pf, self.N, self.Nf = map(np.zeros, [(steps, m, m), (steps + 1, m, m)] * 2)
        self.pivots = np.full((steps, n), np.inf)
        values = [
            np.array(each.values, dtype=float, order="C") for each in (self.series.y, self.series.c, self.series.d)
        ]
        self._arguments = (
            tuple(self.system.values()),
            tuple(self._by_cell.values()),
            (self.at, *values, 1e-20 * self.series.sizes[1] ** 2),
            (a, self.P, af, self.Pf, e, self.pivots, np.zeros((steps, n, m + 1 + n))),
            (r, self.N, rf, self.Nf, u),
            (np.zeros(n, dtype=np.int64), np.zeros((6, max(m, n) + 1, max(m, n) + 1))),
            self.start,
            self._free,
        )

    def __call__(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        self._set(parameters)
        return self._pass()

    def _set(self, parameters: np.ndarray) -> None:
        np.add(self._fixed, self._design @ parameters, out=self._cells)

    def _pass(self) -> tuple[float, np.ndarray]:
        self._slopes[:] = 0
        value, *self._failed = compiled("both_passes")(*self._arguments)  # type: ignore[assignment]
        return (value if value < np.inf else -np.inf), self._gather @ self._slopes

    def checked(self, parameters: np.ndarray) -> float:
        value = self(parameters)[0]
        if not np.isfinite(value):
            raise ComputationError(self.explain())
        return value

    def explain(self) -> str:
        """Say why the last pass gave no likelihood."""
        (step, column), source = self._failed, self.structure.source
        if step < 0 or not np.all(np.abs(self.P[step]) < 1e150):
            return f"{source}: the predictions overflow. Is B far above 1, or are the data's values enormous?"
        return (
            f"{source}: at {self.series.when(step)} the model leaves the series {quoted(self.series.y.names[column])} "
            "no variance, so the data have no likelihood (the innovations' variance F is singular). Give it "
            f"observation error in R, or its state noise in Q{', a V0, or tinitx = 0' * (step == 0)}."
        )

    @property
    def degenerate(self) -> bool:
        """Whether the last pass predicted a value all but exactly, as on the way to an infinite likelihood."""
        return bool(np.any(self.pivots.min(axis=0) < 1e-11 * self.series.sizes[1] ** 2))

    def smoothed(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and variance of the states given all data. Row 0 is x0's, and has a meaning if tinitx = 0."""
        mean = self.means.af + applied(self.Pf, self.means.rf)
        variance = self.Pf - sandwich(self.Pf, self.Nf)
        if self.shifts:
            moves = self.shifts.af + self.Pf @ self.shifts.rf
            variance += moves @ transposed(moves)
        return mean, variance


class DiffuseLikelihood(Likelihood):
    """The likelihood with the first values of some states integrated out under a flat prior.

    log L is quadratic in the first state's mean, so the integral is exact from its peak and its curvature. The
    gradient, also quadratic, is averaged exactly over one pair of points along each direction.
    """

    def __init__(self, structure: Structure, series: Series) -> None:
        super().__init__(structure, series)
        self._hidden = np.zeros(len(structure.diffuse), dtype=bool)

    def __call__(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        self._set(parameters)
        x0, Z = self.system["x0"][0, :, 0], np.abs(self.system["Z"]).max(axis=0)
        # Any proper prior gives the same integral. One as wide as the data keeps rounding small.
        states = self.structure.diffuse
        reach, block = (Z / self.series.sizes[0][:, None]).max(axis=0)[states], np.ix_(states, states)
        self.system["V0"][0][block] = np.diag(np.where(reach > 1e-8, np.maximum(reach, 1e-8) ** -2, 1))
        if not np.isfinite((found := self._pass())[0]):
            return found
        variance, self._hidden = inverse(self.N[0][block])
        if self._hidden.any():
            return -np.inf, found[1]
        peak, factor = x0[states] + variance @ self.means.r[0, states], lower_factor(variance)
        slopes, sides = [], list[list[np.ndarray]]()
        for point in [*(peak + factor.T), *(peak - factor.T), peak]:
            x0[states] = point
            value, slope = self._pass()
            slopes.append(slope)
            sides += [[each.copy() for each in self.means]] * (len(sides) < len(peak))
        moved = (np.stack(each, axis=-1) for each in zip(*sides, strict=True))
        self.shifts = Means(*(each - centre[..., None] for each, centre in zip(moved, self.means, strict=True)))
        return value + np.log(factor.diagonal()).sum(), slope + (np.array(slopes) - slope).sum(axis=0) / 2

    def explain(self) -> str:
        if self._failed[0] >= 0 or not self._hidden.any():
            return super().explain()
        state = self.structure.states[self.structure.diffuse[np.argmax(self._hidden)]]
        return (
            f"{self.structure.source}: the data do not determine the start of {quoted(state)}, so it cannot be diffuse."
        )


def likelihood_of(structure: Structure, series: Series) -> Likelihood:
    return (DiffuseLikelihood if structure.diffuse else Likelihood)(structure, series)
