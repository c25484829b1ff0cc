"""Check the options of the estimators, which may come as values or as typed text."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.io.cells import key


def choice(name: str, given: Any, known: Collection[str], aliases: Mapping[str, str] | None = None) -> str:
    """Return the choice that a word means, whatever its case and punctuation."""
    spellings = {key(each): each for each in known} | {key(each): to for each, to in (aliases or {}).items()}
    if (found := spellings.get(key(str(given)))) is None:
        raise InputError(f"There is no {name} {quoted(given)}. {suggestion(str(given), known)}")
    return found


def numbers(name: str, given: Any, separator: str = ",") -> np.ndarray:
    """Return a list of finite numbers."""
    try:
        values = np.atleast_1d(np.array(given.split(separator) if isinstance(given, str) else given, dtype=float))
    except (ValueError, TypeError, OverflowError):
        values = np.array([np.nan])
    if values.ndim != 1 or not len(values) or not np.all(np.abs(values) < 1e15):
        raise InputError(f"{name} takes finite numbers, not {quoted(given)}.")
    return values


def positive(name: str, given: Any, *, zero: bool = False) -> float:
    """Return one number above 0 or, with `zero`, at least 0."""
    values = numbers(name, given)
    if len(values) > 1 or isinstance(given, bool) or not (values[0] >= 1e-15 or (zero and values[0] == 0)):
        raise InputError(f"{name} must be one number, {'0 or more' if zero else 'above 0'}, not {quoted(given)}.")
    return float(values[0])


def span(name: str, given: Any) -> tuple[float, float]:
    """Return the ends of (low, high), 'low:high' or a range. An end that is left out is infinite."""
    if isinstance(given, range) and given:
        given = given[0], given[-1]
    try:
        ends = given.replace("-", ":", ":" not in given).split(":") if isinstance(given, str) else list(given)
        if len(ends) > 2 and np.all(np.diff(np.array(ends, dtype=float)) == 1) and not isinstance(given, str):
            ends = [ends[0], ends[-1]]
        low, high = (far if end in (None, "") else float(end) for end, far in zip(ends, (-np.inf, np.inf), strict=True))
    except (ValueError, TypeError):
        low = high = np.nan
    if not low <= high:
        raise InputError(f"{name} takes LOW:HIGH, not {quoted(given)}.")
    return low, high


def round_width(extent: float, classes: int) -> float:
    """Return 1, 2 or 5 times a power of ten: the narrowest width that cuts `extent` into at most so many classes."""
    power = 10.0 ** np.floor(np.log10(extent / classes))
    return float(next(step * power for step in (1, 2, 5, 10) if step * power >= extent / classes))
