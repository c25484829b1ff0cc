"""Share runs among threads. Compiled code releases the interpreter's lock, so they use all cores."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait

import numpy as np

from ecotone.base.progress import Meter

ALONE = 10**9  # so many values for a run that it gets a chunk to itself
_LARGEST_CHUNK = 1024
_VALUES_IN_A_CHUNK = 4_000_000
_GRAIN = 16  # engines work on this many runs at once


def in_chunks(
    work: Callable[[np.ndarray, Callable[[int], None]], None],
    size: int,
    values_per_run: int,
    workers: int,
    meter: Meter,
) -> None:
    """Call `work(runs, watch)` until all of `size` runs are done. An error or Ctrl-C stops every thread."""
    share = size / (workers * (4 if size > 512 * workers else 2)) if workers > 1 else size
    length = max(1, min(_GRAIN * math.ceil(share / _GRAIN), _LARGEST_CHUNK, _VALUES_IN_A_CHUNK // values_per_run))
    firsts, lock, cancelled = iter(range(0, size, length)), threading.Lock(), threading.Event()

    def watch(ended: int) -> None:
        if cancelled.is_set():
            raise CancelledError
        meter.add(ended)

    def serve() -> None:
        while not cancelled.is_set():
            with lock:
                first = next(firsts, None)
            if first is None:
                return
            work(np.arange(first, min(first + length, size)), watch)

    workers = min(workers, math.ceil(size / length))
    if workers == 1:
        serve()
        return
    with ThreadPoolExecutor(workers) as pool:
        try:
            running = {pool.submit(serve) for _ in range(workers)}
            while running:  # a timeout, because on Windows an endless wait does not hear Ctrl-C
                ended, running = wait(running, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in ended:
                    future.result()
        finally:
            cancelled.set()
