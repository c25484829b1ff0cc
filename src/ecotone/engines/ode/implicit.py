"""Step one stiff run with SciPy's Radau method. Events and recording stay with the compiled driver."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import Radau

from ecotone.engines.lanes import ROUNDING
from ecotone.engines.ode.driver import SUPPLIED, driver
from ecotone.engines.ode.system import System
from ecotone.engines.ode.tableau import NEW
from ecotone.engines.ode.workspace import Workspace
from ecotone.model.capabilities import Status

MOST_STEPS = 1_000_000
_CHECK_EVERY = 3000
_EPSILON = np.finfo(float).eps
_FADED, _QUICK = 1e-20, 1e5  # a share of a variable's peak; and its rate of decay times the length of the run


class TroughMatters(Exception):
    """What was let fade grows again, alone or with others as low, so the depth of its trough is needed."""


def _may_grow(slopes: np.ndarray) -> bool:
    """Tell whether a Jacobian has a growth rate above 1. Gershgorin's discs spare most of the eigenvalues."""
    if not np.isfinite(slopes).all():
        return bool(np.any(np.diag(slopes) > 0))
    own, sizes = np.diag(slopes), np.abs(slopes)
    if min(np.max(own - np.abs(own) + sizes.sum(axis=axis)) for axis in (0, 1)) <= 1:
        return False
    return bool(np.linalg.eigvals(slopes).real.max() > 1)


