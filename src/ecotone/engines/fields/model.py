"""A model whose equations hold at every node of a grid."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.declared import DeclaredModel, tabulator
from ecotone.engines.lanes import WIDTH
from ecotone.io.results import free_name
from ecotone.model.base import Address, Batch
from ecotone.model.capabilities import Outcome, Plan, Status, SteadyProblem
from ecotone.model.declaration import Declaration
from ecotone.model.expressions import names_in, number
from ecotone.model.quantities import Output
from ecotone.model.space import BOUNDARIES, Grid

if TYPE_CHECKING:
    from ecotone.engines.fields.operators import Medium
    from ecotone.engines.fields.running import FieldRun


class FieldModel(DeclaredModel):
    """Equations with [space]. Each state and each output also has its mean over space as an output."""

    rtol = 1e-6  # the grid's own error is far larger
    grid: Grid

    def __init__(self, found: Declaration, document: Mapping[str, Any]) -> None:
        fields = [*found.states, *found.outputs]
        taken = {each.name for each in (*found.parameters, *fields)}
        means = [
            Output(free_name(f"mean_{each.name}", taken), unit=each.unit, doc=f"mean {each.doc or each.name}")
            for each in fields
        ]
        self._fields, self._means = [each.name for each in fields], [each.name for each in means]
        super().__init__(found, document, means)
        program = self._program
        if program.delayed or program.conditional or len(program.variables) > len(self.states):
            raise InputError(
                f"{self.about.name}: a model in [space] takes no delays, and only timed events that set states."
            )
        self._events(self.batch(), None)
        self.coupling(self.batch())

    def coupling(self, batch: Batch) -> np.ndarray:
        """Return each state's diffusion over the squared spacing, as (run, state, dimension)."""
        diffusion = tabulator(self._program.declaration.diffusion)(batch)
        if not np.all((diffusion >= 0) & np.isfinite(diffusion)):
            raise InputError(f"{self.about.name}: each value under [diffusion] must be a finite number, 0 or more.")
        return diffusion[:, :, None] / self.spacing(batch)[:, None, :] ** 2

    def spacing(self, batch: Batch) -> np.ndarray:
        lengths = [np.broadcast_to(length, batch.size) for length in self.grid.extent(batch.values)]
        return np.column_stack(lengths) / self.grid.intervals

    def coarseness(self, field: np.ndarray, coupling: np.ndarray, steepest: np.ndarray) -> list[str]:
        """Warn of each state, (state, node), whose fronts are narrower than the grid's spacing."""
        with np.errstate(all="ignore"):
            ratios = np.sqrt(steepest / coupling.min(axis=1))
        uneven = np.ptp(field, axis=1) > 1e-6 * np.abs(field).max(axis=1)
        return [
            f"The grid is too coarse for the fronts of {name}, which are narrower than its spacing and may stick "
            f"to it. Use at least {2 ** int(np.ceil(np.log2(ratio)))} times as many intervals."
            for name, ratio, shows in zip(self.states, ratios, uneven, strict=True)
            if 1.1 < ratio < np.inf and shows
        ]

    def observed(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Name the states and outputs in (time, row, node), and add their means."""
        rows = rows[:, :, : self.grid.size]
        means = dict(zip(self._means, (rows @ self.grid.shares).T[:, :, None], strict=True))
        return dict(zip(self._fields, rows.transpose(1, 0, 2), strict=True)) | means

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do the runs of a batch, one after the other."""
        if plan.solver != "auto":
            raise InputError(f"{self.about.name} is a model in space, which has one solver. Leave it on 'auto'.")
        events, runs = self._events(batch, plan), []
        for run in range(batch.size):
            runs.append(self._prepared(batch.take(np.array([run])), plan, run))
            runs[-1].finish(events, events.timers[run], float(np.broadcast_to(plan.until, batch.size)[run]))
            plan.watch(1)
        return self._outcome(runs, plan)

    def _padded(self, values: np.ndarray) -> np.ndarray:
        return np.pad(np.asarray(values, dtype=float), [(0, 0)] * (values.ndim - 1) + [(0, -self.grid.size % WIDTH)])

    def _medium(self, single: Batch) -> "Medium":
        from ecotone.engines.fields.operators import Medium

        grid, program, n = self.grid, self._program, len(self.states)
        places = [place[0] for place in grid.positions(single.values).values()]
        return Medium(
            program.kernel,
            grid.size // grid.shape[-1],
            grid.shape[-1],
            BOUNDARIES.index(grid.boundary),
            np.ascontiguousarray(np.pad(self.coupling(single)[0], [(0, 0), (2 - len(grid.shape), 0)])),
            self._padded(grid.free),
            np.array([-np.inf if state.extinction is None else 0.0 for state in self.states.values()]),
            np.ones(n),
            self._padded(np.array([*np.zeros((len(program.processes), grid.size)), *places])),
            np.repeat(self._constants(single).T, WIDTH, axis=1),
            np.zeros((1 + n + len(self._fields), WIDTH)),
            np.zeros(1, dtype=np.int64),
        )

    def _prepared(self, single: Batch, plan: Plan, run: int) -> "FieldRun":
        from ecotone.engines.fields.course import FACTORED, FIELDS, FRESH, NOW, STEP, TIME, Course
        from ecotone.engines.fields.running import FieldRun
        from ecotone.engines.recorder import Recorder

        grid, n, medium = self.grid, len(self.states), self._medium(single)
        since, until = (float(np.ravel(time)[run if np.size(time) > 1 else 0]) for time in (plan.since, plan.until))
        start = single.columns(self.states.values())[0] if plan.resume is None else plan.resume[run]
        fields, clock = np.zeros((FIELDS, n, len(medium.free))), np.zeros(FACTORED + 1)
        fields[NOW] = self._padded(start.reshape(n, -1) * grid.free)
        clock[[TIME, STEP, FRESH]] = since, np.inf, 2 if plan.resume is None else 1
        noisy, steps = bool(self._noisy(single)[0]), self._noisy_step(single)
        asked = plan.max_step or (steps[0] if noisy and steps is not None else None)
        cells = grid.shares * np.prod(grid.extent(single.values))
        course = Course(
            clock,
            fields,
            plan.rtol,
            plan.atol,
            float(asked or ((until - since) / 1000 if noisy or not self._program.autonomous else np.inf)),
            bool(asked),
            self._keys(single)[0].copy() if noisy else np.empty(0),
            self._padded(cells**-0.5),
            np.zeros((n, 2, 4, max(grid.shape))),
            tabulator(self.thresholds.get(name, number(-np.inf)) for name in self.states)(single)[0],
            np.full(n, np.nan),
            np.zeros(n),
        )
        return FieldRun(medium, course, len(self._fields), Recorder(self, plan, run, self.observed), plan)

    def _outcome(self, runs: list["FieldRun"], plan: Plan) -> Outcome:
        from ecotone.engines.fields.course import STEPS

        names, size = tuple(event.name for event in self._program.events), self.grid.size
        log = np.full((len(runs), plan.logged_events, 2), np.nan)
        for entries, run in zip(log, runs, strict=True):
            entries[: len(run.log)] = np.reshape(run.log, (-1, 2))[: len(entries)]
        state = np.array([run.field[:, :size].ravel() for run in runs])
        dimensions = slice(2 - len(self.grid.shape), None)
        notes = (
            self.coarseness(run.field[:, :size], run.medium.coupling[:, dimensions], run.course.steepest)
            for run in runs
            if run.status == Status.ok
        )
        return Outcome(
            status=np.array([run.status for run in runs], dtype=np.int8),
            reasons={k: self._reason(run) for k, run in enumerate(runs) if run.status != Status.ok},
            solver=np.array(["Heun" if len(run.course.keys) else "RKC" for run in runs]),
            steps=np.array([run.course.clock[STEPS] for run in runs], dtype=np.int64),
            series=np.array([run.recorder.series for run in runs]),
            summary=np.array([run.recorder.summary for run in runs]),
            state=state,
            extinct_at=np.array([np.repeat(run.course.extinct_at, size) for run in runs]),
            event_names=names,
            event_counts=np.array([np.bincount([k for _, k in run.log], minlength=len(names)) for run in runs]),
            event_log=log,
            notes=tuple(dict.fromkeys(note for found in notes for note in found)),
            frames=np.array([run.recorder.frames for run in runs]),
            memory=state.copy() if plan.remember else None,
        )

    def _reason(self, run: "FieldRun") -> str:
        when, events = f"at t = {run.course.clock[0]:.6g}", self._program.events
        if run.status == Status.model_error:
            return f"{events[run.culprit].error.rstrip('.')} ({when})."
        if run.culprit < 0:
            return f"The event {events[-1 - run.culprit].name!r} set a value that is not finite {when}."
        name = list(self.states)[run.culprit]
        hint = " With noise, the step may be too long." if len(run.course.keys) and run.course.fixed else ""
        return {
            Status.blow_up: f"{name} blows up {when}.{hint}",
            Status.not_finite: f"The rate of {name} is not a finite number at some node {when}. Look for a division "
            "by zero, or a logarithm or power of a negative number.",
        }.get(run.status, f"The solver stalled {when}. A rate may be singular there, or a switch may flip without end.")

    def steady_problem(self, varied: Sequence[Address] = ()) -> SteadyProblem:
        """Return the sparse problem of the model's steady profiles, as some inputs vary."""
        from ecotone.engines.fields.steady import SteadyField

        if "t" in names_in(self._program.changes) or self._program.events:
            raise InputError(f"{self.about.name} has no steady states, because it depends on time or has events.")
        return SteadyField(self, varied)
