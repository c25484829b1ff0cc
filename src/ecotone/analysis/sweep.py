"""What if? Many runs, each reduced to a summary of its tail."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import xarray as xr

from ecotone.analysis import cycles
from ecotone.analysis.chunks import ALONE, in_chunks
from ecotone.analysis.design import Design
from ecotone.analysis.labelling import Labeller, attributes, populations, shaped
from ecotone.analysis.options import chosen_outputs, finite, solver_options, time_span, watched, width_of, worker_count
from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Meter, Progress
from ecotone.base.text import counted, listing
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Batch, Model
from ecotone.model.capabilities import STATISTICS, Individuals, Outcome, Plan, Runs, Status, require
from ecotone.model.quantities import State
from ecotone.model.records import SnapshotColumn, may_be_undefined


def sweep(
    model: Model,
    vary: Mapping[str, Any] | None = None,
    *,
    cases: Any = None,
    draw: Mapping[str, Any] | None = None,
    replicates: int | None = None,
    until: float | None = None,
    since: float | None = None,
    tail: float | None = None,
    whole_cycles: bool = False,
    outputs: str | Sequence[str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_step: float | None = None,
    solver: str = "auto",
) -> xr.Dataset:
    """Run a model for many inputs, and return the mean, sd, min, max and final value over each run's tail.

    The runs are every case, at every point of the grid, for every replicate. An input is a parameter
    ("K"), a starting value ("N" or "N(0)") or one element ("x[cod]"). A run that fails gets a `status`,
    a `reason` and NaN, and the others go on. A run of individuals that die out has the status "extinct", and is
    no failure. Options that are not listed here are those of `simulate`.

    Args:
        vary: The grid. For each input a list, a range as (low, high), or "low:high:count[:log]".
        cases: Inputs that change together: a list of {input: value}, a data frame, or a table's path.
        draw: Inputs to draw for each replicate, the same all over the grid. For each: (low, high), or
            "uniform(low, high)", "loguniform(low, high)", "normal(mean, sd)" or "lognormal(mean, sd)".
        replicates: How many times to repeat everything.
        tail: The length of time to summarise. By default the model's suggestion, or the last fifth.
        whole_cycles: Where a run ends on a cycle, shorten its tail to whole periods, and give the `period`.
        workers: The number of threads, by default one for each core. It never changes a result.
        progress: True, False, or a function (done, total). By default progress shows in a terminal.
    """
    require(model, Runs, "sweep")
    since, until = time_span(model, since, until)
    tail = checked_tail(model, until - since, tail)
    design = Design(model, vary, cases, draw, replicates, seed)
    tuning = solver_options(model, rtol, atol, max_step, solver)
    plan = Plan(since, until, chosen_outputs(model, outputs, spatial=False), tail_from=until - tail, **tuning)
    if listed := [name for name in plan.record if isinstance(model.recorded[name], SnapshotColumn)]:
        raise InputError(f"{listing(listed)}: a snapshot has no mean over time. Sweep a distribution or a map.")
    runs = _Runs(design, plan, tail if whole_cycles else None)
    with Meter(design.size, progress) as meter:
        in_chunks(runs.do, design.size, runs.values_per_run, worker_count(workers), meter)
    options = {"until": until, "since": since, "tail": tail, "whole_cycles": bool(whole_cycles), "outputs": plan.record}
    result = runs.labelled(make_recipe("sweep", model.recipe(), {**design.recipe, **options, **tuning}))
    for note in result.attrs["notes"].splitlines():
        notify(note)
    return result


def checked_tail(model: Model, span: float, tail: Any) -> float:
    if tail is None:
        suggested = model.about.tail
        tail = suggested if suggested and suggested <= span / 2 else span / 5
        return float(np.ceil(tail)) if model.discrete else tail
    if not 1e-12 * span < finite("tail", tail, above=0) <= span * (1 + 1e-12):
        raise InputError(f"tail must be a part of the run, which lasts {span:g}, and {tail:g} is not.")
    if model.discrete and tail % 1:
        raise InputError(f"{model.about.name} moves in whole steps, so tail must be a whole number.")
    return min(float(tail), span)


class _Runs:
    """The results of a design's runs, filled in chunk by chunk."""

    def __init__(self, design: Design, plan: Plan, cycles_in: float | None) -> None:
        self.design, self.plan, self.model = design, plan, design.model
        size, model = design.size, design.model
        columns, states = width_of(model, plan.record), width_of(model, model.states)
        mortal = len(populations(model))
        width = len(STATISTICS) * columns + mortal + 4
        limits.RESULT_VALUES.check(size * width, "sweep", "Make fewer runs, or keep fewer outputs.")
        self.looks = np.empty(0)
        if cycles_in:
            last = float(plan.until)
            steps = np.arange(last - min(cycles_in, 1e5) + 1, last + 1) if model.discrete else None
            self.looks = np.linspace(last - cycles_in, last, cycles.POINTS) if steps is None else steps
        self.values_per_run = (
            width
            + ALONE * isinstance(model, Individuals)
            + len(self.looks) * width_of(model, watched(model))
            + 4 * states
            + sum(each.size for each in model.parameters.values())
        )
        self.summary, self.extinct_at = np.empty((size, len(STATISTICS), columns)), np.empty((size, mortal))
        self.status, self.period = np.zeros(size, dtype=np.int8), np.full(size, np.nan)
        self.reason, self.solver = np.full(size, "", dtype=object), np.full(size, "", dtype=object)
        self.event_counts: dict[int, np.ndarray] = {}
        self.event_names: tuple[str, ...] = ()
        self.notes: set[str] = set()

    def do(self, runs: np.ndarray, watch: Callable[[int], None]) -> None:
        batch, plan = self.design.batch(runs), replace(self.plan, watch=watch)
        if len(self.looks):
            plan = self._on_whole_cycles(runs, batch, plan)
        self._keep(runs, cast(Runs, self.model).run(batch, plan))

    def _on_whole_cycles(self, runs: np.ndarray, batch: Batch, plan: Plan) -> Plan:
        """Look at the tails first, and return a plan whose tails hold whole periods."""
        look = replace(
            plan, record=watched(self.model), times=self.looks, tail_from=np.inf, watch=lambda _: plan.watch(0)
        )
        outcome = cast(Runs, self.model).run(batch, look)
        found = [
            cycles.last_cycles(self.looks, series, self.model.discrete) if status == Status.ok else (np.nan, 0)
            for series, status in zip(outcome.series, outcome.status, strict=True)
        ]
        self.period[runs], counts = np.array(found).T
        return replace(plan, tail_from=np.where(counts > 0, plan.until - counts * self.period[runs], plan.tail_from))

    def _keep(self, runs: np.ndarray, outcome: Outcome) -> None:
        self.summary[runs], self.extinct_at[runs], self.status[runs] = (
            outcome.summary,
            outcome.extinct_at[:, list(populations(self.model).values())],
            outcome.status,
        )
        if outcome.died_out is not None:
            self.status[runs[outcome.died_out]] = Status.extinct
        for name in np.unique(outcome.solver).tolist():  # one text for all, to keep a million runs small
            self.solver[runs[outcome.solver == name]] = name
        for run, reason in outcome.reasons.items():
            self.reason[runs[run]] = reason
        self.event_names, self.event_counts[int(runs[0])] = outcome.event_names, outcome.event_counts
        self.notes.update(outcome.notes)

    def labelled(self, recipe: dict[str, Any]) -> xr.Dataset:
        labeller, shape = Labeller(self.model, self.plan.record, self.design.keys), self.design.shape
        dims = label_design(self.design, labeller)

        def gridded(values: np.ndarray) -> np.ndarray:
            return values.reshape(*shape, *values.shape[1:])

        labeller.add_recorded([*dims, labeller.dimension("stat", STATISTICS)], gridded(self.summary))
        labeller.add_status(dims, gridded(self.status), gridded(self.reason))
        labeller.add("solver", dims, gridded(self.solver), "the method that did the run")
        if len(self.looks):
            labeller.add(
                "period", dims, gridded(self.period), "period of the cycle; NaN if none", self.model.about.time_unit
            )
        labeller.add_extinctions(dims, gridded(self.extinct_at))
        if self.event_names:
            counts = np.vstack([self.event_counts[first] for first in sorted(self.event_counts)])
            event = labeller.dimension("event", self.event_names)
            labeller.add("event_count", [*dims, event], gridded(counts), "how often the event happened")
        return labeller.dataset(stamp("sweep", recipe, dims, [*self._findings(labeller), *sorted(self.notes)]))

    def _count_moving(self) -> int:
        low, high = (self.summary[:, STATISTICS.index(name)] for name in ("min", "max"))
        moving = (high - low > 0.05 * np.fmax.reduce(np.abs(high), axis=0)).any(axis=1)
        return int(np.sum(moving & np.isnan(self.period)))

    def _findings(self, labeller: Labeller) -> list[str]:
        """Word what the user could otherwise miss."""
        notes, failed = [], np.flatnonzero((self.status != Status.ok) & (self.status != Status.extinct))
        if len(failed):
            kinds = listing(
                f"{np.sum(self.status == kind):,} {Status(kind).name}" for kind in np.unique(self.status[failed])
            )
            notes.append(
                f"{len(failed):,} of {counted(len(self.status), 'run')} failed ({kinds}). "
                f"The first: {self.reason[failed[0]]}"
            )
        good = (self.status == Status.ok).reshape(self.design.shape)
        defined = [name for name in self.plan.record if not may_be_undefined(self.model.recorded[name])]
        if undefined := [name for name in defined if not np.isfinite(labeller.variables[name][1])[good].all()]:
            notes.append(f"Not finite in the tail of some runs: {listing(undefined)}.")
        if len(self.looks) and (count := self._count_moving()):
            notes.append(
                f"{counted(count, 'run')} still moved in the tail but showed no period, so the whole tail was used. "
                "If they cycle, lengthen until and tail."
            )
        summary = self.summary.reshape(*self.design.shape, -1)
        for axis, dimension in enumerate(self.design.dimensions):
            alike = summary.any() and np.all(summary == summary.take([0], axis=axis))
            if dimension.length > 1 and dimension.columns and alike:
                notes.append(
                    f"{listing(address.key for address, _ in dimension.columns)} changed nothing in these results."
                )
        return notes


def label_design(design: Design, labeller: Labeller) -> list[str]:
    """Add a coordinate for each input that changes. Return the dimensions."""
    names = []
    for dimension in design.dimensions:
        on_grid = dimension.kind == "grid"
        names.append(
            dimension.columns[0][0].key if on_grid else labeller.dimension(dimension.kind, np.arange(dimension.length))
        )
        for address, values in dimension.columns:
            quantity = address.quantity
            doc = f"starting {quantity.doc or 'value'}" if isinstance(quantity, State) else quantity.doc
            labeller.coordinates[address.key] = (
                [names[-1], *(labeller.axis_of(quantity) if values.ndim > 1 else [])],
                np.array(quantity.plain(values))
                if quantity.choices
                else shaped(quantity, values)
                if values.ndim > 1
                else values,
                attributes("input", doc, quantity.unit),
            )
    return names
