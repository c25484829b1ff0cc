"""Runs of a structured model, as the verbs see them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.structured import starts
from ecotone.engines.structured.doubting import worded_states
from ecotone.engines.structured.resting import ERROR
from ecotone.engines.structured.train import Simulation, StuckError
from ecotone.model.base import Batch
from ecotone.model.capabilities import STATISTICS, Outcome, Plan, Status, no_events
from ecotone.model.expressions import evaluate

if TYPE_CHECKING:
    from ecotone.engines.structured.model import StructuredModel

_NOTED_ERROR = 0.02
_TRACE = 1e-250  # sums below this are those of empty cohorts
_TOO_COARSE = 32  # times the usual interval
_NEGATIVE = (
    "The mortality of some individuals is negative, so their number grows without births. Write it as max(..., 0).",
    "The fecundity of some individuals is negative, and cancels the births of others. Write it as max(..., 0).",
)
_NO_RTOL = "rtol has no effect on cohorts. Their accuracy is set by cohort_interval or max_step."


def columns_of(model: "StructuredModel", simulation: Simulation, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Return all that a run records, but for its error, from the rows of a simulation."""
    program, first = model.program, 1 + len(model.program.surroundings)
    rows = np.where(np.abs(rows) < _TRACE, 0.0, rows)
    found = dict(zip(["t", *program.surroundings], rows.T, strict=False))
    kinds = np.array([each.population for each in simulation.lineages])
    for k, population in enumerate(program.populations):
        found[f"birth_rate{population.suffix}"] = rows[:, first:][:, kinds == k].sum(axis=1)
    defined = evaluate(model.biology.outputs.values(), {**simulation.lineages[0].values, **found})
    return found | {
        each.name: value + 0 * rows[:, 0] for each, value in zip(model.biology.outputs, defined, strict=True)
    }


def failure(simulation: Simulation) -> tuple[Status, str]:
    """Say why a run could not go on."""
    program, cohorts, when = simulation.program, np.vstack(simulation.cohorts), f"t = {simulation.time:.6g}"
    if cohorts[:, program.d].max() > 600 or np.abs(simulation.environment).max(initial=0) > 1e100:
        return Status.blow_up, f"numbers grow without bound by {when}."
    lowest, highest = (dict(zip(program.states, each(cohorts, axis=0), strict=False)) for each in (np.min, np.max))
    spans = (
        f" Cohorts range from {worded_states(program.biology, lowest)} to {worded_states(program.biology, highest)}."
    )
    around = worded_states(program.biology, dict(zip(program.surroundings, simulation.environment, strict=False)))
    return (
        Status.not_finite,
        f"the rates are not finite just after {when}{f', where {around}' * bool(around)}.{spans * bool(lowest)}",
    )


class _Record:
    """The stored times and the tail of one run, from the rows of every step."""

    def __init__(self, times: np.ndarray, tail_from: float, width: int) -> None:
        self.times, self.tail_from, self.series = times, tail_from, np.full((len(times), width), np.nan)
        self._sums, self._span = np.zeros((2, width)), 0.0
        self._ends: list[np.ndarray] = []  # the first value, the lowest, the highest and the last

    def take(self, times: np.ndarray, values: np.ndarray) -> None:
        low, high = np.searchsorted(self.times, times[0]), np.searchsorted(self.times, times[-1], "right")
        for column, own in enumerate(values.T):
            self.series[low:high, column] = np.interp(self.times[low:high], times, own)
        if times[-1] < self.tail_from:
            return
        if times[0] < self.tail_from:
            edge, kept = [np.interp(self.tail_from, times, own) for own in values.T], times > self.tail_from
            times, values = np.append(self.tail_from, times[kept]), np.vstack([edge, values[kept]])
        offset, lowest, highest, _ = self._ends or [values[0]] * 4
        self._ends = [
            offset,
            np.minimum(lowest, values.min(axis=0)),
            np.maximum(highest, values.max(axis=0)),
            values[-1],
        ]
        self._sums += [np.trapezoid((values - offset) ** power, times, axis=0) for power in (1, 2)]
        self._span += times[-1] - times[0]

    @property
    def summary(self) -> np.ndarray:
        if not self._ends:
            return np.full((len(STATISTICS), self.series.shape[1]), np.nan)
        shift, squares = self._sums / (self._span or 1)
        return np.array([self._ends[0] + shift, np.sqrt(np.maximum(squares - shift**2, 0)), *self._ends[1:]])


class _Twin:
    """The same run with twice the step. The method is of the second order, so a third of the gap is the error."""

    def __init__(self, simulation: Simulation, until: float) -> None:
        self._chunks: Iterator[np.ndarray] = simulation.go(until)
        self._count, self._first = len(simulation.environment), 1 + len(simulation.program.surroundings)
        self._rows = np.full((1, self._first + len(simulation.lineages)), -np.inf)
        self._sizes = np.zeros(self._rows.shape[1])
        self._pulsed = any(each.pulse for each in simulation.program.populations)

    def error(self, rows: np.ndarray) -> np.ndarray:
        """Return the error of the environment, or without one of the births, relative to their recent peaks."""
        self._rows = self._rows[max(np.searchsorted(self._rows[:, 0], rows[0, 0]) - 1, 0) :]
        try:
            while self._rows[-1, 0] < rows[-1, 0]:
                self._rows = np.vstack([self._rows[np.isfinite(self._rows[:, 0])], next(self._chunks)])
        except (StuckError, StopIteration):
            return np.full(len(rows), np.inf)
        if not np.isfinite(self._rows[0, 0]):
            return np.zeros(len(rows))
        self._sizes = np.maximum(0.5 * self._sizes, np.abs(rows).max(axis=0)) + 1e-300
        watched = (
            range(1, 1 + self._count) if self._count else range(1, self._first) or range(self._first, rows.shape[1])
        )
        inner = rows[:, 0] + (1e-9 * np.ptp(rows[:, 0]) * np.sign(rows[:, 0].mean() - rows[:, 0])) * self._pulsed
        gaps = [
            np.abs(np.interp(inner, self._rows[:, 0], self._rows[:, k]) - rows[:, k]) / self._sizes[k] for k in watched
        ]
        return np.max(gaps, axis=0) / 3 * (np.ptp(rows[:, 0]) > 0)


