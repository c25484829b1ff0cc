"""Random numbers that are a function of the seed, the replicate, the name of a process and the year.

They are the output of SplitMix64, with the year as its counter.
"""

import hashlib

import numpy as np
from scipy.special import ndtri

from ecotone.solving.scrambling import GOLDEN, scrambled

_FORGOTTEN = 1e-16  # the weight of the oldest year that an autocorrelated process starts from


class Streams:
    """The draws of some runs, each as (year, run, 1). `years` are consecutive."""

    def __init__(self, seed: int, replicates: np.ndarray) -> None:
        self._seed, self._replicates = seed, replicates.astype(np.uint64)
        self._latest: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def uniform(self, process: str, years: np.ndarray) -> np.ndarray:
        digest = hashlib.blake2b(f"{self._seed} {process}".encode(), digest_size=8).digest()
        keys = scrambled(np.uint64(int.from_bytes(digest)) + GOLDEN * self._replicates)
        words = scrambled(keys + GOLDEN * years.astype(np.int64).view(np.uint64)[:, None])
        return (((words >> np.uint64(12)) + 0.5) * 2.0**-52)[..., None]

    def normal(self, process: str, years: np.ndarray) -> np.ndarray:
        return ndtri(self.uniform(process, years))

    def autocorrelated(self, process: str, years: np.ndarray, memory: np.ndarray) -> np.ndarray:
        """Return a stationary standard normal process whose correlation from year to year is `memory`, (run, 1)."""
        if not memory.any():
            return self.normal(process, years)
        known, drawn = self._latest.get(process, (np.empty(0), np.empty(0)))
        if np.array_equal(known, years):
            return drawn
        z = drawn[-1] if len(known) and known[-1] + 1 == years[0] else self._before(process, years[0], memory)
        drawn = np.sqrt(1 - memory**2) * self.normal(process, years)
        for row in drawn:
            row += memory * z
            z = row
        self._latest[process] = years, drawn
        return drawn

    def _before(self, process: str, year: float, memory: np.ndarray) -> np.ndarray:
        """Make the process's past again, so that a run that is resumed goes on as it would have."""
        reach = np.ceil(np.log(_FORGOTTEN) / np.log(np.maximum(np.abs(memory), _FORGOTTEN)))
        ago = np.arange(reach.max(), 0, -1)
        z = np.zeros((len(self._replicates), 1))
        for back, row in zip(ago, self.normal(process, year - ago), strict=True):
            z = memory * z + np.sqrt(1 - memory**2) * row * (back <= reach)
        return z
