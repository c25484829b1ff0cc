"""Find where selection vanishes, or only presses against the bounds, at many values of the inputs at once."""

import itertools
from dataclasses import dataclass

import numpy as np

from ecotone.analysis.evolution.landscape import Community, Shape
from ecotone.solving.brackets import roots_between


@dataclass(frozen=True)
class Found:
    """Candidates for singular strategies, and what the search saw on the way."""

    points: np.ndarray
    rows: np.ndarray  # of the values
    viable: np.ndarray  # for each row of the values: whether any resident was
    strength: np.ndarray  # for each row: a typical gradient times the trait's range
    cliffs: list[tuple[int, float]]  # a row, and a trait value at which selection drives the residents extinct


def spread(shape: Shape, count: int) -> np.ndarray:
    """Return values of one trait: evenly spaced, and for a wide range above zero more of them near its low end."""
    low, high = shape.low[0], shape.high[0]
    even = np.linspace(low, high, count)
    finer = low + np.geomspace(shape.finest[0] / 20, 0.1 * (high - low), count // 4) if 0 <= low < 0.02 * high else []
    if shape.reach[0] < shape.span[0]:
        widest = np.arcsinh(100 * shape.span[0] / shape.reach[0])
        around = shape.start[0] + shape.reach[0] / 100 * np.sinh(np.linspace(-widest, widest, count))
        finer = np.append(finer, around.clip(low, high))
    return np.unique(np.append(even, finer))


def scattered(count: int, n: int) -> np.ndarray:
    """Return points that fill the unit cube evenly, by Roberts's sequence."""
    ratio = 2.0
    for _ in range(20):
        ratio = (1 + ratio) ** (1 / (n + 1))
    return (0.37 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, n + 1))) % 1


def find(shape: Shape, values: np.ndarray) -> Found:
    return (_on_a_line if shape.n == 1 else _in_a_box)(shape, values)


