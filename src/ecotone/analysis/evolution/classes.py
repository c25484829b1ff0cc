"""Say what kind of place each singular point is, and whether a distant mutant can invade it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ecotone.analysis.evolution.landscape import Community, Shape
from ecotone.analysis.evolution.singular import Found, scattered, spread

ATTRACTING = ("css", "branching", "boundary")


@dataclass
class Strategy:
    """A singular point. Its eigenvalues are those among the traits that are not held at a bound."""

    point: np.ndarray
    row: int
    jacobian: np.ndarray  # of the gradients, by the residents' traits
    hessian: np.ndarray  # of fitness, by the mutant's traits
    mobility: np.ndarray
    free: np.ndarray
    tolerance: float  # under which a second derivative, times the squared scale, counts as zero
    scale: np.ndarray
    kink: bool = False
    peak: bool = False  # no nearby mutant that was tried can invade
    extent: np.ndarray | None = None  # of a line of singular points: its two ends, as far as they were found
    pressing: bool = False  # nor any that leaves a bound
    outward: float = 0.0  # the weakest selection against a bound that it is on

    def _part(self, matrix: np.ndarray) -> np.ndarray:
        return np.nan_to_num((matrix * np.outer(self.scale, self.scale))[np.ix_(self.free, self.free)])

    @cached_property
    def rates(self) -> np.ndarray:
        """The eigenvalues of the canonical equation."""
        free = np.ix_(self.free, self.free)
        return np.linalg.eigvals(np.nan_to_num(held(self.mobility, self.free)[free] @ self.jacobian[free]))

    @cached_property
    def flat(self) -> bool:
        return bool(np.linalg.svd(self._part(self.jacobian), compute_uv=False).min(initial=np.inf) < self.tolerance)

    @cached_property
    def convergent(self) -> bool:
        return not self.flat and bool(np.all(self.rates.real < -1e-6 * np.abs(self.rates)))

    @cached_property
    def strongly_convergent(self) -> bool:
        """Whether it attracts for any covariance."""
        part = self._part(self.jacobian)
        return bool(np.linalg.eigvalsh(part + part.T).max(initial=-np.inf) < -2 * self.tolerance)

    @cached_property
    def curvature(self) -> float:
        """The largest scaled second derivative of fitness; at a kink, only its sign."""
        if self.kink:
            return -np.inf if self.peak else np.inf
        return float(np.linalg.eigvalsh(self._part(self.hessian)).max(initial=-np.inf))

    @cached_property
    def uninvadable(self) -> bool:
        return self.curvature < -self.tolerance or (self.peak and self.curvature <= self.tolerance)

    @cached_property
    def kind(self) -> str:
        if not self.free.all():
            return "boundary"
        real = self.rates.real
        if self.flat or np.any(np.abs(real) < 1e-6 * np.abs(self.rates)):
            return "neutral"
        if real.max() < 0:
            return (
                "css"
                if self.curvature < -self.tolerance
                else "branching"
                if self.curvature > self.tolerance
                else "neutral"
            )
        return "saddle" if real.min() < 0 else "garden_of_eden" if self.curvature < -self.tolerance else "repellor"


def held(mobility: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return the mobility of the free traits, given that the others cannot change."""
    if free.all():
        return mobility
    return np.where(
        np.outer(free, free),
        mobility - mobility[:, ~free] @ np.linalg.pinv(mobility[np.ix_(~free, ~free)]) @ mobility[~free],
        0,
    )


def classify(shape: Shape, found: Found, values: np.ndarray) -> list[Strategy]:
    """Describe the distinct points. Of those on a bound, keep the attractors. Of a line, keep one point."""
    kept = _distinct(shape, found.points, found.rows)
    strategies = describe(shape, found.points[kept], values[found.rows[kept]], found.strength[found.rows[kept]])
    lines: dict[int, list[Strategy]] = {}
    result = []
    for strategy, row in zip(strategies, found.rows[kept].tolist(), strict=True):
        strategy.row = row
        if strategy.flat and strategy.free.all():
            lines.setdefault(row, []).append(strategy)
        elif strategy.free.all() or (strategy.pressing and strategy.convergent):
            result.append(strategy)
    for row, group in lines.items():
        others = [each for each in result if each.row == row]
        result = [each for each in result if each.row != row]
        result += _plateaus(shape, group, others) if shape.n == 1 and len(group) > 2 else [*others, _line(shape, group)]
    return sorted(result, key=lambda each: (each.row, *each.point.round(9)))


