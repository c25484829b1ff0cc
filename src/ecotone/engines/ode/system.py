"""What the integrator needs to know of a model and a batch of runs."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ecotone.engines.lanes import RATES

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
    timed: np.ndarray = field(default_factory=_no_integers)  # each timer's event, or -1 for a mere stop
    conditional: np.ndarray = field(default_factory=_no_integers)  # each condition's event
    watching: np.ndarray | float = 0.0  # (run,): 0 if the parameters rule out every condition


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

    def rates(self, job: int = RATES) -> Evaluator:
        """Return a function for one thread that gives the rates, or the next state, or another job's row for each."""
        from ecotone.engines.lanes.kernels import Caller

        n = len(self.variables)
        call = Caller(self.kernel, (n, self.constants.shape[1], n, self.work), self.data)
        return lambda t, y, constants: call(job, t, y, constants)

    def jacobian(self) -> Evaluator:
        """Return a function for one thread that gives the derivative of `rates`."""
        if exact := self.exact_jacobian():
            return exact
        rates, positive = self.rates(), np.isfinite(self.levels[0])

        def differences(t: float, y: np.ndarray, constants: np.ndarray) -> np.ndarray:
            step = np.diag(6e-6 * np.where(y == 0, 1e-6 * (np.abs(y).max() or 1.0), np.abs(y)))
            above, below = y + step, np.where(positive, np.maximum(y - step, 0), y - step)
            return (rates(t, above, constants) - rates(t, below, constants)).T / np.diag(above - below)

        return lambda t, y, constants: np.array(
            [differences(t, point, constants[None, min(row, len(constants) - 1)]) for row, point in enumerate(y)]
        )
