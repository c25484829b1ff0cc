"""What the integrator needs to know of a model and a batch of runs."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ecotone.engines.lanes import OUTPUTS, RATES

# (t, y as (point, variable), constants as (point or 1, constant)) -> (point, variable) or (point, rate, variable)
Evaluator = Callable[[float, np.ndarray, np.ndarray], np.ndarray]


def _no_integers() -> np.ndarray:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Events:
    """When events happen. The kernel says what they do."""

    names: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()  # for each event: the message if it fails the run
    timers: np.ndarray = field(default_factory=lambda: np.empty((1, 3, 0)))  # (run, [first, every, last], timer)
    timed: np.ndarray = field(default_factory=_no_integers)  # each timer's event, or a stop: see Program
    conditional: np.ndarray = field(default_factory=_no_integers)  # each condition's event
    watching: np.ndarray | float = 0.0  # (run,): 0 if the parameters rule out every condition
    armed: np.ndarray | float = 1.0  # (run, condition): 1 if it fires as soon as it is true


@dataclass(frozen=True)
class Delays:
    """The values from the past that a kernel needs."""

    variables: np.ndarray = field(default_factory=_no_integers)  # for each value
    layers: np.ndarray = field(default_factory=_no_integers)  # for each value: the number of its lag's formula
    lags: np.ndarray = field(default_factory=lambda: np.empty((1, 0)))  # (run, value)
    # (run, variable among `variables`, point): before the start, at even times over `span`
    past: np.ndarray = field(default_factory=lambda: np.empty((1, 0, 1)))
    span: np.ndarray | float = 1.0

    def reach(self, discrete: bool) -> np.ndarray | float:
        """Return how far back runs must remember."""
        longest = self.lags.max(axis=1, initial=0)
        return float(longest.max()) if discrete else longest

    def points(self, discrete: bool) -> int:
        """Return at how many times a memory holds the past."""
        return int(self.lags.max(initial=0)) + 1 if discrete else 513


@dataclass(frozen=True)
class System:
    """A compiled model with the inputs of its runs."""

    kernel: int  # address
    variables: list[str]
    outputs: int
    start: np.ndarray  # (run, variable)
    constants: np.ndarray  # (run, constant)
    levels: np.ndarray  # (run, variable): where each goes extinct, or -inf
    discrete: bool = False
    autonomous: bool = True
    data: np.ndarray = field(default_factory=_no_integers)
    work: int = 0  # rows of scratch space
    events: Events = field(default_factory=Events)
    exact_jacobian: Callable[[], Evaluator | None] = lambda: None  # without one, differences serve
    # The first constants are the delayed values, and then a random number for each of `keys`.
    delays: Delays = field(default_factory=Delays)
    keys: np.ndarray = field(default_factory=lambda: np.empty((1, 0)))  # (run, random process)
    noisy: np.ndarray | bool = False  # (run,): whether the parameters leave a flow any noise
    noisy_step: np.ndarray | None = None  # (run,): the longest that the model allows
    resumed: bool = False

    @property
    def may_be_implicit(self) -> bool:
        return not (self.discrete or len(self.delays.variables))

    def rates(self, job: int = RATES) -> Evaluator:
        """Return a function for one thread that gives the rates, or the next state, or another job's row for each."""
        from ecotone.engines.lanes.kernels import Caller

        n = len(self.variables)
        call = Caller(self.kernel, (n, self.constants.shape[1], n, self.work), self.data)
        return lambda t, y, constants: call(job, t, y, constants)

    def observer(self) -> Evaluator:
        """Return a function for one thread that gives the outputs."""
        from ecotone.engines.lanes.kernels import Caller

        call = Caller(self.kernel, (len(self.variables), self.constants.shape[1], self.outputs, self.work), self.data)
        return lambda t, y, constants: call(OUTPUTS, t, y, constants)

    def jacobian(self) -> Evaluator:
        """Return a function for one thread that gives the derivative of `rates`."""
        if exact := self.exact_jacobian():
            return exact
        rates, positive = self.rates(), np.isfinite(self.levels[0])
        return lambda t, y, constants: differences(lambda points, rows: rates(t, points, rows), y, constants, positive)


def differences(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    y: np.ndarray,
    given: np.ndarray,
    positive: np.ndarray,
    relative: float = 6e-6,
) -> np.ndarray:
    """Differentiate `function(points, a row of `given` for each)` at each row of y, in one call."""
    count, n = y.shape
    size = np.abs(y).max(axis=1, keepdims=True)
    size[size == 0] = 1
    # A variable that is all but zero is no guide to its own scale, unless it is a population.
    step = relative * np.where(positive & (y != 0), np.abs(y), np.maximum(np.abs(y), 1e-4 * size))
    # Whether an absent species can grow is a limit that a power such as x^1.2 nears very slowly.
    shifts = np.stack([step, np.where(positive & (y == 0), 0, -step), np.where(y == 0, 1e-80 * size, 0)], axis=1)
    points = y[:, None, None, :] + shifts[..., None] * np.eye(n)
    rows = np.repeat(given, 3 * n, axis=0) if len(given) > 1 else given
    above, below, faint = function(points.reshape(-1, n), rows).reshape(count, 3, n, -1).transpose(1, 0, 3, 2)
    slopes = (above - below) / (shifts[:, 0] - shifts[:, 1])[:, None, :]
    absent = positive & (y == 0)
    exact = absent[:, :, None] & absent[:, None, :] & (below == 0)
    return np.where(exact, faint / (1e-80 * size[:, :, None]), slopes)
