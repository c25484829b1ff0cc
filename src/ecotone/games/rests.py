"""Rest points of shares. Where `equilibria` gives one point of a continuum, this finds its extent."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from scipy.linalg import null_space

from ecotone.base.text import listing
from ecotone.model.base import Model
from ecotone.solving.family import Family
from ecotone.solving.roots import solve_from

_NO_INPUTS = np.empty((1, 0))
_ORDER = ("stable", "partly stable", "neutral", "unstable")
_STRIDE, _MOST_STRIDES, _SPREAD = 0.02, 500, 300
_FLAT, _NEAR = 1e-7, 1e-3  # a rate, relative to the usual one, that counts as none; a distance that does


@dataclass(frozen=True, eq=False)
class Rest:
    """A rest point, or a line or surface of them.

    `points` is (point, share): one point, a line's from end to end, or some that are spread over a surface.
    A line is cut where its stability changes. `stability` is stable, unstable, neutral or partly stable.
    """

    shape: str
    stability: str
    points: np.ndarray


def unstable_start(model: Model) -> str:
    """Return a warning if a model starts on an unstable rest point."""
    with np.errstate(all="ignore"):
        family = Family(model)
        start = family.problem.start(_NO_INPUTS)
        if np.abs(family.residual(start, _NO_INPUTS)).max() > 1e-12 * family.rate:
            return ""
        if not family.spectrum(start[0], _NO_INPUTS[0]).real.max(initial=0) > _FLAT * family.rate:
            return ""
    shares = listing(f"{name} = {share:.4g}" for name, share in zip(model.states, start[0], strict=True))
    return f"The start ({shares}) is an unstable rest point. A run stays there, or leaves by rounding error alone."


def rests_of(family: Family, points: np.ndarray) -> list[Rest]:
    """Return the surfaces, lines and lone points that some equilibria lie on."""
    found: list[Rest] = []
    flats = [_flat_directions(family, point) for point in points]
    for place in sorted(range(len(points)), key=lambda place: -len(flats[place])):
        point, flat = points[place], flats[place]
        if not any(distance(family, rest, point[None])[0] < _NEAR / 10 for rest in found):
            if len(flat) > 1:
                found.append(_surface(family, point, len(flat)))
            elif len(flat):
                found += _pieces(family, _line(family, point, flat[0]))
            else:
                found.append(Rest("point", _stability(family, point, 0), point[None]))
    return sorted(found, key=lambda rest: (_ORDER.index(rest.stability), *-rest.points.mean(axis=0).round(9)))


def distance(family: Family, rest: Rest, states: np.ndarray) -> np.ndarray:
    """Return how far each state is from a rest. A state is on a surface if it is at rest and on the same face."""
    if rest.shape == "surface":
        astray = (states * ~rest.points.any(axis=0)).max(axis=1)
        return np.maximum(astray, np.abs(family.residual(states, _NO_INPUTS)).max(axis=1) / family.rate)
    nearest = np.linalg.norm(states - rest.points[0], axis=1)
    for start, stride in zip(rest.points, np.diff(rest.points, axis=0), strict=False):
        along = np.clip((states - start) @ stride / (stride @ stride + 1e-300), 0, 1)
        nearest = np.minimum(nearest, np.linalg.norm(states - start - along[:, None] * stride, axis=1))
    return nearest


def reached(family: Family, rests: list[Rest], ends: np.ndarray) -> np.ndarray:
    """Return the rest that each run ends at, or -1. A run that lingers at an unstable one has not settled."""
    found, nearest = np.full(len(ends), -1), np.full(len(ends), _NEAR)
    sound = np.flatnonzero(np.isfinite(ends).all(axis=1))
    for place, rest in enumerate(rests):
        if rest.stability != "unstable" and len(sound):
            apart = distance(family, rest, ends[sound])
            close = apart < nearest[sound]
            if rest.stability == "partly stable":
                close[close] = [_growth(family, end, 0) < _NEAR for end in ends[sound[close]]]
            found[sound[close]], nearest[sound[close]] = place, apart[close]
    return found


def _settled(family: Family, states: np.ndarray) -> np.ndarray:
    return solve_from(family, states, np.empty((len(states), 0)))


def _unmoved(family: Family, point: np.ndarray) -> np.ndarray:
    """Return (direction, share) along which the rates do not change at first, within the face of a point."""
    face = null_space(np.vstack([family.laws, np.eye(family.n)[point == 0]]))
    _, strengths, directions = np.linalg.svd(family.jacobian(point[None], _NO_INPUTS)[0] @ face, full_matrices=False)
    return (directions @ face.T)[strengths < _FLAT * family.rate] * (point != 0)


def _flat_directions(family: Family, point: np.ndarray) -> np.ndarray:
    """Keep those directions only if rest points go on along them, as they do not at a fold."""
    flat = _unmoved(family, point)
    if not len(flat):
        return flat
    stride = min(_STRIDE, point[point > 0].min() / 2)
    aside = point + stride * flat
    return flat[np.linalg.norm(_settled(family, aside) - aside, axis=1) < 0.3 * stride]


def _line(family: Family, point: np.ndarray, direction: np.ndarray) -> np.ndarray:
    ahead = _walk(family, point, direction)
    closed = len(ahead) > 2 and ahead[-1] is point
    line = np.array([*([] if closed else _walk(family, point, -direction)[::-1]), point, *ahead])
    return line if line[0].round(6).tolist() <= line[-1].round(6).tolist() else line[::-1]


def _walk(family: Family, first: np.ndarray, direction: np.ndarray) -> list[np.ndarray]:
    """Follow a line until a share runs out, or it closes."""
    points = [first]
    while len(points) < _MOST_STRIDES:
        here = points[-1]
        last = _room(here, direction).min() < 1.1 * _STRIDE
        point = _exit(family, here, direction) if last else _settled(family, here[None] + _STRIDE * direction)[0]
        if not np.linalg.norm(point - here) < 3 * _STRIDE:
            break
        if len(points) > 3 and np.linalg.norm(point - first) < _STRIDE:
            return [*points[1:], first]
        points.append(point)
        if last:
            break
        direction = _onward(family, point, direction)
    return points[1:]


def _room(point: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return np.where(direction < -1e-9, point / -direction, np.inf)


def _onward(family: Family, point: np.ndarray, direction: np.ndarray) -> np.ndarray:
    flat = _unmoved(family, point)
    turned = flat.T @ (flat @ direction)
    return turned / np.linalg.norm(turned) if turned.any() else direction


def _exit(family: Family, point: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Return where a line meets the edge of its face. Close in first, since the edge may be at rest all along."""
    for _ in range(2):
        nearer = _settled(family, point[None] + 0.95 * _room(point, direction).min() * direction)[0]
        if np.linalg.norm(nearer - point) < 3 * _STRIDE:
            point, direction = nearer, _onward(family, nearer, direction)
    room = _room(point, direction)
    return _settled(family, np.where(room <= room.min() + 1e-9, 0, point + room.min() * direction)[None])[0]