def _distinct(shape: Shape, points: np.ndarray, rows: np.ndarray) -> list[int]:
    kept: dict[int, list[int]] = {}
    for index, row in enumerate(rows.tolist()):
        others = kept.setdefault(row, [])
        if not np.any(np.abs((points[others] - points[index]) / shape.span).max(axis=1) < 1e-5):
            others.append(index)
    return [index for group in kept.values() for index in group]


def _plateaus(shape: Shape, flat: list[Strategy], others: list[Strategy]) -> list[Strategy]:
    """Return the lines of one trait and the strategies apart from them, which divide one line from the next."""
    places = np.sort([each.point[0] for each in flat])
    # At the ends of a plateau the stencil reaches over its edge, so they do not seem flat.
    gap = 1.5 * np.median(np.diff(places)) + 10 * shape.step(flat[0].point)[0]
    ends = [each for each in others if np.abs(places - each.point).min() <= gap]
    apart = [each for each in others if np.abs(places - each.point).min() > gap]
    groups: dict[int, list[Strategy]] = {}
    for each in [*flat, *ends]:
        groups.setdefault(sum(other.point[0] < each.point[0] for other in apart), []).append(each)
    return [*apart, *(_line(shape, group) for group in groups.values())]


def _line(shape: Shape, group: list[Strategy]) -> Strategy:
    points = np.array([each.point for each in group])
    centred = (points - points.mean(axis=0)) / shape.span
    along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    apart = np.where([each.flat for each in group], np.abs(along - (along.min() + along.max()) / 2), np.inf)
    middle = group[int(apart.argmin())]
    if np.ptp(along) > 1e-3:
        middle.extent = np.array(sorted(points[[along.argmin(), along.argmax()]].tolist()))
    return middle


def describe(
    shape: Shape, points: np.ndarray, values: np.ndarray, strength: np.ndarray, near: Any = None
) -> list[Strategy]:
    if not len(points):
        return []
    community = shape.settle(points, values, near)
    if np.any(shifts := _to_kinks(community)):
        community = shape.settle(points := points + shifts, values, near)
    gradients, hessians, mobility = community.gradients(), community.hessians(), community.mobility()
    shifts, weights = shape.stencil(points, 4)
    moved = (points[:, None, None] + shifts[..., None] * np.eye(shape.n)[:, None, :]).reshape(-1, shape.n)
    beside = shape.settle(moved, np.repeat(community.values, 5 * shape.n, axis=0), near).gradients()
    jacobians = np.einsum("pjai,pja->pij", beside.reshape(len(points), shape.n, 5, shape.n), weights)
    scale, tolerance = shape.scale(points), max(1e-6, 10 * shape.problem.precision**0.5)
    kink, (peak, pressing) = community.kinks(), _nearby(community)
    found = []
    for k, point in enumerate(points):
        level = tolerance * strength[k] * np.max(scale[k] / shape.span) ** 2 + 1e3 * shape.problem.precision**0.6 * (
            strength[k] == 0
        )
        free = (point > shape.low) & (point < shape.high)
        if (
            not free.all()
            and np.abs(gradients[k] * scale[k]).max() <= 1e-2 * level
            and peak[k] == pressing[k]
            and not kink[k]
        ):
            free[:] = True  # a singular point that happens to lie on a bound
        hessian = np.where(kink[k], np.nan, hessians[k])
        found.append(Strategy(point, 0, jacobians[k], hessian, mobility[k], free, level, scale[k], kink[k], peak[k]))
        outward = (gradients[k] * scale[k] * np.where(point <= shape.low, -1, 1))[~free].min(initial=1e300)
        found[-1].pressing, found[-1].outward = pressing[k], outward
    return found


