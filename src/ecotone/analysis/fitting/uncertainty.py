"""How well the data determine each estimate: standard errors, likelihood profiles and the bootstrap."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ecotone.analysis.fitting.descent import descend
from ecotone.analysis.fitting.problem import Problem

_FLAT = 2e-5  # a direction whose slope is below this share of the steepest is lost in the error of the differences
_PROFILE_ROUNDS = 18


@dataclass(frozen=True)
class Curvature:
    """What the slopes at the best fit tell."""

    means: np.ndarray
    variance: np.ndarray  # of each observation, allowing for the inputs that were fitted
    scatter: np.ndarray  # of each group
    covariance: np.ndarray  # of z; the flat directions and the inputs on a bound are left out
    idle: np.ndarray  # for each input: whether it changes no prediction
    tangled: list[np.ndarray]  # groups of inputs that can make up for each other exactly
    on_bound: np.ndarray
    freedom: float  # degrees of freedom of the t distribution; infinite if no SD was estimated

    @property
    def undetermined(self) -> np.ndarray:
        found = self.idle.copy()
        found[[k for group in self.tangled for k in group]] = True
        return found

    def quantile(self, level: float) -> float:
        return float(special.stdtrit(min(self.freedom, 1e12), (1 + level) / 2))


def curvature(problem: Problem, z: np.ndarray) -> Curvature:
    box, means = problem.space.box, problem.predict(z[None])
    slopes, (_, (variance,), (scatter,)) = problem.jacobian(z[None], means, box[:, None], True)[0], problem.score(means)
    on_bound = ((z <= box[0]) & np.isfinite(problem.space.low)) | ((z >= box[1]) & np.isfinite(problem.space.high))
    size = np.linalg.norm(problem.link(means[0])) + 1e-300
    idle = np.linalg.norm(slopes, axis=0) * np.maximum(1, problem.space.sizes / problem.space.slopes(z)) < 1e-9 * size
    kept = np.flatnonzero(~idle & ~on_bound)
    # What is flat does not depend on the weights, which for a series that fits exactly are extreme.
    even = np.empty(len(variance))
    for _, places, _ in problem.groups:
        even[places] = np.linalg.norm(problem.link(means[0])[places]) + 1e-300
    flat, steep = _directions(slopes[:, kept] / even[:, None])
    reduced, freedom, n = slopes[:, kept] @ steep, np.inf, len(variance)
    leverage = np.sum(np.linalg.qr(reduced / np.sqrt(variance)[:, None])[0] ** 2, axis=1)
    for group, (_, places, family) in enumerate(problem.groups):
        if family.estimates and not family.counts:
            inflation = len(places) / max(len(places) - leverage[places].sum(), 1e-9)
            variance[places], scatter[group], freedom = (
                variance[places] * inflation,
                scatter[group] * np.sqrt(inflation),
                n - steep.shape[1],
            )
    root = steep @ np.linalg.inv(np.linalg.qr(reduced / np.sqrt(variance)[:, None], "r"))
    covariance = np.zeros((len(z), len(z)))
    covariance[np.ix_(kept, kept)] = root @ root.T
    linked = np.abs(flat @ flat.T) > 1e-4
    groups = dict.fromkeys(tuple(kept[row]) for row in np.linalg.matrix_power(linked, max(1, len(kept))) if row.any())
    return Curvature(
        means[0], variance, scatter, covariance, idle & ~on_bound, list(map(np.array, groups)), on_bound, freedom
    )


def _directions(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions, as columns, in which predictions do not change (by relative effect), and the others."""
    if not slopes.shape[1]:
        return np.empty((0, 0)), np.empty((0, 0))
    sizes = np.linalg.norm(slopes, axis=0)
    _, values, directions = np.linalg.svd(slopes / sizes, full_matrices=False)
    flat = values < _FLAT * values[0]
    return directions[flat].T, directions[~flat].T / sizes[:, None]


class Profiles(NamedTuple):
    ends: np.ndarray  # (input, 2); a bound, or infinite, where the likelihood never falls far enough
    values: np.ndarray  # (input, point), rising; NaN past the last
    drops: np.ndarray  # of the log-likelihood
    limit: float  # the drop at the ends
    better: np.ndarray | None  # a point that fits better than the one profiled


