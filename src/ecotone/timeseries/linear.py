"""A linear state-space model as a Model, which every verb that runs one or finds its steady state can take."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.lanes.randomness import stream_keys
from ecotone.engines.recorder import Recorder
from ecotone.model.base import About, Address, Batch, Model
from ecotone.model.capabilities import ORBIT_STATISTICS, Outcome, Plan, Status, SteadyProblem, no_events
from ecotone.model.quantities import Axis, Output, Parameter, State
from ecotone.model.spectra import growth_rates
from ecotone.timeseries.linalg import applied
from ecotone.timeseries.sampling import Sampler
from ecotone.timeseries.series import Columns
from ecotone.timeseries.structure import NAMES, Structure

_DOCS = {
    "B": "interactions: the effect of column on row",
    "U": "drift of the states",
    "C": "effects of covariates on the states",
    "Q": "variance of the process noise",
    "Z": "loadings of the series on the states",
    "A": "offsets of the series",
    "D": "effects of covariates on the series",
    "R": "variance of the observation error",
    "V0": "variance of the initial state",
}
_STEPS_AT_ONCE = 20_000
_LONG_AFTER = np.array([2**40])

Values = Mapping[str, np.ndarray]  # the inputs of one run


class LinearModel(Model):
    """Time counts steps from x0. Past the data, matrices keep their last slice and covariates their mean.

    A subclass may `declare` other inputs and outputs, and then says how they act in `covariates` and `observe`.
    """

    random = True
    refuses = MappingProxyType({"lyapunov": "it is linear, so its exponents are the log moduli of B's eigenvalues"})

    def __init__(
        self,
        about: About,
        structure: Structure,
        estimates: np.ndarray,
        start: np.ndarray,
        covariates: Mapping[str, Columns],
        origin: str = "estimated",
    ) -> None:
        self._structure, self._estimates, self._covariates = structure, estimates, dict(covariates)
        matrices = [
            Parameter(
                name,
                estimates[structure.places[name]].tolist(),
                axis=Axis(f"{name}_cell", structure.written[name].labels),
                doc=doc,
                origin=origin,
            )
            for name, doc in _DOCS.items()
            if structure.written[name].labels
        ]
        noise = Parameter("process_noise", 1.0, min=0, doc="factor on the sd of the states' noise; 0 gives their mean")
        parameters, outputs = self.declare()
        x = State("x", start.tolist(), axis=Axis("state", structure.states), doc="state")
        super().__init__(about, [*matrices, *parameters, noise], [x], outputs, discrete=True)

    def declare(self) -> tuple[list[Parameter], list[Output]]:
        shifts = [
            Parameter(name, 0.0, axis=Axis(f"{name}_covariate", each.names), doc="added to a covariate, as transformed")
            for name, each in self._covariates.items()
            if each.names
        ]
        noise = Parameter("observation_noise", 1.0, min=0, doc="factor on the sd of the observation error")
        return [*shifts, noise], [Output("y", axis=Axis("series", self._structure.series), doc="observation")]

    def covariates(self, name: str, values: Values, steps: np.ndarray) -> np.ndarray:
        """Return c or d at some steps of the data, counted from 0."""
        known = self._covariates[name].values
        inside = (steps >= 0) & (steps < len(known))
        return np.where(inside[:, None], known[steps * inside], known.mean(axis=0)) + values.get(name, 0)

    def observe(self, values: Values, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
        """Return the outputs, each as (time, element)."""
        return {"y": y}

    @property
    def equations(self) -> list[str]:
        return ["x(t) = B x(t-1) + U + C c(t) + w(t),  w ~ N(0, Q)", "y(t) = Z x(t) + A + D d(t) + v(t),  v ~ N(0, R)"]

    def _vector(self, values: Values) -> np.ndarray:
        places = self._structure.places
        return np.concatenate([values.get(name, self._estimates[places[name]]) for name in NAMES])

    def _sampler(self, parameters: tuple[float, ...]) -> Sampler:
        self._structure.check_variances(np.array(parameters), "It cannot run")
        return Sampler(self._structure, np.array(parameters))

    def _recorded(
        self, sampler: Sampler, values: Values, x: np.ndarray, steps: np.ndarray, noise: np.ndarray
    ) -> dict[str, np.ndarray]:
        y = sampler.observations(x, steps, self.covariates("d", values, steps), noise)
        return {"x": x, **self.observe(values, x, y)}

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do the runs of a batch, one after the other."""
        sampler = lru_cache(maxsize=1)(self._sampler)  # replicates follow each other, and share one
        runs = [_Run(self, batch.take(np.array([number])), plan, number, sampler) for number in range(batch.size)]
        state = np.array([run.state for run in runs])
        return Outcome(
            status=np.array([run.status for run in runs], dtype=np.int8),
            reasons={number: run.reason for number, run in enumerate(runs) if run.reason},
            solver=np.full(batch.size, "map"),
            steps=np.array([run.steps for run in runs]),
            series=np.array([run.recorder.series for run in runs]),
            summary=np.array([run.recorder.summary for run in runs]),
            state=state,
            extinct_at=np.broadcast_to(np.nan, state.shape),
            **no_events(batch.size),
            memory=state.copy() if plan.remember else None,
        )

    def steady_problem(self, varied: Sequence[Address] = ()) -> SteadyProblem:
        """Return the fixed point of the mean, long after the data."""
        B = self._structure.matrices["B"]
        if not B.labels and np.any(np.abs(np.linalg.eigvals(B.fixed[B.at[-1]]) - 1) < 1e-12):
            raise InputError(f"{self.about.name} has no steady state, because B makes a state a random walk.")
        return _Mean(self, varied)


