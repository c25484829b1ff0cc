"""Bring many stocks to the state that repeats after a schedule's years. No run depends on the others."""

from dataclasses import dataclass

import numpy as np

from ecotone.engines.stocks.differences import scales, slopes, slopes_along
from ecotone.engines.stocks.schedule import Schedule

_YEARS = (30, 120, 500, 2000)  # to run before each try of Newton's method
_FORGETFUL = 10  # years, after which little but the size of each member is remembered of a start
_PATIENCE = 4  # steps of Newton's method over such a period that may pass without progress
_IN_A_YEAR = 20_000  # state values that go through a year together
_AT_ONCE = 100_000  # entries of Jacobians: few enough for the processor's cache


@dataclass(frozen=True)
class Rest:
    """Where stocks came to. One that is not `found` has the state in which its last run ended."""

    states: np.ndarray
    found: np.ndarray


def settle(schedule: Schedule, starts: np.ndarray, stable: bool, near: bool = False) -> Rest:
    """Find a repeating state that no absent member can invade, and that is `stable` if that is asked for.

    `near` says that the starts are close to it already.
    """
    rest = Rest(starts.copy(), np.zeros(len(starts), dtype=bool))
    possible = np.flatnonzero(~np.broadcast_to(schedule.impossible[:, 0], len(starts)))
    rest.states[np.setdiff1d(np.arange(len(starts)), possible)] = np.nan
    together = max(1, _IN_A_YEAR // starts.shape[1])
    for rows in (possible[first : first + together] for first in range(0, len(possible), together)):
        for years in (0, *_YEARS)[not near :]:
            own, before = schedule.take(rows), rest.states[rows]
            now = rest.states[rows] = own.after(before, -(-years // own.years))
            roots = _root(own, now, starts[rows], own.abundance(now) < own.abundance(before), stable)
            done = np.isfinite(roots).all(axis=1)
            rest.states[rows[done]], rest.found[rows[done]] = roots[done], True
            done |= np.isinf(roots[:, 0]) & (years >= _YEARS[-2])  # it circles an unstable state
            if not len(rows := rows[~done & np.isfinite(now).all(axis=1)]):
                break
    return rest


def roots_near(schedule: Schedule, states: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return the repeating state, stable or not, that Newton's method finds from each state, or NaN."""
    found = _solved(schedule, states, usual, None)
    return np.where(schedule.impossible, np.nan, found)


def with_exact_rarities(schedule: Schedule, states: np.ndarray) -> np.ndarray:
    """Newton's method leaves rounding in nearly empty classes. Empty them, and let the others fill them again."""
    rare = states < 1e-6 * (schedule.abundance(states) @ ownership(schedule))
    states = np.where(rare, 0, states)
    for _ in range(max(60, 2000 // schedule.years)):
        before, states = states, np.where(rare, schedule.after(states), states)
        if not (np.abs(states - before) > 1e-13 * states).any():
            break
    return np.where(rare & (states < 1e-250), 0, states)


def _root(schedule: Schedule, states: np.ndarray, starts: np.ndarray, fading: np.ndarray, stable: bool) -> np.ndarray:
    """Try with all members, and then without those that are fading. Where tries are costly, the faded go at once."""
    gone = fading & (schedule.abundance(states) < 1e-12 * schedule.abundance(starts)) & (schedule.years >= _FORGETFUL)
    states = np.where(gone @ ownership(schedule), 0, states)
    found = _solved(schedule, states, starts, stable)
    if len(again := np.flatnonzero(~np.isfinite(found[:, 0]) & (fading & ~gone).any(axis=1))):
        fewer = np.where(fading[again] @ ownership(schedule), 0, states[again])
        second = _solved(schedule.take(again), fewer, starts[again], stable)
        found[again] = np.where(np.isfinite(second), second, found[again])
    return found


def ownership(schedule: Schedule) -> np.ndarray:
    """Return (member, value): whether the value counts that member's fish."""
    found = np.zeros((len(schedule.members), schedule.width), dtype=bool)
    for row, each in zip(found, schedule.members, strict=True):
        row[each.numbers] = True
    return found


def _solved(schedule: Schedule, states: np.ndarray, starts: np.ndarray, stable: bool | None) -> np.ndarray:
    """Over a long period, first come close with rough derivatives. The whole derivative then confirms the root."""

    def in_parts(guesses: np.ndarray, stable: bool | None, rough: bool) -> np.ndarray:
        size = max(1, _AT_ONCE * (10 if rough else 1) // schedule.width**2)
        parts = np.array_split(np.arange(len(guesses)), -(-len(guesses) // size))
        return np.vstack([_newton(schedule.take(rows), guesses[rows], starts[rows], stable, rough) for rows in parts])

    if schedule.years >= _FORGETFUL and schedule.width >= 10 * len(schedule.members):
        close = in_parts(states, None, True)
        states = np.where(np.isfinite(close), close, states)
    return in_parts(states, stable, False)


def _newton(schedule: Schedule, states: np.ndarray, starts: np.ndarray, stable: bool | None, rough: bool) -> np.ndarray:
    """Solve per head, which removes the root without fish. A member that is driven towards zero is dropped.

    Unless `stable` is None, a root must also be one that runs can end at, as in `settle`. If it is not, although
    it has all members, it is given as infinite. `rough` derivatives are taken only along each member's numbers, and
    along what the years last made of those.
    """
    found, rows, x, owners = np.full_like(states, np.nan), np.arange(len(states)), states, ownership(schedule)
    falling, counts = np.zeros((len(states), len(owners)), dtype=int), owners.any(axis=0)
    responses, headway = np.zeros((*x.shape, len(owners))), _Headway(len(x))
    for _ in range(25):
        own = schedule.take(rows)
        sizes, fish = scales(own, x, starts[rows]), own.abundance(x)
        if rough:
            numbers = x[:, :, None] * owners.T
            after, jacobian = slopes_along(own, x, sizes, np.concatenate([numbers, responses[rows]], axis=2))
            responses[rows] = jacobian @ numbers
        else:
            after, jacobian = slopes(own, x, sizes, fine=False)
        step = _step(owners, fish, after - x, jacobian, sizes)
        change = np.where(fish > 0, own.abundance(step) / fish, 0)
        if (done := (np.abs(step) <= 1e-10 * sizes).all(axis=1) & (np.abs(change) < 1e-4).all(axis=1)).any():
            seeded = own.abundance(starts[rows]) > 0
            fit = slice(None) if stable is None else _attracts(owners, jacobian[done], fish[done], seeded[done], stable)
            found[rows[done & (fish > 0).all(axis=1)]] = np.inf
            found[rows[done][fit]] = np.where(counts, np.maximum(x + step, 0), x + step)[done][fit]
        damping = np.maximum(np.maximum(-change / 0.75, change / 4).max(axis=1, keepdims=True), 1)
        falling = np.where(-change / 0.75 >= damping, falling + 1, 0)
        x = np.where(counts, np.maximum(x + step / damping, 0), x + step / damping)
        x[(falling >= 5) @ owners] = 0
        going = ~done & np.isfinite(x).all(axis=1)
        if schedule.years >= _FORGETFUL:
            size = np.maximum(np.abs(step / sizes).max(axis=1), np.abs(change).max(axis=1))
            going &= headway.goes_on(rows, size, falling.max(axis=1))
        rows, x, falling = rows[going], x[going], falling[going]
        if not len(rows):
            break
    return found


class _Headway:
    """Tells the runs in which Newton's steps have stopped shrinking, as they do among chaotic years."""

    def __init__(self, runs: int) -> None:
        self._least, self._idle = np.full(runs, np.inf), np.zeros(runs, dtype=int)

    def goes_on(self, rows: np.ndarray, size: np.ndarray, falling: np.ndarray) -> np.ndarray:
        """While a member keeps `falling`, steps need not shrink, and once it is dropped they start afresh."""
        better = size < 0.7 * self._least[rows]
        self._least[rows] = np.where(falling >= 5, np.inf, np.where(better, size, self._least[rows]))
        self._idle[rows] = np.where(better | (falling >= 5), 0, self._idle[rows] + (falling < 2))
        return self._idle[rows] < _PATIENCE


def _step(
    owners: np.ndarray, fish: np.ndarray, residual: np.ndarray, jacobian: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    identity, kin = np.eye(owners.shape[1]), owners.T @ owners
    absent = ((fish == 0) @ owners) & ~((residual != 0) @ kin)
    heads = fish @ owners
    matrix = jacobian - identity - np.where(heads > 0, residual / heads, 0)[:, :, None] * kin
    matrix = np.where(absent[:, :, None] | absent[:, None], identity, matrix * sizes[:, None] / sizes[:, :, None])
    sound = np.asarray(np.isfinite(matrix).all(axis=(1, 2)))
    sound[sound] = np.linalg.slogdet(matrix[sound])[0] != 0
    step = np.full_like(residual, np.nan)
    step[sound] = np.linalg.solve(matrix[sound], -(residual / sizes)[sound, :, None])[:, :, 0]
    return step * sizes


def _attracts(
    owners: np.ndarray, jacobian: np.ndarray, fish: np.ndarray, seeded: np.ndarray, stable: bool
) -> np.ndarray:
    """A member that had no fish at the start cannot come back, and so does not count."""
    counted = ~(((fish == 0) & ~seeded) @ owners) if stable else ((fish == 0) & seeded) @ owners
    fit, some = np.ones(len(fish), dtype=bool), counted.any(axis=1)
    if some.any():
        multipliers = np.linalg.eigvals((jacobian * counted[:, None] * counted[:, :, None])[some])
        fit[some] = np.abs(multipliers).max(axis=1) < 1 + 1e-7
    return fit