class StiffRun:
    """The run in lane 0 of a workspace. With `may_fade`, a quick decay to nothing is not followed to its last digit."""

    def __init__(self, system: System, w: Workspace, watch: Callable[[int], None], may_fade: bool) -> None:
        self.w, self.watch, self.may_fade = w, watch, may_fade
        self.peak, self.faded = np.zeros(w.n), np.zeros(w.n, dtype=bool)
        self._rates, self._rounding, self._jacobian = system.rates(), system.rates(ROUNDING), system.jacobian()
        self._advance = partial(driver(w, SUPPLIED), 1)
        self._advance()  # starts the run
        self.constants = w.constants[None, :, 0].copy()
        self.checked_at = w.t[0, 0]
        # Radau estimates its error with a lower order than it has. Hairer and Wanner's correction for that:
        self.rtol = min(0.1 * w.rtol ** (2 / 3), 100 * w.rtol)

    def finish(self) -> None:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            while self.w.live[0, 0]:
                self._to_next_jump()
        self._advance()  # hands the run in

    def _arguments(self, t: float, y: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        return min(max(t, self.earliest), self.latest), self._state(y)[None], self.constants

    def _state(self, y: np.ndarray) -> np.ndarray:
        return np.where(self.alive, np.maximum(y, self.w.lowest), 0.0)

    def rates(self, t: float, y: np.ndarray) -> np.ndarray:
        return np.where(self.alive, self._rates(*self._arguments(t, y))[0], 0.0)

    def jacobian(self, t: float, y: np.ndarray) -> np.ndarray:
        self.slopes = np.nan_to_num(self._jacobian(*self._arguments(t, y))[0], posinf=0.0, neginf=0.0)
        self.slopes *= np.outer(self.alive, self.alive)
        return self.slopes

    def _floor(self, y: np.ndarray, h: float) -> np.ndarray:
        """Return the absolute tolerance: tiny, apart from rounding noise and variables that start from zero."""
        w, size = self.w, np.abs(y)
        lost = np.nan_to_num(self._rounding(*self._arguments(w.t[0, 0], y))[0], posinf=0.0)
        # Newton's iteration aims thousands of times below the tolerance. The cap keeps a pole from passing for noise.
        lost = np.minimum(1e5 * _EPSILON * lost * h, 1e-11 * (np.abs(w.start[:, 0]).max() or 1.0))
        noise = lost + 100 * _EPSILON * (np.abs(self.slopes) @ size) / (1 / h + np.abs(np.diag(self.slopes)))
        self.seedling[size > self.seedling] = 0
        return w.atol + noise + self.rtol * (self.seedling + self._fading(y))

    def _fading(self, y: np.ndarray) -> np.ndarray:
        """Return the size below which each variable does not count."""
        w = self.w
        self.peak = np.maximum(self.peak, np.abs(y))
        low = np.abs(y) < _FADED * self.peak
        self.faded &= low
        if self.may_fade and (low := low & self.alive).any():
            slopes = self._jacobian(*self._arguments(w.t[0, 0], y))[0] * (w.until[0, 0] - w.since[0, 0])
            if (self.faded & low).any() and _may_grow(slopes[np.ix_(low, low)]):
                raise TroughMatters
            self.faded |= low & (np.diag(slopes) < -_QUICK)
        return self.faded * _FADED * self.peak

    def _to_next_jump(self) -> None:
        w = self.w
        t, y, stop = w.t[0, 0], w.y[:, 0].copy(), w.stop[0, 0]
        gap = 16 * _EPSILON * max(abs(t), abs(stop), 1e-300)
        self.earliest, self.latest = t + 16 * _EPSILON * abs(t) + 1e-300, stop - gap
        self.alive = w.alive[:, 0] > 0
        self.seedling = np.where(y == 0, 1e-12 * (np.abs(y).max() or 1.0), 0.0)
        w.fresh[0, 0] = 0
        slope = self.rates(t, y)
        if not np.isfinite(slope).all():
            self._fail(Status.not_finite, np.argmin(np.isfinite(slope)))
            return
        quickest = np.min(np.abs(y / slope), where=(y != 0) & (slope != 0), initial=np.inf)
        first = min(max(min(1e-3 * quickest, 1e-6 * (stop - t)), 1e3 * _EPSILON * abs(t)), stop - t)
        solver = Radau(
            self.rates, t, y, stop, jac=self.jacobian, rtol=self.rtol, first_step=first, max_step=w.max_step[0, 0]
        )
        while w.live[0, 0] and not w.fresh[0, 0]:
            solver.atol = self._floor(solver.y, solver.step_size or first)
            try:
                failed = solver.step() is not None
            except (ValueError, np.linalg.LinAlgError):  # a matrix with an infinite entry
                failed = True
            if failed or not np.isfinite(solver.y).all():
                self._die_or_fail()
                return
            self._hand_in(solver)
            self._check_progress()

    def _hand_in(self, solver: Radau) -> None:
        """Write the step's cubic in the form of the explicit method's polynomial, and let the driver settle it."""
        w, h = self.w, solver.t - solver.t_old
        thirds = (solver.dense_output()(solver.t_old + h * np.array([1 / 3, 2 / 3])).T - w.y[:, 0]) * self.alive
        self._settle(solver.t, solver.y * self.alive, thirds)

    def _settle(self, t: float, y: np.ndarray, thirds: np.ndarray) -> None:
        """Pass on a step to (t, y). `thirds` is the change after one and two thirds of it."""
        w, n = self.w, self.w.n
        w.y_new[:, 0], h, change = y, t - w.t[0, 0], y - w.y[:, 0]
        early, late = 4.5 * (thirds[0] - change / 3), 4.5 * (thirds[1] - 2 * change / 3)
        w.dense[: 3 * n, 0] = np.concatenate([change, 2 * early - late, 3 * (late - early)])
        w.k[:n, 0], w.k[NEW * n : (NEW + 1) * n, 0] = ((change + 2 * early - late) / h, (change + early - 2 * late) / h)
        w.t_new[0, 0] = t
        w.attempts[0, 0] += 1
        self._advance()

    def _check_progress(self) -> None:
        w = self.w
        steps, t = w.attempts[0, 0], w.t[0, 0]
        if steps % 100 == 0:
            self.watch(0)
        if steps % _CHECK_EVERY or not w.live[0, 0]:
            return
        gained, self.checked_at = t - self.checked_at, t
        hopeless = _CHECK_EVERY * (w.until[0, 0] - t) > MOST_STEPS * gained and gained < 0.3 * (t - w.since[0, 0])
        if hopeless or steps >= MOST_STEPS:
            self._fail(Status.stalled, 0)

    def _die_or_fail(self) -> None:
        """No step is short enough. If a variable is moments from extinction, go there in a straight line."""
        w = self.w
        t, y = w.t[0, 0], w.y[:, 0]
        slope = self.rates(t, y)
        left = np.where(self.alive & (slope < 0), (w.levels[:, 0] - y) / slope, np.inf).min()
        if not (left < 1e-9 * abs(t) and np.isfinite(slope).all()):
            self._diagnose()
            return
        h = min(max(2 * left, 100 * _EPSILON * abs(t)), w.stop[0, 0] - t)
        self._settle(t + h, y + h * slope, np.outer([h / 3, 2 * h / 3], slope))

    def _diagnose(self) -> None:
        w = self.w
        t, y = w.t[0, 0], w.y[:, 0]
        slope, moment = self.rates(t, y), 16 * _EPSILON * abs(t)
        growth = np.nan_to_num(np.where(np.abs(y) > 1e100, np.inf, moment * slope / y), posinf=1.0)
        growth *= np.abs(y) > np.abs(w.start[:, 0])
        undefined = np.isnan(self.rates(t + 100 * moment, y + 100 * moment * slope))
        if growth.max() > 1e-7:
            self._fail(Status.blow_up, growth.argmax())
        else:
            self._fail(Status.not_finite if undefined.any() else Status.stalled, undefined.argmax())

    def _fail(self, status: Status, culprit: int | np.integer) -> None:
        self.w.status[0, 0], self.w.culprit[0, 0], self.w.live[0, 0] = status, culprit, 0
