"""The cohorts of some members and their environment, as time goes on."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.structured import limits
from ecotone.engines.structured.biology import AGE
from ecotone.engines.structured.lives import Integrator, Member
from ecotone.engines.structured.program import COMPARISON, Program
from ecotone.engines.structured.windows import Splines

# How closely a cohort is kept apart: past all thresholds, before one, on one, or without flags as yet.
FREE, BEFORE, CROSSING, NEW = 0.0, 1.0, 2.0, 3.0
NOBODY = -700.0  # the logarithm of an empty cohort's number
CLOSENESS = 6e-3
_ROWS = 2048


class StuckError(Exception):
    """A run cannot go on."""


def switch_kinds(program: Program, population: int) -> np.ndarray:
    """Return the switches that cohorts pass gradually. The others act on nothing, or follow the surroundings."""
    outside = {*program.surroundings, *program.windows, "t"}
    gradual = [
        each.name in program.acting and (each.stage or not outside & program.reached([each.margin]))
        for each in program.switches
    ]
    return program.kinds[population] * np.array(gradual, dtype=np.int64)


def cohort_rows(
    program: Program, population: int, states: np.ndarray, numbers: np.ndarray, ages: Any = 0.0
) -> np.ndarray:
    """Return new cohorts as (cohort, row)."""
    d, rows = program.d, np.zeros((len(numbers), len(program.variables) + 1))
    direct = (program.kinds[population] == COMPARISON) & (switch_kinds(program, population) == 0)
    with np.errstate(divide="ignore"):
        rows[:, :d], rows[:, d], rows[:, d + 1] = states, np.maximum(np.log(numbers), NOBODY), ages
    rows[:, d + 2 : d + 2 + len(direct)], rows[:, -1] = -1.0 * direct, NEW
    return rows


class Simulation:
    """One run. `mutants` live among the members and have no effect on anything."""

    def __init__(
        self,
        program: Program,
        splines: Splines | None,
        members: Sequence[Member],
        step: tuple[float, float],
        positive: np.ndarray,
        mutants: Sequence[Member] = (),
    ) -> None:
        """`step` is the time between cohorts, and its ratio to the usual one."""
        from ecotone.engines.structured import boxcars
        from ecotone.engines.structured.compiling import entry

        self.program, self._train, self._advance = program, boxcars.Train, entry(boxcars.advance, boxcars.__path__[0])
        self._integrator, everyone = Integrator(program, splines), [*members, *mutants]
        self.lineages = [each for each in everyone for _ in each.newborns]
        counts, kinds = [len(each.newborns) for each in everyone], [each.population for each in self.lineages]
        self.family = np.repeat(np.cumsum([0, *counts[:-1]]), counts)
        whats = ["life", "margins", "place", *range(program.passes - 1)]
        self._newborns = np.vstack(
            [cohort_rows(program, each.population, each.newborns, np.zeros(len(each.newborns))) for each in everyone]
        )
        names = [*program.states, "", AGE]
        self._matters = np.array([(name in program.acting) + (name in program.in_rates) for name in names], np.int64)
        self._model = (
            *(
                program.kernel,
                program.job[0, "environment"],
                program.d,
                program.births,
                float(step[0]),
                CLOSENESS * step[1],
            ),
            np.array([[program.job.get((k, what), -1) for what in whats] for k in kinds], dtype=np.int64),
            np.array([program.jump_jobs(k) for k in kinds]),
            np.array([switch_kinds(program, k) for k in kinds]),
            program.levels,
            np.array([each.over_targets for each in program.biology.window_sums], dtype=bool),
            splines.grid if splines else np.ones(4),
            np.array([self._matrices(splines, each) for each in self.lineages]),
            np.repeat(np.arange(len(everyone)) < len(members), counts) * 1.0,
            self.family.astype(np.int64),
            self._newborns,
            self._matters,
            positive,
            np.array([each.constants for each in self.lineages])[:, :, None].repeat(WIDTH, axis=2),
        )

    def _matrices(self, splines: Splines | None, member: Member) -> np.ndarray:
        found = np.empty((*self._integrator.shape, self._integrator.shape[1]))
        for matrix, each in zip(found, self.program.biology.window_sums, strict=True):
            assert splines is not None
            kernel = splines.kernel_matrix(each.window, member.values)
            matrix[:] = kernel.T if each.over_targets else kernel
        return found

    def keep_apart(self, row: int) -> None:
        """Do not merge cohorts that differ in a state or in age, even if no rate depends on it."""
        self._matters[row] = 2

    def start(self, time: float, environment: np.ndarray, cohorts: Sequence[np.ndarray]) -> None:
        """Begin with some cohorts, oldest first, in each lineage."""
        self._clock, self.environment = np.array([time, 0, 0, 100.0]), np.array(environment, dtype=float)
        self._vectors, self._jacobian = np.zeros((7, len(environment))), np.zeros((len(environment),) * 2)
        self.negative = np.zeros(2, dtype=bool)  # whether mortality, and fecundity, have been below zero
        self._vectors[5] = np.abs(environment)
        self._renew(cohorts)

    def _renew(self, cohorts: Sequence[np.ndarray]) -> None:
        """Take other cohorts. Each lineage ends in one at the state at birth, which the next births join."""
        self._store([np.vstack(pair) for pair in zip(cohorts, self._newborns, strict=True)])
        state = self._state
        state.constants[:, : len(self.environment)], state.next[:] = self.environment[:, None], state.now
        self._advance(state, self.time, np.empty((1, 1)), True)
        state.now[:] = state.next

    def _store(self, cohorts: Sequence[np.ndarray]) -> None:
        program, lines, counts = self.program, len(cohorts), np.array(list(map(len, cohorts)), dtype=np.int64)
        limits.COHORTS.check(counts.max(), program.biology.about.name, "Use a longer cohort_interval.")
        blocks, (_, _, results), rows = int(1.5 * counts.max()) // WIDTH + 16, program.rows, self._newborns.shape[1]
        flat = np.tile(self._newborns[:, None], (1, blocks * WIDTH, 1))
        for own, given in zip(flat, cohorts, strict=True):
            own[: len(given)] = given
        now = np.ascontiguousarray(flat.reshape(lines, blocks, WIDTH, rows).transpose(0, 1, 3, 2))
        room = [
            now.copy(),
            *(np.zeros((lines, blocks, count, WIDTH)) for count in (results, results, 5)),
            now[0, 0].copy(),
        ]
        room += [np.zeros((results, WIDTH)), np.zeros(WIDTH), np.arange(float(WIDTH))]
        room += [np.zeros((lines, program.width - program.d - 1))]
        room += [
            np.zeros(lines),
            np.zeros((2, self._integrator.shape[1])),
            self._vectors,
            self._jacobian,
            self._jacobian * 0,
        ]
        self._state = self._train._make(
            [*self._model, self._clock, self.negative, self.environment, counts, now, *room, counts + 0]
        )

    @property
    def time(self) -> float:
        return float(self._clock[0])

    @property
    def steps(self) -> int:
        return int(self._clock[2])

    @property
    def cohorts(self) -> list[np.ndarray]:
        """(cohort, row) for each lineage."""
        now = self._state.now
        return [
            own.transpose(0, 2, 1).reshape(-1, now.shape[2])[:count].copy()
            for own, count in zip(now, self._state.counts, strict=True)
        ]

    def _flow(self, until: float) -> Iterator[np.ndarray]:
        while True:
            rows = np.empty((_ROWS, 1 + len(self.program.surroundings) + len(self.lineages)))
            rows = rows[: self._advance(self._state, float(until), rows, False)]
            if self._clock[1] > 30 or not np.isfinite(rows).all():
                yield rows[np.isfinite(rows).all(axis=1)]
                raise StuckError
            yield rows
            if self.time >= until:
                return
            if self._state.counts.max() + 4 * WIDTH > self._state.now.shape[1] * WIDTH:
                self._store(self.cohorts)

    def go(self, until: float) -> Iterator[np.ndarray]:
        """Yield rows of the time, the environment, the sums and each lineage's birth rate, for every step.

        A pulse at the last time is part of the run, and one at the first is not. Its births count as a rate over
        the time until the next.
        """
        timings = np.array([self._integrator.timing(each)[:2] for each in self.lineages])
        pulsed = timings[:, 0] < np.inf
        every, first = np.where(pulsed, timings[:, 0], 1), timings[:, 1]
        limits.PULSES.check(np.max((until - self.time) / every * pulsed), self.program.biology.about.name)
        while True:
            following = np.where(pulsed, first + every * (np.floor((self.time - first) / every + 1e-9) + 1), np.inf)
            soonest = following.min()
            if soonest > until + 1e-9 * every.min():
                yield from self._with_pulses(self._flow(until))
                return
            yield from self._with_pulses(self._flow(min(soonest, until)))
            self._pulse(following <= soonest + 1e-9 * every, every)

    pulse_rates: Any = 0.0

    def _with_pulses(self, chunks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        for rows in chunks:
            rows[:, -len(self.lineages) :] += self.pulse_rates
            yield rows

    def _pulse(self, due: np.ndarray, every: np.ndarray) -> None:
        from ecotone.engines.lanes.kernels import Caller

        program, d, cohorts, born = self.program, self.program.d, self.cohorts, np.zeros(len(due))
        call = Caller(program.kernel, (*program.rows, 0), np.empty(0, dtype=np.int64))
        for line in np.flatnonzero(due):
            own, member = cohorts[line], self.lineages[line]
            variables, constants = own[:, : len(program.variables)], self._state.constants[line, None, :, 0]
            found = call(program.job[member.population, "pulse"], self.time, variables, constants)
            own[:, :d], own[:, d] = found[:, :d], own[:, d] + np.log(np.maximum(found[:, d], 1e-305))
            first, count = self.family[line], len(member.newborns)
            born[first : first + count] += found[:, d + 1 : d + 1 + count].sum(axis=0)
        self.pulse_rates = np.where(due, born / every, self.pulse_rates)
        newborns = self._newborns.copy()
        newborns[:, d] = [math.log(each) if each > 0 else NOBODY for each in born]
        self._renew([np.vstack(pair) for pair in zip(cohorts, newborns, strict=True)])
