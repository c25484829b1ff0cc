"""The three things that a model may be able to do. Each verb is written once, against these."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ecotone.base.errors import InputError
from ecotone.model.base import Address, Batch, Model
from ecotone.model.guilds import Guild

STATISTICS = ("mean", "sd", "min", "max", "final")
ORBIT_STATISTICS = ("mean", "min", "max", "final")  # final: one state on the orbit
ATTRACTORS = ("equilibrium", "seasonal orbit", "fluctuating", "unstable equilibrium", "none")
SOLVERS = ("auto", "explicit", "implicit")


class Status(IntEnum):
    """How a run ended."""

    ok = 0
    blow_up = 1
    not_finite = 2
    stalled = 3
    too_many_events = 4
    model_error = 5
    runaway = 6  # a population grew past a limit
    refused = 7  # the inputs of this run do not go together
    extinct = 8  # no failure: in an `Outcome` such a run is ok, and marked in `died_out`


@dataclass(frozen=True)
class Plan:
    """What to compute for each run of a batch. Each of the three times is a number, or one for each run."""

    since: float | np.ndarray
    until: float | np.ndarray
    record: tuple[str, ...]  # the states and outputs to report
    times: np.ndarray = field(default_factory=lambda: np.empty(0))  # when to store them
    tail_from: float | np.ndarray = np.inf  # summarise them from here to the end
    logged_events: int = 0  # how many events of a run to list
    rtol: float = Model.rtol
    atol: float = 0.0
    max_step: float | None = None
    solver: str = "auto"
    most_steps: float = 1e8  # a run that needs more has stalled
    # Which of `times`, by number, spatial quantities are stored at. They go to `Outcome.frames`, and not to `series`.
    frames: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    remember: bool = False  # whether to fill `Outcome.memory`
    resume: np.ndarray | None = None  # an earlier `Outcome.memory`: go on from there, not from the starting values
    # Called now and then with the number of runs that ended since the last call. It may raise to cancel.
    watch: Callable[[int], None] = lambda ended: None


@dataclass(frozen=True)
class Outcome:
    """What the runs of a batch gave. A column is one value of a recorded quantity."""

    status: np.ndarray  # (run,) of Status
    reasons: dict[int, str]  # for each run that failed
    solver: np.ndarray  # (run,) of text: the method that gave the result
    steps: np.ndarray  # (run,)
    series: np.ndarray  # (run, time, column that is not spatial)
    summary: np.ndarray  # (run, statistic, column); NaN for a failed run
    state: np.ndarray  # (run, state value) where the run ended
    extinct_at: np.ndarray  # (run, state value); NaN if it did not go extinct
    event_names: tuple[str, ...]
    event_counts: np.ndarray  # (run, event)
    event_log: np.ndarray  # (run, entry, 2): time and event number; NaN past the last
    notes: tuple[str, ...] = ()
    frames: np.ndarray | None = None  # (run, frame, spatial column)
    # (run, value): all that a run needs to go on, such as the past of a delay equation. It begins with the state,
    # which may be changed, and the difference of two nearby memories may be scaled and added to one.
    # For `Individuals` it is (run, 1) of objects, which can only be handed back.
    memory: np.ndarray | None = None
    # (run,): whether a run ended early because nobody was left. What was 0 then stays 0, and the rest is NaN.
    died_out: np.ndarray | None = None


def no_events(runs: int) -> dict[str, Any]:
    """Return the fields of an `Outcome` for a model that has no events."""
    counts, log = np.zeros((runs, 0), dtype=int), np.full((runs, 1, 2), np.nan)
    return {"event_names": (), "event_counts": counts, "event_log": log}


@runtime_checkable
class Runs(Protocol):
    """Gives outputs over time, from parameters, a start and a seed."""

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        """Do every run. A run's result must not depend on the others. May be called from several threads."""


@runtime_checkable
class Individuals(Protocol):
    """A model whose state is a changing set of individuals, not a vector. Each run and each look at it is costly."""

    def begin(self, seed: int, replicate: int) -> Any:
        """Return a run at its start."""

    def longest(self, batch: Batch) -> float:
        """Return how long the longest of these runs lasts by default. Its inputs may set that."""

    def spacing(self, span: float, looks: int) -> float:
        """Return a natural spacing of at most `looks` times in a span."""


