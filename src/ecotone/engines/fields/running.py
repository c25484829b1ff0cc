"""One run of a field: its events, its stored times and the summary of its tail."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecotone.engines.fields import stepping
from ecotone.engines.fields.course import FRESH, NOW, OLD_RATE, RATE, STEPS, STUCK, TIME, Course
from ecotone.engines.fields.operators import Medium
from ecotone.engines.lanes import ACTION, OUTPUTS
from ecotone.engines.lanes.cache import callable_from_python
from ecotone.engines.ode.system import Events
from ecotone.engines.recorder import Recorder
from ecotone.model.capabilities import Plan, Status

_VALUES_AT_ONCE = 1_000_000


@dataclass
class FieldRun:
    """`rows` counts the states and the kernel's outputs. The recorder gets them as (time, row, node)."""

    medium: Medium
    course: Course
    rows: int
    recorder: Recorder
    plan: Plan
    status: Status = Status.ok
    culprit: int = 0

    def __post_init__(self) -> None:
        self._advance, self._at_once = callable_from_python(stepping.advance), callable_from_python(stepping.at_once)
        self._first_sizes = np.abs(self.field).max(axis=1)
        self.log: list[tuple[float, int]] = []

    @property
    def field(self) -> np.ndarray:
        return self.course.fields[NOW]

    def finish(self, events: Events, timers: np.ndarray, until: float) -> None:
        """Run to the end. `timers` is this run's ([first, every, last], timer)."""
        since = self.course.clock[TIME]
        gap = 1e-14 * max(abs(since), abs(until))
        for stop, due in _stops(events, timers, since, until, gap, resumed=self.plan.resume is not None):
            self._go(stop, gap)
            for event in due if self.status == Status.ok else ():
                self._act(event, events)
            if self.status != Status.ok:
                return
            self.course.clock[FRESH] = max(self.course.clock[FRESH], 1)
            now = np.zeros((self.rows, self.field.shape[1]))
            self._at_once(self.medium, self.course, OUTPUTS, now[len(self.field) :])
            now[: len(self.field)] = self.field
            self.recorder.take(np.repeat(now[None], len(self.recorder.due(stop + gap)), axis=0))

    def _go(self, stop: float, gap: float) -> None:
        clock, nodes = self.course.clock, self.field.shape[1]
        room = max(1, _VALUES_AT_ONCE // (self.rows * nodes))
        while len(times := self.recorder.due(stop - gap)[:room]) or clock[TIME] < stop:
            out = np.zeros((len(times), self.rows, nodes))
            done, status = self._advance(self.medium, self.course, stop, times, out, 2 + room // 4)
            self.recorder.take(out[:done])
            self.plan.watch(0)
            if status == STUCK or clock[STEPS] > self.plan.most_steps:
                self._diagnose()
                return

    def _act(self, event: int, events: Events) -> None:
        self.log.append((self.course.clock[TIME], event))
        changed = self.field.copy()
        self._at_once(self.medium, self.course, ACTION + event, changed)
        self.field[:] = np.where(self.medium.free > 0, changed, 0)
        self.course.clock[FRESH] = 2
        if events.errors[event]:
            self.status, self.culprit = Status.model_error, event
        elif not np.isfinite(self.field).all():
            self.status, self.culprit = Status.not_finite, -1 - event

    def _diagnose(self) -> None:
        sizes, tried = np.abs(self.field).max(axis=1), self.course.fields[RATE]
        undefined = ~np.isfinite(tried + self.course.fields[OLD_RATE]).all(axis=1, where=self.medium.free > 0)
        exploding = self.course.steepest * abs(self.course.clock[TIME]) > 1e6
        if np.any(exploding & (sizes > 1e3 * self._first_sizes)) or sizes.max() > 1e30:
            self.status, self.culprit = Status.blow_up, int(sizes.argmax())
        else:
            self.status, self.culprit = (
                Status.not_finite if undefined.any() else Status.stalled,
                int(undefined.argmax()),
            )


def _stops(
    events: Events, timers: np.ndarray, since: float, until: float, gap: float, resumed: bool
) -> Iterator[tuple[float, list[int]]]:
    """Yield the start, each time at which something jumps, and the end, each with the events that are due."""
    due = [(since, -1), (until, -1)]
    for event, (first, every, last) in zip(events.timed.tolist(), timers.T.tolist(), strict=True):
        times = [first]
        if math.isfinite(every):
            low, high = (since - first) / every, (min(last, until) - first) / every
            times = [
                first + k * every for k in range(math.floor(low if event == -1 else max(low, 0)), math.floor(high) + 2)
            ]
        earliest = since + gap if resumed else since - gap
        due += [(min(max(t, since), until), event) for t in times if earliest <= t <= min(last, until) + gap]
    due.sort(key=lambda pair: pair[0])
    while due:
        count = next((k for k, (t, _) in enumerate(due) if t > due[0][0] + gap), len(due))
        yield due[count - 1][0], sorted(event for _, event in due[:count] if event >= 0)
        del due[:count]