def _growth(family: Family, point: np.ndarray, dimension: int) -> float:
    """Return the fastest growth away from a set of rest points, relative to the usual rate."""
    rates = family.spectrum(point, _NO_INPUTS[0])
    across = rates[np.argsort(np.abs(rates))[dimension:]].real
    return float(across.max()) / family.rate if len(across) else 0.0


def _stability(family: Family, point: np.ndarray, dimension: int) -> str:
    growth = _growth(family, point, dimension)
    return "unstable" if growth > _FLAT else "stable" if growth < -_FLAT else "neutral"


def _pieces(family: Family, line: np.ndarray) -> list[Rest]:
    """Cut a line where its stability changes. Each stride is judged at its middle, and each cut found by halving."""
    middles = _between(family, line[:-1], line[1:])
    kinds = [_stability(family, point, 1) for point in middles]
    runs = [list(run) for _, run in groupby(range(len(kinds)), kinds.__getitem__)]
    runs = [run for run in runs if len(run) > 1 or kinds[run[0]] != "neutral"] or runs
    runs = [[k for run in alike for k in run] for _, alike in groupby(runs, lambda run: kinds[run[0]])]
    cuts = [_cut(family, middles[one[-1]], middles[other[0]]) for one, other in pairwise(runs)]
    ends = [line[0], *cuts, line[-1]]
    return [
        Rest("line", kinds[run[0]], np.array([ends[place], *line[run[1:]], ends[place + 1]]))
        for place, run in enumerate(runs)
    ]


def _between(family: Family, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    middles = (one + other) / 2
    settled = _settled(family, middles)
    return np.where(np.abs(settled - middles).max(axis=1, keepdims=True) < _STRIDE, settled, middles)


def _cut(family: Family, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    kind = _stability(family, one, 1)
    for _ in range(22):
        middle = _between(family, one[None], other[None])[0]
        one, other = (middle, other) if _stability(family, middle, 1) == kind else (one, middle)
    return other


def _surface(family: Family, point: np.ndarray, dimension: int) -> Rest:
    weights = np.random.default_rng(0).exponential(size=(_SPREAD, family.n)) * (point > 0)
    totals = weights @ family.laws.T @ family.laws
    points = _settled(family, weights / totals)
    points = np.vstack([point, points[np.isfinite(points).all(axis=1)]])
    kinds = {_stability(family, each, dimension) for each in points}
    mixed = "partly stable" if "stable" in kinds else "neutral"
    return Rest("surface", kinds.pop() if len(kinds) == 1 else mixed, _with_corners(family, points))


def _with_corners(family: Family, points: np.ndarray) -> np.ndarray:
    """Add the corners of a surface's face that are at rest, so that one which fills the face spans all of it."""
    corners = np.zeros((1, family.n))
    for law in family.laws:
        corners = (corners[:, None] + np.eye(family.n)[(law > 0) & (points[0] > 0)]).reshape(-1, family.n)
    whole = np.abs(family.residual(corners.mean(axis=0)[None], _NO_INPUTS)).max() < _FLAT * family.rate
    spanned = np.linalg.matrix_rank(points - points[0], 1e-6) == np.linalg.matrix_rank(corners - corners[0])
    return np.vstack([points, corners]) if whole and spanned else points
