"""Random numbers that are a function of a key, so that no stream depends on what else was drawn. Compiled.

Keys are mixed with the finaliser of SplitMix64 (Steele, Lea and Flood 2014).
"""

import hashlib
import math
from typing import Any

import numpy as np

from ecotone.engines.lanes.kernels import on_lanes

_GOLDEN, _FIRST, _SECOND = (np.uint64(word) for word in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


def stream_keys(seed: int, replicates: np.ndarray, name: str) -> np.ndarray:
    """Return the key of one named process in each replicate: a whole number that a float holds exactly."""
    digests = (hashlib.blake2b(f"{seed} {each} {name}".encode(), digest_size=8) for each in replicates.tolist())
    return np.array([int.from_bytes(digest.digest()) >> 11 for digest in digests], dtype=float)


@on_lanes
def mixed(word: Any) -> Any:
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return word ^ (word >> np.uint64(31))


@on_lanes
def stream_at(key: float, time: float) -> Any:
    """Return the state of a process's stream for one instant."""
    return mixed(mixed(np.uint64(key)) ^ np.float64(time + 0.0).view(np.uint64))


@on_lanes
def next_word(state: Any) -> tuple[Any, Any]:
    """Return the next state of a stream, and 64 random bits."""
    state += _GOLDEN
    return state, mixed(state)


@on_lanes
def next_normals(state: Any) -> tuple[Any, float, float]:
    """Return the next state of a stream, and two standard normal numbers, by Marsaglia's polar method."""
    while True:
        state, word = next_word(state)
        a = (np.int64(word >> np.uint64(32)) + 0.5) * 2.0**-31 - 1
        b = (np.int64(word & np.uint64(0xFFFFFFFF)) + 0.5) * 2.0**-31 - 1
        square = a * a + b * b
        if square < 1:
            factor = math.sqrt(-2 * math.log(square) / square)
            return state, a * factor, b * factor
