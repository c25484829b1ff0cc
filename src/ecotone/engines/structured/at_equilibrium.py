"""Residents at their equilibrium, and the lifetime offspring of mutants among them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.engines.structured import finding, resting
from ecotone.engines.structured.balance import Balance, Layout
from ecotone.engines.structured.invasion import EQUILIBRIUM, NONE, UNSTABLE, Invasion
from ecotone.engines.structured.lives import Member
from ecotone.engines.structured.renewal import offspring, radius
from ecotone.model.base import Address
from ecotone.model.expressions import evaluate

if TYPE_CHECKING:
    from ecotone.engines.structured.model import StructuredModel

_AT_ONCE = 512  # mutants
_UNRESOLVED = (
    "Some residents within the bounds can invade, but have no equilibrium that could be resolved, as where growth "
    "all but stalls. They are left out."
)


class AtEquilibrium(Invasion):
    """Fitness is a mutant's lifetime offspring less one. It has the sign of the mutant's growth rate."""

    unit, precision = "generation", 1e-10
    notes: Sequence[str] = ()

    def __init__(self, model: "StructuredModel", varied: Sequence[Address], ranges: np.ndarray) -> None:
        super().__init__(model, varied, ranges)
        self.rate, self.costly = 1 / model.lifetime(model.batch()), 2 if model.program.windows else 1
        spans = np.vstack([[span for guild in self.guilds for span in guild.traits.values()], ranges])
        self.spans, self._solvers = np.ptp(spans, axis=1) + 1e-300, dict[tuple[int, ...], _Solver]()

    def residents(self, counts: Sequence[int], traits: np.ndarray, values: np.ndarray, near: Any = None) -> "_Resting":
        if (key := tuple(counts)) not in self._solvers:
            self._solvers[key] = _Solver(self, key)
        solver, points = self._solvers[key], self.points(counts, traits, values)
        guess = solver.inherited(*near) if near else None
        return _Resting(solver, points, [solver.solve(point, guess) for point in points])


class _Solver:
    """Finds the residents' equilibrium: from the nearest one that is known, or else from nothing."""

    def __init__(self, problem: AtEquilibrium, counts: tuple[int, ...]) -> None:
        self.problem, self.counts = problem, counts
        self.layout = Layout(problem.program, problem.model.splines, problem.kinds(counts))
        self._known: dict[bytes, np.ndarray | None] = {}
        self._points: list[np.ndarray] = []  # at which all types persist
        self._lacking: list[np.ndarray] = []
        self._slopes = finding.Slopes()

    def balance(self, point: np.ndarray) -> Balance:
        return Balance(self.layout, self.problem.members(self.counts, point), self.problem.rate)

    def inherited(self, earlier: "_Resting", parents: Sequence[int]) -> np.ndarray | None:
        """Return an earlier state in which each type has its share of its parent's births."""
        old, state = earlier.solver.layout, earlier.states[0]
        if state is None:
            return None
        sources = [*parents, *range(sum(earlier.solver.counts), len(old.births))]
        births = [state[old.births[k]] / sources.count(k) for k in sources]
        return np.concatenate([state[: old.count], *births, state[old.fed], state[old.blocks[sources]].ravel()])

    def _nearest(self, points: list[np.ndarray], point: np.ndarray) -> tuple[np.ndarray, float]:
        if not points:
            return point, np.inf
        distances = np.abs((np.array(points) - point) / self.problem.spans).sum(axis=(1, 2))
        return points[int(distances.argmin())], float(distances.min())

    def solve(self, point: np.ndarray, guess: np.ndarray | None) -> np.ndarray | None:
        if guess is not None and (found := self._from(point, guess)) is not None and self._has_all(found):
            self._keep(point, found)
        elif point.tobytes() not in self._known:
            self._keep(point, self._solved(point))
        return self._known[point.tobytes()]

    def _has_all(self, state: np.ndarray | None) -> bool:
        return state is not None and all(state[own].any() for own in self.layout.births[: sum(self.counts)])

    def _keep(self, point: np.ndarray, state: np.ndarray | None) -> None:
        if not self._has_all(self._known.get(point.tobytes())):
            (self._points if self._has_all(state) else self._lacking).append(point)
        self._known[point.tobytes()] = state

    def _solved(self, point: np.ndarray) -> np.ndarray | None:
        required = self.problem.program.biology.requirements
        if not all(np.all(each) for each in evaluate(required.values(), self.problem.batch(point).values)):
            self.problem.notes = sorted(
                {*self.problem.notes, ("Traits that break what the model requires are left out.")}
            )
            return None
        (good, near), (bad, far) = self._nearest(self._points, point), self._nearest(self._lacking, point)
        outside = far < min(near, 0.1)  # amid points where some type is lost, which are not searched again
        if (
            near < np.inf
            and (found := self._towards(good, self._known[good.tobytes()], point, 1 - outside)) is not None
        ):
            return found
        if (
            outside
            and (state := self._known[bad.tobytes()]) is not None
            and (found := self._from(point, state)) is not None
        ):
            return found
        if outside and state is None:
            return None
        states = finding.equilibria_of(balance := self.balance(point))
        if finding.unmatched(balance, states):
            self.problem.notes = sorted({*self.problem.notes, _UNRESOLVED})
            return None
        return finding.preferred(balance, states)

    def _from(self, point: np.ndarray, guess: np.ndarray) -> np.ndarray | None:
        balance = self.balance(point)
        return finding.settle(balance, finding.positives(balance), guess, lasting=True, slopes=self._slopes)

    def _towards(self, old: np.ndarray, state: Any, new: np.ndarray, depth: int) -> np.ndarray | None:
        if (found := self._from(new, state)) is not None or not depth:
            return found
        halfway = self._towards(old, state, middle := (old + new) / 2, depth - 1)
        return None if halfway is None else self._towards(middle, halfway, new, depth - 1)