def _of_run(batch: Batch, run: int) -> Values:
    return {name: block[run % len(block)] for name, block in batch.values.items()}


class _Run:
    def __init__(
        self, model: LinearModel, single: Batch, plan: Plan, number: int, sampler: Callable[..., Sampler]
    ) -> None:
        self._model, self._values, self._plan = model, _of_run(single, 0), plan
        self.recorder = Recorder(model, plan, number, self._observed)
        self.state = self._values["x"] if plan.resume is None else plan.resume[number]
        self.status, self.reason, self.steps = Status.ok, "", 0
        since, until = (int(np.ravel(time)[number % np.size(time)]) for time in (plan.since, plan.until))
        self._process, self._errors = (
            np.random.default_rng(int(stream_keys(single.seed, single.replicate, f"{name} from {since}")[0]))
            for name in ("process noise", "observation error")
        )
        try:
            self._sampler = sampler(tuple(model._vector(self._values).tolist()))
        except InputError as error:
            self.status, self.reason = Status.model_error, str(error)
        else:
            with np.errstate(all="ignore"):
                self._advance(since, until)
        plan.watch(1)

    def _noise(self, count: int) -> np.ndarray:
        return self._values["process_noise"] * self._process.standard_normal((count, len(self.state)))

    def _advance(self, since: int, until: int) -> None:
        model, offset = self._model, self._model._structure.tinitx - 1  # from a time to its step of the data
        self.state = self.state + (self._plan.resume is None) * self._sampler.roots["V0"][0] @ self._noise(1)[0]
        for first in range(since, until, _STEPS_AT_ONCE):
            times = np.arange(first, min(first + _STEPS_AT_ONCE, until) + 1)
            steps = times + offset
            c = model.covariates("c", self._values, steps[1:])
            x = self._sampler.states(self.state, steps[1:], c, self._noise(len(c)))
            if (wild := ~np.all(np.abs(x) < 1e150, axis=1)).any():
                self.status, self.reason = Status.blow_up, f"x grows without bound by t = {times[np.argmax(wild)]}."
                return
            noise = self._errors.standard_normal((len(x), len(model._structure.series)))
            self._found = model._recorded(
                self._sampler, self._values, x, steps, self._values.get("observation_noise", 0) * noise
            )
            self.recorder.take((self.recorder.due(times[-1]) - first).astype(int))
            self.state, self.steps = x[-1], int(times[-1] - since)
            self._plan.watch(0)

    def _observed(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        return {name: each[rows] for name, each in self._found.items()}


class _Mean:
    """The steady problem of a linear map."""

    costly, species, discrete = False, 0, True
    mirrors: Sequence[np.ndarray] = ()

    def __init__(self, model: LinearModel, varied: Sequence[Address]) -> None:
        self._model, self._batch, self.unknowns = model, model.varying(varied), model.states["x"].elements
        self.positive, self.mortal = np.zeros((2, len(self.unknowns)), dtype=bool)

    def _each(self, values: np.ndarray) -> list[Values]:
        batch = self._batch(values)
        return [_of_run(batch, run) for run in range(len(values))]

    def _maps(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return B and the constant input, for each row of values."""
        model, (different, which) = self._model, np.unique(values, axis=0, return_inverse=True)
        found: list[Any] = []
        for each in self._each(different):
            system = model._structure.over_time(model._vector(each), _LONG_AFTER)
            found.append(
                (system["B"][0], system["U"][0, :, 0] + system["C"][0] @ model.covariates("c", each, _LONG_AFTER)[0])
            )
        return np.array([B for B, _ in found])[which.ravel()], np.array([inputs for _, inputs in found])[which.ravel()]

    def start(self, values: np.ndarray) -> np.ndarray:
        return self._batch(values).columns([self._model.states["x"]])

    def from_run(self, states: np.ndarray) -> np.ndarray:
        return states

    def residual(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        B, inputs = self._maps(values)
        return applied(B, states) + inputs - states

    def jacobian(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self._maps(values)[0], (*states.shape, states.shape[1])) - np.eye(states.shape[1])

    def spectrum(self, state: np.ndarray, value: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        B = self._maps(value[None])[0]
        return growth_rates(B if among is None else among.T @ B @ among, np.empty(0), True)

    def summary(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        model, inputs, rows = self._model, self._each(values), []
        for point, state in enumerate(states):
            each, still = inputs[point % len(inputs)], np.zeros((1, len(model._structure.series)))
            found = model._recorded(
                Sampler(model._structure, model._vector(each)), each, state[None], _LONG_AFTER, still
            )
            rows.append(np.hstack([found[name][0] for name in model.recorded]))
        width = sum(each.size for each in model.recorded.values())
        return np.repeat(np.reshape(rows, (len(states), 1, width)), len(ORBIT_STATISTICS), axis=1)

    def doubts(self, state: np.ndarray, value: np.ndarray) -> list[str]:
        return []
