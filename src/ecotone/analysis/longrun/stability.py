"""Polish a state at which a run seems to rest, and find how fast small disturbances of it grow."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ecotone.analysis.longrun.totals import directions
from ecotone.analysis.options import width_of
from ecotone.base.errors import InputError
from ecotone.model.base import Address, Model
from ecotone.model.capabilities import Settles

_ITERATIONS, _CONVERGED = 12, 1e-10


class Steady:
    """A model's steady problem, in terms of the state values of its runs. One serves one thread.

    `free` marks the values that may move and be disturbed. The others stay as they are, and so do the totals
    that `laws` gives.
    """

    def __init__(self, model: Settles, varied: Sequence[Address], width: int, laws: np.ndarray | None) -> None:
        self.problem = model.steady_problem(varied)
        self.places = self.problem.from_run(np.arange(width, dtype=float)[None])[0].astype(int)
        self.laws = laws[:, self.places] if laws is not None and len(laws) else None

    def root(
        self, state: np.ndarray, value: np.ndarray, free: np.ndarray, scale: np.ndarray, reach: float
    ) -> np.ndarray | None:
        """Return the steady state that Newton's method finds within `reach` times `scale`, if there is one."""
        point, free, scale = state[self.places], free[self.places], scale[self.places]
        for _ in range(_ITERATIONS):
            with np.errstate(all="ignore"):
                step = self._step(point, value, free, scale)
            point[free] -= step * scale[free]
            if not np.all(np.abs(point - state[self.places]) <= reach * scale):
                return None
            if np.all(np.abs(step) < _CONVERGED):
                found = state.copy()
                found[self.places] = np.where(free & (np.abs(point) < 1e-13 * scale), 0, point)
                return found
            point = np.where(self.problem.positive, np.maximum(point, 0), point)
        return None

    def _step(self, point: np.ndarray, value: np.ndarray, free: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Return Newton's step in units of `scale`, or NaN if no step can remove the residual."""
        residual = (self.problem.residual(point[None], value[None])[0] / scale)[free]
        if not residual.any():
            return residual
        slopes = self.problem.jacobian(point[None], value[None])[0]
        if sparse.issparse(slopes):
            with warnings.catch_warnings(action="ignore"):  # a singular matrix gives NaN
                return spsolve(sparse.csc_array(slopes)[free][:, free], residual * scale[free]) / scale[free]
        slopes = (slopes * scale / scale[:, None])[np.ix_(free, free)]
        if not (np.isfinite(slopes).all() and np.isfinite(residual).all()):
            return residual * np.nan
        among = np.eye(len(slopes)) if self.laws is None else directions((self.laws * scale)[:, free])
        step = among @ np.linalg.lstsq(slopes @ among, residual, rcond=1e-12)[0]  # on a line of equilibria, the nearest
        left = np.abs(slopes @ step - residual).max()
        return step if left <= 0.1 * np.abs(residual).max() + 1e-14 * np.abs(slopes).max() else step * np.nan

    def growth(self, state: np.ndarray, value: np.ndarray, free: np.ndarray) -> float:
        """Return the fastest growth rate: exactly 0 if it cannot be told from that, and -inf with nothing free."""
        free = free[self.places]
        if not free.any():
            return -np.inf
        among = None if free.all() else sparse.eye_array(len(free), format="csc")[:, free].toarray()
        if self.laws is not None:
            among = np.eye(len(free))[:, free] @ directions(self.laws[:, free])
            if not among.size:
                return -np.inf
        rates = self.problem.spectrum(state[self.places], value, among)
        size = 1.0 if self.problem.discrete else np.abs(rates).max()
        return 0.0 if abs(rates[0].real) <= 1e-9 * size else float(rates[0].real)


def steady(model: Model, varied: Sequence[Address] = (), laws: np.ndarray | None = None) -> Steady | str:
    """Return the model's steady problem, or the reason that it has none."""
    if not isinstance(model, Settles):
        return f"{model.about.name} does not offer steady states."
    try:
        return Steady(model, varied, width_of(model, model.states), laws)
    except InputError as error:
        return str(error)
