"""The steady-state problems of flows, maps and delay equations, and of models with seasons."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.engines.ode.system import differences
from ecotone.model.base import Address, Batch
from ecotone.model.capabilities import ORBIT_STATISTICS, STATISTICS, Outcome, Plan
from ecotone.model.expressions import evaluate
from ecotone.model.spectra import growth_rates

if TYPE_CHECKING:
    from ecotone.engines.dynamic import DynamicModel


class _OfStates:
    """A problem whose unknowns are a model's states. Extinction levels and noise play no part."""

    costly, species = False, 0
    mirrors: Sequence[np.ndarray] = ()

    def __init__(self, model: "DynamicModel", varied: Sequence[Address]) -> None:
        self.model, self.batch, self.discrete = model, model.varying(varied), model.discrete
        states = model.states.values()
        self.unknowns, sizes = [name for state in states for name in state.elements], [state.size for state in states]
        self.positive = np.repeat([state.min >= 0 for state in states], sizes)
        self.mortal = np.repeat([state.extinction is not None for state in states], sizes)

    def start(self, values: np.ndarray) -> np.ndarray:
        return self.batch(values).columns(self.model.states.values())

    def from_run(self, states: np.ndarray) -> np.ndarray:
        return states

    def doubts(self, state: np.ndarray, value: np.ndarray) -> list[str]:
        if not self.mortal.any():
            return []
        below = (state > 0) & (state <= self.model._levels(self.batch(value[None]))[0])
        if not below.any():
            return []
        return [
            f"Some of these take {listing(np.array(self.unknowns)[below])} below the extinction level, so no run stays "
            "there, stable or not. A population is lost where its branch crosses that level."
        ]