def _on_a_line(shape: Shape, values: np.ndarray) -> Found:
    x = spread(shape, (240, 48, 24)[shape.landscape.costly] // (1 if len(values) < 20 else 3))
    refined = len(values) == 1 and not shape.problem.costly
    x = np.union1d(x, shape.start) if refined else x
    community = shape.settle(np.tile(x, len(values))[:, None], np.repeat(values, len(x), axis=0))
    if refined and len(more := _at_edges(x, community.viable)):
        x = np.union1d(x, more)
        community = shape.settle(x[:, None], values)
    slopes = community.gradients().reshape(len(values), len(x))
    strength = _typical(np.abs(slopes) * shape.span[0])
    noise = _noise(shape, community, len(values))
    slopes[np.abs(slopes) * shape.scale(x[:, None])[:, 0] <= noise[:, None]] = 0
    row, left = np.nonzero(slopes[:, :-1] * slopes[:, 1:] < 0)

    def gradient(points: np.ndarray, brackets: np.ndarray) -> np.ndarray:
        return shape.settle(points[:, None], values[row[brackets]]).gradients()[:, 0]

    ends, tolerance = np.array([left, left + 1]), (1e-7 if shape.problem.costly else 1e-11) * shape.span[0]
    crossed = roots_between(gradient, x[ends], slopes[row, ends], tolerance)
    resting = slopes == 0
    resting[:, 0] |= slopes[:, 0] < 0
    resting[:, -1] |= slopes[:, -1] > 0
    more, place = np.nonzero(resting)
    points, rows = np.append(crossed, x[place]), np.append(row, more)
    viable = community.viable.reshape(slopes.shape)
    falls = [(slopes[:, :-1] > 0) & ~viable[:, 1:], (slopes[:, 1:] < 0) & ~viable[:, :-1]]
    cliffs = [(int(r), float(x[k] + x[k + 1]) / 2) for each in falls for r, k in zip(*np.nonzero(each), strict=True)]
    kept = np.isfinite(points)
    return Found(points[kept, None], rows[kept], viable.any(axis=1), strength, cliffs)


def _at_edges(x: np.ndarray, viable: np.ndarray) -> np.ndarray:
    """Return points that close in on each edge of persistence, beside which selection may turn."""
    edges = np.flatnonzero(viable[:-1] != viable[1:])[:6]
    return np.linspace(x[edges], x[edges + 1], 34)[1:-1].ravel()


def _typical(sizes: np.ndarray) -> np.ndarray:
    found = np.ma.median(np.ma.masked_invalid(sizes), axis=1)
    return np.ma.filled(found, 0.0)


def _noise(shape: Shape, community: Community, count: int) -> np.ndarray:
    """Return, for each row of values, the gradient times scale that rounding alone could give."""
    own = np.abs(community.around(0, np.zeros((len(community.points), len(shape.columns[0])))))
    floor = np.minimum(_typical(own.reshape(count, -1)), 1e3 * shape.problem.precision)
    return 30 * np.maximum(floor, 1e-3 * shape.problem.precision) / shape.problem.precision**0.2


def _in_a_box(shape: Shape, values: np.ndarray) -> Found:
    """Run Newton's method inside the box and on each of its faces."""
    few = shape.problem.costly or len(values) > 20
    faces = itertools.product((np.nan, 0, 1), repeat=shape.n) if shape.n <= 4 else _some_faces(shape.n)
    starts = []
    for face in np.array(list(faces)):
        free = np.isnan(face)
        count = 1 if not free.any() else (10 if few else 48) if free.all() else 2 if few or shape.n > 3 else 6
        starts.append(np.where(free, 0.01 + 0.98 * scattered(count, shape.n) ** np.where(shape.low < 0, 1, 1.6), face))
    places = np.vstack([*starts, ((shape.landscape.start - shape.low) / shape.span).clip(1e-3, 1 - 1e-3)])
    points, rows = (
        np.tile(shape.low + places * shape.span, (len(values), 1)),
        np.repeat(np.arange(len(values)), len(places)),
    )
    first = shape.settle(points, values[rows])
    strength = _typical(np.abs(first.gradients() * shape.span).max(axis=1).reshape(len(values), -1))
    points, rows = points[first.viable], rows[first.viable]
    points = polish(shape, points, values[rows], strength[rows]) if len(rows) else points
    kept = np.isfinite(points).all(axis=1)
    return Found(points[kept], rows[kept], first.viable.reshape(len(values), -1).any(axis=1), strength, [])


def _some_faces(n: int) -> list[np.ndarray]:
    return [np.full(n, np.nan), *(np.where(np.arange(n) == i, end, np.nan) for i in range(n) for end in (0, 1))]


def polish(
    shape: Shape, points: np.ndarray, values: np.ndarray, strength: np.ndarray, near: object = None
) -> np.ndarray:
    """Return the singular point that each start leads to, or NaN. A trait that is at a bound stays there."""
    found, rows, x = np.full_like(points, np.nan), np.arange(len(points)), points.copy()
    free, tolerance = (x > shape.low) & (x < shape.high), 1e-6 if shape.problem.costly else 1e-9
    for _ in range(12 if shape.problem.costly else 25):
        _, gradients, steps = shape.linearised(x, values[rows], near)
        own, scale = free[rows], shape.scale(x)
        slopes = (
            (gradients[:, 1:] - gradients[:, :1]).transpose(0, 2, 1)
            / steps[:, None]
            * scale[:, None]
            * scale[:, :, None]
        )
        slopes, right = np.where(own[:, :, None] & own[:, None], slopes, 0), np.where(own, gradients[:, 0] * scale, 0)
        sound = np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(right).all(axis=1)
        step = -(np.linalg.pinv(np.nan_to_num(slopes), rcond=1e-4) @ np.nan_to_num(right)[:, :, None])[:, :, 0]
        step *= own  # rounding must not lift a trait off its bound
        size = np.abs(step).max(axis=1, keepdims=True)
        x = (x + step * scale * np.minimum(1, 0.5 / (size + 1e-300))).clip(
            x - 0.9 * (x - shape.low), x + 0.9 * (shape.high - x)
        )
        done = sound & (size[:, 0] < tolerance)
        level = done & (np.abs(right).max(axis=1) <= 1e3 * tolerance * strength[rows])
        found[rows[level]] = x[level]
        pressed = (own & (np.minimum(x - shape.low, shape.high - x) < 1e-6 * shape.span)).any(axis=1)
        rows, x = rows[going := sound & ~done & ~pressed], x[going]
        if not len(rows):
            break
    return found
