"""Cut runs into chunks for workers. Compiled code releases the interpreter's lock, so threads use all cores."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ecotone.analysis.workers import Watch, mapped
from ecotone.base.progress import Meter

_LARGEST_CHUNK = 1024
_VALUES_IN_A_CHUNK = 4_000_000
_GRAIN = 16  # engines work on this many runs at once
_SECONDS = 1.0  # that a paced chunk should take
ALONE = 10**9  # so many values for a run that it gets a chunk to itself


def chunk_length(size: int, values_per_run: int, workers: int) -> int:
    share = size / (workers * (4 if size > 512 * workers else 2)) if workers > 1 else size
    return max(1, min(_GRAIN * math.ceil(share / _GRAIN), _LARGEST_CHUNK, _VALUES_IN_A_CHUNK // values_per_run))


class Pace:
    """Gives chunks that take about a second: short enough to lose, and long enough to be worth sending or saving."""

    def __init__(self, longest: int, paced: bool, workers: int = 1) -> None:
        self._longest, self._paced, self._workers = longest, paced, workers
        self._length = min(_GRAIN, longest) if paced else longest

    def took(self, runs: int, seconds: float) -> None:
        if self._paced:
            wanted = _GRAIN * math.ceil(min(runs * _SECONDS / max(seconds, 1e-6), 8 * runs) / _GRAIN)
            self._length = min(wanted, self._longest)

    def chunks(self, stretches: Iterable[tuple[int, int]]) -> Iterator[np.ndarray]:
        for first, end in stretches:
            while first < end:
                # Chunks shrink towards the end, so that the workers finish together.
                share = 4 * _GRAIN * math.ceil((end - first) / (12 * _GRAIN * self._workers))
                length = min(self._length, share) if self._workers > 1 else self._length
                yield np.arange(first, first := min(first + length, end))


def in_chunks(
    work: Callable[[np.ndarray, Watch], None], size: int, values_per_run: int, workers: int, meter: Meter
) -> None:
    """Call `work(runs, watch)` on threads of this process until all of `size` runs are done."""
    length = chunk_length(size, values_per_run, workers)
    chunks = Pace(length, paced=False).chunks([(0, size)])
    for _ in mapped(work, chunks, max(1, min(int(workers), math.ceil(size / length))), meter.add):
        pass
