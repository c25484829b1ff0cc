"""Bring the residents of a stock to their attractor, and let rare mutants grow on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.stocks.declaration import Species
from ecotone.engines.stocks.drivers import Clock
from ecotone.engines.stocks.environment import as_inputs
from ecotone.engines.stocks.mutants import Rare, of_runs
from ecotone.engines.stocks.rehearsal import require_linear
from ecotone.engines.stocks.schedule import Schedule, Totals, member
from ecotone.engines.stocks.settling import settle
from ecotone.model.base import Address, Batch
from ecotone.model.capabilities import ATTRACTORS

if TYPE_CHECKING:
    from ecotone.engines.stocks.model import StockModel

EQUILIBRIUM, SEASONAL, FLUCTUATING, _, NONE = ATTRACTORS
_WINDOW = 1000  # years over which growth among fluctuating residents is averaged
_AT_ONCE = 2_000_000  # numbers


def totals_along(schedule: Schedule, path: np.ndarray, species: Sequence[Species]) -> Totals:
    """Return the totals in each year of a path. A species without a member has totals of zero."""
    years = np.arange(len(path)) % schedule.years
    found = schedule.totals([each.values(years, path) for each in schedule.members])
    return {
        each.name: {
            name: np.broadcast_to(amount, (*path.shape[:2], np.shape(amount)[-1]))
            for name, amount in found[each.name].items()
        }
        for each in species
    }


def state_of(species: Species, model: "StockModel", batch: Batch) -> np.ndarray:
    """Return a species' stretch of the starting states."""
    sizes = [sum(state.size for state in each.states) for each in model.species]
    first = sum(sizes[: model.species.index(species)])
    return model.declared_start(batch)[:, first : first + sizes[model.species.index(species)]]


class StockInvasion:
    unit = "yr"

    def __init__(self, model: "StockModel", varied: Sequence[Address], stable: bool = True) -> None:
        """Unless they must be `stable`, residents are put at their steady state even if runs leave it."""
        require_linear(model)
        self.model, self.clock, self.stable = model, model.long_run(varied), stable
        self.evolving = [each for each in model.species if each.traits]
        self._batches = {
            each.name: model.varying([*(model.address(each.full(name)) for name in each.traits), *varied], starts=False)
            for each in model.species
        }
        self.costly = int(len(self.clock.years) > 1 or any(each.carried for each in model.species))
        self.notes: Sequence[str] = ["Noise is left out of the residents' attractor and of fitness."] * model.random

    @property
    def precision(self) -> float:
        return (1e-14, 1e-12, 1e-8)[self.costly]

    def batch(self, species: Species, traits: np.ndarray, values: np.ndarray) -> Batch:
        return self._batches[species.name](np.hstack([traits, values]))

    def residents(
        self,
        counts: Sequence[int],
        traits: np.ndarray,
        values: np.ndarray,
        near: tuple[Any, Sequence[int]] | None = None,
    ) -> "Settled":
        values = np.broadcast_to(values, (len(traits), values.shape[1]))
        kinds = [each for each, count in zip(self.evolving, counts, strict=True) for _ in range(count)]
        others = [each for each in self.model.species if not each.traits]
        blocks = np.hsplit(traits, np.cumsum([len(each.traits) for each in [*kinds, *others]])[:-1])
        types = [(each, self.batch(each, own, values)) for each, own in zip([*kinds, *others], blocks, strict=True)]
        starts = np.hstack([state_of(each, self.model, batch) for each, batch in types])
        inputs = [(each, as_inputs(batch.values)) for each, batch in types]
        schedule = Schedule.of(self.model.environment, inputs, self.clock)
        if any(np.any(each.conditions.get("added", 0)) for each in schedule.members):
            raise InputError(f"{self.model.about.name}: fish that are added from outside have no parents to select.")
        found = Settled(self, schedule, values, len(kinds), starts, near and near[0].inherited(near[1]))
        if np.any((found.attractor == FLUCTUATING) & (found.abundance > 0).all(axis=1)):
            self.costly = 2
        return found


