"""Runs that go on side by side, stretch after stretch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from ecotone.analysis.options import width_of
from ecotone.model.base import Batch, Model
from ecotone.model.capabilities import STATISTICS, Plan, Runs, Status
from ecotone.model.expressions import evaluate

MEAN, SD, LOW, HIGH, FINAL = map(STATISTICS.index, ("mean", "sd", "min", "max", "final"))


@dataclass(frozen=True)
class Stretch:
    """What was seen on one stretch, shaped as in `Outcome`. A run that has failed has NaN."""

    summary: np.ndarray
    series: np.ndarray
    steps: np.ndarray
    events: np.ndarray  # (run,): how many happened
    event_times: np.ndarray  # (run, entry)


@dataclass
class Convoy:
    """The runs of a batch, `now` after the model's first time. One that fails stays behind, and the others go on."""

    model: Model
    batch: Batch
    tuning: dict[str, Any]
    watch: Callable[[int], None] = lambda ended: None
    now: float = 0.0
    notes: set[str] = field(default_factory=set)
    noisy: bool = False  # whether the runs are known to have noise, whose steps are then left to the engine
    laws: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # the totals that disturbances must keep

    def __post_init__(self) -> None:
        self.begun, self.memory = False, self.batch.columns(self.model.states.values())
        self.status, self.reason = np.zeros(self.size, dtype=np.int8), np.full(self.size, "", dtype=object)

    @property
    def size(self) -> int:
        return self.batch.size

    @property
    def ok(self) -> np.ndarray:
        return self.status == Status.ok

    @property
    def state(self) -> np.ndarray:
        """(run, state value): a view of the memory, which may be changed once the runs have begun."""
        return self.memory[:, : width_of(self.model, self.model.states)]

    @property
    def extinct(self) -> np.ndarray:
        """(run, state value): what is gone for good. A field goes extinct as a whole."""
        mortal = for_values(self.model, [state.extinction is not None for state in self.model.states.values()])
        return mortal & (sizes(self.model, self.state) == 0)

    def fork(self, runs: np.ndarray | None = None) -> "Convoy":
        """Return a copy of some runs, which may repeat, to go on by itself."""
        runs = np.arange(self.size) if runs is None else runs
        other = replace(self, batch=self.batch.take(runs))
        other.begun, other.memory = self.begun, self.memory[runs]
        other.status, other.reason = self.status[runs], self.reason[runs]
        return other

    def go(self, length: float, record: Sequence[str] = (), tail: float | None = None, **more: Any) -> Stretch:
        """Go on for a length of time, and summarise the `tail`, by default all of it. `more` goes to the plan."""
        first, self.now = self.now, self.now + length
        return self.run(first, self.now, record, self.now - tail if tail else first, **more)

    def run(self, since: Any, until: Any, record: Sequence[str] = (), tail_from: Any = np.inf, **more: Any) -> Stretch:
        """Go on between times that may differ from run to run. `now` is left as it is."""
        runs = np.flatnonzero(self.ok)
        since, until, tail_from = (time[runs] if np.ndim(time) else time for time in (since, until, tail_from))
        plan = Plan(since, until, tuple(record), tail_from=tail_from if record else np.inf, **self.tuning | more)
        seen = self._blank(plan)
        if not len(runs):
            return seen
        origin = self.model.about.since
        times: dict[str, Any] = {key: getattr(plan, key) + origin for key in ("since", "until", "tail_from", "times")}
        resume = self.memory[runs] if self.begun else None
        plan = replace(plan, **times, remember=True, resume=resume, watch=lambda _: self.watch(0))
        outcome = cast(Runs, self.model).run(self.batch.take(runs), plan)
        memory = outcome.state if outcome.memory is None else outcome.memory
        self.begun, self.memory = True, np.full((self.size, memory.shape[1]), np.nan)
        self.status[runs] = outcome.status
        for run, reason in outcome.reasons.items():
            self.reason[runs[run]] = reason
        self.notes.update(outcome.notes)
        good = outcome.status == Status.ok
        found = (outcome.summary, outcome.series, outcome.steps, outcome.event_counts.sum(axis=1))
        for target, values in zip(
            (self.memory, *vars(seen).values()), (memory, *found, outcome.event_log[..., 0] - origin), strict=True
        ):
            target[runs[good]] = values[good]
        return seen

    def _blank(self, plan: Plan) -> Stretch:
        single = width_of(self.model, [name for name in plan.record if not self.model.recorded[name].spatial])
        summary = (len(STATISTICS), width_of(self.model, plan.record))
        shapes = (summary, (len(plan.times), single), (), (), (plan.logged_events,))
        return Stretch(*(np.full((self.size, *shape), np.nan) for shape in shapes))

    def share_failures(self, runs: np.ndarray, fork: "Convoy") -> None:
        """Take on the failures of a fork of `runs`."""
        failed = ~fork.ok
        self.status[runs[failed]], self.reason[runs[failed]] = fork.status[failed], fork.reason[failed]


def for_values(model: Model, of_states: Any) -> np.ndarray:
    """Repeat something that each state has for each of its values."""
    return np.repeat(of_states, [state.size for state in model.states.values()], axis=-1)


def sizes(model: Model, states: np.ndarray) -> np.ndarray:
    """Return the magnitude of each state value. All nodes of a field get that of its largest."""
    found, first = np.abs(states), 0
    for state in model.states.values():
        part = found[..., first : (first := first + state.size)]
        if state.spatial:
            part[:] = part.max(axis=-1, keepdims=True)
    return found


def periods(model: Model, batch: Batch) -> np.ndarray:
    """Return the period of each run's seasons, or NaN without any."""
    found = np.nan if model.period is None else evaluate([model.period], batch.values)[0]
    return np.array(np.broadcast_to(np.where((found > 0) & (found < np.inf), found, np.nan), batch.size))


def power_of_two(lengths: Any) -> np.ndarray:
    """Round lengths of time, so that many runs get the same one and can share their stored times."""
    return 2.0 ** np.round(np.log2(lengths))


def groups(keys: np.ndarray, among: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """Yield each key that occurs `among` some runs, with the runs that have it."""
    for key in np.unique(keys[among]).tolist():
        yield key, np.flatnonzero(among & (keys == key))
