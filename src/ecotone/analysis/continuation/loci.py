"""Curves of folds, branch points and Hopf points in the plane of two inputs.

Each adds to the steady equations a number that is zero where a matrix is singular, which comes from bordering that
matrix (Govaerts, Numerical Methods for Bifurcations of Dynamical Equilibria).
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from ecotone.analysis.continuation.charts import Chart
from ecotone.analysis.continuation.normal_forms import Oscillation
from ecotone.solving.following import Curve, Sample
from ecotone.solving.linear import bordered, null_vector, solver


class Locus(Curve):
    """z is the chart's coordinates, one more unknown for some kinds, and the two places.

    A Hopf or Neimark-Sacker point has its squared frequency there, as a multiple of `pace` squared. That passes
    smoothly through zero at a Bogdanov-Takens point. A branch point within the chart has the size of a disturbance
    that would break it, which stays zero. One at which absent `invaders` can grow needs nothing.
    """

    bounded = 2

    def __init__(self, kind: str, chart: Chart, pace: float, across: int, invaders: np.ndarray | None = None) -> None:
        """`across` is an input whose change crosses the curve."""
        self.kind, self.chart, self.family, self.pace = kind, chart, chart.family, pace
        self._across, self._invaders = across, invaders
        self.oscillating = kind in ("hopf", "neimark_sacker")
        self._unfolded = kind == "branch" and invaders is None
        self.extra = self.oscillating or self._unfolded
        self.tolerance = 1e-6 if self._unfolded or self.family.problem.costly else 1e-8
        self._right = self._left = np.empty(0)

    def places(self, z: np.ndarray) -> np.ndarray:
        return z[-2:]

    def value(self, z: np.ndarray) -> np.ndarray:
        return self.family.values(z[-2:])

    def state(self, z: np.ndarray) -> np.ndarray:
        return self.chart.state(z[: self.chart.count])

    def omega(self, z: np.ndarray) -> float:
        return (
            float(self.pace * np.sqrt(max(z[-3], 0))) if self.oscillating else np.pi * (self.kind == "period_doubling")
        )

    def weights(self, z: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [self.chart.weights(z[: self.chart.count]), 0.3 / np.maximum(1, np.abs(z[self.chart.count : -2])), [1, 1]]
        )

    def _matrix(self, z: np.ndarray) -> Callable[[complex], Any]:
        whole, spans = self.family.characteristic(self.state(z), self.value(z)), self.chart.spans(z[: self.chart.count])
        if self._invaders is None:
            return lambda rate: self.chart.reduced(whole(rate), spans) / self.pace
        block, sizes = np.ix_(self._invaders, self._invaders), self.family.sizes[self._invaders]
        return lambda rate: whole(rate)[block] * sizes / sizes[:, None] / self.pace

    def bordering(self, z: np.ndarray) -> "Locus":
        """Return this curve with borders that suit the neighbourhood of z."""
        other, matrix = copy(self), self._matrix(z)(1j * self.omega(z) if self.omega(z) else 0.0)
        vectors = (null_vector(matrix), null_vector(matrix.T))
        other._right, other._left = ((each * np.exp(-0.5j * np.angle(each @ each))).real for each in vectors)
        return other

    def rebased(self, sample: Sample) -> Sample:
        return Sample(self.bordering(sample.z), sample.z, sample.tangent)

    def _singular(self, matrix: Any, right: np.ndarray | None = None) -> np.ndarray:
        """Solve the bordered system. By default that gives a near null vector, and last the number that vanishes."""
        unit = np.eye(1, len(self._right) + 1, len(self._right))[0]
        square = bordered(matrix, np.append(self._right, 0), self._left)
        return solver(square)((unit if right is None else np.append(right, 0)).astype(square.dtype))

    def _conditions(self, z: np.ndarray) -> np.ndarray:
        matrix = self._matrix(z)
        if self.oscillating:
            root = np.sqrt(-complex(z[-3] if abs(z[-3]) > 1e-10 else 1e-10))
            ahead = self._singular(matrix(self.pace * root))[-1]
            behind = self._singular(matrix(-self.pace * root))[-1] if root.real else ahead.conjugate()
            return np.array([(ahead + behind).real / 2, ((ahead - behind) / root).real / 2])
        critical = matrix(1j * np.pi).real if self.kind == "period_doubling" else matrix(0.0)
        if not self._unfolded:
            return self._singular(critical)[-1:]
        step, u = 1e-5 * np.eye(2)[self._across], z[: self.chart.count]
        rates = self.family.residual(
            np.tile(self.state(z), (2, 1)), self.family.values(z[-2:] + np.array([step, -step]))
        )
        push = (rates[0] - rates[1])[self.chart.present] / self.chart.spans(u) / (2e-5 * self.pace)
        return np.array([self._singular(critical)[-1], self._singular(critical, push)[-1]])

    def equations(self, z: np.ndarray) -> tuple[np.ndarray, Any]:
        """The conditions are differenced only in the few directions in which a Newton step can lie."""
        count = self.chart.count
        residual, slopes = self.chart.linearised(z[:count], z[-2:], [0, 1])
        if self.extra:
            column = self._left * self.pace if self._unfolded else np.zeros(count)
            residual = residual + z[-3] * column
            order = [*range(count), count + 2, count, count + 1]
            slopes = bordered(slopes, columns=column)
            slopes = (slopes if isinstance(slopes, np.ndarray) else slopes.tocsc())[:, order]
        free = len(z) - count
        generic = np.cos(np.arange(1.0, free * len(z) + 1) ** 2).reshape(free, -1)
        right = np.zeros((len(z), free + 1))
        right[count:, :free], right[:count, -1] = np.eye(free), -residual
        directions, conditions = solver(bordered(slopes, 1e-3 * generic))(right), self._conditions(z)
        if not np.isfinite(directions).all():
            return np.append(residual, conditions) * np.nan, bordered(slopes, np.zeros((len(conditions), len(z))))
        basis = np.linalg.qr(directions)[0].T
        inwards = np.where(basis[:, -2:] @ (0.5 - z[-2:]) < 0, -1, 1) * (1e-4 if self.tolerance > 1e-7 else 1e-7)
        steps = inwards / np.abs(basis).max(axis=1)
        changes = [
            (self._conditions(z + step * each) - conditions) / step for step, each in zip(steps, basis, strict=True)
        ]
        return np.append(residual, conditions), bordered(slopes, np.transpose(changes) @ basis)

    def tests(self) -> dict[str, Callable[[np.ndarray], float]]:
        """Return, for each kind of point that may lie on this curve, a number that changes sign there."""
        smooth = self.family.dynamics is not None and not self.family.discrete
        if self.kind == "fold":
            return {"cusp": self._quadratic} | ({"bogdanov_takens": self._second_zero} if smooth else {})
        return {"bogdanov_takens": lambda z: float(z[-3]), "bautin": self.coefficient} if self.kind == "hopf" else {}

    def _quadratic(self, z: np.ndarray) -> float:
        mode = self._singular(self._matrix(z)(0.0))[:-1]
        step = np.append(mode, [0, 0]) * 1e-4 / np.abs(mode).max()
        return float((self._conditions(z + step) - self._conditions(z - step))[0])

    def _second_zero(self, z: np.ndarray) -> float:
        matrix, step = self._matrix(z), 1e-6 * self.pace
        return float(self._singular(matrix(step))[-1] - self._singular(matrix(-step))[-1])

    def coefficient(self, z: np.ndarray, rounded: bool = False) -> float:
        if not (self.oscillating and z[-3] > 1e-6 and self.family.dynamics):
            return np.nan
        return Oscillation(self.family, self.state(z), self.value(z), self.omega(z)).coefficient(rounded)
