"""Find the best fit with no starting guess: screen many points, descend from some, and polish the best."""

from typing import Any, NamedTuple

import numpy as np

from ecotone.analysis.fitting.descent import descend
from ecotone.analysis.fitting.problem import Problem
from ecotone.base.errors import ComputationError
from ecotone.base.progress import Meter

STAGES = 4
SAME = 0.01  # log-likelihoods this close belong to one optimum
_NEAR = 1e-4  # in z
_ENOUGH = 3  # starts that reach the best fit
_SCREENED = 10  # points for each start
_HORIZONS = (0.12, 0.25, 0.5)


class Best(NamedTuple):
    z: np.ndarray
    cost: float
    converged: bool
    costs: np.ndarray  # where each start ended


def latin_hypercube(random: np.random.Generator, count: int, p: int) -> np.ndarray:
    return (random.permuted(np.tile(np.arange(count), (p, 1)), axis=1).T + random.random((count, p))) / count


def with_factors(problem: Problem, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each point the factors that match its totals to the data's. Return it, and its predictions."""
    means, x = problem.predict(z), problem.space.outward(z)
    for k, places in problem.factors.items():
        with np.errstate(all="ignore"):
            ratio = np.abs(problem.observed[places]).sum() / np.abs(means[:, places]).sum(axis=1)
        ratio = np.where(np.isfinite(ratio), ratio, 1)
        x[:, k], means[:, places] = x[:, k] * ratio, means[:, places] * ratio[:, None]
    return problem.space.inward(x) if problem.factors else z, means


def _starts(problem: Problem, count: int, random: np.random.Generator) -> np.ndarray:
    """Return the model's own values, then the best of many points and some of the rest in turn."""
    space = problem.space
    drawn = latin_hypercube(random, (count - 1) * (2 if problem.noisy else _SCREENED), len(space.free))
    z, means = with_factors(problem, np.vstack([space.inward(space.values), space.spread(drawn)]))
    cost = problem.score(means).cost
    if not len(sound := np.flatnonzero(np.isfinite(cost))):
        reason = next((each.reason for each in problem.trials if each.reason), "Its outputs are not finite numbers.")
        raise ComputationError(f"{problem.model.about.name} failed at all {len(z)} starting points. {reason}")
    ranked = sound[np.argsort(cost[sound], kind="stable")]
    best = ranked[: count - count // 4 - 1]
    return z[list(dict.fromkeys([sound[0], *best, *random.permutation(sound[1:])]))[:count]]


def _early(problem: Problem, share: float) -> np.ndarray:
    """Pick the first observations of each series, but enough of them to bear on every input."""
    used, least = np.zeros(len(problem.observed), dtype=bool), 2 + 2 * len(problem.space.free) // len(problem.stretches)
    for each in problem.stretches:
        used[each.place][: max(least, int(share * len(each.rows)))] = True
    return used


def search(problem: Problem, count: int, seed: int, meter: Meter, turns: int = 1) -> Best:
    """Search from `count` starts, and in up to `turns` - 1 more turns from new ones while few agree."""
    problem.be_wary(True, rough=True)
    z, costs = _turn(problem, count, np.random.default_rng([seed, 0]), meter)
    for turn in range(1, turns):
        # An input that presses on zero is a common false optimum, however many starts end there.
        pressed = (z[costs.argmin()] == 0) & (problem.space.box != 0).all(axis=0)
        if _agreeing(z, costs).sum() >= _ENOUGH and not pressed.any():
            break
        more = _turn(problem, count, np.random.default_rng([seed, 0, turn]), Meter(STAGES, False), own=False)
        z, costs = np.vstack([z, more[0]]), np.append(costs, more[1])
    problem.be_wary(False)
    best = polish(problem, z[int(costs.argmin())])
    meter.add(1)
    return best._replace(costs=np.sort(np.where(_agreeing(z, costs), best.cost, costs)))


def _agreeing(z: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Tell which starts ended with the best. On exact data the likelihood shows only rounding, so place counts too."""
    return (costs <= costs.min() + SAME) | (np.abs(z - z[costs.argmin()]).max(axis=1) < _NEAR)


def _turn(
    problem: Problem, count: int, random: np.random.Generator, meter: Meter, own: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Return where each start ended, and its cost. `own` says whether the model's own values are one."""
    brief = problem.noisy or problem.model.costly
    options: dict[str, Any] = {"tolerance": 1e-2 if brief else 1e-4, "central": problem.noisy}
    z, box = _starts(problem, count + (not own), random), problem.space.signed_box()
    z = z if own else z[-count:]
    meter.add(1)
    # A run that cycles out of step with the data has many false optima, and a short stretch of it has few.
    growing = z[: (len(z) + 1) // 2 if not brief and count > 1 else 0]
    for share in _HORIZONS if len(growing) else ():
        if not (used := _early(problem, share)).all():
            growing = descend(problem, growing, box, used=used, rounds=12, tolerance=1e-2).z
    z = np.vstack([growing, z[: len(z) - len(growing)]]) if len(z) > 1 else z
    meter.add(1)
    z, costs, converged = descend(problem, z, box, rounds=10 if brief else 30, **options)
    meter.add(1)
    # Those that may still win go on.
    ranked = np.argsort(costs, kind="stable")
    rows = np.union1d(ranked[:1], ranked[~converged[ranked]][: 1 if brief else 5])
    z[rows], costs[rows], _ = descend(problem, z[rows], box, rounds=10 if brief else 100, **options)
    return z, costs


def polish(problem: Problem, z: np.ndarray) -> Best:
    """Finish one point, with exact slopes, and within the stated bounds alone."""
    rounds, tolerance = (15, 1e-3) if problem.noisy or problem.model.costly else (300, 1e-9)
    found = descend(problem, z[None], problem.space.box, central=True, rounds=rounds, tolerance=tolerance)
    return Best(found.z[0], float(found.cost[0]), bool(found.converged[0]), found.cost)
