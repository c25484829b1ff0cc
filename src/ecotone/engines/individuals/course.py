"""Take one run of individuals through time, and record it."""

import math
import traceback
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from ecotone.base.errors import ComputationError, InputError
from ecotone.base.text import printable
from ecotone.engines.individuals import limits
from ecotone.engines.individuals.looking import Aftermath, Look, value_of
from ecotone.engines.individuals.run import Run
from ecotone.engines.recorder import Recorder
from ecotone.model.capabilities import Status
from ecotone.model.forcing import Series
from ecotone.model.quantities import Output

_STEPS_AT_ONCE = 2_000  # between two chances to cancel
_FAILURES = ((limits.Runaway, Status.runaway), (InputError, Status.refused), (ComputationError, Status.model_error))


def defines(rules: type[Run], method: str) -> bool:
    return getattr(rules, method) is not getattr(Run, method)


class Course:
    """A run with its clock, and how it ended. `levels` has the extinction level of each state that has one."""

    def __init__(self, run: Run, levels: Mapping[str, float], forcing: Mapping[str, Series]) -> None:
        self.run, self.levels, self.forcing, self.origin, self.begun = run, levels, forcing, run.t, False
        self.extinct_at = dict.fromkeys(levels, math.nan)
        self.status, self.reason = Status.ok, ""

    def follow(
        self,
        recorder: Recorder,
        until: float,
        quantities: Mapping[str, Output],
        edges: Mapping[str, np.ndarray],
        watch: Callable[[int], None],
    ) -> None:
        """Run to the end. What the user can mend becomes a status and a reason."""
        try:
            self._begin(until)
            aftermath = Aftermath(self.run, quantities, edges)
            for time in recorder.times.tolist():
                self._reach(time, watch)
                if self.status == Status.extinct:
                    with warnings.catch_warnings():
                        warnings.filterwarnings("ignore", "Mean of empty|Degrees of freedom|invalid value enc")
                        recorder.take([aftermath])
                else:
                    recorder.take([Look(self.run, quantities, edges)])
            self._reach(until, watch)
        except (InputError, ComputationError) as error:
            self.status = next(status for kind, status in _FAILURES if isinstance(error, kind))
            self.reason = self._worded(error)
        except CancelledError:
            raise
        except Exception as error:
            if not (mistake := _mistake(error, type(self.run))):
                raise
            raise InputError(mistake) from error

    def _worded(self, error: Exception) -> str:
        if self.status == Status.runaway:
            return f"Runaway growth by t = {self.run.t:.6g}: {error}. Check what limits the population."
        return f"At t = {self.run.t:.6g}: {error}" if self.begun else str(error)

    def _begin(self, until: float) -> None:
        if not defines(type(self.run), "advance"):
            if not 0 < self.run.dt < math.inf:
                raise InputError(f"The time step must be above 0, not {self.run.dt:g}.")
            limits.STEPS.check((until - self.origin) / self.run.dt, "until", "Shorten the run, or lengthen its step.")
        else:
            limits.DURATION.check(until - self.origin, "until", "Shorten the run.")
        if not self.begun:
            self._force()
            self.run.start()
            self.begun = True
            self._moved()

    def _reach(self, time: float, watch: Callable[[int], None]) -> None:
        """Go to a time, or to the last step that has ended by then."""
        run = self.run
        if defines(type(run), "advance"):
            if self.status == Status.ok and time > run.t:
                before = run.t
                run.advance(time)
                stated, run.t = run.t, time
                self._moved(stated if stated > before else time)
                watch(0)
            return
        goal, batched = math.floor((time - self.origin) / run.dt * (1 + 1e-12) + 1e-9), defines(type(run), "steps")
        while self.status == Status.ok and run.taken < goal:
            count = min(goal - run.taken, _STEPS_AT_ONCE) if batched and not self.forcing else 1
            self._force()
            done: Any = run.steps(count) if batched else run.step()  # type: ignore[func-returns-value]
            run.taken += done if batched and done is not None else count
            run.t = self.origin + run.taken * run.dt
            self._moved()
            watch(0)

    def _force(self) -> None:
        """Give each forced parameter its value in the middle of the coming step."""
        for name, series in self.forcing.items():
            self.run.numbers[name] = vars(self.run.p)[name] = float(series.at(self.run.t + self.run.dt / 2))

    def _moved(self, when: float | None = None) -> None:
        self.run._derived.clear()
        for name, level in self.levels.items():
            if math.isnan(self.extinct_at[name]) and _is_lost(value_of(self.run, name), level):
                self.extinct_at[name] = self.run.t if when is None else when
                if not any(map(math.isnan, self.extinct_at.values())):
                    self.status = Status.extinct
        self.run._derived.clear()


def _is_lost(value: Any, level: float) -> bool:
    return bool(value <= level if isinstance(value, int | float) else np.all(np.less_equal(value, level)))


def _mistake(error: Exception, rules: type[Run]) -> str:
    """Word an error in a user's own rules, with its place. Those of shipped models are ours, and are not hidden."""
    if rules.__module__.startswith("ecotone."):
        return ""
    files = {getattr(getattr(each, "__code__", None), "co_filename", "") for each in vars(rules).values()}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
    if not frames:
        return ""
    cause = "a function cannot be compiled.\n" if isinstance(error, NumbaError) else f"{type(error).__name__}: "
    return f"{printable(Path(frames[-1].filename).name)}, line {frames[-1].lineno}: {cause}{error}"
