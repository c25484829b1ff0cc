"""Trace a curve of solutions by pseudo-arclength continuation, and find places on it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ecotone.solving.linear import bordered, solver

RANGE, CLOSED, UNDEFINED, STALLED, TOO_LONG = "range", "closed", "not_finite", "stalled", "too_long"


class Curve:
    """Equations with one more unknown than they have rows. The last `bounded` unknowns stay between 0 and 1."""

    bounded = 1
    longest, shortest = 0.04, 1e-9  # step
    tolerance = 1e-7  # of Newton's last correction, whose square is the error
    upright = 0.0  # where the place changes more slowly than this, brief changes of stability are not looked for
    fixed_form = True  # whether z means the same at every step

    def equations(self, z: np.ndarray) -> tuple[np.ndarray, Any]:
        """Return the residual and its derivative."""
        raise NotImplementedError

    def solve(self, slopes: Any, row: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Solve the derivative of the equations with one more row below it, for each column of `right`."""
        return solver(bordered(slopes, row))(right)

    def room(self, sample: "Sample") -> float:
        """Return the longest step that may be taken from a sample."""
        return self.longest

    def weights(self, z: np.ndarray) -> np.ndarray:
        """Return the length that a unit change of each unknown counts for."""
        raise NotImplementedError

    def spectrum(self, z: np.ndarray) -> np.ndarray:
        """Return the growth rates of disturbances, fastest first, or none if stability is not followed."""
        return np.empty(0, dtype=complex)

    def neutral(self, rates: np.ndarray) -> float:
        return 0.0

    def rebased(self, sample: "Sample") -> "Sample":
        """Return the same solution, on a form of this curve that suits the next step."""
        return sample


@dataclass(eq=False)
class Sample:
    """A solution, with the curve's unit tangent there."""

    curve: Any
    z: np.ndarray
    tangent: np.ndarray

    @cached_property
    def rates(self) -> np.ndarray:
        return self.curve.spectrum(self.z)

    @cached_property
    def unstable(self) -> int:
        return int(np.sum(self.rates.real > self.curve.neutral(self.rates)))

    @property
    def stable(self) -> bool:
        return bool(np.all(self.rates.real < -self.curve.neutral(self.rates)))

    def reversed(self) -> "Sample":
        other = Sample(self.curve, self.z, -self.tangent)
        other.rates = self.rates
        return other


@dataclass(eq=False)
class Step:
    """Two samples on one form of a curve, and the cubic between them."""

    first: Sample
    last: Sample

    @cached_property
    def _chord(self) -> np.ndarray:
        """The vector whose product with a change of z gives the fraction of the step."""
        chord = self.last.z - self.first.z
        weighted = chord * self.first.curve.weights(self.first.z) ** 2
        return weighted / (weighted @ chord + 1e-300)

    @cached_property
    def _terms(self) -> np.ndarray:
        chord = self.last.z - self.first.z
        early, late = (each.tangent / (self._chord @ each.tangent or 1) for each in (self.first, self.last))
        return np.array([self.first.z, early, 3 * chord - 2 * early - late, early + late - 2 * chord])

    @property
    def turns(self) -> bool:
        """Whether the last unknown turns back within it."""
        return bool((self.first.tangent[-1] > 0) != (self.last.tangent[-1] > 0))

    def at(self, theta: float) -> np.ndarray:
        return theta ** np.arange(4) @ self._terms

    def heading(self, theta: float) -> np.ndarray:
        return np.array([0, 1, 2 * theta, 3 * theta**2]) @ self._terms

    def fraction(self, z: np.ndarray) -> float:
        return float(self._chord @ (z - self.first.z))

    def passes(self, z: np.ndarray, within: float = 3e-4) -> bool:
        theta = self.fraction(z)
        return -0.02 <= theta <= 1.02 and length(self.first.curve, z, self.at(theta) - z) < within

    def solved(self, theta: float) -> Sample | None:
        if not 0 < theta < 1:
            return self.first if theta <= 0 else self.last
        return correct(self.first.curve, self.at(theta), self._chord)

    def locate(self, test: Callable[["Step", float], float]) -> Sample | None:
        """Find where `test(step, fraction)` changes sign.

        The point is interpolated between solutions close by on either side, since at a branch point itself
        there is none to be had from Newton's method.
        """
        step, theta = self, _root(self, test, 1e-3)
        if theta is None:
            return None
        for margin in (0.012, 0.1):
            first, last = self.solved(theta - margin), self.solved(theta + 0.9 * margin)
            if first and last and (inner := _root(close := Step(first, last), test, 1e-10)) is not None:
                step, theta = close, inner
                break
        else:
            theta = _root(self, test, 1e-10) or theta
        z = step.at(theta)
        return Sample(self.first.curve, z, step.heading(theta) / length(self.first.curve, z, step.heading(theta)))

    def where(self, index: int, value: float) -> Sample | None:
        """Return the solution in this step at which one unknown has a value."""
        theta = _root(self, lambda step, theta: step.at(theta)[index] - value, 1e-6)
        return None if theta is None else pin(self.first.curve, self.at(theta), index, value, self.first.tangent)


def _root(step: Step, test: Callable[[Step, float], float], tolerance: float) -> float | None:
    try:
        return float(brentq(lambda theta: test(step, theta), 0, 1, xtol=tolerance, maxiter=60))
    except (ValueError, RuntimeError):  # no change of sign, or NaN
        return None


def length(curve: Curve, z: np.ndarray, change: np.ndarray) -> float:
    return float(np.linalg.norm(curve.weights(z) * change))


