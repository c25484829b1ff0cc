"""Lives in fixed environments: what they add up to, and their course over age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.structured.program import Program
from ecotone.engines.structured.windows import Splines
from ecotone.model.base import Batch
from ecotone.model.expressions import evaluate

RTOL = 1e-10
_NO_GRID, _GAUSS = np.ones(4), np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Member:
    """A population, or one type of it, with its parameters."""

    population: int
    values: Mapping[str, float]
    constants: np.ndarray  # of the kernel, with zeros for the surroundings
    newborns: np.ndarray  # (state at birth, state)


def members_of(program: Program, population: int, batch: Batch) -> list[Member]:
    """Return a member for each run of a batch."""
    shape = (batch.size, len(program.populations[population].births), program.d)
    constants, newborns = program.constants(batch), program.newborns[population](batch).reshape(shape)
    return [Member(population, _Row(batch.values, run), constants[run], newborns[run]) for run in range(batch.size)]


class _Row(Mapping[str, float]):
    def __init__(self, values: Mapping[str, np.ndarray], run: int) -> None:
        self._values, self._run = values, run

    def __getitem__(self, name: str) -> float:
        column = np.asarray(self._values[name])
        return float(column.item(self._run % column.size))

    def __iter__(self) -> Any:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


@dataclass(frozen=True)
class Path:
    """The points of one life. An event has a point before it and one after it, at the same age."""

    ages: np.ndarray
    events: np.ndarray  # the switch that has just flipped, the number of switches for a pulse, or -1
    flags: np.ndarray
    values: np.ndarray  # states, log survival, integrals
    rates: np.ndarray

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Return Gauss's ages and weights within each step."""
        steps = np.diff(self.ages)[:, None]
        return (self.ages[:-1, None] + steps * (_GAUSS[0] + 1) / 2).ravel(), (steps * _GAUSS[1] / 2).ravel()

    def at(self, ages: np.ndarray, side: Any = "right") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the values, their rates and the flags at some ages: after any event there, or else before it."""
        last = np.searchsorted(self.ages, ages, side).clip(1, len(self.ages) - 1)
        step = (self.ages[last] - self.ages[last - 1])[:, None]
        inverse = np.divide(1, step, out=np.zeros_like(step), where=step > 0)
        f, change = (
            ((ages - self.ages[last - 1])[:, None] * inverse).clip(0, 1),
            self.values[last] - self.values[last - 1],
        )
        early, late = self.rates[last - 1] * step, self.rates[last] * step
        square, cube = 3 * change - 2 * early - late, early + late - 2 * change
        values = self.values[last - 1] + f * (early + f * (square + f * cube))
        return values, (early + f * (2 * square + 3 * f * cube)) * inverse, self.flags[last - 1]


@dataclass(frozen=True)
class Totals:
    """What some lives add up to, for each newborn."""

    values: np.ndarray  # (life, value) at the end
    moments: np.ndarray  # (life, window sum, spline)
    status: np.ndarray
    mortality: np.ndarray  # at the end
    paths: list[Path]


class Integrator:
    """One serves one thread."""

    def __init__(self, program: Program, splines: Splines | None) -> None:
        self.program, self.splines = program, splines
        self.shape = (len(program.windows), splines.count if splines and program.windows else 0)
        self._grid, self._points = splines.grid if splines else _NO_GRID, 1000
        self.easing = 0.0  # of thresholds: see `finding.resolved`
        self._jumps = [program.jump_jobs(k) for k in range(len(program.populations))]

    @cached_property
    def _live(self) -> Any:
        from ecotone.engines.structured import ageing
        from ecotone.engines.structured.compiling import entry

        return ageing.Lives, entry(ageing.live, ageing.__file__)

    def timing(self, member: Member) -> tuple[float, float, float]:
        """Return the time between pulses, the time of one of them, and the period of the seasons."""
        pulse, period = self.program.populations[member.population].pulse, self.program.biology.period
        every, first = evaluate([pulse.every, pulse.first], member.values) if pulse else (np.inf, 0.0)
        return float(every), float(first), float(evaluate([period], member.values)[0]) if period else np.inf

    def lives(
        self,
        members: Sequence[Member],
        surroundings: np.ndarray,
        felt: np.ndarray,
        *,
        discount: Any = 0.0,
        born: Any = 0.0,
        paths: int = 0,
        **options: Any,
    ) -> Totals:
        """Follow each state at birth of each member, which are all of one population.

        The other arguments are for all members, or have a row for each. The first `paths` lives keep their points.
        """
        count, births = len(members), len(members[0].newborns)
        constants = np.array([each.constants for each in members])
        constants[:, : len(self.program.surroundings)] = surroundings
        times, felts = np.empty((count, 2)), np.empty((count, *self.shape))
        times[:, 0], times[:, 1], felts[:] = born, discount, felt
        inputs = [each.repeat(births, axis=0) if births > 1 else each for each in (constants, times, felts)]
        inputs.append(np.concatenate([each.newborns for each in members]))
        timing = (
            self.timing(members[0])
            if self.program.populations[members[0].population].pulse or not self.program.timeless
            else None
        )
        width = WIDTH if not timing or all(self.timing(each) == timing for each in members) else births
        parts = []
        for first in range(0, count * births, width):
            given = [each[first : first + width] for each in inputs]
            parts.append(self._block(members[first // births], given, paths - first, **options))
        if len(parts) == 1:
            return parts[0]
        joined = {key: np.concatenate([vars(each)[key] for each in parts]) for key in vars(parts[0]) if key != "paths"}
        return Totals(**joined, paths=[path for each in parts for path in each.paths])

    def _block(
        self,
        member: Member,
        given: Sequence[np.ndarray],
        paths: int,
        rtol: float = RTOL,
        least_age: float = 0.0,
        patient: bool = False,
    ) -> Totals:
        constants, times, felt, newborns = given
        program, k, count = self.program, member.population, len(newborns)
        (variables, _, results), switches, width = program.rows, len(program.switches), program.width
        lanes, (every, first, period) = np.minimum(np.arange(WIDTH), count - 1), self.timing(member)
        values, vectors, whole = (
            np.zeros((width, WIDTH)),
            np.zeros((8, WIDTH)),
            np.zeros((4 + switches, WIDTH), dtype=np.int64),
        )
        values[: program.d], vectors[:2], whole[:2] = newborns[lanes].T, times[lanes].T, -1
        vectors[2] = every - (vectors[0] - first + 1e-12 * every) % every + 1e-12 * every if every < np.inf else np.inf
        points = np.empty((min(max(paths, 0), count), self._points, 2 + switches + 2 * width))
        moments, rates, (lives, live) = np.zeros((count, *self.shape)), np.zeros((7, results, WIDTH)), self._live
        head = (
            program.kernel,
            program.job[k, "life"],
            program.job[k, "pulse"],
            program.d,
            program.births,
            float(rtol),
            every,
            period / 24,
        )
        model = (
            float(least_age),
            self.easing,
            patient,
            program.kinds[k],
            self._jumps[k],
            self._grid,
            constants[lanes].T.copy(),
        )
        found = (*vectors[:3], felt, values, 1e-3 * np.abs(values) + 1e-290, whole[2], moments, points, whole[3])
        room = (
            *(np.zeros((rows, WIDTH)) for rows in (variables, results, width)),
            rates,
            np.zeros((7, WIDTH)),
            whole[4:],
            np.zeros((switches, WIDTH)),
        )
        live(lives(*head, *model, *found, vectors[3], *room, *vectors[4:], whole[0], whole[1]))
        if (longest := whole[3, : len(points)].max(initial=0)) > self._points:
            self._points = int(1.5 * longest)
            return self._block(member, given, paths, rtol, least_age, patient)
        kept = [self._path(rows[:length]) for rows, length in zip(points, whole[3], strict=False)]
        mortality = -rates[0, program.d, :count] - times[:, 1]
        return Totals(values.T[:count], moments, whole[2, :count], mortality, kept)

    def _path(self, rows: np.ndarray) -> Path:
        rows = rows[max(np.searchsorted(rows[:, 0], 0, "right") - 1, 0) :]  # what holds from birth on is no event
        rows = rows.repeat(2, axis=0) if len(rows) == 1 else rows
        first, width = 2 + len(self.program.switches), self.program.width
        events = np.where(rows[:, 0] > 0, rows[:, 1], -1).astype(int)
        return Path(rows[:, 0], events, rows[:, 2:first], rows[:, first : first + width], rows[:, first + width :])
