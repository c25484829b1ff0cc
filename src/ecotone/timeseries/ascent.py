"""Climb the likelihood with its exact gradient, and test the top with its curvature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecotone.timeseries.surface import Surface

CLOSE = 1e-6  # the rise in log L that a Newton step may still promise at a maximum
_FLAT = 1e-7  # curvature, relative to that of complete data, that counts as none
_STEP = 2e-4


@dataclass(frozen=True, eq=False)
class Summit:
    """Where a climb ended. `metric` estimates the inverse of the curvature there."""

    point: np.ndarray
    value: float
    metric: np.ndarray
    converged: bool
    degenerate: bool = False


def climb(
    surface: Surface, point: np.ndarray, metric: np.ndarray, tolerance: float = 1e-9, known: Sequence[float] = ()
) -> Summit:
    """Run BFGS until its steps promise less than `tolerance` twice in a row, or it nears a `known` maximum's log L."""
    (value, slopes), first, calm, restarts = surface(point), metric, 0, 0
    for iteration in range((300 + 8 * len(point)) * bool(np.isfinite(value))):
        direction = metric @ slopes
        promise = slopes @ direction / 2
        calm = calm + 1 if 0 <= promise < tolerance else 0
        if 0 <= promise < 5e-4 and any(0 <= each - value < 9e-4 for each in known):
            calm = 2
        if calm > 1:
            break
        found = _line_search(surface, point, value, direction, 2 * promise) if promise > 0 else None
        if found is None:
            if 0 <= promise < CLOSE or (restarts := restarts + 1) > 2:
                calm = 2 * (0 <= promise < CLOSE)
                break
            metric = first
            continue
        step, change = found[0] - point, slopes - found[2]
        point, value, slopes = found
        if (bend := step @ change) > 0:
            turned = metric @ change / bend
            half = np.outer(step, (1 + change @ turned) / (2 * bend) * step - turned)
            metric = metric + half + half.T
        if iteration % 10 == 9 and surface.likelihood.degenerate:
            break
    degenerate = bool(np.isfinite(surface(point)[0])) and surface.likelihood.degenerate
    return Summit(point, value, metric, calm > 1 and not degenerate, degenerate)


def _line_search(
    surface: Surface, point: np.ndarray, value: float, direction: np.ndarray, slope: float
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Find a step that meets Wolfe's conditions or, failing that, the best that rises."""
    low, high, length, best = 0.0, np.inf, 1.0, None
    for _ in range(30):
        reached, slopes = surface(there := point + length * direction)
        if reached > value + 1e-4 * length * slope:
            best, low = (there, reached, slopes), length
            if slopes @ direction < 0.8 * slope or high < np.inf:
                break
            length *= 4
            continue
        if best or length * slope < 1e-14 * (1 + abs(value)):
            break
        peak = slope * length**2 / (2 * (value + slope * length - reached))
        high, length = length, max(peak, low + 0.1 * (length - low))
    return best


@dataclass(frozen=True, eq=False)
class Curvature:
    """Minus the Hessian at a point, as its eigenvalues and eigenvectors in the coordinates of a `basis`."""

    basis: np.ndarray
    sizes: np.ndarray
    directions: np.ndarray

    @property
    def flat(self) -> np.ndarray:
        return self.sizes < _FLAT

    @property
    def moves(self) -> np.ndarray:
        """The eigenvectors in the surface's own coordinates."""
        return self.basis @ self.directions

    def inverse(self, least: float = _FLAT) -> np.ndarray:
        return (self.moves / np.maximum(np.abs(self.sizes), least)) @ self.moves.T


def curvature_at(surface: Surface, point: np.ndarray, basis: np.ndarray) -> Curvature | None:
    """Take central differences of the gradient, along directions that are each about one standard error long."""
    rows, basis = np.empty(basis.shape), basis.copy()
    for place, direction in enumerate(basis.T):
        for _ in range(4):
            (below, before), (above, after) = surface(point - _STEP * direction), surface(point + _STEP * direction)
            rows[place] = (before - after) / (2 * _STEP) if np.isfinite(below + above) else np.nan
            bend = abs(np.nan_to_num(rows[place] @ direction, nan=1e6))
            shrink = np.clip(np.sqrt(bend), 1, 1e3)
            direction /= shrink
            rows[place] /= shrink
            if bend < 1e3:
                break
    hessian = rows @ basis
    return Curvature(basis, *np.linalg.eigh((hessian + hessian.T) / 2)) if np.isfinite(hessian).all() else None


def polish(surface: Surface, summit: Summit, basis: np.ndarray) -> tuple[Summit, Curvature | None]:
    """Go on with the true curvature until the gradient is negligible and no direction bends upwards."""
    point, value, curvature = summit.point, summit.value, None
    for attempt in range(4):
        if summit.degenerate or (curvature := curvature_at(surface, point, basis)) is None:
            return Summit(point, value, summit.metric, False, summit.degenerate), None
        slopes, metric = surface(point)[1], curvature.inverse()
        away = _off_saddle(surface, point, value, curvature)
        if away is None and slopes @ metric @ slopes / 2 < CLOSE:
            nearer = point + curvature.inverse(1e-4) @ slopes
            reached = surface(nearer)[0]
            return Summit(nearer if reached > value else point, max(value, reached), metric, True), curvature
        if attempt < 3:
            summit = climb(surface, point if away is None else away, curvature.inverse(1e-5), 1e-11)
            point, value = summit.point, summit.value
    return Summit(point, value, summit.metric, False), curvature


def _off_saddle(surface: Surface, point: np.ndarray, value: float, curvature: Curvature) -> np.ndarray | None:
    if curvature.sizes[0] > -1e-5:
        return None
    trials = [point + length * curvature.moves[:, 0] for length in (1, -1, 0.1, -0.1, 0.01, -0.01)]
    reached = [surface(each)[0] for each in trials]
    return trials[int(np.argmax(reached))] if max(reached) > value + 1e-8 else None
