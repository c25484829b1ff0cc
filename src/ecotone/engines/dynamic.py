"""What models of differential and difference equations share: the run and steady-state capabilities."""

from collections.abc import Sequence

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.ode.system import System
from ecotone.model.base import Address, Batch, Model
from ecotone.model.capabilities import Outcome, Plan, SteadyProblem
from ecotone.model.expressions import evaluate


class DynamicModel(Model):
    """A model that the batch integrator runs. Subclasses say how it is compiled."""

    def _system(self, batch: Batch, plan: Plan | None = None) -> System:
        raise NotImplementedError

    def _constants(self, batch: Batch) -> np.ndarray:
        """Return `System.constants` alone, quickly."""
        raise NotImplementedError

    def _lags(self, batch: Batch) -> np.ndarray:
        """Return each of the model's different delays, as (run, lag)."""
        return np.empty((batch.size, 0))

    def _unsteady(self) -> str:
        """Return why the model has no steady states, or nothing if it may have some."""
        raise NotImplementedError

    def _levels(self, batch: Batch) -> np.ndarray:
        """Return the extinction level of each state value, (run, value)."""
        levels = dict(zip(self.thresholds, evaluate(self.thresholds.values(), batch.values), strict=True))
        for name, level in levels.items():
            if not np.all((level >= 0) & np.isfinite(level)):
                raise InputError(f"{self._where(name)}: the extinction level must be a finite number, 0 or more.")
        return np.hstack(
            [
                np.broadcast_to(np.reshape(levels.get(name, -np.inf), (-1, 1)), (batch.size, state.size))
                for name, state in self.states.items()
            ]
        )

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do the runs of a batch. This is what `simulate` and `sweep` stand on."""
        from ecotone.engines.ode.solve import resumed

        system = self._system(batch, plan)
        return self._solve(system if plan.resume is None else resumed(system, plan.resume), plan)

    def _solve(self, system: System, plan: Plan) -> Outcome:
        from ecotone.engines.ode.solve import solve

        rows: dict[str, range] = {}
        for group, first in ((self.states, 0), (self.outputs, len(system.variables))):
            for name, quantity in group.items():
                rows[name] = range(first, first := first + quantity.size)
        columns = np.array([row for name in plan.record for row in rows[name]], dtype=np.int64)
        return solve(system, plan, columns, sum(state.size for state in self.states.values()))

    def steady_problem(self, varied: Sequence[Address] = ()) -> SteadyProblem:
        """Return the residual, Jacobian and spectrum of the model's steady states, as some inputs vary."""
        from ecotone.engines.steady import SeasonalOrbits, SteadyEquations

        if reason := self._unsteady():
            raise InputError(f"{self.about.name} has no steady states, because {reason}.")
        return (SeasonalOrbits if self.period else SteadyEquations)(self, varied)
