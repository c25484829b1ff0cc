"""A network of firms as a model that runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ecotone.base.errors import ComputationError, InputError
from ecotone.engines.firms import measures
from ecotone.engines.firms import records as at
from ecotone.engines.firms.course import Course, at_rows, check
from ecotone.engines.firms.economy import Economy, links_of
from ecotone.engines.firms.schedule import FORCIBLE
from ecotone.engines.recorder import Recorder
from ecotone.model.base import About, Batch, Model
from ecotone.model.capabilities import Outcome, Plan, Status, no_events
from ecotone.model.forcing import Forced
from ecotone.model.quantities import Axis, Parameter, State

if TYPE_CHECKING:
    import pandas as pd

_STOPPED = (
    "Production had all but stopped at the end of a run. For h >= 0 one missing input stops a firm, so failures in a "
    "network with cycles need not heal. More suppliers, inventories or h < 0 help."
)


@dataclass
class _Run:
    recorder: Recorder
    state: np.ndarray
    steps: int = 0
    reason: str = ""
    stopped: bool = False
    memory: np.ndarray | None = None


class FirmsModel(Forced):
    """An economy under the rules of `steps`, `rewiring` and `reviews`, which read their parameters by name.

    `states` are the measures whose starting values can be set. With `per_firm`, single firms are reported too.
    """

    random = costly = True
    forcible = FORCIBLE
    refuses = MappingProxyType(
        dict.fromkeys(("attractors", "lyapunov"), "it disturbs states, and these only sum up many firms")
    )

    def __init__(
        self,
        about: About,
        economy: Economy,
        parameters: Sequence[Parameter],
        states: Sequence[State],
        *,
        per_firm: bool = False,
        equations: Sequence[str] = (),
    ) -> None:
        self.economy, self._per_firm, self._lines = economy, per_firm, tuple(equations)
        measured = measures.outputs(Axis("sector", economy.sectors), Axis("firm", economy.firms) if per_firm else None)
        outputs = [each for each in measured if each.name not in {state.name for state in states}]
        super().__init__(about, parameters, states, outputs, discrete=True)

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        variant = super().replace(changes, **values)
        try:
            check(self.economy, {name: block[0] for name, block in variant.batch().values.items()})
        except InputError as error:
            raise InputError(f"{self.about.name}: {error}") from None
        return variant

    def links(self, *, until: int = 0, seed: int | None = None) -> "pd.DataFrame":
        """Return each link's `supplier` and `buyer` at a step of the run that `simulate` makes from the same seed."""
        import pandas as pd

        last = Parameter("until", 0, min=0, max=1e9, integer=True).numbers(until)
        if seed is None and last > self.about.since:
            raise InputError("Links change by chance, so links needs the seed of the run.")
        course = self._course(replace(self.batch(), seed=0 if seed is None else seed), int(self.about.since))
        self.check_forcing(course.step, last)
        course.opening()
        for _ in course.until(int(last)):
            pass
        (inputs, suppliers), names = links_of(course.net), np.array(self.economy.firms, dtype=object)
        return pd.DataFrame({"supplier": names[suppliers], "buyer": names[self.economy.owner[inputs]]})

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do the runs of a batch, one after the other."""
        self.check_forcing(plan.since, plan.until)
        runs = [self._one(batch.take(np.array([run])), plan, run) for run in range(batch.size)]
        state = np.array([each.state for each in runs])
        return Outcome(
            status=np.array([Status.model_error * bool(each.reason) for each in runs], dtype=np.int8),
            reasons={run: each.reason for run, each in enumerate(runs) if each.reason},
            solver=np.full(batch.size, "firms"),
            steps=np.array([each.steps for each in runs]),
            series=np.array([each.recorder.series for each in runs]),
            summary=np.array([each.recorder.summary for each in runs]),
            state=state,
            extinct_at=np.broadcast_to(np.nan, state.shape),
            **no_events(batch.size),
            notes=(_STOPPED,) * any(each.stopped for each in runs),
            memory=_stacked([each.memory for each in runs]) if plan.remember else None,
        )

    def _course(self, single: Batch, since: int) -> Course:
        forcing = [(Model.address(self, key), series.in_steps()) for key, series in self.forcing.items()]
        return Course(self.economy, single, forcing, since, self._per_firm)

    def _one(self, single: Batch, plan: Plan, run: int) -> _Run:
        since, until = (int(np.ravel(time)[run if np.size(time) > 1 else 0]) for time in (plan.since, plan.until))
        seen: dict[str, np.ndarray] = {}
        found = _Run(Recorder(self, plan, run, lambda _: seen), np.full(len(self.states), np.nan))
        try:
            course = self._course(single, since)
            last = self._begun(course, None if plan.resume is None else plan.resume[run])
            seen.update(last)
            found.recorder.take(found.recorder.due(since))
            for done in course.until(until):
                if len(due := found.recorder.due(course.step)):
                    rows = due.astype(int) - course.step - 1
                    seen.update(measures.measured(at_rows(done, rows), plan.record))
                    found.recorder.take(due)
                if course.step == until:
                    last = measures.measured(at_rows(done, np.array([-1])), self.recorded)
                    found.stopped = done.sums[-1, at.OUTPUT].sum() < 1e-6 * done.sums[-1, at.UNDISTURBED].sum()
                plan.watch(0)
        except (InputError, ComputationError) as error:
            found.reason = str(error)
        else:
            found.state, found.steps = np.array([last[name].item() for name in self.states]), until - since
            found.stopped &= bool(self.economy.buyers.all())  # primary firms would start it again
            if plan.remember:
                found.memory = np.concatenate(
                    [found.state, *(last[name][0] for name in self.recorded), course.memory()]
                )
        plan.watch(1)
        return found

    def _begun(self, course: Course, memory: np.ndarray | None) -> dict[str, np.ndarray]:
        """Start a run or take it up again. Return all that it reports at that time."""
        if memory is None:
            return measures.measured(course.opening(), self.recorded)
        sizes = [len(self.states), *(each.size for each in self.recorded.values())]
        state, *reported, rest = np.split(memory, np.cumsum(sizes))
        if not np.array_equal(state, np.concatenate(reported[: len(state)])):
            raise InputError("Its states sum up many firms, so they cannot be changed during a run.")
        course.recall(rest)
        return {name: value[None] for name, value in zip(self.recorded, reported, strict=True)}


def _stacked(memories: list[np.ndarray | None]) -> np.ndarray:
    width = max((len(each) for each in memories if each is not None), default=1)
    return np.array([np.full(width, np.nan) if each is None else each for each in memories])