class Settled:
    """Communities on their attractors. The first `types` members evolve."""

    def __init__(
        self,
        problem: StockInvasion,
        schedule: Schedule,
        values: np.ndarray,
        types: int,
        starts: np.ndarray,
        near: np.ndarray | None = None,
    ) -> None:
        self.problem, self.schedule, self.values, self.types, self._starts = problem, schedule, values, types, starts
        close = near is not None and bool(np.isfinite(near).all() and schedule.abundance(near).all())
        rest = settle(schedule, np.tile(near, (len(starts), 1)) if close else starts, problem.stable, close)  # type: ignore[arg-type]
        self.state, finite = rest.states, np.isfinite(rest.states).all(axis=1)
        resting = SEASONAL if schedule.years > 1 else EQUILIBRIUM
        self.attractor = np.where(rest.found, resting, np.where(finite, FLUCTUATING, NONE))
        window = schedule.years * -(-_WINDOW // schedule.years)
        self._courses = [
            _Course(schedule, self.state, rows, years, problem.model.species)
            for kind, years in ((resting, schedule.years), (FLUCTUATING, window))
            if len(rows := np.flatnonzero(self.attractor == kind))
        ]
        self.abundance = np.full((len(starts), types), np.nan)
        for course in self._courses:
            self.abundance[course.rows] = course.abundance()[:, :types]

    def inherited(self, parents: Sequence[int]) -> np.ndarray:
        """Return the first community's state for types that descend from its own, and share their fish."""
        parts = []
        for parent in [*parents, *range(self.types, len(self.schedule.members))]:
            old, state = self.schedule.members[parent], self.state[0].copy()
            state[old.numbers] /= max(1, list(parents).count(parent))
            parts.append(state[old.first : old.end])
        return np.concatenate(parts)

    def fitness(self, guild: int, rows: np.ndarray, mutants: np.ndarray) -> np.ndarray:
        problem, found = self.problem, np.full(len(rows), np.nan)
        species, viable = problem.evolving[guild], (self.abundance[rows] > 0).all(axis=1)
        for course in self._courses:
            picked = np.flatnonzero(viable & np.isin(rows, course.rows))
            size = max(1, _AT_ONCE // (species.numbers.size * (species.numbers.size + self.schedule.years)))
            for part in (picked[first : first + size] for first in range(0, len(picked), size)):
                batch = problem.batch(species, mutants[part], self.values[rows[part]])
                found[part] = course.growth(problem.model, species, batch, problem.clock, rows[part])
        return found

    def rivals(self) -> np.ndarray:
        found = np.zeros(len(self.state), dtype=bool)
        for factor in (0.003, 10.0):
            starts = self._starts.copy()
            for each in self.schedule.members:
                starts[:, each.numbers] *= factor
            theirs = Settled(self.problem, self.schedule, self.values, self.types, starts).abundance
            apart = np.abs(theirs - self.abundance) > 0.1 * (theirs + self.abundance)
            found |= (theirs > 0).all(axis=1) & apart.any(axis=1)
        return found

    def observed(self) -> Mapping[str, np.ndarray]:
        names = [name for name, each in self.problem.model.recorded.items() if not each.axis]
        found: dict[str, np.ndarray] = {}
        for course in self._courses:
            years = np.arange(len(course.path)) % self.schedule.years
            for own in course.schedule.observe(years, course.path, names):
                for name in (name for name in names if name in own):
                    column = found.setdefault(name, np.where(self.attractor == NONE, np.nan, 0.0))
                    column[course.rows] += course.weights @ own[name][:, :, 0]
        return {name: found[name] for name in names if name in found}


class _Course:
    """The years of some communities that stand for their attractors: one period, or a long window."""

    def __init__(
        self, schedule: Schedule, states: np.ndarray, rows: np.ndarray, years: int, species: Sequence[Species]
    ) -> None:
        self.rows, self.schedule, self.repeats = rows, schedule.take(rows), years == schedule.years
        self.path = self.schedule.path(states[rows], years)[:-1]
        self.totals = totals_along(self.schedule, self.path, species)
        place = (np.arange(years) + 0.5) / years
        # A mean whose weights fade out smoothly converges far sooner on a cycle of unknown period.
        weights = np.ones(years) if self.repeats else np.exp(-1 / (place * (1 - place)))
        self.weights = weights / weights.sum()

    def abundance(self) -> np.ndarray:
        fish = self.schedule.abundance(self.path)
        early, late = (half.mean(axis=0) for half in np.array_split(fish, 2)) if not self.repeats else (0, 0)
        return np.tensordot(self.weights, fish, 1) * (late >= 0.5 * early)

    def growth(self, model: "StockModel", species: Species, batch: Batch, clock: Clock, rows: np.ndarray) -> np.ndarray:
        """Return the yearly log growth of rare fish with the inputs of a batch, in the communities of `rows`."""
        own = member(model.environment, species, as_inputs(batch.values), clock)
        totals = of_runs(self.totals, np.searchsorted(self.rows, rows))
        rare, start = Rare(own, totals, len(self.path), len(clock.years)), state_of(species, model, batch)
        return rare.periodic(start) if self.repeats else self.weights @ rare.yearly(start)


def growth_among_others(model: "StockModel", species: Species, batch: Batch, clock: Clock) -> np.ndarray:
    """Return the yearly log growth of a species where it is rare, and the others are on their attractor."""
    schedule = model.schedule(as_inputs(batch.values), clock)
    schedule, starts = without(schedule, species, model.declared_start(batch))
    rest, found = settle(schedule, starts, stable=True), np.full(batch.size, np.nan)
    window = schedule.years * -(-_WINDOW // schedule.years)
    for kind, years in ((rest.found, schedule.years), (~rest.found & np.isfinite(rest.states[:, 0]), window)):
        if len(rows := np.flatnonzero(kind)):
            course = _Course(schedule, rest.states, rows, years, model.species)
            found[rows] = course.growth(model, species, batch.take(rows), clock, rows)
    return found


def without(schedule: Schedule, species: Species, starts: np.ndarray) -> tuple[Schedule, np.ndarray]:
    """Take the fish of a species out of the starts, and stop any from being added."""
    starts, members = starts.copy(), list(schedule.members)
    for place, each in enumerate(members):
        if each.species is species:
            starts[:, each.numbers] = 0
            kept = {name: value for name, value in each.conditions.items() if name != "added"}
            members[place] = replace(each, conditions=kept)
    return replace(schedule, members=members), starts
