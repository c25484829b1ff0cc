"""SplitMix64 (Steele, Lea and Flood 2014) on arrays of unsigned 64-bit integers."""

import numpy as np

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # the generator's step
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))


def scrambled(words: np.ndarray) -> np.ndarray:
    """Return the generator's output in each of these states."""
    for shift, factor in _ROUNDS:
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return words