def _to_kinks(community: Community) -> np.ndarray:
    """Return the move onto a kink that lies within the stencil, which has blurred the gradient's root.

    The kink is where the tangents from its two sides meet.
    """
    shape, points = community.shape, community.points
    steps, shifts, bends = shape.step(points), np.zeros_like(points), np.zeros_like(points)
    for kind, own in enumerate(shape.columns):
        inside = ((points - 9 * steps > shape.low) & (points + 9 * steps < shape.high))[:, own]
        if not inside.any():
            continue
        moves = (inside * steps[:, own])[:, :, None, None] * np.array([-9, -6, -3, 3, 6, 9])[:, None]
        seen = community.around(kind, moves * np.eye(len(own))[:, None, :])
        slopes = np.diff(seen, axis=2) / 3
        left, right = 2.5 * slopes[..., 1] - 1.5 * slopes[..., 0], 2.5 * slopes[..., 3] - 1.5 * slopes[..., 4]
        curved = np.abs(slopes[..., 1] - slopes[..., 0]) + np.abs(slopes[..., 4] - slopes[..., 3])
        kinked = inside & (np.abs(right - left) > 10 * curved + 300 * shape.problem.precision)
        meeting = 3 * (slopes[..., 1] + slopes[..., 3] - slopes[..., 2]) / (slopes[..., 3] - slopes[..., 1])
        kinked &= (np.abs(meeting) < 3) & (np.abs(meeting) > 0.02)
        shifts[:, own], bends[:, own] = np.where(kinked, meeting * steps[:, own], 0), kinked * np.abs(right - left)
    return np.where(np.arange(shape.n) == np.nan_to_num(bends).argmax(axis=1)[:, None], shifts, 0)


def _directions(n: int) -> np.ndarray:
    slanting = 2 * scattered(0 if n == 1 else 40 * n, n) - 1
    return np.vstack([np.eye(n), -np.eye(n), slanting / np.abs(slanting).max(axis=1, keepdims=True, initial=1e-9)])


def _nearby(community: Community) -> tuple[np.ndarray, np.ndarray]:
    """Try finite mutants, since slopes may be infinite at a bound or differ by side.

    Return for each point whether all of them fail, and whether all fail that leave a bound.
    """
    shape, count = community.shape, len(community.points)
    peak, pressing = np.ones(count, dtype=bool), np.ones(count, dtype=bool)
    for kind, own in enumerate(shape.columns):
        if not len(own):
            continue
        x, low, high = community.points[:, None, own], shape.low[own], shape.high[own]
        reach = shape.step(x, own) * _directions(len(own))
        far, near = ((x + size * reach).clip(low, high) - x for size in (1, 0.1))
        base = community.around(kind, 0 * far[:, :1])
        wide, close = (community.around(kind, each) - base for each in (far, near))
        noise, inside = community.noise(base), ((x > low) & (x < high))[:, 0]
        gains = (close > noise) | ((wide > noise) & (close > -noise))
        peak &= ~gains.any(axis=1)
        leaving = np.abs(far / shape.step(x, own) * ~inside[:, None]).max(axis=2) > 0.2
        pressing &= ~(leaving & ~(wide < -noise)).any(axis=1)
    return peak, pressing


def best_mutants(community: Community) -> tuple[np.ndarray, np.ndarray]:
    """Search all of each guild's traits. Return each point's fittest mutant, NaN outside its guild, and its fitness."""
    shape, count = community.shape, len(community.points)
    landscape, rows = shape.landscape, np.arange(count)
    best, highest = np.full((count, len(landscape.names)), np.nan), np.full(count, -np.inf)
    single = landscape.shape()
    for guild, places in enumerate(single.columns):
        if not len(places):
            continue
        kind, low, high = shape.owners.index(guild), single.low[places], single.high[places]
        tried = _all_over(single, places)
        tried, reach = np.broadcast_to(tried, (count, *tried.shape)), (high - low) / len(tried) ** (1 / len(places))
        for _ in range(3 if shape.problem.costly else 8):
            fitness = np.nan_to_num(community.fitness(kind, rows[:, None], tried), nan=-np.inf)
            top, fittest = tried[rows, fitness.argmax(axis=1)], fitness.max(axis=1)
            around = np.vstack([np.zeros(len(places)), 2 * scattered(12 * len(places), len(places)) - 1])
            tried, reach = (top[:, None] + reach * around).clip(low, high), reach / 3
        better = fittest > highest
        best[better], highest = np.nan, np.maximum(fittest, highest)
        best[np.ix_(better, places)] = top[better]
    return best, highest


def _all_over(single: Shape, places: np.ndarray) -> np.ndarray:
    count = (600, 100, 40)[single.problem.costly]
    if single.n == 1:
        return spread(single, count)[:, None]
    # Stretched and clipped, so that the bounds get their share.
    unit = (1.1 * scattered(count * min(len(places), 5) ** 2, len(places)) - 0.05).clip(0, 1)
    return single.low[places] + unit * single.span[places]
