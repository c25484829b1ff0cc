"""Lifetime offspring and the growth rate of a population whose environment is given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.structured.lives import RTOL, Integrator, Member, Path, Totals
from ecotone.engines.structured.program import Program

ENDLESS = 3  # the status of a life whose integrals do not converge
PHASES = 96


def offspring(program: Program, totals: Totals, births: int) -> np.ndarray:
    """Return the next-generation matrix of each member, as (member, offspring's state at birth, parent's)."""
    found = totals.values[:, program.d + 1 : program.d + 1 + births].copy()
    found[(totals.status == ENDLESS) & found.any(axis=1)] = 1e100
    return found.reshape(-1, births, births).transpose(0, 2, 1)


def radius(matrices: np.ndarray) -> np.ndarray:
    """Return the dominant eigenvalue of each next-generation matrix."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0, 0]
    sound = np.isfinite(matrices).all(axis=(-1, -2))
    return np.where(sound, np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0)).real.max(axis=-1), np.nan)


def dominant(matrix: np.ndarray) -> np.ndarray:
    """Return the leading eigenvector, as shares."""
    values, vectors = np.linalg.eig(matrix)
    vector = np.abs(vectors[:, values.real.argmax()])
    return vector / vector.sum()


@dataclass
class Renewal:
    """The renewal equation of a member. With pulses or seasons, each phase of birth counts as a state at birth."""

    integrator: Integrator
    member: Member
    surroundings: np.ndarray
    felt: np.ndarray
    rtol: float = RTOL
    resolution: int = PHASES
    lenient: bool = False  # whether pulses may be a little out of step with the seasons

    def __post_init__(self) -> None:
        program = self.integrator.program
        every, first, period = self.integrator.timing(self.member)
        population, self.births = program.populations[self.member.population], len(self.member.newborns)
        seasonal = "t" in program.acting
        if seasonal and period == np.inf:
            raise InputError(
                f"{program.biology.about.name}: its rates depend on time, so it has no one growth rate. "
                "If they repeat, give their period under [seasons]."
            )
        spans = [each for each in (every, period if seasonal else np.inf) if each < np.inf]
        self.cycle = max(spans, default=0.0)
        if not self.lenient and any(abs(self.cycle / each - round(self.cycle / each)) > 1e-9 for each in spans):
            raise InputError(f"{program.biology.about.name}: its pulses do not repeat with its seasons.")
        pulses = max(1, round(self.cycle / every))
        steady = not spans or all(each.op == "number" and not each.value for each in population.fecundities)
        count = pulses if steady else pulses * -(-self.resolution // pulses)
        self.phases = first + np.arange(count) * self.cycle / count

    def lives(self, rate: float, paths: bool = False, **options: float) -> Totals:
        """Return the lives of each phase and state at birth, discounted at a rate."""
        kept, members = len(self.phases) * self.births * paths, [self.member] * len(self.phases)
        return self.integrator.lives(
            members,
            self.surroundings,
            self.felt,
            discount=rate,
            born=self.phases,
            paths=kept,
            rtol=self.rtol,
            **options,
        )

    def matrix(self, rate: float) -> np.ndarray:
        """Return the discounted next-generation matrix."""
        totals = self.lives(rate, len(self.phases) > 1)
        if len(self.phases) == 1:
            return offspring(self.integrator.program, totals, self.births)[0]
        if np.any(totals.status == ENDLESS):
            return np.full((1, 1), 1e100)
        return np.array([self._by_phase(path, k // self.births) for k, path in enumerate(totals.paths)]).T

    def _births(self, path: Path, phase: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return ages, the offspring that each stands for, and (4, age) phases with their weights in a cubic."""
        first, count = self.integrator.program.d + 1, len(self.phases)
        steps, rows = np.diff(path.ages), slice(first, first + self.births)
        ages, weights = path.quadrature()
        amounts = path.at(ages)[1][:, rows] * weights[:, None]
        ages = np.append(ages, path.ages[1:][steps == 0])
        amounts = np.vstack([amounts, np.diff(path.values[:, rows], axis=0)[steps == 0]])
        cell, f = np.divmod(phase + ages * count / (self.cycle or np.inf), 1)
        shares = [
            -f * (f - 1) * (f - 2) / 6,
            (f * f - 1) * (f - 2) / 2,
            -f * (f + 1) * (f - 2) / 2,
            f * (f * f - 1) / 6,
        ]
        return ages, amounts, (cell.astype(int) + np.arange(-1, 3)[:, None]) % count, np.array(shares)

    def _by_phase(self, path: Path, phase: int) -> np.ndarray:
        """Share a life's offspring out among the phases."""
        _, amounts, phases, shares = self._births(path, phase)
        return np.ravel(
            [np.bincount(phases.ravel(), (shares * each).ravel(), len(self.phases)) for each in amounts.T], "F"
        )

    def value_ahead(self, path: Path, phase: int, values: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """Return the worth of the offspring that are still to come at some ages. `values` is that of each newborn."""
        grid = np.sort(np.append(path.ages, np.setdiff1d(ages[ages < path.ages[-1]], path.ages)))
        known, (states, rates, flags) = np.isin(grid, path.ages), path.at(grid)
        states[known], rates[known] = path.values, path.rates
        when, amounts, phases, shares = self._births(Path(grid, grid, flags, states, rates), phase)
        worth, order = (
            np.einsum("kn,nb,knb->n", shares, amounts, values.reshape(-1, self.births)[phases]),
            np.argsort(when),
        )
        return np.append(np.cumsum(worth[order][::-1])[::-1], 0)[np.searchsorted(when[order], ages, "right")]

    def log_offspring(self, rate: float) -> float:
        """Return the logarithm of discounted lifetime offspring, which is zero at the growth rate."""
        return float(np.log(np.maximum(radius(self.matrix(rate)), 1e-300)))

    def generation_time(self, rate: float, scale: float) -> float:
        """Return the mean discounted age of parents. `scale` is about as long."""
        step = 1e-4 / scale
        return (self.log_offspring(rate - step) - self.log_offspring(rate + step)) / (2 * step)

    def growth_rate(self) -> float:
        """Return the growth rate. Too few offspring leave only the rate at which the oldest die."""
        totals = self.lives(0.0)
        dying, pace = float(np.nanmin(totals.mortality, initial=1e9)), 1 / self.integrator.program.biology.about.until
        return _falling_root(self.log_offspring, -0.98 * dying, max(min(dying, 100 * pace), pace), -dying)


def _falling_root(function: Callable[[float], float], lowest: float, step: float, otherwise: float) -> float:
    from scipy.optimize import brentq

    known = {0.0: function(0.0)}
    if not known[0.0] > -600:
        return otherwise if known[0.0] < 0 else np.nan
    old, sign = 0.0, 1 if known[0.0] > 0 else -1
    for turn in range(60):
        new = max(sign * step * min(abs(known[0.0]), 1) * 3**turn, lowest)
        known[new] = function(new)
        if sign * known[new] <= 0:
            return float(
                brentq(lambda x: known[x] if x in known else function(x), old, new, xtol=1e-12 * step, rtol=1e-11)
            )
        if (old := new) == lowest:
            return otherwise
    return np.nan
