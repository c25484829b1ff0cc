"""Read a bifurcation diagram: its branches, and what is stable over each stretch of the input."""

import json
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from ecotone.io.results import own, with_role

_SAME = 1e-5  # of the range: branches that end this close together end at one point


class Regime(NamedTuple):
    """A stretch of the input. `stable` has the rows of each stable piece of a branch that spans it."""

    start: float
    end: float
    stable: list[np.ndarray]


def branches_of(diagram: xr.Dataset) -> list[np.ndarray]:
    """Return the rows of each branch."""
    numbers = own(diagram, "branch")
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]


def pieces(rows: np.ndarray, marked: np.ndarray) -> list[tuple[np.ndarray, bool]]:
    """Split a branch where a mark, such as stability, changes. The special point between belongs to both sides."""
    solid = marked[rows[:-1]] | marked[rows[1:]]
    cuts = [0, *(np.flatnonzero(np.diff(solid)) + 1), len(solid)]
    return [(rows[first : last + 1], bool(solid[first])) for first, last in pairwise(cuts) if last > first]


def asked_range(diagram: xr.Dataset, name: str) -> tuple[float, float]:
    values = json.loads(diagram.attrs["recipe"])["options"]["vary"][name]
    return values[0], values[-1]


def _sides(rows: np.ndarray, x: np.ndarray, least: float) -> list[np.ndarray]:
    """Split a stable piece that turns back, as through a pitchfork, where it stands for two solutions."""
    for tip in (x.argmax(), x.argmin()):
        if np.abs(x[[0, -1]] - x[tip]).min() > least:
            return [*_sides(rows[: tip + 1], x[: tip + 1], least), *_sides(rows[tip:], x[tip:], least)]
    return [rows]


def regimes(diagram: xr.Dataset) -> list[Regime]:
    """Cut the range of a diagram's one input wherever something gains or loses its stability."""
    name = with_role(diagram, "input")[0]
    x, asked = diagram[name].values, asked_range(diagram, name)
    stable = [piece for rows in branches_of(diagram) for piece, solid in pieces(rows, own(diagram, "stable")) if solid]
    stable = [side for piece in stable for side in _sides(piece, x[piece], 1e-3 * np.ptp(asked))]
    ends = np.unique([asked[0], asked[-1], *(end for piece in stable for end in (x[piece].min(), x[piece].max()))])
    cuts = [*ends[:-1][np.diff(ends) > _SAME * np.ptp(asked)], ends[-1]]
    cuts[0] = ends[0]
    return [
        Regime(float(start), float(end), [each for each in stable if x[each].min() < (start + end) / 2 < x[each].max()])
        for start, end in pairwise(cuts)
    ]