class SteadyProblem(Protocol):
    """The equations of a steady state, as some inputs vary.

    `states` is (point, unknown), and `values` (point, input) has the numbers of those inputs.
    One problem serves one thread. What is undefined is NaN, not an error.
    """

    unknowns: list[str]
    positive: np.ndarray  # for each unknown: whether the model rules out values below zero
    mortal: np.ndarray  # for each unknown: whether it stays at zero if it starts there
    discrete: bool  # whether time moves in steps. Growth rates are then the logarithms of multipliers
    costly: bool  # whether a point takes so long that a search should try few
    # For a field: the number of its species, which each have a stretch of the unknowns. Jacobians are then sparse.
    species: int
    mirrors: Sequence[np.ndarray]  # reorderings of the unknowns that may leave the equations as they are

    def start(self, values: np.ndarray) -> np.ndarray:
        """Return the model's starting state."""

    def from_run(self, states: np.ndarray) -> np.ndarray:
        """Return the unknowns that correspond to `Outcome.state`."""

    def residual(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return what is zero at a steady state, shaped as `states`."""

    def jacobian(self, states: np.ndarray, values: np.ndarray) -> Any:
        """Return the derivative of the residual: (point, equation, unknown), or a sparse matrix for each point."""

    def spectrum(self, state: np.ndarray, value: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        """Return the complex growth rates of small disturbances of one state, fastest first.

        Negative real parts mean stability. Of very many rates, the leading ones do. `among` (unknown, direction)
        has orthonormal columns, and keeps to the disturbances that they span.
        """

    def summary(self, states: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return (point, statistic, column) for `ORBIT_STATISTICS` of all that the model records."""

    def doubts(self, state: np.ndarray, value: np.ndarray) -> list[str]:
        """Return what the user should know about how far one state can be trusted."""


@runtime_checkable
class Dynamics(Protocol):
    """A steady problem whose residual is the model's own rates, or its next state less the present one.

    Cycles, criticality and curves of Hopf points need this. `stack` is (point, 1 + lag, unknown): the present
    state, and then the state at each lag.
    """

    def lags(self, value: np.ndarray) -> np.ndarray: ...

    def rates(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the rates, or the next state."""

    def slopes(self, stack: np.ndarray, values: np.ndarray) -> Any:
        """Return their derivative by each layer of the stack: (point, 1 + lag, equation, unknown), or lists of that."""

    def observe(self, stack: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return (point, column) for all that the model records."""


@runtime_checkable
class Settles(Protocol):
    """Gives the residual, Jacobian and stability spectrum of its steady states."""

    def steady_problem(self, varied: Sequence[Address] = ()) -> SteadyProblem:
        """Raise InputError, with the reason, if this model has no steady states."""


class Residents(Protocol):
    """Several communities of resident types, each on its attractor."""

    attractor: np.ndarray  # (community,) of text: one of ATTRACTORS

    @property
    def abundance(self) -> np.ndarray:
        """(community, type): 0 for a type that cannot persist, NaN if nothing could be found."""

    def fitness(self, guild: int, rows: np.ndarray, mutants: np.ndarray) -> np.ndarray:
        """Return the long-run growth rate of each rare mutant, (mutant, trait), in the community that `rows` names."""

    def rivals(self) -> np.ndarray:
        """Tell for each community whether another start leads to another attractor on which it persists."""

    def observed(self) -> Mapping[str, np.ndarray]:
        """Return the long-run mean of what the model records, added up over the types."""


class InvasionProblem(Protocol):
    """Brings residents to their attractor, as their traits and some inputs vary. One problem serves one thread."""

    costly: int  # what a fitness takes: no run (0), a run of one period (1), or a long run (2)
    unit: str  # what a fitness is measured per
    notes: Sequence[str]

    @property
    def precision(self) -> float:
        """Of a fitness, relative to the model's rates."""

    def residents(
        self,
        counts: Sequence[int],
        traits: np.ndarray,
        values: np.ndarray,
        near: tuple[Any, Sequence[int]] | None = None,
    ) -> Residents:
        """`counts` has the number of types in each guild. A row of `traits` has those of each type in turn.

        `near` is earlier residents, whose first community is a good start for all, and each type's parent in it.
        """


@runtime_checkable
class Invades(Protocol):
    """Gives the residents' attractor, and a rare mutant's growth on it."""

    guilds: Sequence[Guild]

    def invasion_problem(self, varied: Sequence[Address] = (), ranges: Any = ()) -> InvasionProblem:
        """`ranges` has the lowest and the highest value that each varied input will take."""


_ON_STATE_VECTORS = ("hysteresis", "attractors", "lyapunov", "orbits", "early-warnings")
# For `Model.refuses`, where chance is all that moves a model.
BY_CHANCE = dict.fromkeys(
    ("attractors", "orbits", "lyapunov"), "its states are whole numbers or players that move by chance"
)
_CAPABILITIES: dict[type, tuple[str, tuple[str, ...]]] = {
    Runs: ("run", ("simulate", "sweep", "sensitivity", "optimize", "fit", *_ON_STATE_VECTORS, "coarsen")),
    Settles: ("steady state", ("equilibria", "thresholds")),
    Invades: ("invasion", ("evolve",)),
}
_LACKS: dict[type, str] = {
    Runs: "it cannot be run over time",
    Settles: "it has no equations for its steady states",
    Invades: "it has no evolving traits. In an equation file, an [[evolving]] table marks them",
}
ALL_VERBS = tuple(verb for _, names in _CAPABILITIES.values() for verb in names)


def capabilities(model: Model) -> list[str]:
    return [name for protocol, (name, _) in _CAPABILITIES.items() if isinstance(model, protocol)]


def verbs(model: Model) -> list[str]:
    found = [verb for protocol, (_, names) in _CAPABILITIES.items() if isinstance(model, protocol) for verb in names]
    return [verb for verb in found if not _objection(model, verb)]


def _objection(model: Model, verb: str) -> str:
    """Return why a model cannot serve a verb despite its capabilities. It may say so in `refuses`, {verb: reason}."""
    if verb in _ON_STATE_VECTORS and isinstance(model, Individuals):
        return "it follows a fixed list of states, not a changing set of individuals"
    return model.refuses.get(verb, "")


def require(model: object, protocol: type, verb: str) -> None:
    """Refuse a model that lacks a capability, and name the verbs that it can serve."""
    if not isinstance(model, Model):
        raise InputError(f"{verb} needs a model, not a {type(model).__name__}. Get one from ecotone.load.")
    if reason := _objection(model, verb):
        raise InputError(f"{verb} cannot serve {model.about.name}: {reason}. It works with: {', '.join(verbs(model))}.")
    if not isinstance(model, protocol):
        raise InputError(
            f"{verb} cannot serve {model.about.name}: {_LACKS[protocol]}. "
            f"It works with: {', '.join(verbs(model)) or 'no verb'}."
        )
