"""A model's steady problem over the ranges of some inputs, and what probing it shows of its structure."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from ecotone.model.base import Address, Model
from ecotone.model.capabilities import Dynamics, Settles
from ecotone.solving.guided import Guided
from ecotone.solving.linear import identity_like

FAINT = 1e-120  # stands for zero where zero itself gives 0/0


class Family:
    """The equations of steady states, with each conserved total held at its starting value.

    An input's *place* runs from 0 to 1 over its range, evenly or, if the range spans decades, in logarithms.

    Attributes:
        signed: The unknowns that cannot turn negative from the start.
        vanishing: Those of them that can be absent together, as populations can.
        excluded: Those that start extinct, and so stay absent.
        laws: Rows c such that c . state never changes. `frozen` marks the unknowns that are a law alone.
        sizes: The typical size of each unknown. `rate` is a typical relative rate of change.
    """

    def __init__(self, model: Model, varied: Sequence[Address] = (), ranges: Any = ()) -> None:
        self.model, self.varied, self.ranges = model, list(varied), np.reshape(ranges, (len(varied), 2))
        self.problem = problem = cast(Settles, model).steady_problem(varied)
        self.dynamics = problem if isinstance(problem, Dynamics) else None
        self.guided = problem if isinstance(problem, Guided) else None
        self.n, self.sparse, self.discrete = len(problem.unknowns), bool(problem.species), problem.discrete
        low, high = self.ranges.T
        self._geometric = (low > 0) & (high > 100 * low)
        self._ends = np.where(self._geometric[:, None], np.log(np.abs(self.ranges) + 1e-300), self.ranges)
        self.random = np.random.default_rng(0)
        starts = problem.start(self.values(self.random.random((5, len(varied)))))
        self.excluded = problem.mortal & ~starts.any(axis=0)
        self._groups = np.arange(self.n) // (self.n // (problem.species or self.n))  # a field's species is one
        self.set_sizes(np.abs(starts).mean(axis=0))
        if self.guided:
            self.signed, self.vanishing = problem.positive, self.guided.vanishing
            self.laws, self.rate = np.empty((0, self.n)), self.guided.rate
        else:
            self._probe(starts)
        self.frozen = self.laws[np.count_nonzero(self.laws, axis=1) == 1].any(axis=0)
        self.signed, self.vanishing = self.signed & ~self.frozen, self.vanishing & ~self.frozen
        self.logged = self.signed & (not self.sparse)
        self.among = self._free_directions()

    def _probe(self, starts: np.ndarray) -> None:
        problem = self.problem
        self.signed = self._signed(starts.min(axis=0) >= 0)
        self.vanishing = self.lasting_absence(self.signed[None])[0] | self.excluded
        if self.discrete:  # a map can jump over zero
            states, values = self._probes(np.zeros((8 if problem.costly else 100, self.n), dtype=bool), self.signed)
            self.signed &= self.vanishing | problem.positive | ~(problem.residual(states, values) < -states).any(axis=0)
            self.signed = self._signed(self.signed)
        self.laws, self.rate = self._conserved()

    def values(self, places: np.ndarray) -> np.ndarray:
        values = self._ends[:, 0] * (1 - places) + self._ends[:, 1] * places
        if self._geometric.any():
            values = np.where(self._geometric, np.exp(np.minimum(values, 700)), values)
            return np.where(places == 0, self.ranges[:, 0], np.where(places == 1, self.ranges[:, 1], values))
        return values

    def places(self, values: np.ndarray) -> np.ndarray:
        even = np.where(self._geometric, np.log(np.where(values > 0, values, 1e-300)), values)
        return (even - self._ends[:, 0]) / (self._ends[:, 1] - self._ends[:, 0])

    def nudge(self, places: np.ndarray, which: int) -> float:
        """Return a small step of one place, towards the middle of its range, for a difference quotient."""
        low, high = self._ends[which]
        own = 1.0 if self._geometric[which] else abs(low + places[which] * (high - low))
        step = (1e-6 if self.problem.costly and not self.sparse else 1e-7) * (own / abs(high - low) + 1e-2)
        return min(step, 1e-3) * (1 if places[which] < 0.5 else -1)

    def set_sizes(self, sizes: np.ndarray) -> None:
        """Take typical sizes. Where one is zero, the others stand in."""
        if self.sparse:
            sizes = np.array([sizes[self._groups == group].max() for group in range(self._groups[-1] + 1)])[
                self._groups
            ]
        self.sizes = np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)

    def _probes(self, zero: np.ndarray, signed: np.ndarray, decades: float = 3) -> tuple[np.ndarray, np.ndarray]:
        """Draw a state for each row of `zero`, with those unknowns at zero, and values for the inputs."""
        shape = (len(zero), self._groups[-1] + 1)
        factors = 10 ** (self.random.uniform(-1, 1, shape) * (0.5 if self.problem.costly else decades))
        signs = np.where(signed, 1, self.random.choice([-1, 1], shape)[:, self._groups])
        states = np.where(zero | self.excluded, 0.0, factors[:, self._groups] * signs * self.sizes)
        return states, self.values(self.random.uniform(0.01, 0.99, (len(zero), len(self.varied))))

    def _signed(self, signed: np.ndarray) -> np.ndarray:
        """Find the unknowns that nothing pushes below zero, as long as the others of them stay above it."""
        tries = 4 if self.problem.costly else max(4, 200 // self.n)
        zero = np.repeat(np.unique(self._groups), tries)[:, None] == self._groups
        while True:
            falling = (zero & (self.problem.residual(*self._probes(zero, signed)) < 0)).any(axis=0)
            kept = (signed & ~np.isin(self._groups, self._groups[falling])) | self.problem.positive
            if (kept == signed).all():
                return kept
            signed = kept

    def lasting_absence(self, absent: np.ndarray) -> np.ndarray:
        """Drop from each row's absent unknowns those that the present ones would bring back."""
        for _ in range(self.n):
            returning = np.zeros_like(absent)
            for _ in range(3):
                states, values = self._probes(absent, np.ones(self.n, dtype=bool), 1)
                rates = self.problem.residual(np.where(absent, FAINT * self.sizes, states), values)
                returning |= absent & ~self.excluded & (np.abs(rates) > 1e-30 * self.sizes)
            if not returning.any():
                break
            absent = absent & ~np.array([np.isin(self._groups, self._groups[row]) for row in returning])
        return absent

    def _conserved(self) -> tuple[np.ndarray, float]:
        count = 3 if self.sparse else 2 * self.n + 12
        states, values = self._probes(np.zeros((count, self.n), dtype=bool), np.ones(self.n, dtype=bool), 0.4)
        if self.dynamics and (lags := len(self.dynamics.lags(values[0]))):
            stack = states[:, None] * self.random.uniform(0.5, 1.5, (count, 1 + lags, self.n))
            changes = self.dynamics.rates(stack, values) - self.discrete * stack[:, 0]
        else:
            changes = self.problem.residual(states, values)
        changes = changes[np.isfinite(changes).all(axis=1)][:, ~self.excluded]
        moving = np.abs(changes / self.sizes[~self.excluded])
        rate = 1.0 if self.discrete or not moving.any() else float(np.median(moving[moving > 0]))
        if self.sparse or len(changes) <= self.n + 2 or not changes.size:
            return np.empty((0, self.n)), rate
        spread = np.abs(changes).mean(axis=0)
        _, strengths, directions = np.linalg.svd(changes / np.where(spread > 0, spread, 1))
        found = directions[strengths <= (1e-9 if self.problem.costly else 1e-12) * strengths[0]]
        laws = np.zeros((len(found), self.n))
        laws[:, ~self.excluded] = _simplest(found) / np.where(spread > 0, spread, 1)
        return laws / np.abs(laws).max(axis=1, keepdims=True), rate

    def _free_directions(self) -> np.ndarray | None:
        if not (len(self.laws) or self.excluded.any()):
            return None
        tied = self.laws.any(axis=0)
        mixed = np.zeros((self.n, tied.sum() - len(self.laws)))
        if len(self.laws):
            mixed[tied] = np.linalg.svd(self.laws[:, tied])[2][len(self.laws) :].T
        return np.hstack([np.eye(self.n)[:, ~tied & ~self.excluded], mixed])

    def _limit(self, function: Callable[..., np.ndarray], states: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Evaluate. Where that is undefined with populations at zero, take the limit."""
        found = function(states, values)
        if self.sparse or self.guided or np.isfinite(found.sum()):
            return found
        absent = (states == 0) & self.vanishing
        again = ~np.isfinite(found).reshape(len(found), -1).all(axis=1) & absent.reshape(len(found), -1).any(axis=1)
        if again.any():
            faint = np.where(absent, FAINT * self.sizes, states)[again]
            found[again] = function(faint, values[again] if len(values) > 1 else values)
        return found

    def _pull(self, states: np.ndarray) -> np.ndarray:
        """Return (point, unknown, law): how the present unknowns move to restore each total."""
        shares = np.where(self.signed, np.abs(states), self.sizes)[:, :, None] * self.laws.T
        overlap = self.laws @ shares
        overlap += np.eye(len(self.laws)) * (1e-14 * np.diagonal(overlap, axis1=1, axis2=2)[:, None] + 1e-300)
        return -self.rate * shares @ np.linalg.inv(np.nan_to_num(overlap))

    def surplus(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return by how much each total exceeds its starting value."""
        return (states - self.problem.start(values)) @ self.laws.T

    def keeps_totals(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Tell which states have the starting totals. One whose populations are all absent cannot be pulled there."""
        if not len(self.laws):
            return np.ones(len(states), dtype=bool)
        sizes = (np.abs(states) + np.abs(self.problem.start(values)) + 1e-6 * self.sizes) @ np.abs(self.laws.T)
        return (np.abs(self.surplus(states, values)) <= 1e-8 * sizes).all(axis=1)

    def _restoring(self, states: np.ndarray, values: np.ndarray) -> np.ndarray | float:
        return (self._pull(states) @ self.surplus(states, values)[:, :, None])[:, :, 0] if len(self.laws) else 0.0

    def residual(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._limit(self.problem.residual, states, values) + self._restoring(states, values)

    def jacobian(self, states: np.ndarray, values: np.ndarray) -> Any:
        found = self._limit(self.problem.jacobian, states, values)
        return found + self._pull(states) @ self.laws if len(self.laws) else found

    def rates(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._limit(cast(Dynamics, self.dynamics).rates, stack, values) + self._restoring(stack[:, 0], values)

    def slopes(self, stack: np.ndarray, values: np.ndarray) -> Any:
        found = self._limit(cast(Dynamics, self.dynamics).slopes, stack, values)
        if len(self.laws):
            found[:, 0] += self._pull(stack[:, 0]) @ self.laws
        return found

    def lags(self, value: np.ndarray) -> np.ndarray:
        return self.dynamics.lags(value) if self.dynamics else np.empty(0)

    def spectrum(self, state: np.ndarray, value: np.ndarray) -> np.ndarray:
        if self.among is not None and not self.among.size:
            return np.empty(0, dtype=complex)
        rates = self.problem.spectrum(state, value, self.among)
        if np.isnan(rates).any() and (absent := self.vanishing & (state == 0)).any():
            # As under ratio dependence, the limit may depend on the direction that it is taken in.
            faint = (np.where(absent, FAINT * self.sizes * each, state) for each in (1, 2 + np.cos(np.arange(self.n))))
            one, other = (self.problem.spectrum(each, value, self.among) for each in faint)
            return one if np.allclose(one, other, rtol=0.02, atol=1e-6 * self.rate) else rates
        return rates

    def characteristic(self, state: np.ndarray, value: np.ndarray) -> Callable[[complex], Any]:
        """Return the matrix, as a function of a growth rate, that is singular at the rates of the spectrum."""
        if self.guided:
            return partial(self.guided.characteristic, state, value)
        if not self.dynamics:
            matrix = self.jacobian(state[None], value[None])[0]
            return lambda rate: matrix
        slopes, lags = self.slopes(state[None, None], value[None])[0], self.lags(value)

        def matrix_at(rate: complex) -> Any:
            delayed = sum(slope * np.exp(-rate * lag) for slope, lag in zip(slopes[1:], lags, strict=True))
            own = slopes[0] - (np.exp(rate) if self.discrete else rate) * identity_like(slopes[0])
            return own + delayed if len(lags) else own

        return matrix_at

    def neutral(self, rates: np.ndarray) -> float:
        """Return how near zero a growth rate must be for its sign to mean nothing."""
        if self.discrete:
            return 1e-6 if self.problem.costly else 1e-10
        return (1e-8 if self.sparse else 1e-11) * float(np.abs(rates).max(initial=0))

    def unreachable(self, state: np.ndarray) -> bool:
        """Tell whether a state has negative values that no run from the start can have."""
        return bool(np.any(self.signed & (state < -1e-9 * ~self.logged * self.sizes)))

    def forbidden(self, state: np.ndarray) -> bool:
        return bool(np.any(self.problem.positive & (state < -1e-9 * ~self.logged * self.sizes)))


def _simplest(rows: np.ndarray) -> np.ndarray:
    """Return the reduced row echelon form, so that each law names few unknowns."""
    rows = rows.copy()
    for k in range(len(rows)):
        row, column = np.unravel_index(np.abs(rows[k:]).argmax(), rows[k:].shape)
        rows[[k, k + row]] = rows[[k + row, k]]
        rows[k] /= rows[k, column]
        rows -= np.outer(rows[:, column] * (np.arange(len(rows)) != k), rows[k])
    return np.where(np.abs(rows) < 1e-8, 0, rows)