class SteadyEquations(_OfStates):
    """Equilibria of a flow or a delay equation, or fixed points of a map."""

    def __init__(self, model: "DynamicModel", varied: Sequence[Address]) -> None:
        super().__init__(model, varied)
        system = model._system(model.batch())
        self._delays, self._depth = system.delays, 1 + model._lags(model.batch()).shape[1]
        if self._depth > 1 and not system.exact_jacobian():
            raise InputError(f"{model.about.name} has too many terms for the stability of its delays to be found.")
        self._rates, self._jacobian, self._outputs = system.rates(), system.jacobian(), system.observer()
        self._latest: tuple[object, np.ndarray] = (None, system.constants)

    def _constants(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        if self._latest[0] != (key := (len(values), values.tobytes())):
            self._latest = key, self.model._constants(self.batch(values))
        constants, delays = self._latest[1], self._delays
        if self._depth > 1:
            constants = np.broadcast_to(constants, (len(stack), constants.shape[1])).copy()
            constants[:, : len(delays.variables)] = stack[:, (1 + delays.layers) % stack.shape[1], delays.variables]
        return constants

    def lags(self, value: np.ndarray) -> np.ndarray:
        return self.model._lags(self.batch(value[None]))[0] if self._depth > 1 else np.empty(0)

    def rates(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._rates(0.0, stack[:, 0], self._constants(stack, values))

    def slopes(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = self._jacobian(0.0, stack[:, 0], self._constants(stack, values))
        if self._depth == 1:
            return found[:, None]
        n, layers = stack.shape[2], zip(self._delays.layers, self._delays.variables, strict=True)
        slopes = np.zeros((len(stack), self._depth, n, n))
        slopes[:, 0] = found[:, :, :n]
        for column, (layer, variable) in enumerate(layers, n):
            slopes[:, 1 + layer, :, variable] = found[:, :, column]
        return slopes

    def observe(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.hstack([stack[:, 0], self._outputs(0.0, stack[:, 0], self._constants(stack, values))])

    def residual(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        rates = self.rates(states[:, None], values)
        return rates - states if self.discrete else rates

    def jacobian(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        slopes = self.slopes(states[:, None], values).sum(axis=1)
        return slopes - np.eye(states.shape[1]) if self.discrete else slopes

    def spectrum(self, state: np.ndarray, value: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        slopes = self.slopes(state[None, None], value[None])[0]
        return growth_rates(slopes if among is None else _projected(slopes, among), self.lags(value), self.discrete)

    def summary(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.repeat(self.observe(states[:, None], values)[:, None], len(ORBIT_STATISTICS), axis=1)


def _projected(slopes: np.ndarray, among: np.ndarray) -> np.ndarray:
    used = among.any(axis=1)  # the other rows may be infinite
    return among[used].T @ slopes[:, used][:, :, used] @ among[used]


class SeasonalOrbits(_OfStates):
    """Orbits that repeat with the seasons: fixed points of the map from one period's start to the next."""

    costly = True

    def __init__(self, model: "DynamicModel", varied: Sequence[Address]) -> None:
        super().__init__(model, varied)
        self.discrete = True
        self._latest: tuple[object, np.ndarray] = (None, np.empty(0))
        self._unchecked = bool(varied)
        self._check_period(model.batch())

    def start(self, values: np.ndarray) -> np.ndarray:
        if self._unchecked:  # a varied input may be the pace of a forcing
            self._unchecked = False
            for value in values[:5]:
                self._check_period(self.batch(value[None]), ", as the inputs vary")
        return super().start(values)

    def _check_period(self, batch: Batch, when: str = "") -> None:
        system, period = self.model._system(batch), float(np.ravel(evaluate([self.model.period], batch.values)[0])[0])  # type: ignore[list-item]
        name, timers = self.model.about.name, system.events.timers[0][:, system.events.timed >= 0]
        if not (0 < period < np.inf and (period % 1 == 0 or not system.discrete)):
            raise InputError(f"{name}: the period of the seasons must be above 0, and in discrete time whole.")
        times = (np.sqrt(2) * np.arange(1, 40)) % 1 * period
        rates, state = system.rates(), np.abs(system.start) * 1.3 + 0.1 * (np.abs(system.start).max() or 1)
        now, later = (
            np.array(
                [rates(t + shift, state, system.constants) for t in (np.floor(times) if system.discrete else times)]
            )
            for shift in (0, period)
        )
        counts = period / timers[1]
        if np.any(np.abs(later - now) > 1e-8 * np.abs(now).max(axis=0)):
            raise InputError(f"{name}: its equations do not repeat after the period of the seasons, {period:g}{when}.")
        if np.any((counts < 0.5) | (np.abs(counts - np.round(counts)) > 1e-9) | np.isfinite(timers[2])):
            raise InputError(
                f"{name}: its timed events do not repeat after the period of the seasons, {period:g}{when}."
            )

    def _run(self, states: np.ndarray, values: np.ndarray, summarised: bool = False) -> Outcome:
        batch = self.batch(np.broadcast_to(values, (len(states), values.shape[1])))
        period = np.broadcast_to(evaluate([self.model.period], batch.values)[0], len(states))  # type: ignore[list-item]
        # Far enough on for every repeating event to have begun.
        system = self.model._system(batch)
        first = system.events.timers[:, 0, system.events.timed >= 0].max(axis=1, initial=0)
        since = period * np.maximum(np.ceil(first / period - 1 - 1e-9), 0)
        tuning = {"rtol": 1e-11, "solver": "explicit", "most_steps": 5e4, "max_step": float(period.min()) / 20}
        record = tuple(self.model.recorded) if summarised else ()
        plan = Plan(since, since + period, record, tail_from=since if summarised else np.inf, **tuning)  # type: ignore[arg-type]
        system = self.model._system(batch, plan)
        # A population may be anywhere above zero, and a disturbance of an absent one just as well.
        levels = np.where(np.isfinite(system.levels) & (states >= 0), 0.0, -np.inf)
        quiet = replace(system, start=states, levels=levels, noisy=False, keys=np.empty((1, 0)), resumed=True)
        return self.model._solve(quiet, plan)

    def _next(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        outcome = self._run(np.nan_to_num(states, posinf=0, neginf=0), values)
        return np.where((outcome.status == 0)[:, None] & np.isfinite(states), outcome.state, np.nan)

    def lags(self, value: np.ndarray) -> np.ndarray:
        return np.empty(0)

    def rates(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._next(stack[:, 0], values)

    def slopes(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        if self._latest[0] != (key := (stack.tobytes(), values.tobytes())):
            self._latest = key, differences(self._next, stack[:, 0], values, stack[:, 0] >= 0, 1e-4)[:, None]
        return self._latest[1].copy()

    def observe(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.summary(stack[:, 0], values)[:, -1]

    def residual(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._next(states, values) - states

    def jacobian(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.slopes(states[:, None], values)[:, 0] - np.eye(states.shape[1])

    def spectrum(self, state: np.ndarray, value: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        slopes = self.slopes(state[None, None], value[None])[0]
        return growth_rates(slopes if among is None else _projected(slopes, among), np.empty(0), discrete=True)

    def summary(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._run(states, values, summarised=True).summary[:, list(map(STATISTICS.index, ORBIT_STATISTICS))]
