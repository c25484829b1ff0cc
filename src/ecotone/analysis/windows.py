"""Windows on a grid: which nodes each one averages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ecotone.analysis.options import finite
from ecotone.base.errors import InputError, notify
from ecotone.base.text import quoted
from ecotone.model.space import shares_along

WHOLE = "whole"
MOST_TILES = 256  # more would overlap in what they tell, and each one's series is held in memory
_SLACK = 1e-6  # of a spacing: a node this near to an edge lies on it


class Line(NamedTuple):
    """One dimension of a space."""

    name: str
    ticks: np.ndarray
    length: float
    boundary: str
    unit: str

    @property
    def spacing(self) -> float:
        return self.length / (len(self.ticks) - (self.boundary != "periodic"))

    @property
    def tiled(self) -> range:
        """The nodes that tiles cover: those in [0, length), without one that is held at zero."""
        return range(self.boundary == "zero", len(self.ticks) - (self.boundary != "periodic"))


@dataclass(frozen=True)
class Window:
    """For each dimension, `nodes` is (tile, node in it), and `weights` is for each such node, unless they are equal."""

    label: str
    nodes: tuple[np.ndarray, ...]
    weights: tuple[np.ndarray | None, ...]
    size: float

    @property
    def tiles(self) -> int:
        return math.prod(len(each) for each in self.nodes)

    @property
    def count(self) -> int:
        return math.prod(each.shape[1] for each in self.nodes)

    @property
    def middle(self) -> int:
        """The tile whose series is kept."""
        shape = [len(each) for each in self.nodes]
        return int(np.ravel_multi_index([count // 2 for count in shape], shape)) if shape else 0

    def means(self, fields: np.ndarray) -> np.ndarray:
        """Turn (time, *space) into (time, tile)."""
        for axis, (nodes, weights) in enumerate(zip(self.nodes, self.weights, strict=True), start=1):
            tiles = np.take(fields, nodes, axis=axis)
            if weights is not None:
                tiles = tiles * weights.reshape(-1, *[1] * (tiles.ndim - axis - 2))
            small = tiles.dtype == np.int8  # which adds up faster, and exactly, as integers
            fields = tiles.sum(axis=axis + 1, dtype=np.int32 if small else float)
        counts = [nodes.shape[1] for nodes, weights in zip(self.nodes, self.weights, strict=True) if weights is None]
        return fields.reshape(len(fields), -1) / math.prod(counts)


def listed_windows(given: Any) -> list[Any] | None:
    """Return the windows that were asked for as plain data: sizes, places and `WHOLE`."""
    if given is None:
        return None
    if isinstance(given, tuple) and len(given) == 2 and all(np.isscalar(each) for each in given):
        raise InputError("windows is a list. Write [(low, high)] for one place, or [a, b] for two sizes.")
    many = isinstance(given, list | tuple | range) or (isinstance(given, np.ndarray) and given.ndim > 0)
    if not (windows := [_plain(each) for each in (given if many else [given])]):
        raise InputError("windows is empty. Leave it out to get sizes from one node to the whole space.")
    return windows


def _plain(window: Any) -> Any:
    if isinstance(window, str) and window == WHOLE:
        return window
    if not isinstance(window, list | tuple | np.ndarray):
        return finite("A window's size", window, above=0)
    pairs = np.array(window, dtype=object)
    if pairs.shape not in ((2,), (2, 2)):
        raise InputError(f"A window is a size, (low, high), or such a pair for each dimension, not {quoted(window)}.")
    ends = np.reshape([finite("A window's end", end) for end in pairs.ravel()], pairs.shape)
    if np.any(ends[..., 0] >= ends[..., 1]):
        raise InputError(f"A window's low end must lie below its high end, and in {quoted(window)} it does not.")
    return ends.tolist()


def chosen_windows(space: Sequence[Line], asked: Sequence[Any] | None) -> list[Window]:
    """Lay the windows of `listed_windows` on a space. By default their sizes double from one node to everything."""
    if not space:
        if asked not in (None, [WHOLE]):
            raise InputError("Windows need quantities in space, and these have none. Lump them, or choose others.")
        return [Window(WHOLE, (), (), math.nan)]
    if asked is None:
        finest, longest = min(line.spacing for line in space), max(line.length for line in space)
        asked = [*(finest * 2**k for k in range(math.ceil(math.log2(longest / finest / 1.4)))), WHOLE]
    found = [
        _whole(space) if each == WHOLE else _placed(space, each) if isinstance(each, list) else _tiled(space, each)
        for each in asked
    ]
    return list({window.label: window for window in found}.values())


def _window(space: Sequence[Line], label: str, nodes: Sequence[np.ndarray]) -> Window:
    """A window that holds every node of a dimension weighs them by the trapezoid rule."""
    weights, sides = [], []
    for line, each in zip(space, nodes, strict=True):
        everything = each.shape[1] == len(line.ticks)
        ends = everything and line.boundary != "periodic"
        weights.append(shares_along(len(line.ticks), line.boundary) if ends else None)
        sides.append(line.length if everything else each.shape[1] * line.spacing)
    size = float(f"{math.prod(sides) ** (1 / len(sides)):.12g}")
    if all(each.shape[1] == len(line.ticks) for line, each in zip(space, nodes, strict=True)):
        label = WHOLE
    return Window(label or " x ".join(dict.fromkeys(f"{side:.7g}" for side in sides)), (*nodes,), (*weights,), size)


def _whole(space: Sequence[Line]) -> Window:
    return _window(space, WHOLE, [np.arange(len(line.ticks))[None] for line in space])


def _tiled(space: Sequence[Line], size: float) -> Window:
    if size > (longest := max(line.length for line in space)) * (1 + _SLACK):
        raise InputError(f"A window of {size:g} is larger than the space, which is {longest:g} long.")
    if size < (finest := min(line.spacing for line in space)) / 2:
        raise InputError(f"A window of {size:g} holds no node, for they are {finest:g} apart. Sizes are lengths.")
    most = round(MOST_TILES ** (1 / len(space)))
    window = _window(space, "", [_tiles_along(line, size, most) for line in space])
    square = len({line.spacing for line in space}) == 1 and size <= min(line.length for line in space)
    if square and abs(window.size / size - 1) > 0.01:  # any other has both of its sides in its label
        notify(f"The window of {size:g} is rounded to whole nodes: {window.size:g}.")
    return window


def _tiles_along(line: Line, size: float, most: int) -> np.ndarray:
    count = max(1, round(size / line.spacing))
    if count * line.spacing >= line.length * (1 - _SLACK):
        return np.arange(len(line.ticks))[None]
    tiles, spare = divmod(len(line.tiled), count)
    picked = (np.arange(min(tiles, most)) * 2 + 1) * tiles // (2 * min(tiles, most))
    return line.tiled.start + spare // 2 + count * picked[:, None] + np.arange(count)


def _placed(space: Sequence[Line], place: list[Any]) -> Window:
    pairs = place if isinstance(place[0], list) else [place] * len(space)
    label = " x ".join(f"[{low:.12g}, {high:.12g})" for low, high in pairs)
    if len(pairs) != len(space):
        raise InputError(f"The window {label} has two dimensions, and the space has one.")
    return _window(space, label, [_nodes_in(line, pair, label) for line, pair in zip(space, pairs, strict=True)])


def _nodes_in(line: Line, ends: list[float], label: str) -> np.ndarray:
    (low, high), slack = ends, _SLACK * line.spacing
    if low < -slack or high > line.length + slack:
        raise InputError(f"The window {label} leaves the space, where {line.name} runs from 0 to {line.length:g}.")
    if low <= slack and high >= line.length - slack:
        return np.arange(len(line.ticks))[None]
    nodes = np.flatnonzero((line.ticks >= low - slack) & (line.ticks < high - slack))
    if not len(nodes):
        raise InputError(f"The window {label} holds no node, for they are {line.spacing:g} apart.")
    return nodes[None]
