"""Residents on their simulated attractor, and the growth of mutants that are simulated among them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.engines.structured import starts
from ecotone.engines.structured.invasion import EQUILIBRIUM, FLUCTUATING, NONE, Invasion
from ecotone.engines.structured.lives import Member
from ecotone.engines.structured.running import columns_of
from ecotone.engines.structured.train import Simulation, StuckError
from ecotone.model.base import Address

if TYPE_CHECKING:
    from ecotone.engines.structured.model import StructuredModel


class OnAttractor(Invasion):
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
