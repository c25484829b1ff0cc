"""The equilibria of a stock or, under a cycle, the orbits that repeat with it. Noise plays no part."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ecotone.engines.stocks.differences import scales, slopes
from ecotone.engines.stocks.environment import as_inputs
from ecotone.engines.stocks.schedule import Schedule
from ecotone.engines.stocks.settling import ownership, roots_near, settle, with_exact_rarities
from ecotone.model.base import Address
from ecotone.model.spectra import growth_rates
from ecotone.solving.matrices import growth_rate

if TYPE_CHECKING:
    from ecotone.engines.stocks.model import StockModel

_SIZES = (1e-4, 1e-2, 0.2, 0.7, 3.0)  # of the stocks that other roots are looked for from
_AT_ONCE = 100_000  # entries of Jacobians


class SteadyStock:
    """Fixed points of the map from the start of one period to the next. Without a cycle, a period is a year."""

    discrete, species = True, 0
    mirrors: Sequence[np.ndarray] = ()

    def __init__(self, model: "StockModel", varied: Sequence[Address]) -> None:
        self.model, self._clock = model, model.long_run(varied)
        self._starts, self._inputs = model.varying(varied), model.varying(varied, starts=False)
        states = model.states.values()
        self.unknowns = [name for state in states for name in state.elements]
        self.positive = np.repeat([state.min >= 0 for state in states], [state.size for state in states])
        self.mortal = np.zeros(len(self.unknowns), dtype=bool)
        self.costly = len(self._clock.years) > 1
        self._usual = model.declared_start(model.batch())
        self._latest: tuple[bytes, Schedule] | None = None
        self._linearised: tuple[np.ndarray, np.ndarray] | None = None  # the last single point, and its derivative

    def _schedule(self, values: np.ndarray) -> Schedule:
        key = bytes(str(len(values)), "ascii") + values.tobytes()
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self.model.schedule(as_inputs(self._inputs(values).values), self._clock)
        return self._latest[1]

    def start(self, values: np.ndarray) -> np.ndarray:
        """A start at an equilibrium without fish would say nothing of their usual numbers."""
        return self.model.declared_start(self._starts(values))

    def candidates(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Let each combination of species settle, and look for more roots among smaller and larger stocks."""
        schedule, starts = self._schedule(values), self.start(values)
        present = np.array(list(product([True, False], repeat=len(schedule.members))))
        rows, owners = np.tile(np.arange(len(values)), len(present)), ownership(schedule)
        own, fish = schedule.take(rows), owners.any(axis=0)
        usual = np.where(np.repeat(~present @ owners, len(values), axis=0), 0, starts[rows])
        rest = settle(own, usual, stable=False)
        sizes = _SIZES[1::2] if self.costly else _SIZES
        again = np.tile(np.arange(len(rows)), len(sizes))
        young = own.after(usual, -(-20 // own.years))
        guesses = np.vstack([np.where(fish, size * young, young) for size in sizes])
        found = [
            np.where(rest.found[:, None], rest.states, np.nan),
            roots_near(own.take(again), guesses, starts[rows[again]]),
        ]
        rows = np.append(rows, rows[again])
        return with_exact_rarities(schedule.take(rows), np.vstack(found)), rows

    def from_run(self, states: np.ndarray) -> np.ndarray:
        return states

    def lags(self, value: np.ndarray) -> np.ndarray:
        return np.empty(0)

    def rates(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        schedule = self._schedule(values)
        return np.where(schedule.impossible, np.nan, schedule.after(stack[:, 0]))

    def slopes(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A costly derivative also serves a point that is closer than its differences, as after Newton's last step."""
        if not self.costly or len(stack) > 1:
            return self._slopes(stack, values)
        point, known = np.append(stack, values), self._linearised
        if known is None or not np.allclose(point, known[0], rtol=1e-7, atol=0):
            self._linearised = known = point, self._slopes(stack, values)
        return known[1].copy()

    def _slopes(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        schedule, (points, _, n) = self._schedule(values), stack.shape
        found = np.empty((points, n, n))
        for rows in np.array_split(np.arange(points), 1 + points * n * n // _AT_ONCE):
            own, states = schedule.take(rows) if len(rows) < points else schedule, stack[rows, 0]
            found[rows] = slopes(own, states, scales(own, states, self._usual), fine=not self.costly)[1]
        return np.where(schedule.impossible[:, :, None], np.nan, found)[:, None]

    def observe(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.summary(stack[:, 0], values)[:, -1]

    def residual(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.rates(states[:, None], values) - states

    def jacobian(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.slopes(states[:, None], values)[:, 0] - np.eye(states.shape[1])

    def spectrum(self, state: np.ndarray, value: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        """Over a long period an absent species grows so much that rounding hides all its rates but the first."""
        found = self.slopes(state[None, None], value[None])[0]
        for each in self._schedule(value[None]).members if self.costly and np.isfinite(found).all() else ():
            if each.is_absent(state[None]).item():
                leading, first = growth_rate(found[:, each.numbers, each.numbers])[0], each.numbers.start
                found[:, each.numbers] = found[:, :, each.numbers] = 0
                found[:, first, first] = leading
        return growth_rates(found if among is None else among.T @ found @ among, np.empty(0), discrete=True)

    def summary(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        schedule = self._schedule(values)
        path, years = schedule.path(states)[:-1], np.arange(schedule.years)
        columns = self.model.columns(schedule, years, path, tuple(self.model.recorded))
        return np.stack([columns.mean(axis=0), columns.min(axis=0), columns.max(axis=0), columns[0]], axis=1)

    def doubts(self, state: np.ndarray, value: np.ndarray) -> list[str]:
        notes = [rule.message for rule, _ in self._schedule(value[None]).breaches()]
        return notes + ["Noise and random shocks are left out of steady states."] * self.model.random
