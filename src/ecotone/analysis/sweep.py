"""What if? Many runs, each reduced to a summary of its tail."""

import json
import os
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis import cycles
from ecotone.analysis.chunks import ALONE, Pace, chunk_length
from ecotone.analysis.design import Design
from ecotone.analysis.effort import ForecastingMeter, runs_alone
from ecotone.analysis.labelling import populations
from ecotone.analysis.options import chosen_outputs, finite, solver_options, time_span, watched, width_of, worker_count
from ecotone.analysis.sweeping.assembly import Assembly
from ecotone.analysis.sweeping.blocks import Block, Chunk, Runner
from ecotone.analysis.sweeping.findings import Findings
from ecotone.analysis.sweeping.keeping import Kept
from ecotone.analysis.workers import Pool, mapped, slots
from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Progress
from ecotone.base.text import counted, listing
from ecotone.io.checkpoints import Checkpoint
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Model
from ecotone.model.capabilities import STATISTICS, Individuals, Plan, Runs, require
from ecotone.model.records import SnapshotColumn

_MOST_IN_MEMORY = 2_000_000  # numbers of a result that has a checkpoint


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
    workers: Any = None,
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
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
        workers: The number of threads, by default one for each core; or a `concurrent.futures` executor, or a
            Dask client. It never changes a result.
        checkpoint: A folder that keeps the runs as they end. The same call then goes on from there. A large
            result stays in that folder, and is read as it is needed.
        progress: True, False, or a function (done, total). By default progress shows in a terminal.
    """
    require(model, Runs, "sweep")
    tuning, workers = solver_options(model, rtol, atol, max_step, solver), worker_count(workers)
    record = chosen_outputs(model, outputs, spatial=False)
    if listed := [name for name in record if isinstance(model.recorded[name], SnapshotColumn)]:
        raise InputError(f"{listing(listed)}: a snapshot has no mean over time. Sweep a distribution or a map.")
    with ExitStack() as stack:
        held = checkpoint if isinstance(checkpoint, Checkpoint | None) else Checkpoint(checkpoint)
        kept = Kept(stack.enter_context(held)) if held else None
        design = Design(model, vary, cases, draw, replicates, kept.seed if kept and seed is None else seed)
        since, until, tail = _span(design, since, until, tail)
        plan = Plan(since, until, record, tail_from=until - tail, **tuning)
        options = {"until": until, "since": since, "tail": tail, "whole_cycles": bool(whole_cycles), "outputs": record}
        recipe = make_recipe("sweep", model.recipe(), {**design.recipe, **options, **tuning})
        work = _Sweep(design, plan, tail if whole_cycles else None, kept)
        work.resume(recipe)
        work.run(workers, progress)
        result = work.result(recipe)
    for note in result.attrs["notes"].splitlines():
        notify(note)
    return result


def _span(design: Design, since: Any, until: Any, tail: Any) -> tuple[float, float, float]:
    """Check the times. Without `until`, all runs last as long as the longest does by default."""
    model, (first, last) = design.model, time_span(design.model, since, until)
    tail = checked_tail(model, last - first, tail)
    if until is None and isinstance(model, Individuals):
        pieces = np.array_split(np.arange(design.size), 1 + design.size // 10_000)
        last = max(last, *(first + model.longest(design.batch(runs)) for runs in pieces))
    return first, last, tail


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


class _Sweep:
    def __init__(self, design: Design, plan: Plan, cycles_in: float | None, kept: Kept | None) -> None:
        self.design, self.plan, self.kept, model = design, plan, kept, design.model
        self.width = len(STATISTICS) * width_of(model, plan.record) + len(populations(model)) + 4
        limit = limits.STREAMED_VALUES if kept else limits.RESULT_VALUES
        limit.check(design.size * self.width, "sweep", "Make fewer runs, or keep fewer outputs.")
        looks = np.empty(0)
        if cycles_in:
            last = float(plan.until)
            steps = np.arange(last - min(cycles_in, 1e5) + 1, last + 1) if model.discrete else None
            looks = np.linspace(last - cycles_in, last, cycles.POINTS) if steps is None else steps
        self.values_per_run = (
            self.width
            + ALONE * runs_alone(model)
            + len(looks) * width_of(model, watched(model))
            + 4 * width_of(model, model.states)
            + sum(each.size for each in model.parameters.values())
        )
        self.runner = Runner(model, plan, design.seed or 0, looks)
        self.findings, self.assembly = Findings(design, plan), Assembly(design, plan.record, bool(cycles_in))
        self._looked_at: list[Block] = []

    def _chunk(self, runs: np.ndarray) -> Chunk:
        changes, replicate = self.design.changes(runs)
        return Chunk(int(runs[0]), [(address.key, values) for address, values in changes], replicate)

    def resume(self, recipe: dict[str, Any]) -> None:
        if not self.kept:
            return
        self.kept.begin(recipe)
        if not (saved := self.kept.checkpoint.saved):
            return
        if not {"equations", "catalogue"} & set(recipe["model"]):  # no recipe shows that code has changed
            (last,) = deque(self.kept.blocks(), maxlen=1)
            again = self.runner(self._chunk(np.array([last.first + len(last) - 1])), lambda ended: None)
            if not np.allclose(again.arrays["summary"], last.arrays["summary"][-1:], rtol=1e-6, atol=0, equal_nan=True):
                self.kept.refuse("the model's code gives other results than it did")
        notify(
            f"{self.kept.checkpoint.name} holds {saved:,} of {counted(self.design.size, 'run')}, which are not done "
            "again."
        )

    def run(self, workers: int, progress: Progress) -> None:
        size, is_sent = self.design.size, isinstance(workers, Pool)
        missing = self.kept.missing(size) if self.kept else [(0, size)]
        longest = chunk_length(size, self.values_per_run, slots(workers))
        pace = Pace(longest, is_sent or self.kept is not None, slots(workers))
        workers = workers if is_sent or self.kept or longest < size else 1
        with ForecastingMeter(size, progress) as meter:
            meter.done = self.kept.checkpoint.saved if self.kept else 0
            with closing(mapped(self.runner, map(self._chunk, pace.chunks(missing)), workers, meter.add)) as blocks:
                for _, block in blocks:
                    pace.took(len(block), block.seconds)
                    (self.kept.add if self.kept else self._gather)(block)
                    if is_sent:
                        meter.add(len(block))

    def _gather(self, block: Block) -> None:
        self.findings.add(block)
        self.assembly.add(block)
        self._looked_at += [block] * bool(len(self.runner.looks))

    def result(self, recipe: dict[str, Any]) -> xr.Dataset:
        model, kept = self.design.model, self.kept
        large = kept if self.design.size * self.width > _MOST_IN_MEMORY else None
        for block in kept.blocks() if kept else ():
            (self.findings.add if large else self._gather)(block)
        looked_at = large.blocks() if large and len(self.runner.looks) else self._looked_at
        notes = self.findings.worded(sum(map(self.findings.count_moving, looked_at)))
        span, tail = recipe["options"]["until"] - recipe["options"]["since"], recipe["options"]["tail"]
        unchosen = model.about.tail is None and span == model.about.until and tail == checked_tail(model, span, None)
        if unchosen and not (model.random or model.period or len(self.runner.looks) or model.forcing):
            notes += self.findings.unsettled(tail)
        attrs = stamp("sweep", recipe, self.assembly.dimensions, notes)
        if shown := model.shown:
            usual = self.plan.record == chosen_outputs(model, None, spatial=False)
            attrs["shown"] = json.dumps(shown if usual else self.plan.record)
        return (
            self.assembly.on_disk(large.blocks(), attrs, large.checkpoint.result)
            if large
            else self.assembly.in_memory(attrs)
        )
