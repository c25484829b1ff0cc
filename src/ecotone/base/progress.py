"""A count of finished work, on standard error."""

import sys
import threading
import time
from collections.abc import Callable

# True: on standard error. False: none. None: on standard error if that is a terminal. Or a function (done, total).
Progress = bool | Callable[[int, int], None] | None


class Meter:
    """Counts towards a total, from any thread. Quick work prints nothing."""

    def __init__(self, total: int, progress: Progress, what: str = "runs") -> None:
        self.total, self.done, self.what = total, 0, what
        self._terminal = bool(sys.stderr and sys.stderr.isatty())
        wanted = self._terminal if progress is None else progress
        self._report = wanted if callable(wanted) else self._print if wanted else None
        self._due, self._printed, self._lock = time.monotonic() + (1 if self._terminal else 2), False, threading.Lock()

    def add(self, count: int) -> None:
        with self._lock:
            self.done += count
            if self._report:
                self._report(self.done, self.total)

    def _print(self, done: int, total: int) -> None:
        if time.monotonic() >= self._due and total > 1 and (done or self._terminal):
            self._due, self._printed = time.monotonic() + (0.2 if self._terminal else 10), True
            print(
                f"{done:,} of {total:,} {self.what}", end="\r" if self._terminal else "\n", file=sys.stderr, flush=True
            )

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._printed and self._terminal:
            print(" " * 60, end="\r", file=sys.stderr, flush=True)
