"""Read a swept curve: where it peaks, where it changes, and where to add runs to see that better."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike


class Peak(NamedTuple):
    """The highest point of a curve. If it is `on_bound`, the curve may go on rising where it is not known."""

    at: float
    value: float
    on_bound: bool


class Stretch(NamedTuple):
    """A part of an axis with one label."""

    label: Any
    start: float
    end: float


def refined(
    run: Callable[[np.ndarray], xr.Dataset],
    dim: str,
    points: ArrayLike,
    marks: Callable[[xr.Dataset], np.ndarray],
    *,
    rounds: int = 2,
    parts: int = 8,
) -> xr.Dataset:
    """Sweep `points`, then cut each marked interval into `parts` and sweep those, `rounds` times over.

    `run` sweeps values along `dim`. `marks` gives a truth value for each interval between neighbours.
    """
    grid = run(np.sort(np.asarray(points, dtype=float)))
    for _ in range(rounds):
        x, marked = grid[dim].values, np.flatnonzero(marks(grid))
        if not len(marked):
            break
        added = run(np.linspace(x[marked], x[marked + 1], parts + 1)[1:-1].T.ravel())
        grid = xr.concat([grid, added], dim, data_vars="minimal", coords="minimal", compat="override").sortby(dim)
    return grid


def changes(labels: ArrayLike) -> np.ndarray:
    """Mark the intervals whose ends have different labels."""
    values = np.asarray(labels)
    return values[1:] != values[:-1]


def beside_peak(y: ArrayLike) -> np.ndarray:
    """Mark the intervals on both sides of the highest finite value."""
    values = _comparable(y)
    return changes(np.arange(len(values)) == np.argmax(values))


def peak(x: ArrayLike, y: ArrayLike) -> Peak:
    """Return the top of the parabola through the highest finite point and its neighbours.

    At a corner or a cliff, where that parabola misses the next points out, return the highest point itself.
    """
    places, values = np.asarray(x, dtype=float), _comparable(y)
    top = int(np.argmax(values))
    if not np.isfinite(values[top]):
        return Peak(np.nan, np.nan, True)
    if top in (0, len(values) - 1) or not np.isfinite(values[top - 1 : top + 2]).all():
        return Peak(float(places[top]), float(values[top]), True)
    near = slice(top - 1, top + 2)
    parabola = np.polynomial.Polynomial.fit(places[near], values[near], 2)
    wider = slice(max(0, top - 2), top + 3)
    drops = values[top] - np.array([values[wider], parabola(places[wider])])
    if np.any(drops[1] > 3 * drops[0] + 1e-12 * abs(values[top])):
        return Peak(float(places[top]), float(values[top]), False)
    (at,) = parabola.deriv().roots()
    return Peak(float(at), float(parabola(at)), False)


def stretches(x: ArrayLike, labels: ArrayLike) -> list[Stretch]:
    """Cut an axis where the label changes, half way between the two points."""
    places = np.asarray(x, dtype=float)
    return _cut(places, np.asarray(labels), (places[:-1] + places[1:]) / 2)


def ranges_above(x: ArrayLike, y: ArrayLike, level: float = 0.0) -> list[tuple[float, float]]:
    """Return the ranges over which a curve lies above a level. A value that is not finite ends a range."""
    places, excess = np.asarray(x, dtype=float), _comparable(y) - level
    with np.errstate(all="ignore"):
        share = np.where(np.isfinite(excess[:-1]), excess[:-1] / (excess[:-1] - excess[1:]), 1)
        crossings = places[:-1] + share * np.diff(places)
    return [(each.start, each.end) for each in _cut(places, excess > 0, crossings) if each.label]


def _cut(places: np.ndarray, labels: np.ndarray, borders: np.ndarray) -> list[Stretch]:
    changed = np.flatnonzero(changes(labels))
    edges = [float(each) for each in (places[0], *borders[changed], places[-1])]
    return list(map(Stretch, labels[[0, *(changed + 1)]].tolist(), edges[:-1], edges[1:]))


def _comparable(y: ArrayLike) -> np.ndarray:
    values = np.asarray(y, dtype=float)
    return np.where(np.isfinite(values), values, -np.inf)
