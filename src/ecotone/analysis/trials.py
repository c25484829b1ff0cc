"""Run a model for the points that a search tries. A point that the model refuses, or that fails, gives NaN."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ecotone.analysis.chunks import ALONE, in_chunks
from ecotone.analysis.options import width_of
from ecotone.base.errors import InputError
from ecotone.base.progress import Meter, Progress
from ecotone.model.base import Address, Model
from ecotone.model.capabilities import Individuals, Outcome, Plan, Runs

_WORTH_THREADS = 0.05  # seconds
_FEWEST_STEPS, _STEPS_ALLOWED = 30_000, 30


class Trials:
    """`reduce(outcome, values)` turns some runs into (run, `width`) numbers. All points get the same noise."""

    def __init__(
        self,
        model: Model,
        addresses: Sequence[Address],
        plan: Plan,
        reduce: Callable[[Outcome, dict[str, np.ndarray]], np.ndarray],
        width: int,
        *,
        seed: int,
        workers: int,
    ) -> None:
        self.model, self.addresses, self.plan, self.reduce, self.width = model, addresses, plan, reduce, width
        self.seed, self.workers, self.replicates = seed, workers, np.zeros(1, dtype=int)
        self.runs, self.failures, self.reason, self.notes = 0, 0, "", set[str]()
        self._seconds_each, self._usual_steps, self._explicit = 0.0, 0, True
        self.progress: Progress = False
        self.wary = False  # whether to give up on runs that are far slower than the first, as in a wide search

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return (point, replicate, value) for (point, address) numbers."""
        count, plan = len(self.replicates), self.plan
        found, size = np.full((len(points) * count, self.width), np.nan), len(points) * count
        if self.wary and self._explicit and self._usual_steps and plan.solver == "auto":
            most = max(_FEWEST_STEPS, _STEPS_ALLOWED * self._usual_steps)
            plan = replace(plan, solver="explicit", most_steps=most)

        def work(runs: np.ndarray, watch: Callable[[int], None]) -> None:
            self._fill(found, runs, points, replace(plan, watch=watch))

        began, workers = time.perf_counter(), self.workers if self._seconds_each * size > _WORTH_THREADS else 1
        if size:
            values = (len(plan.times) + 5) * width_of(self.model, plan.record) + 4 * width_of(
                self.model, self.model.states
            )
            with Meter(size, self.progress, "runs of this round") as meter:
                in_chunks(work, size, ALONE if isinstance(self.model, Individuals) else values, workers, meter)
            self._seconds_each = (time.perf_counter() - began) * workers / size
        self.runs, self.failures = self.runs + size, self.failures + int(np.isnan(found).any(axis=1).sum())
        return found.reshape(len(points), count, self.width)

    def _fill(self, found: np.ndarray, runs: np.ndarray, points: np.ndarray, plan: Plan) -> None:
        point, replicate = np.divmod(runs, len(self.replicates))
        try:
            batch = self.model.batch(list(zip(self.addresses, points[point].T, strict=True)), len(runs))
            batch = replace(batch, seed=self.seed, replicate=self.replicates[replicate])
            outcome = cast(Runs, self.model).run(batch, plan)
        except InputError as error:  # find the points that it is about
            self.reason = self.reason or str(error)
            for half in np.array_split(np.unique(point), 2) if point[0] != point[-1] else ():
                self._fill(found, runs[np.isin(point, half)], points, plan)
            return
        with np.errstate(all="ignore"):
            found[runs] = self.reduce(outcome, dict(batch.values))
        self.reason = self.reason or next(iter(outcome.reasons.values()), "")
        if not self.wary:
            self.notes.update(outcome.notes)
        if not self._usual_steps:
            self._usual_steps, self._explicit = int(outcome.steps.max()), bool(np.all(outcome.solver == "DOP853"))

    def check(self, point: np.ndarray) -> None:
        """Do one run first, so that what is wrong with every point gets its own message."""
        batch = self.model.batch(list(zip(self.addresses, point[:, None], strict=True)))
        outcome = cast(Runs, self.model).run(replace(batch, seed=self.seed), self.plan)
        self._usual_steps = 1 if outcome.reasons else max(1, int(outcome.steps[0]))
        self._explicit = outcome.solver[0] == "DOP853" or (outcome.solver[0] == "Radau" and bool(outcome.reasons))

    def is_noisy(self, points: np.ndarray) -> bool:
        """Tell whether replicates differ at any of these points. A model may have noise that is switched off."""
        if not self.model.random:
            return False
        kept, self.replicates = self.replicates, np.arange(2)
        first, second = self(points).transpose(1, 0, 2)
        self.replicates = kept
        return not np.array_equal(first, second, equal_nan=True)