def profiles(problem: Problem, z: np.ndarray, cost: float, local: Curvature, level: float) -> Profiles:
    """Move each input each way, refitting the others, until the likelihood has fallen to the interval's limit."""
    space, p, t, n = problem.space, len(z), local.quantile(level), len(problem.observed)
    limit = t**2 / 2 if np.isinf(local.freedom) else n / 2 * np.log1p(t**2 / local.freedom)
    which, side = np.repeat(np.arange(p), 2), np.tile([-1.0, 1.0], p)
    whole = np.abs(space.box[(side > 0).astype(int), which] - z[which])
    # A walk goes through zero only if that is inside the interval: beyond a pole lies another model.
    room = np.where(side * z[which] < 0, np.minimum(whole, np.abs(z[which])), whole)
    sd = np.where(local.undetermined | local.on_bound, np.inf, np.sqrt(np.diag(local.covariance)))
    reach, inner = np.minimum(np.minimum(0.4 * t * sd[which], 0.5), room), np.tile(z, (2 * p, 1))
    lean = np.where(np.isfinite(sd), local.covariance / np.maximum(sd**2, 1e-300), 0).T[which] * side[:, None]
    # For each walk: the farthest point inside the interval and the nearest outside, as (distance, root of the drop).
    inside, outside = np.zeros((2 * p, 2)), np.full((2 * p, 2), np.inf)
    seen, going, better, goal = [[(z[k], 0.0)] for k in range(p)], room > 0, None, np.sqrt(limit)
    for _ in range(_PROFILE_ROUNDS):
        if not len(rows := np.flatnonzero(going)):
            break
        fixed, box = z[which[rows]] + side[rows] * reach[rows], np.repeat(space.box[:, None], 2 * len(rows), axis=1)
        box[:, np.arange(2 * len(rows)), np.tile(which[rows], 2)] = np.tile(fixed, 2)
        guesses = np.vstack([inner[rows] + lean[rows] * (reach[rows] - inside[rows, 0])[:, None], inner[rows]])
        found = descend(problem, guesses, box, rounds=25, tolerance=1e-5, central=problem.noisy)
        best = np.arange(len(rows)) + len(rows) * (found.cost[len(rows) :] < found.cost[: len(rows)])
        for row, place, point, drop in zip(rows, fixed, found.z[best], found.cost[best] - cost, strict=True):
            seen[which[row]].append((place, drop))
            better, root = point if drop < -0.01 and better is None else better, np.sqrt(max(drop, 0))
            if root < goal:
                lean[row] = (point - inner[row]) / (reach[row] - inside[row, 0])
                inside[row], inner[row] = (reach[row], root), point
            else:
                outside[row] = reach[row], root
            room[row] = whole[row] if inside[row, 0] >= room[row] else room[row]
            going[row] = abs(root - goal) > 2e-3 * goal and inside[row, 0] < room[row]
            reach[row] = min(_next_reach(inside[row], outside[row], goal), room[row])
    crossed = np.isfinite(outside[:, 0]) | (inside[:, 1] > 0.99 * goal)
    reach = np.array(
        [_crossing(a, b, goal) if cross else 0 for a, b, cross in zip(inside, outside, crossed, strict=True)]
    )
    ends = space.outward(z + (side * np.minimum(reach, room)).reshape(p, 2).T).T
    ends = np.where(crossed.reshape(p, 2), ends, np.column_stack([space.low, space.high]))
    table = np.full((p, max(map(len, seen)), 2), np.nan)
    for k, points in enumerate(seen):
        table[k, : len(points)] = sorted(points)
    drops = np.where(np.isfinite(table[:, :, 1]), table[:, :, 1], np.nan)
    return Profiles(ends, space.outward(table[:, :, 0].T).T, drops, float(limit), better)


def _crossing(inside: np.ndarray, outside: np.ndarray, goal: float) -> float:
    if np.isinf(outside[0]):
        return float(inside[0] * goal / inside[1])
    share = (goal - inside[1]) / (outside[1] - inside[1]) if np.isfinite(outside[1]) else 0.5
    return float(inside[0] + share * (outside[0] - inside[0]))


def _next_reach(inside: np.ndarray, outside: np.ndarray, goal: float) -> float:
    if np.isinf(outside[0]):
        aim = min(inside[1] + 0.4 * goal, 1.1 * goal)
        return float(inside[0] * min(aim / max(inside[1], 1e-9), 2.5))
    margin = (outside[0] - inside[0]) * (0.02 if outside[1] < 2 * goal else 0.25)
    return float(np.clip(_crossing(inside, outside, goal), inside[0] + margin, outside[0] - margin))


def bootstrap(problem: Problem, z: np.ndarray, local: Curvature, count: int, seed: int) -> np.ndarray:
    """Refit to data that are drawn from the fitted model. Return (sample, input), NaN where a fit failed."""
    random, drawn = np.random.default_rng([seed, 1]), np.empty((count, len(local.means)))
    for _, places, family in problem.groups:
        drawn[:, places] = family.draw(random, local.means[places], local.variance[places], count)
    found = descend(
        problem, np.tile(z, (count, 1)), problem.space.box, observed=drawn, rounds=60, central=problem.noisy
    )
    return np.where(np.isfinite(found.cost)[:, None], problem.space.outward(found.z), np.nan)
