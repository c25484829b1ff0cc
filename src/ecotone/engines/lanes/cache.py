"""Compile a function once, and keep the machine code on disk under a name made from its content.

numba caches beside a function's source file, and knows nothing of what the function calls. So each
content gets a one-line source file of its own in the cache folder. That file is ours alone and
holds nothing from the user. Writes are atomic, and processes that race write the same thing.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
import threading
import types
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ecotone.base.collection import uncollected
from ecotone.base.errors import notify

# How many functions this process has "compiled", and how many it has "loaded" from disk.
tally: Counter[str] = Counter()
_ready: dict[str, Any] = {}
_lock = threading.RLock()


def cache_folder() -> Path:
    if chosen := os.environ.get("ECOTONE_CACHE"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local") / "ecotone/cache"
    if sys.platform == "darwin":
        return Path.home() / "Library/Caches/ecotone"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ecotone"


@cache
def source_digest(*paths: str | Path) -> str:
    """Return a digest of source files, and of those in folders: the `content` for what they define."""
    digest = hashlib.sha256()
    for path in map(Path, paths):
        for file in sorted(path.glob("*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes())
    return digest.hexdigest()


def _engine_digest() -> str:
    return source_digest(*(Path(__file__).parents[1] / name for name in ("fields", "lanes", "ode")))


def _place(name: str, source: str) -> Path | None:
    """Write the source file if it is missing. Return None if there is nowhere to write."""
    try:
        path = cache_folder() / f"{name}.py"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False, encoding="utf-8") as draft:
                draft.write(source)
            os.utime(draft.name, (1e9, 1e9))  # numba drops its cache if this time changes
            Path(draft.name).replace(path)
    except (OSError, RuntimeError):
        notify("Compiled code cannot be saved, so each start compiles again. Set ECOTONE_CACHE to a writable folder.")
        return None
    return path


def compiled(content: str | None, signature: Any, body: Callable[[], Any]) -> Any:
    """Return `body()`, a numba function, as a C function with `.address` and `.ctypes`.

    `content` must differ whenever the body does, apart from the packages fields, lanes and ode.
    None: do not cache.
    """
    from ecotone.engines.lanes.pipelines import Outer

    def decorator(numba: Any, **options: Any) -> Any:
        return numba.cfunc(signature, pipeline_class=Outer, **options)

    return _once(content, len(signature.args), body, decorator)


def callable_from_python(body: Any, content: str | None = "") -> Callable[..., Any]:
    """Return `body`, a numba function of arrays and numbers, for Python to call. It releases the interpreter's lock.

    `content` is as for `compiled`, and is needed for what lies outside those packages.
    """
    function = body.py_func
    label = None if content is None else f"{function.__module__}.{function.__code__.co_qualname} {content}"
    count = function.__code__.co_argcount
    return _once(label, count, lambda: body, lambda numba, **options: numba.njit(nogil=True, **options))


def _once(content: str | None, count: int, body: Callable[[], Any], decorator: Callable[..., Any]) -> Any:
    name = "ecotone_" + hashlib.sha256(f"{_engine_digest()}{content or os.urandom(16).hex()}".encode()).hexdigest()[:32]
    with _lock:
        if name not in _ready:
            with uncollected():
                _ready[name] = _build(name, count, body(), decorator, save=content is not None)
            if hasattr(_ready[name], "cache_hits"):
                tally["loaded" if _ready[name].cache_hits else "compiled"] += 1
        return _ready[name]


def _build(name: str, count: int, body: Any, decorator: Callable[..., Any], save: bool) -> Any:
    import numba
    from numba.core.errors import NumbaError

    arguments = ", ".join(f"a{index}" for index in range(count))
    source = f"def entry({arguments}): return body({arguments})\n"
    path = _place(name, source) if save else None
    module = sys.modules[name] = types.ModuleType(name)
    module.__dict__["body"] = body
    exec(compile(source, str(path or "<ecotone>"), "exec"), module.__dict__)
    if path:
        # A cache that is damaged, full or read-only must cost time and nothing else.
        try:
            return decorator(numba, cache=True, error_model="numpy")(module.entry)
        except NumbaError:
            raise
        except Exception:
            with contextlib.suppress(OSError):
                for stale in path.parent.glob(f"__pycache__/{name}.*"):
                    stale.unlink()
    return decorator(numba, error_model="numpy")(module.entry)
