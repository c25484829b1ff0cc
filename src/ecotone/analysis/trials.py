"""Run a model for the points that a search tries. A point that the model refuses, or that fails, gives NaN."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ecotone.analysis.chunks import ALONE, Pace, chunk_length
from ecotone.analysis.effort import forecast, runs_alone
from ecotone.analysis.options import width_of
from ecotone.analysis.workers import Watch, mapped, slots
from ecotone.base.errors import InputError
from ecotone.base.progress import Meter, Progress
from ecotone.model.base import Address, Model
from ecotone.model.capabilities import Outcome, Plan, Runs

_WORTH_THREADS = 0.05  # seconds
_LIGHT = 5_000  # steps times states
_FEWEST_STEPS, _STEPS_ALLOWED = 30_000, 30


@dataclass(frozen=True)
class _Runner:
    model: Model
    keys: Sequence[str]
    plan: Plan
    reduce: Callable[[Outcome, dict[str, np.ndarray]], np.ndarray]
    width: int
    seed: int

    def __call__(self, task: tuple[np.ndarray, np.ndarray], watch: Watch) -> tuple[np.ndarray, str, tuple[str, ...]]:
        """Return a row for each point and replicate, the reason for the first failure, and the engine's notes."""
        points, replicate = task
        try:
            batch = self.model.batch(list(zip(map(self.model.address, self.keys), points.T, strict=True)), len(points))
            batch = replace(batch, seed=self.seed, replicate=replicate)
            outcome = cast(Runs, self.model).run(batch, replace(self.plan, watch=watch))
        except InputError as error:  # find the points that it is about
            if np.all(points == points[0]):
                return np.full((len(points), self.width), np.nan), str(error), ()
            first, second = (
                self((points[half], replicate[half]), watch) for half in np.array_split(np.arange(len(points)), 2)
            )
            return np.vstack([first[0], second[0]]), first[1] or second[1], first[2] + second[2]
        with np.errstate(all="ignore"):
            return self.reduce(outcome, dict(batch.values)), next(iter(outcome.reasons.values()), ""), outcome.notes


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
        self.rough = False  # whether a looser tolerance will do
        self.wary = False  # whether to give up on runs that are far slower than the first, as in a wide search

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return (point, replicate, value) for (point, address) numbers."""
        count, plan = len(self.replicates), self.plan
        found, size = np.full((len(points) * count, self.width), np.nan), len(points) * count
        if self.wary and self._explicit and self._usual_steps and plan.solver == "auto":
            most = max(_FEWEST_STEPS, _STEPS_ALLOWED * self._usual_steps)
            plan = replace(plan, solver="explicit", most_steps=most)

        if self.rough and self._explicit:
            plan = replace(plan, rtol=max(plan.rtol, 1e-7))

        # Workers change no number, so a clock may decide whether they are worth their cost.
        worth = self._seconds_each * size > _WORTH_THREADS
        workers, began = self.workers if worth else 1, time.perf_counter()
        values = (len(plan.times) + 5) * width_of(self.model, plan.record) + 4 * width_of(self.model, self.model.states)
        length = chunk_length(size, ALONE if runs_alone(self.model) else values, slots(workers))
        chunks = list(Pace(length, paced=False).chunks([(0, size)]))
        tasks = ((points[runs // count], self.replicates[runs % count]) for runs in chunks)
        runner = _Runner(self.model, [each.key for each in self.addresses], plan, self.reduce, self.width, self.seed)
        with Meter(size, self.progress, "runs of this round") as meter:
            done = sorted(mapped(runner, tasks, workers, meter.add), key=lambda pair: pair[0])
        for number, (rows, reason, notes) in done:
            found[chunks[number]], self.reason = rows, self.reason or reason
            self.notes.update(() if self.wary else notes)
        self._seconds_each = (time.perf_counter() - began) * slots(workers) / max(size, 1)
        self.runs, self.failures = self.runs + size, self.failures + int(np.isnan(found).any(axis=1).sum())
        return found.reshape(len(points), count, self.width)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"workers": 1, "progress": False}

    def check(self, point: np.ndarray) -> None:
        """Do one run first, so that what is wrong with every point gets its own message."""
        batch, began = self.model.batch(list(zip(self.addresses, point[:, None], strict=True))), time.perf_counter()
        outcome = cast(Runs, self.model).run(replace(batch, seed=self.seed), self.plan)
        self._seconds_each = time.perf_counter() - began
        self._usual_steps = 1 if outcome.reasons else max(1, int(outcome.steps[0]))
        self._explicit = outcome.solver[0] == "DOP853" or (outcome.solver[0] == "Radau" and bool(outcome.reasons))

    @property
    def is_light(self) -> bool:
        """Whether the run that `check` did took little work."""
        work = self._usual_steps * width_of(self.model, self.model.states)
        return (self._explicit or self.model.discrete) and work < _LIGHT

    def forecast(self, point: np.ndarray, points: int, advice: str) -> None:
        """Say how long so many points will take, if that is long."""
        if self._seconds_each < _WORTH_THREADS:
            return
        self.check(point)  # the first run may have compiled
        if self._seconds_each > _WORTH_THREADS:  # quicker runs share a batch, and one alone says little of them
            runs = int(float(f"{points * len(self.replicates):.2g}"))
            forecast(runs, runs * self._seconds_each / slots(self.workers), advice)

    def is_noisy(self, points: np.ndarray) -> bool:
        """Tell whether replicates differ at any of these points. A model may have noise that is switched off."""
        if not (self.model.random or any(address.key in self.model.random_inputs for address in self.addresses)):
            return False
        kept, self.replicates = self.replicates, np.arange(2)
        first, second = self(points).transpose(1, 0, 2)
        self.replicates = kept
        return not np.array_equal(first, second, equal_nan=True)
