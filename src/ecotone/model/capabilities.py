"""The three things that a model may be able to do. Each verb is written once, against these."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol, runtime_checkable

import numpy as np

from ecotone.base.errors import InputError
from ecotone.model.base import Batch, Model

STATISTICS = ("mean", "sd", "min", "max", "final")
SOLVERS = ("auto", "explicit", "implicit")
RTOL = 1e-9


class Status(IntEnum):
    """How a run ended."""

    ok = 0
    blow_up = 1
    not_finite = 2
    stalled = 3
    too_many_events = 4
    model_error = 5


@dataclass(frozen=True)
class Plan:
    """What to compute for each run of a batch. Each of the three times is a number, or one for each run."""

    since: float | np.ndarray
    until: float | np.ndarray
    record: tuple[str, ...]  # the states and outputs to report
    times: np.ndarray = field(default_factory=lambda: np.empty(0))  # when to store them
    tail_from: float | np.ndarray = np.inf  # summarise them from here to the end
    logged_events: int = 0  # how many events of a run to list
    rtol: float = RTOL
    atol: float = 0.0
    max_step: float | None = None
    solver: str = "auto"
    # Called now and then with the number of runs that ended since the last call. It may raise to cancel.
    watch: Callable[[int], None] = lambda ended: None


@dataclass(frozen=True)
class Outcome:
    """What the runs of a batch gave. A column is one value of a recorded quantity."""

    status: np.ndarray  # (run,) of Status
    reasons: dict[int, str]  # for each run that failed
    solver: np.ndarray  # (run,) of text: the method that gave the result
    steps: np.ndarray  # (run,)
    series: np.ndarray  # (run, time, column)
    summary: np.ndarray  # (run, statistic, column); NaN for a failed run
    state: np.ndarray  # (run, state value) where the run ended
    extinct_at: np.ndarray  # (run, state value); NaN if it did not go extinct
    event_names: tuple[str, ...]
    event_counts: np.ndarray  # (run, event)
    event_log: np.ndarray  # (run, entry, 2): time and event number; NaN past the last
    notes: tuple[str, ...] = ()


@runtime_checkable
class Runs(Protocol):
    """Gives outputs over time, from parameters, a start and a seed."""

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do every run. A run's result must not depend on the others. May be called from several threads."""


class SteadyProblem(Protocol):
    """The equations of a steady state. `state` is (run, unknown), for the runs of `batch`."""

    @property
    def unknowns(self) -> list[str]: ...

    def residual(self, state: np.ndarray, batch: Batch) -> np.ndarray:
        """Return what is zero at a steady state, shaped as `state`."""

    def jacobian(self, state: np.ndarray, batch: Batch) -> np.ndarray:
        """Return the derivative of the residual, (run, equation, unknown)."""

    def spectrum(self, state: np.ndarray, batch: Batch) -> np.ndarray:
        """Return complex growth rates of small disturbances, fastest first. Negative real parts mean stability."""


@runtime_checkable
class Settles(Protocol):
    """Gives the residual, Jacobian and stability spectrum of its steady states."""

    def steady_problem(self) -> SteadyProblem:
        """Raise InputError, with the reason, if this model has no steady states."""


class Residents(Protocol):
    """Resident types on their attractor."""

    @property
    def viable(self) -> bool: ...

    def fitness(self, mutants: np.ndarray) -> np.ndarray:
        """Return the long-run growth rate of each rare mutant, given as (mutant, trait)."""


@runtime_checkable
class Invades(Protocol):
    """Gives the residents' attractor, and a rare mutant's growth on it."""

    def residents(self, traits: np.ndarray) -> Residents:
        """Bring the types, given as (type, trait), to their attractor."""


_CAPABILITIES: dict[type, tuple[str, tuple[str, ...]]] = {
    Runs: ("run", ("simulate", "sweep")),
    Settles: ("steady state", ()),
    Invades: ("invasion", ()),
}


def capabilities(model: Model) -> list[str]:
    return [name for protocol, (name, _) in _CAPABILITIES.items() if isinstance(model, protocol)]


def verbs(model: Model) -> list[str]:
    return [verb for protocol, (_, names) in _CAPABILITIES.items() if isinstance(model, protocol) for verb in names]


def require(model: object, protocol: type, verb: str) -> None:
    """Refuse a model that lacks a capability, and name the verbs that it can serve."""
    if not isinstance(model, Model):
        raise InputError(f"{verb} needs a model, not a {type(model).__name__}. Get one from ecotone.load.")
    if not isinstance(model, protocol):
        raise InputError(
            f"{verb} needs the {_CAPABILITIES[protocol][0]} capability, which {model.about.name} does not offer. "
            f"It works with: {', '.join(verbs(model)) or 'no verb'}."
        )
