"""Processes that do the work. Compiled code cannot be interrupted, so to cancel a task is to end its process."""

import asyncio
import multiprocessing
import os
import signal
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from ecotone.base.errors import ComputationError

_AT_ONCE = 3
_PRELOADED = ["ecotone.explorer.answers", "ecotone.api.loading", "ecotone.analysis.simulate", "ecotone.engines.ode"]


def _work(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from ecotone.explorer.answers import answer

    with suppress(EOFError, ConnectionError):
        while True:
            task = connection.recv()
            try:
                reply = tuple(answer(*task))
            except Exception:
                traceback.print_exc()
                reply = None
            connection.send(reply)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


class _Worker:
    def __init__(self, context: Any) -> None:
        self._connection, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs,), daemon=True)
        self._theirs, self._ended = theirs, False

    def do(self, task: tuple[Any, ...]) -> Any:
        """Wait for the reply to a task. It is None if the task or the process failed."""
        try:
            if self.process.pid is None:
                self._start()
            self._connection.send(task)
            return self._connection.recv()
        except (EOFError, OSError):
            return None

    def _start(self) -> None:
        with self._theirs:
            self.process.start()
        if self._ended:  # while it was starting
            self.end()

    def end(self) -> None:
        self._ended = True
        if self.process.pid is not None:
            self.process.kill()


class Workers:
    """A few workers. The one that was used last goes first, since it has the model ready."""

    def __init__(self) -> None:
        forks = "forkserver" in multiprocessing.get_all_start_methods()
        self._context: Any = multiprocessing.get_context("forkserver" if forks else "spawn")
        if forks:  # a new worker then has nothing to import
            self._context.set_forkserver_preload(_PRELOADED)
        self._idle, self.busy = list[_Worker](), set[_Worker]()
        self._places, self._closed = asyncio.Semaphore(_AT_ONCE), False

    async def do(self, *task: Any) -> tuple[int, bytes, str]:
        """Have a task done. Cancelling this ends the work."""
        async with self._places:
            if self._closed:
                raise ComputationError("The explorer is stopping.")
            self._idle = [each for each in self._idle if each.process.is_alive()]
            worker, reply = self._idle.pop() if self._idle else _Worker(self._context), None
            self.busy.add(worker)
            try:
                reply = await asyncio.to_thread(worker.do, task)
            finally:
                self.busy.discard(worker)
                if reply is None:
                    worker.end()
                else:
                    self._idle.append(worker)
        if reply is None:
            raise ComputationError("This view failed unexpectedly. The terminal may say why.")
        return reply

    def close(self) -> None:
        self._closed = True
        for worker in [*self._idle, *self.busy]:
            worker.end()
