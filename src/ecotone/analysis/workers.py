"""Do tasks on threads, on any `concurrent.futures` executor, or on a Dask cluster."""

import hashlib
import os
import pickle
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ecotone.base.errors import ComputationError, EcotoneError, InputError
from ecotone.base.text import printable

Watch = Callable[[int], None]
_KEPT = 4  # functions that a worker keeps unpacked
_unpacked: dict[bytes, Callable[..., Any]] = {}
_lock = threading.Lock()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool(int):
    """An executor. As a number it is the threads to use here, for the work that is not sent away."""

    executor: Executor
    _client: Any

    def __new__(cls, given: Any) -> "Pool":
        pool = super().__new__(cls, cores())
        pool._client = given if hasattr(given, "get_executor") else None
        pool.executor = given.get_executor(pure=False) if pool._client else given
        return pool

    def __reduce__(self) -> tuple[Any, ...]:
        return int, (1,)  # a task that has been sent away stays on its one thread

    @property
    def slots(self) -> int:
        """How many tasks it can do at once. A cluster's workers may come and go."""
        if self._client:
            return max(1, sum(self._client.nthreads().values()))
        return int(getattr(self.executor, "_max_workers", 0)) or max(8, cores())


def is_executor(given: Any) -> bool:
    return isinstance(given, Executor) or hasattr(given, "get_executor")


def slots(workers: int) -> int:
    return workers.slots if isinstance(workers, Pool) else workers


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    """Connect to a Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {printable(address)}: {printable(error)[:200]}") from None
    with client:
        yield client


def _packed(function: Callable[..., Any]) -> bytes:
    """Pickle a function with the user's own modules inside it, so that a worker needs none of their files."""
    import cloudpickle

    paths = [
        *sysconfig.get_paths().values(),
        site.getusersitepackages(),
        *site.getsitepackages(),
        Path(__file__).parents[1],
    ]
    installed = tuple(str(path) for path in paths if str(path) != sysconfig.get_path("data"))
    own = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and file.endswith(".py")
        and not file.startswith(installed)
        and "-packages" not in file
        and name == module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    ]
    with _lock:
        try:
            for module in own:
                cloudpickle.register_pickle_by_value(module)
            return cloudpickle.dumps(function)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise InputError(f"The model cannot be sent to other processes: {error}") from None
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


def _do(packed: bytes, task: Any) -> Any:
    """Do a task on a worker."""
    with _lock:
        if (key := hashlib.sha256(packed).digest()) not in _unpacked:
            _unpacked[key] = pickle.loads(packed)
            if len(_unpacked) > _KEPT:
                del _unpacked[next(iter(_unpacked))]
        function = _unpacked[key]
    return function(task, lambda ended: None)


def mapped(
    function: Callable[[Any, Watch], Any], tasks: Iterable[Any], workers: int, watch: Watch = lambda ended: None
) -> Generator[tuple[int, Any], None, None]:
    """Yield the number and the result of each `function(task, watch)`, as they come.

    Tasks are drawn only as workers come free. On an executor `watch` is not called. An error or Ctrl-C stops all.
    """
    if isinstance(workers, Pool):
        packed = _packed(function)
        yield from _submitted(lambda task: workers.executor.submit(_do, packed, task), tasks, lambda: 2 * workers.slots)
        return
    if workers == 1:
        yield from enumerate(function(task, watch) for task in tasks)
        return
    cancelled = threading.Event()

    def heed(ended: int) -> None:
        if cancelled.is_set():
            raise CancelledError
        watch(ended)

    with ThreadPoolExecutor(workers) as pool:
        try:
            yield from _submitted(lambda task: pool.submit(function, task, heed), tasks, lambda: workers + 1)
        finally:
            cancelled.set()


def _submitted(
    submit: Callable[[Any], Future], tasks: Iterable[Any], room: Callable[[], int]
) -> Iterator[tuple[int, Any]]:
    running, numbered, more = dict[Future, int](), enumerate(tasks), True
    try:
        while more or running:
            for _ in range(room() - len(running) if more else 0):
                if not (more := (item := next(numbered, None)) is not None):
                    break
                running[submit(item[1])] = item[0]  # type: ignore[index]
            # A timeout, because on Windows an endless wait does not hear Ctrl-C. What has succeeded is handed on first.
            ended = wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done
            for future in sorted(ended, key=lambda each: each.cancelled() or each.exception() is not None):
                yield running.pop(future), future.result()
    except Exception as error:
        is_lost = isinstance(error, BrokenExecutor | CancelledError) or type(error).__module__.startswith("distributed")
        if is_lost and not isinstance(error, EcotoneError):
            raise ComputationError(f"A worker died, or was lost ({type(error).__name__}).") from error
        raise
    finally:
        for future in running:
            future.cancel()