def correct(curve: Curve, z: np.ndarray, normal: np.ndarray, tries: int = 7) -> Sample | None:
    """Solve the equations in the plane through z with a normal, to which the tangent then has a positive product."""
    before, row = np.inf, normal / np.abs(normal).max() * 1e-3  # a small row is pivoted on last
    weights = curve.weights(z)
    for turn in range(tries):
        residual, slopes = curve.equations(z)
        right = np.zeros((len(z), 2))
        right[:-1, 0], right[-1, 1] = -residual, 1
        change, tangent = curve.solve(slopes, row, right).T
        size = float(np.linalg.norm(weights * change))
        if not size < (before if turn > 1 and tries < 10 else 10):
            return None
        z, before = z + change / max(1, 2 * size), size
        if size < curve.tolerance:
            return Sample(curve, z, tangent / length(curve, z, tangent))
    return None


def pin(curve: Curve, z: np.ndarray, index: int, value: float, heading: np.ndarray | None = None) -> Sample | None:
    """Solve with one unknown fixed. The tangent goes the way of `heading`, or else raises that unknown."""
    z, normal = z.copy(), np.zeros(len(z))
    z[index], normal[index] = value, 1
    if found := correct(curve, z, normal, 12):
        found.z[index] = value
        if heading is not None and (curve.weights(z) ** 2 * heading) @ found.tangent < 0:
            found.tangent = -found.tangent
    return found


@dataclass
class Path:
    """The steps in one direction from a start, and why they end."""

    start: Sample
    steps: list[Step] = field(default_factory=list)
    end: str = TOO_LONG
    origin: str = ""  # the kind of point that it starts from, if any

    @property
    def last(self) -> Sample:
        return self.steps[-1].last if self.steps else self.start


def follow(start: Sample, stop: Callable[[Path], str], most: int = 1500, first: float = 0.01) -> Path:
    """Step along the tangent until the range ends, the curve closes or fails, or `stop` gives a reason."""
    path, here, size = Path(start), start.curve.rebased(start), first
    while len(path.steps) < most:
        places, heading = (each[-here.curve.bounded :] for each in (here.z, here.tangent))
        if np.any(((places > 1 - 1e-7) & (heading > 1e-12)) | ((places < 1e-7) & (heading < -1e-12))):
            path.end = RANGE
            break
        size = min(size, here.curve.room(here))
        there = _try_step(here, size)
        turn = _turn(here, there, size) if there else np.inf
        if there is None or turn > (0.35 if size > 1e-6 else 1.6) or _skips(path, here, there, size):
            size /= 3
            if size < here.curve.shortest:
                _diagnose(path, here)
                break
            continue
        path.steps.append(step := Step(here, there))
        if len(path.steps) > 5 and len(start.z) == len(here.z) and step.passes(start.z) and here.curve.fixed_form:
            path.steps[-1], path.end = Step(here, step.solved(step.fraction(start.z)) or there), CLOSED
            break
        if reason := stop(path):
            path.end = reason
            break
        here, size = there.curve.rebased(there), size * min(2.0, 0.17 / (turn + 1e-3))
    return path


def _try_step(here: Sample, size: float) -> Sample | None:
    curve, count = here.curve, here.curve.bounded
    guess = here.z + size * here.tangent
    if np.all((guess[-count:] >= 0) & (guess[-count:] <= 1)):
        found = correct(curve, guess, here.tangent * curve.weights(here.z) ** 2)
        if found is None or np.all((found.z[-count:] >= 0) & (found.z[-count:] <= 1)):
            return found
        guess = found.z
    edges, change = guess[-count:].clip(0, 1), guess - here.z
    shares = np.where(edges != guess[-count:], (edges - here.z[-count:]) / change[-count:], np.inf)
    which = int(shares.argmin())
    return pin(curve, here.z + shares[which] * change, which - count, edges[which], here.tangent)


def _turn(here: Sample, there: Sample, size: float) -> float:
    """Return the angle through which the curve turns, or more if the step has left it for another."""
    weights = here.curve.weights(here.z)
    before, after, chord = (weights * each for each in (here.tangent, there.tangent, there.z - here.z))
    after, reach = after / np.linalg.norm(after), float(np.linalg.norm(chord))
    if not (0 < reach < 2 * size and np.isfinite(there.rates).all()):
        return np.inf
    before = before / np.linalg.norm(before)
    return float(max(np.linalg.norm(after - before), 2 * np.linalg.norm(chord / reach - before)))


def _skips(path: Path, here: Sample, there: Sample, size: float) -> bool:
    """Tell whether a growth rate near zero bends so much that it may have crossed zero and back within the step."""
    if size < 1e-3 or not path.steps or not len(here.rates) or abs(here.tangent[-1]) < here.curve.upright:
        return False
    last = path.steps[-1]
    ratio = size / length(last.first.curve, last.first.z, last.last.z - last.first.z)
    for index in (here.unstable - 1, here.unstable):
        if 0 <= index < min(len(each.rates) for each in (last.first, here, there)):
            old, now, new = (each.rates[index].real for each in (last.first, here, there))
            margin = min(abs(now), abs(new))
            bend = abs(new - now - (now - old) * ratio) * ratio / (1 + ratio)
            if now * new > 0 and margin > 1e3 * here.curve.neutral(here.rates) and bend > 1.5 * margin:
                return True
    return False


def _diagnose(path: Path, here: Sample) -> None:
    path.end = STALLED
    for size in (1e-8, 1e-6, 1e-4, 1e-2):
        beyond = here.z + size * np.sign(here.tangent) * (np.arange(len(here.z)) >= len(here.z) - here.curve.bounded)
        if not all(np.isfinite(here.curve.equations(z)[0]).all() for z in (here.z + size * here.tangent, beyond)):
            path.end = UNDEFINED
            return
    if np.any(np.abs(here.z[-here.curve.bounded :] - 0.5) > 0.5 - 1e-5):
        path.end = RANGE
