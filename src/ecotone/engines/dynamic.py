"""What models of differential and difference equations share: the run and steady-state capabilities."""

from dataclasses import dataclass

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.ode.system import System
from ecotone.model.base import Batch, Model
from ecotone.model.capabilities import Outcome, Plan
from ecotone.model.expressions import evaluate


class DynamicModel(Model):
    """A model that the batch integrator runs. Subclasses say how it is compiled."""

    def _system(self, batch: Batch, plan: Plan | None = None) -> System:
        raise NotImplementedError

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
        from ecotone.engines.ode.solve import solve

        system = self._system(batch, plan)
        rows: dict[str, range] = {}
        for group, first in ((self.states, 0), (self.outputs, len(system.variables))):
            for name, quantity in group.items():
                rows[name] = range(first, first := first + quantity.size)
        columns = np.array([row for name in plan.record for row in rows[name]], dtype=np.int64)
        return solve(system, plan, columns, sum(state.size for state in self.states.values()))

    def steady_problem(self) -> "SteadyEquations":
        """Return the residual, Jacobian and spectrum of the model's steady states."""
        if reason := self._unsteady():
            raise InputError(f"{self.about.name} has no steady states, because {reason}.")
        return SteadyEquations(self)


@dataclass(frozen=True)
class SteadyEquations:
    """Equilibria of a flow, or fixed points of a map. Extinction levels play no part."""

    model: DynamicModel

    @property
    def unknowns(self) -> list[str]:
        return [element for state in self.model.states.values() for element in state.elements]

    def _checked(self, state: np.ndarray, batch: Batch) -> tuple[System, np.ndarray]:
        state, count = np.atleast_2d(np.asarray(state, dtype=float)), len(self.unknowns)
        if state.shape[1:] != (count,) or batch.size not in (1, len(state)):
            raise InputError(f"Expected states shaped ({batch.size}, {count}), not {state.shape}.")
        return self.model._system(batch), state

    def residual(self, state: np.ndarray, batch: Batch) -> np.ndarray:
        system, state = self._checked(state, batch)
        return system.rates()(0.0, state, system.constants) - (state if system.discrete else 0)

    def jacobian(self, state: np.ndarray, batch: Batch) -> np.ndarray:
        system, state = self._checked(state, batch)
        return system.jacobian()(0.0, state, system.constants) - system.discrete * np.eye(state.shape[1])

    def spectrum(self, state: np.ndarray, batch: Batch) -> np.ndarray:
        system, state = self._checked(state, batch)
        rates = np.linalg.eigvals(system.jacobian()(0.0, state, system.constants)).astype(complex)
        if system.discrete:
            with np.errstate(divide="ignore"):
                rates = np.log(rates)
        return np.take_along_axis(rates, np.argsort(-rates.real, axis=1, kind="stable"), axis=1)
