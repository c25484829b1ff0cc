"""Residents of a structured model at their equilibrium or on their simulated attractor, and mutants among them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.structured import finding, resting, starts
from ecotone.engines.structured.balance import Balance, Layout
from ecotone.engines.structured.lives import Member, members_of
from ecotone.engines.structured.renewal import offspring, radius
from ecotone.engines.structured.running import columns_of
from ecotone.engines.structured.train import Simulation, StuckError
from ecotone.model.base import Address
from ecotone.model.capabilities import ATTRACTORS, InvasionProblem
from ecotone.model.expressions import evaluate

if TYPE_CHECKING:
    from ecotone.engines.structured.model import StructuredModel

EQUILIBRIUM, _, FLUCTUATING, UNSTABLE, NONE = ATTRACTORS
_AT_ONCE = 512  # mutants
_UNRESOLVED = (
    "Some residents within the bounds can invade, but have no equilibrium that could be resolved, as where growth "
    "all but stalls. They are left out."
)


def invasion_problem(model: "StructuredModel", varied: Sequence[Address], ranges: Any) -> InvasionProblem:
    simulated = model.values["fitness_on"] == "simulation" or model.unsteady()
    problem: Any = OnAttractor if simulated else AtEquilibrium
    return problem(model, varied, np.reshape(ranges, (len(varied), 2)))


class _Invasion:
    """A point is the traits of every guild's first type, and then the varied inputs. Each type has its own."""

    mutation_factor = 1.0  # abundance is a birth rate

    def __init__(self, model: "StructuredModel", varied: Sequence[Address], ranges: np.ndarray) -> None:
        if bad := [each.key for each in varied if each.quantity.name in model.states]:
            raise InputError(f"{bad[0]} is a starting value, which cannot be varied while traits evolve.")
        self.model, self.program, self.guilds = model, model.program, model.guilds
        traits = [Address(model.parameters[name]) for guild in self.guilds for name in guild.traits]
        self.batch, self.ranges = model.varying([*traits, *varied]), ranges
        edges = np.cumsum([0, *(len(guild.traits) for guild in self.guilds)])
        self.columns = [slice(*edges[k : k + 2]) for k in range(len(self.guilds))]
        names = [each.name for each in self.program.populations]
        self.populations = [names.index(guild.name) for guild in self.guilds]
        self.others = [k for k in range(len(names)) if k not in self.populations]

    def points(self, counts: Sequence[int], traits: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return (community, member, input). The types come first, and then the populations that do not evolve."""
        owners = np.repeat(np.arange(len(counts)), counts).tolist()
        own = np.hsplit(traits, np.cumsum([len(self.guilds[guild].traits) for guild in owners])[:-1])
        firsts = [own[first] for first in np.searchsorted(owners, np.arange(len(counts)))]
        point = np.hstack([*firsts, np.broadcast_to(values, (len(traits), values.shape[1]))])
        found = point[:, None].repeat(len(owners) + len(self.others), axis=1)
        for k, guild in enumerate(owners):
            found[:, k, self.columns[guild]] = own[k]
        return found

    def kinds(self, counts: Sequence[int]) -> list[int]:
        return [*np.repeat(self.populations, counts).tolist(), *self.others]

    def members(self, counts: Sequence[int], point: np.ndarray) -> list[Member]:
        pairs = zip(self.kinds(counts), point, strict=True)
        return [members_of(self.program, kind, self.batch(own[None]))[0] for kind, own in pairs]

    def mutants(self, guild: int, points: np.ndarray, traits: np.ndarray) -> list[Member]:
        points = points.copy()
        points[:, self.columns[guild]] = traits
        return members_of(self.program, self.populations[guild], self.batch(points))


class AtEquilibrium(_Invasion):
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
        return finding.settle(balance, finding.positives(balance), guess, lasting=True)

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


class OnAttractor(_Invasion):
    """Fitness is the growth rate of a rare mutant's births, in a run that follows one as long as the model suggests."""

    costly, precision = 2, 1e-7

    def __init__(self, model: "StructuredModel", varied: Sequence[Address], ranges: np.ndarray) -> None:
        super().__init__(model, varied, ranges)
        self.unit, self.step = model.about.time_unit or "time unit", starts.step_of(model, model.batch())
        self.notes = [
            f"Residents settle for {model.about.until:g} time units, and mutants are simulated for as long again."
        ]
        self.settled: dict[bytes, _Settled] = {}

    def residents(
        self, counts: Sequence[int], traits: np.ndarray, values: np.ndarray, near: Any = None
    ) -> "_Simulated":
        points = self.points(counts, traits, values)
        for point in (each for each in points if each.tobytes() not in self.settled):
            self.settled[point.tobytes()] = _Settled(self, self.members(counts, point), sum(counts))
        return _Simulated(self, points, [self.settled[point.tobytes()] for point in points])


def _mean(times: np.ndarray, values: np.ndarray, first: float, last: float) -> np.ndarray:
    """Return a mean under a smooth bump, which hardly depends on where a cycle stands at its ends."""
    place = ((times - first) / (last - first)).clip(1e-9, 1 - 1e-9)
    weights = np.exp(-1 / (place * (1 - place)))
    return np.trapezoid(weights[:, None] * values, times, axis=0) / np.trapezoid(weights, times)


class _Settled:
    """One community after a run."""

    def __init__(self, problem: OnAttractor, members: list[Member], types: int) -> None:
        model, self.problem, self.members = problem.model, problem, members
        self.length, self.time = model.about.until, model.about.since + model.about.until
        simulation = starts.simulation_of(model, members, problem.step)
        simulation.start(model.about.since, *starts.start_of(model, members, problem.step[0]))
        self.abundance, self.attractor, self.observed = np.full(types, np.nan), NONE, dict[str, float]()
        if (rows := self._rows(simulation)) is None:
            return
        self.environment, self.cohorts = simulation.environment, simulation.cohorts
        births, times = self._births(simulation, rows)[:, :types], rows[:, 0]
        early, late = (
            _mean(times, births, *(self.time - self.length * np.array(span))) for span in ((0.75, 0.25), (0.5, 0))
        )
        self.abundance = np.where(late > 0.5 * early, late, 0)
        last = births[times > self.time - self.length / 4]
        self.attractor = (
            EQUILIBRIUM if np.all(np.ptp(last, axis=0) <= 1e-2 * late) and not model.unsteady() else FLUCTUATING
        )
        columns = columns_of(model, simulation, rows)
        means = _mean(times, np.column_stack(list(columns.values())), self.time - self.length / 2, self.time)
        self.observed = dict(zip(columns, means, strict=True))

    def _rows(self, simulation: Simulation) -> np.ndarray | None:
        try:
            return np.vstack(list(simulation.go(simulation.time + self.length)))
        except StuckError:
            return None

    def _births(self, simulation: Simulation, rows: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows[:, -len(simulation.lineages) :], np.unique(simulation.family), axis=1)

    def fitness(self, mutants: list[Member]) -> np.ndarray:
        """Mutants start as copies of a resident's cohorts. The first quarter of the run lets them forget that."""
        kind = [each.population for each in self.members].index(mutants[0].population)
        simulation = starts.simulation_of(self.problem.model, self.members, self.problem.step, mutants)
        first = np.unique(simulation.family)[kind]
        copied = self.cohorts[first : first + len(mutants[0].newborns)] * len(mutants)
        simulation.start(self.time, self.environment, [*self.cohorts, *copied])
        if (rows := self._rows(simulation)) is None:  # one that outgrows all numbers must not take the others along
            return (
                np.concatenate([self.fitness([each]) for each in mutants]) if len(mutants) > 1 else np.full(1, np.nan)
            )
        births, spans = self._births(simulation, rows), self.time + self.length * np.array([[0.25, 0.75], [0.5, 1]])
        early, late = (_mean(rows[:, 0], births, *span) for span in spans)
        growth = np.where(late > 1e-280, np.log(late / early), -650 / 4) / (self.length / 4)
        return growth[len(self.members) :] - growth[kind]


class _Simulated:
    def __init__(self, problem: OnAttractor, points: np.ndarray, settled: list[_Settled]) -> None:
        self.problem, self.points, self.settled = problem, points, settled
        self.abundance = np.array([each.abundance for each in settled])
        self.attractor = np.array([each.attractor for each in settled], dtype=object)

    def fitness(self, guild: int, rows: np.ndarray, mutants: np.ndarray) -> np.ndarray:
        found = np.full(len(rows), np.nan)
        for row in np.intersect1d(rows, np.flatnonzero((self.abundance > 0).all(axis=1))):
            traits, back = np.unique(mutants[rows == row], axis=0, return_inverse=True)
            members = self.problem.mutants(guild, self.points[[row] * len(traits), 0], traits)
            parts = [self.settled[row].fitness(members[first : first + 32]) for first in range(0, len(members), 32)]
            found[rows == row] = np.concatenate(parts)[back.ravel()]
        return found

    def rivals(self) -> np.ndarray:
        return np.zeros(len(self.settled), dtype=bool)

    def observed(self) -> Mapping[str, np.ndarray]:
        names = [name for name in self.problem.model.recorded if any(name in each.observed for each in self.settled)]
        return {name: np.array([each.observed.get(name, np.nan) for each in self.settled]) for name in names}