@dataclass
class _Run:
    record: _Record
    simulation: Simulation
    status: Status = Status.ok
    reason: str = ""
    error: float = 0.0


def _of_run(value: float | np.ndarray, run: int) -> float:
    return float(value[run] if np.ndim(value) else value)  # type: ignore[index]


def _one(model: "StructuredModel", batch: Batch, plan: Plan, run: int) -> _Run:
    since, until, tail_from = (_of_run(each, run) for each in (plan.since, plan.until, plan.tail_from))
    members, (interval, ratio) = starts.all_members(model.program, batch), starts.step_of(model, batch, plan.max_step)
    starts.check_size(model, until - since, (interval, ratio))

    def begun(factor: int) -> Simulation:
        simulation = starts.simulation_of(model, members, (factor * interval, factor * ratio))
        if plan.resume is None:
            simulation.start(since, *starts.start_of(model, members, factor * interval))
        else:
            starts.resume(simulation, since, plan.resume[run])
        return simulation

    found = _Run(_Record(plan.times, max(tail_from, since), len(plan.record)), begun(1))
    twin = _Twin(begun(2), until) if ERROR in plan.record else None
    try:
        for rows in (each for each in found.simulation.go(until) if len(each)):
            columns = columns_of(model, found.simulation, rows)
            if twin:
                columns[ERROR] = twin.error(rows)
                found.error = max(found.error, float(np.median(columns[ERROR])))
            found.record.take(rows[:, 0], np.reshape([columns[name] for name in plan.record], (-1, len(rows))).T)
            plan.watch(0)
            if found.simulation.steps > max(plan.most_steps, 4 * (until - since) / interval):
                found.status, found.reason = Status.stalled, f"the steps became too short at t = {rows[-1, 0]:.6g}."
                break
    except StuckError:
        found.status, found.reason = failure(found.simulation)
    plan.watch(1)
    return found


def misgivings(
    model: "StructuredModel", batch: Batch, max_step: float | None, error: float, negative: np.ndarray
) -> list[str]:
    """Say what cannot be trusted in some runs. `negative` tells whether mortality, and fecundity, were so."""
    notes = [f"The numerical error passes {_NOTED_ERROR:.0%}, if only in the phase of a cycle. Lower cohort_interval."]
    notes *= error > _NOTED_ERROR
    notes += [note for note, seen in zip(_NEGATIVE, negative, strict=True) if seen]
    return notes + _coarseness(model, batch, max_step)


def _coarseness(model: "StructuredModel", batch: Batch, max_step: float | None) -> list[str]:
    """Warn of an interval so long that the twin is as wrong as the run, and their gap shows nothing."""
    run = int(np.argmax(batch.values["cohort_interval"]))
    if not (interval := min(float(batch.values["cohort_interval"][run]), max_step or np.inf)):
        return []
    with np.errstate(all="ignore"):
        usual = starts.usual_interval(model, batch.take(np.array([run])))
    note = (
        f"A cohort_interval of {interval:g} is too long to resolve this life history, for which {usual:g} is usual. "
        "The error may be far above numerical_error."
    )
    return [note] * (interval > _TOO_COARSE * usual)


def run_batch(model: "StructuredModel", batch: Batch, plan: Plan) -> Outcome:
    if plan.solver == "implicit" or plan.atol:
        raise InputError(f"{model.about.name} has one solver, whose accuracy is set by cohort_interval or max_step.")
    for name, forcing in model.biology.forcing.items():
        forcing.require(name, plan.since, plan.until)
    size, count, width = batch.size, len(model.states), len(plan.record)
    series, summary = np.empty((size, len(plan.times), width)), np.full((size, len(STATISTICS), width), np.nan)
    state, (status, steps) = np.empty((size, count)), np.zeros((2, size), dtype=int)
    reasons, memories, error, negative = {}, [], 0.0, np.zeros(2, dtype=bool)
    for run in range(size):
        with np.errstate(all="ignore"):
            found = _one(model, batch.take(np.array([run])), plan, run)
        series[run], state[run], error = found.record.series, found.simulation.environment, max(error, found.error)
        status[run], steps[run] = found.status, found.simulation.steps
        negative |= found.simulation.negative
        if found.reason:
            reasons[run] = found.reason
        else:
            summary[run] = found.record.summary
        memories += [starts.memory_of(found.simulation)] if plan.remember else []
    notes = misgivings(model, batch, plan.max_step, error, negative)
    notes += [_NO_RTOL] * (plan.rtol != model.rtol and ERROR in plan.record)
    return Outcome(
        status=status,
        reasons=reasons,
        solver=np.full(size, "cohorts"),
        steps=steps,
        series=series,
        summary=summary,
        state=state,
        extinct_at=np.full((size, count), np.nan),
        **no_events(size),
        notes=tuple(notes),
        memory=np.array(memories) if plan.remember else None,
    )
