"""Follow small disturbances along runs, segment by segment, and keep them orthonormal.

Both methods give the logarithm of each direction's growth in each segment, as (run, segment, direction).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecotone.analysis.longrun.convoy import Convoy

FLOOR = 1e-4  # a disturbance that shrinks to this share of the first one, or of its own size, is lost in errors
_BLOCK = 250  # segments that are disturbed in one batch


@dataclass(frozen=True)
class Ruler:
    """The units in which each value of a memory is disturbed. All are (run, value)."""

    scale: np.ndarray
    relative: np.ndarray  # whether the unit is the value itself, for as long as that is above `scale`
    free: np.ndarray  # whether it is disturbed at all

    def take(self, runs: np.ndarray) -> "Ruler":
        return Ruler(self.scale[runs], self.relative[runs], self.free[runs])

    def units(self, memory: np.ndarray) -> np.ndarray:
        """Return the units of memories, given as (run, point, value)."""
        return np.where(self.relative[:, None], np.fmax(memory, self.scale[:, None]), self.scale[:, None])


def _nudge(convoy: Convoy) -> float:
    return 0.03 * max(convoy.tuning["rtol"], 1e-11) ** 0.5


def _fine(convoy: Convoy, stride: float) -> dict[str, Any]:
    """Limit the solver's step, which does not feel a disturbance that is smaller than its tolerance."""
    if convoy.model.discrete or convoy.noisy:
        return {}
    return {"max_step": min(convoy.tuning["max_step"] or np.inf, stride / (16 if convoy.model.grid else 4))}


def _orthonormal(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return orthonormal columns for (run, value, direction), and the growth of each."""
    if vectors.shape[1] == 1:
        return np.ones_like(vectors), np.abs(vectors[:, 0])
    basis, triangle = np.linalg.qr(vectors)
    return basis, np.abs(np.diagonal(triangle, axis1=1, axis2=2))


def _logarithms(growth: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(growth, FLOOR * np.maximum(growth[..., :1], 1)))


def lost(logs: np.ndarray) -> np.ndarray:
    """Tell where a direction shrank past what can be measured."""
    return logs <= np.log(FLOOR) + np.maximum(logs[..., :1], 0) + 1e-9


def by_matrices(convoy: Convoy, ruler: Ruler, stride: float, segments: int, count: int) -> Iterator[np.ndarray]:
    """For a memory that is only a few states: record the path, and disturb all its segments at once."""
    directions = np.random.default_rng(0).standard_normal((convoy.state.shape[1], count))
    basis = _orthonormal(directions * ruler.free[:, :, None])[0]
    for done in range(0, segments, _BLOCK):
        matrices = _transfers(convoy, ruler, stride, min(_BLOCK, segments - done))
        growth = np.empty((convoy.size, matrices.shape[1], count))
        for segment in range(matrices.shape[1]):
            basis, growth[:, segment] = _orthonormal(matrices[:, segment] @ basis)
        yield _logarithms(growth)


def _transfers(convoy: Convoy, ruler: Ruler, stride: float, segments: int) -> np.ndarray:
    """Go on, and return what each segment does to a disturbance: (run, segment, value after, value before)."""
    (size, n), first, nudge = convoy.state.shape, convoy.state.copy(), _nudge(convoy)
    times = convoy.now + stride * np.arange(segments + 1)
    series = convoy.run(convoy.now, times[-1], tuple(convoy.model.states), times=times[1:]).series
    path, convoy.now = np.concatenate([first[:, None], series], axis=1), float(times[-1])
    units, runs = ruler.units(path), np.repeat(np.arange(size), segments * (n + 1))
    shifts = nudge * np.eye(n + 1, n, -1) * (units[:, :-1] * ruler.free[:, None])[:, :, None]
    trials = convoy.fork(runs)
    trials.memory = (path[:, :-1, None] + shifts).reshape(-1, n)
    since, until = (np.tile(np.repeat(each, n + 1), size) for each in (times[:-1], times[1:]))
    trials.run(since, until, **_fine(convoy, stride))
    convoy.share_failures(runs, trials)
    ends = trials.state.reshape(size, segments, n + 1, n)
    changes = (ends[:, :, 1:] - ends[:, :, :1]) / (nudge * units[:, 1:, None]) * ruler.free[:, None, None]
    return np.nan_to_num(changes).swapaxes(2, 3)


def by_neighbours(convoy: Convoy, ruler: Ruler, stride: float, segments: int, count: int) -> Iterator[np.ndarray]:
    """For any memory: run neighbours beside each run, and pull them back after each segment (Benettin's method).

    Only the states may be disturbed at will. So a new direction starts there, and spreads into the past by itself.
    """
    (size, n), nudge, random = convoy.state.shape, _nudge(convoy), np.random.default_rng(0)
    width, runs = convoy.memory.shape[1], np.repeat(np.arange(size), count + 1)
    nudge *= np.sqrt(width) / 3 if width > 9 else 1  # a direction of length 1 is spread over all the values
    basis, fresh = np.zeros((size, width, count)), np.ones((size, count), dtype=bool)
    trials = convoy.fork(runs)
    for _ in range(segments):
        seeds = np.pad(random.standard_normal((n, count)) / np.sqrt(n), [(0, width - n), (0, 0)])
        basis = np.where(fresh[:, None], seeds, basis) * ruler.free[:, :, None]
        centre = convoy.memory[:, None]
        shifts = nudge * basis.swapaxes(1, 2) * ruler.units(centre)
        trials.memory = np.concatenate([centre, centre + shifts], axis=1).reshape(-1, width)
        trials.go(stride, **_fine(convoy, stride))
        convoy.share_failures(runs, trials)
        ends = trials.memory.reshape(size, count + 1, width)
        convoy.memory, convoy.now = ends[:, 0], trials.now
        changes = (ends[:, 1:] - ends[:, :1]) / (nudge * ruler.units(ends[:, :1]))
        basis, growth = _orthonormal(np.nan_to_num(changes).swapaxes(1, 2))
        logs = _logarithms(growth)
        fresh = lost(logs)
        yield logs[:, None]
