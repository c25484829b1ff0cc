"""Follow singular strategies as one input varies, with the same continuation as for equilibria."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ecotone.analysis.evolution.classes import Strategy, classify, describe
from ecotone.analysis.evolution.landscape import Shape
from ecotone.analysis.evolution.singular import find
from ecotone.solving.following import CLOSED, Curve, Sample, Step, follow, pin


@dataclass
class Strand:
    """A branch: for each sample the input's value, the strategy, and what changes there."""

    values: list[float]
    strategies: list[Strategy]
    changes: list[str]


class Singular(Curve):
    """z has the places of the traits within their bounds, and then of the input within its range."""

    def __init__(self, shape: Shape, span: np.ndarray, strength: float, free: np.ndarray, point: np.ndarray) -> None:
        self.shape, self.span, self.strength, self.free, self._point = shape, span, strength or 1.0, free, point
        self.face = np.where(free, np.inf, point).tobytes()
        self.bounded = int(free.sum()) + 1
        self.longest, self.tolerance = (0.1, 1e-5) if shape.problem.costly else (0.04, 1e-7)
        self.shortest = 1e-3 if shape.problem.costly else 1e-5

    def point(self, z: np.ndarray) -> np.ndarray:
        point = self._point.copy()
        point[self.free] = self.shape.low[self.free] + z[:-1] * self.shape.span[self.free]
        return point.clip(self.shape.low, self.shape.high)

    def value(self, z: np.ndarray) -> np.ndarray:
        return np.array([[self.span[0] * (1 - z[-1]) + self.span[1] * z[-1]]])

    def weights(self, z: np.ndarray) -> np.ndarray:
        return np.ones(len(z))

    def equations(self, z: np.ndarray) -> tuple[np.ndarray, Any]:
        if np.abs(z - 0.5).max() > 0.5 + 1e-12:
            return np.full(len(z) - 1, np.nan), np.zeros((len(z) - 1, len(z)))
        steps = np.where(z > 0.5, -1, 1) * (1e-4 if self.shape.problem.costly else 1e-6)
        moved = np.vstack([z, z + np.diag(steps)])
        community = self.shape.settle(np.array(list(map(self.point, moved))), np.vstack(list(map(self.value, moved))))
        found = (community.gradients() * self.shape.span / self.strength)[:, self.free]
        return found[0], (found[1:] - found[0]).T / steps

    def strategies(self, zs: list[np.ndarray]) -> list[Strategy]:
        points, values = np.array(list(map(self.point, zs))), np.vstack(list(map(self.value, zs)))
        return describe(self.shape, points, values, np.full(len(zs), self.strength))


def strands(shape: Shape, span: np.ndarray) -> tuple[list[Strand], list[str]]:
    """Return every branch of singular strategies and of attractors on the bounds, and any notes."""
    places = (np.arange(count := 4 if shape.problem.costly else 9) + 0.38) / (count - 0.24)
    values = (span[0] + places * np.ptp(span))[:, None]
    found, notes = find(shape, values), []
    traced: list[tuple[Singular, list[Step]]] = []
    result = []
    for seed in classify(shape, found, values):
        curve = Singular(shape, span, found.strength[seed.row], seed.free, seed.point)
        z = np.append(((seed.point - shape.low) / shape.span)[seed.free], places[seed.row])
        alike = (steps for other, steps in traced if other.face == curve.face)
        if seed.flat or any(step.passes(z, 2e-3) for steps in alike for step in steps):
            notes += ["Some singular strategies form a line, so they make no branch and are left out."] * seed.flat
        elif start := pin(curve, z, -1, z[-1]):
            steps = _both_ways(start)
            traced.append((curve, steps))
            result += _strands(curve, [steps[0].first if steps else start, *(step.last for step in steps)])
    return result, list(dict.fromkeys(notes))


def _both_ways(start: Sample) -> list[Step]:
    ahead = follow(start, lambda path: "", 300)
    back = [] if ahead.end == CLOSED else follow(start.reversed(), lambda path: "", 300).steps
    return [*(Step(step.last.reversed(), step.first.reversed()) for step in back[::-1]), *ahead.steps]


def _tests(strategy: Strategy) -> dict[str, float]:
    """Return the numbers that change sign where a strategy changes its kind."""
    tests = {
        "convergence": strategy.rates.real.max(initial=-1),
        "curvature": float(np.clip(strategy.curvature, -1e300, 1e300)),
    }
    return tests | {"bound": strategy.outward}


def _strands(curve: Singular, samples: list[Sample]) -> list[Strand]:
    """Add the points where the kind changes. On a bound, keep only the stretches that attract."""
    described = curve.strategies([each.z for each in samples])
    rows = [(samples[0], described[0], "")]
    for (first, before), (last, after) in pairwise(zip(samples, described, strict=True)):
        step, inside = Step(first, last), []
        for name in (name for name, old in _tests(before).items() if old * _tests(after)[name] < 0):

            def test(part: Any, theta: float, name: str = name) -> float:
                return _tests(curve.strategies([part.at(theta)])[0])[name]

            if sample := step.locate(test):
                strategy = curve.strategies([sample.z])[0]
                inside.append((sample, strategy, _change(name, strategy, first.tangent[-1] * last.tangent[-1] < 0)))
        rows += [*sorted(inside, key=lambda row: step.fraction(row[0].z)), (last, after, "")]
    kept = [bool(change) or curve.free.all() or (each.outward > 0 and each.convergent) for _, each, change in rows]
    edges = np.flatnonzero(np.diff([0, *kept, 0]))
    pieces = (rows[first:last] for first, last in zip(edges[::2], edges[1::2], strict=True))
    return [
        Strand(
            [float(curve.value(each.z)[0, 0]) for each, _, _ in piece],
            [each for _, each, _ in piece],
            [each for *_, each in piece],
        )
        for piece in pieces
        if not all(change for *_, change in piece)
    ]


def _change(test: str, strategy: Strategy, turns: bool) -> str:
    if test != "convergence":
        return {"curvature": "disruptive", "bound": "bound"}[test]
    rates = strategy.rates
    return (
        "hopf" if abs(rates[rates.real.argmax()].imag) > 1e-3 * np.abs(rates).max() else "fold" if turns else "branch"
    )
