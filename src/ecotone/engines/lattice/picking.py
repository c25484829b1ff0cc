"""The compiled loop that picks sites at random and calls a rule for each."""

from collections import namedtuple
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from ecotone.engines.arrays import _content
from ecotone.engines.lanes.cache import callable_from_python, source_digest
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.lanes.randomness import mixed, stream_at
from ecotone.engines.lattice.sites import SLOTS, site_at

_AHEAD = 256
_STRIDE, _ONE, _HALF, _LOW_HALF = map(np.uint64, (0x9E3779B97F4A7C15, 0x3FF << 52, 32, 0xFFFFFFFF))


class Picker:
    """The loop around a rule. It is compiled when it is first needed, in each process."""

    def __init__(self, rule: Any, names: tuple[str, ...]) -> None:
        self._rule, self._names, self._content = rule, names, _content((rule, names))
        self._function: Callable[..., None] | None = None

    def function(self) -> Callable[..., None]:
        if self._function is None:
            content = self._content and self._content + source_digest(Path(__file__).parent)
            self._function = callable_from_python(_loop(self._rule, self._names), content)
        return self._function

    def __reduce__(self) -> tuple[Any, ...]:
        return Picker, (self._rule, self._names)


def _loop(rule: Any, names: tuple[str, ...]) -> Any:
    update = on_lanes(rule, inline=True)
    named: Any = namedtuple("parameters", names, rename=True)  # type: ignore[misc]
    blank = named(*[0.0] * len(names))

    def picks(sites: Any, offsets: Any, values: Any, key: float, pace: float, first: int, last: int) -> None:
        p = blank
        for k in range(len(values)):
            p = tuple_setitem(p, k, values[k])
        count, stream = 1 + int(values[-1]), stream_at(key, pace)
        second, third, fourth = mixed(stream + _STRIDE), mixed(stream ^ _STRIDE), mixed(stream - _STRIDE)
        places, rows, chances = np.empty(_AHEAD, np.int64), np.empty(_AHEAD, np.int64), np.empty(_AHEAD)
        for start in range(first, last, _AHEAD):
            _draw_ahead(stream + np.uint64(start) * _STRIDE, sites.shape, places, rows, chances)
            for k in range(min(_AHEAD, last - start)):
                step = np.uint64(start + k) * _STRIDE  # the compiler drops the numbers that the rule does not read
                u = chances[k], _unit(mixed(second + step)), _unit(mixed(third + step)), _unit(mixed(fourth + step))
                update(site_at(sites, places[k], offsets, rows[k], count), p, u)

    return on_lanes(picks)


@on_lanes
def _draw_ahead(state: Any, shape: tuple[int, int], places: np.ndarray, rows: np.ndarray, chances: np.ndarray) -> None:
    """Make a site, its row of offsets and a uniform number of each word. Apart from the rule, this vectorises."""
    width, height = np.uint32(shape[0]), np.uint32(shape[1])
    for k in range(_AHEAD):
        x, rest = _share_out(mixed(state), width)
        y, rest = _share_out(rest, height)
        places[k], chances[k] = np.uint64(x) * height + y, _unit(rest)
        rows[k] = (_side_of(x, width) * 3 + _side_of(y, height)) * SLOTS
        state += _STRIDE


@on_lanes
def _side_of(place: Any, count: Any) -> int:
    return 0 if np.int64(place) == 0 else 2 if np.int64(place) == np.int64(count) - 1 else 1


@on_lanes
def _unit(word: Any) -> float:
    return np.uint64((word >> np.uint64(12)) | _ONE).view(np.float64) - 1


@on_lanes
def _share_out(word: Any, count: Any) -> tuple[Any, Any]:
    """Multiply a word, read as a fraction, by a 32-bit count. Return the whole part, and the fraction that is left."""
    low = (word & _LOW_HALF) * count
    high = (word >> _HALF) * count + (low >> _HALF)
    return high >> _HALF, (high << _HALF) | (low & _LOW_HALF)
