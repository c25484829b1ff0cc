"""One decorator for compiled functions, which Python and other compiled functions can both call."""

import functools
import inspect
import math
import secrets
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from numba import njit, types

from ecotone.engines.arrays import _content
from ecotone.engines.lanes.cache import callable_from_python
from ecotone.engines.lanes.pipelines import Inner

# Sums may be reordered, which lets them vectorise. NaN and infinity keep their meaning.
_RELAXED = {"reassoc", "contract", "nsz", "arcp"}


class Compiled:
    """A function that is compiled when first called, and cached under a digest of all that it refers to."""

    def __init__(self, function: Any, inline: bool, relaxed: bool, allocates: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._count = function, function.__code__.co_argcount
        self._label = f"{inline} {relaxed} {allocates}"
        own = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
        # Machine code from several processes meets in one. Of functions with the same name, the linker calls the first.
        own.__qualname__ = f"{function.__qualname__}_{secrets.token_hex(8)}"
        options: dict[str, Any] = {"forceinline": inline, "fastmath": _RELAXED if relaxed else False, "_nrt": allocates}
        options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": Inner}
        self._inner = njit(error_model="numpy", **options)(own)
        self._numba_type_ = types.Dispatcher(self._inner)

    @functools.cached_property
    def _entry(self) -> Callable[..., Any]:
        content = _content((self.py_func,))
        return callable_from_python(self._inner, content and content + self._label)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self._count:
            bound = inspect.signature(self.py_func).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        return self._entry(*arguments)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


def compiled(function: Any = None, *, inline: bool = False, relaxed: bool = False, allocates: bool = True) -> Any:
    """Compile a function of numbers, arrays, tuples and random generators with numba, and cache it on disk.

    `inline` merges a small function into its compiled callers, and `relaxed` lets sums be reordered, so that loops
    vectorise. `allocates=False` is for a function that neither makes nor returns an array, even through another: it
    is spared the counting of references. Indices are not checked.
    """
    if function is None:
        return functools.partial(compiled, inline=inline, relaxed=relaxed, allocates=allocates)
    return Compiled(function, inline, relaxed, allocates)


@compiled(inline=True)
def exp_minus(x: float) -> float:
    """Return exp(-x) for x above -700, to 1e-13. Unlike `math.exp`, it leaves a loop free to vectorise."""
    power = -min(x, 750.0) * 1.4426950408889634
    whole = np.floor(power + 0.5)
    r = (power - whole) * 0.6931471805599453
    r2 = r * r
    r4 = r2 * r2
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6)) + r4 * ((1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040)))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    scale = np.int64(np.int64(max(np.int32(whole) + 1023, 0)) << 52).view(np.float64)  # type: ignore[arg-type]
    return (low + r4 * r4 * high) * scale


@compiled(inline=True)
def logistic(x: float) -> float:
    """Return 1/(1 + exp(-x)), without overflow."""
    small = math.exp(-abs(x))
    return (1.0 if x >= 0 else small) / (1 + small)