class _Resting:
    def __init__(self, solver: _Solver, points: np.ndarray, states: list[Any]) -> None:
        self.solver, self.points, self.states = solver, points, states
        births = solver.layout.births[: sum(solver.counts)]
        self.abundance = np.array(
            [[np.nan if state is None else state[own].sum() for own in births] for state in states]
        )
        self._moments: dict[int, np.ndarray] = {}

    def _each(self) -> list[tuple[Balance, Any]]:
        return [(self.solver.balance(point), state) for point, state in zip(self.points, self.states, strict=True)]

    @cached_property
    def attractor(self) -> np.ndarray:  # type: ignore[override]
        kinds = [
            NONE if state is None else EQUILIBRIUM if finding.is_stable(own, state) else UNSTABLE
            for own, state in self._each()
        ]
        return np.array(kinds, dtype=object)

    def _felt(self, row: int, mutant: Member) -> np.ndarray:
        """Return the window sums that a mutant feels. Its own kernel decides which targets it meets."""
        layout, state = self.solver.layout, self.states[row]
        assert state is not None
        felt, splines = state[layout.blocks[0]], layout.integrator.splines
        if felt.size and row not in self._moments:
            balance = self.solver.balance(self.points[row])
            lineages = ((state[layout.births[k]], balance.lives(state, k).moments) for k in balance.present(state))
            self._moments[row] = sum((np.tensordot(*pair, 1) for pair in lineages), np.zeros_like(felt))
        for w, each in enumerate(layout.program.biology.window_sums):
            if each.over_targets and splines:
                felt[w] = splines.kernel_matrix(each.window, mutant.values) @ self._moments[row][w]
        return felt

    def fitness(self, guild: int, rows: np.ndarray, mutants: np.ndarray) -> np.ndarray:
        layout, problem, found = self.solver.layout, self.solver.problem, np.full(len(rows), np.nan)
        around, viable = (
            np.zeros((len(self.states), len(layout.program.surroundings))),
            (self.abundance > 0).all(axis=1),
        )
        for row in np.flatnonzero(viable):
            around[row, layout.known] = self.states[row][layout.places]
        cases = np.flatnonzero(np.take(viable, rows))
        for part in (cases[first : first + _AT_ONCE] for first in range(0, len(cases), _AT_ONCE)):
            members = problem.mutants(guild, self.points[rows[part], 0], mutants[part])
            felt = np.array([self._felt(row, member) for row, member in zip(rows[part], members, strict=True)])
            totals = layout.integrator.lives(members, around[rows[part]], felt)
            found[part] = radius(offspring(layout.program, totals, len(members[0].newborns))) - 1
        return found

    def rivals(self) -> np.ndarray:
        def has_rival(balance: Balance) -> bool:
            states = (each for each in finding.equilibria_of(balance) if balance.present(each))
            return sum(not finding.is_left(balance, each) for each in states) > 1

        return np.array([has_rival(balance) for balance, _ in self._each()])

    def observed(self) -> Mapping[str, np.ndarray]:
        found = [{} if state is None else resting.observed(balance, state) for balance, state in self._each()]
        return {
            name: np.array([each.get(name, np.nan) for each in found]) for name in self.solver.problem.model.recorded
        }
