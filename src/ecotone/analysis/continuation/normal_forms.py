"""Whether the cycles that a Hopf, flip or Neimark-Sacker point gives birth to are stable.

The formulas are Kuznetsov's (Elements of Applied Bifurcation Theory), written with the characteristic matrix, so
that one serves flows, maps, delays and fields. Second and third derivatives are differences of the exact Jacobian.
"""

from typing import Any

import numpy as np

from ecotone.analysis.continuation.charts import Chart
from ecotone.solving.family import Family
from ecotone.solving.linear import null_vector, solver


class Oscillation:
    """The mode exp(i omega t) of an equilibrium. `shape` is its unit eigenvector, over the whole state."""

    def __init__(self, family: Family, state: np.ndarray, value: np.ndarray, omega: float) -> None:
        self.family, self.state, self.value, self.omega = family, state, value, omega
        self._chart = chart = Chart(family, state, symmetric=False)
        self._spans = chart.spans(chart.coordinates(state))
        self._whole, self._ages = family.characteristic(state, value), np.append(0, family.lags(value))
        critical = self._matrix(1j * omega)
        self.shape = self._unscaled(null_vector(critical))
        self.shape /= np.linalg.norm(self.shape)
        self._adjoint = null_vector(critical.T)

    def _matrix(self, rate: complex) -> Any:
        return self._chart.reduced(self._whole(rate), self._spans)

    def _unscaled(self, vector: np.ndarray) -> np.ndarray:
        whole = np.zeros(self.family.n, dtype=complex)
        whole[self._chart.present] = vector * self._spans
        return whole

    def _scaled(self, whole: np.ndarray) -> np.ndarray:
        return whole[self._chart.present] / self._spans

    def _history(self, vector: np.ndarray, harmonic: int) -> np.ndarray:
        return np.exp(-1j * harmonic * self.omega * self._ages)[:, None] * vector

    def _response(self, force: np.ndarray, harmonic: int) -> np.ndarray:
        solve = solver(self._matrix(1j * harmonic * self.omega))
        return self._history(self._unscaled(solve(-self._scaled(force))), harmonic)

    def _along(self, direction: np.ndarray, onto: np.ndarray, order: int) -> np.ndarray:
        """Differentiate the slopes along a real direction, once or twice, and apply them to a history."""
        family, present = self.family, self._chart.present
        reach = np.max(np.abs(direction[:, present] / self._spans))
        if not reach > 0:
            return np.zeros(family.n, dtype=complex)
        step = (1e-2 if family.problem.costly and not family.sparse else 3e-4) / reach
        stack = self.state + np.multiply.outer([-step, 0, step], direction)
        slopes = family.dynamics.slopes(stack, self.value[None])  # type: ignore[union-attr]
        pairs = (zip(each, onto, strict=True) for each in slopes)
        before, at, after = (sum(slope[:, present] @ part[present] for slope, part in each) for each in pairs)
        return (after - before) / (2 * step) if order == 1 else (after - 2 * at + before) / step**2

    def _second(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self._along(a.real, b, 1) + 1j * self._along(a.imag, b, 1)

    def _third(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the third derivative applied to a, a and b."""
        mixed = self._along(a.real + a.imag, b, 2) - self._along(a.real - a.imag, b, 2)
        return self._along(a.real, b, 2) - self._along(a.imag, b, 2) + 0.5j * mixed

    def coefficient(self, rounded: bool = True) -> float:
        """Return the cubic coefficient of the amplitude's growth: below zero for a supercritical point.

        For a flow it is the first Lyapunov coefficient, Re(c1)/omega. If `rounded`, it is 0 when its terms cancel.
        """
        flip = self.family.discrete and self.omega == np.pi
        shape = (self.shape / self.shape[np.abs(self.shape).argmax()]).real if flip else self.shape
        mode = self._history(shape / np.linalg.norm(shape) + 0j, 1)
        steady, double = self._response(self._second(mode, mode.conj()), 0), self._response(self._second(mode, mode), 2)
        terms = [self._third(mode, mode.conj()), self._second(mode.conj(), double), 2 * self._second(mode, steady)]
        step, own = 1e-5 * self.omega, self._scaled(mode[0])
        turn = (self._matrix(1j * self.omega - step) - self._matrix(1j * self.omega + step)) @ own / (2 * step)
        parts = np.array([self._adjoint @ self._scaled(term) for term in terms]) / (self._adjoint @ turn)
        if rounded and abs(parts.sum().real) < 1e-6 * np.abs(parts).sum():
            return 0.0
        return float(parts.sum().real / (6 if flip else 2 if self.family.discrete else 2 * self.omega))


def criticality(coefficient: float) -> str:
    return "supercritical" if coefficient < 0 else "subcritical" if coefficient > 0 else "degenerate"
