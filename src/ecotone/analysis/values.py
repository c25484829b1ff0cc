"""Read the values that a sweep tries: lists, ranges and distributions."""

import hashlib
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ecotone.analysis.options import finite
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import lookup, quoted, split_names
from ecotone.model.base import Address, Model

RANGE_POINTS = 21


def with_ranges(model: Model, vary: Any) -> Any:
    """Give each input that is named without values the range that the model declares for it."""
    names = split_names(vary) if isinstance(vary, str) else vary
    if isinstance(names, list | tuple) and names and all(isinstance(name, str) for name in names):
        vary = dict.fromkeys(names)
    if not isinstance(vary, Mapping):
        return vary
    return {key: _declared(model.address(key)) if given is None else given for key, given in vary.items()}


def is_bare_range(given: Any) -> bool:
    """Tell whether values are given as two ends, with no count."""
    return given.count(":") == 1 if isinstance(given, str) else isinstance(given, tuple) and len(given) == 2


def _declared(address: Address) -> Any:
    if address.quantity.choices:
        return list(address.quantity.choices)
    if not address.quantity.range:
        raise InputError(
            f"{address.key} has no declared range, so give its values, as in --vary {address.key}=LOW:HIGH "
            f"or vary={{{address.key!r}: (low, high)}}."
        )
    return tuple(address.quantity.range)


def _number(key: str, text: Any) -> float:
    try:
        return finite(key, float(text))
    except (TypeError, ValueError):
        raise InputError(f"{key}: {quoted(text)} is not a finite number.") from None


def _range(address: Address, parts: list[Any]) -> np.ndarray:
    key, logarithmic = address.key, str(parts[-1]).strip().lower() == "log"
    numbers = [_number(key, part) for part in parts[: len(parts) - logarithmic]]
    if len(numbers) not in (2, 3):
        raise InputError(f"{key}: write a range as low:high, low:high:count or low:high:count:log.")
    low, high, count = [*numbers, RANGE_POINTS][:3]
    if count % 1 or count < 2:
        raise InputError(
            f"{key}: the third number of a range counts its values, so it is whole and at least 2, not {count:g}."
        )
    limits.RUNS.check(count, key)
    if low == high or (logarithmic and min(low, high) <= 0):
        raise InputError(f"{key}: the ends of a range must differ{', and be above 0' * logarithmic}.")
    values = (np.geomspace if logarithmic else np.linspace)(low, high, int(count))
    if address.quantity.integer and len(numbers) == 2:
        return np.unique(np.round(values))
    # Round off the last bits, so that 0.3 in 0:1:11 can be selected as 0.3.
    scale = np.abs(values) if logarithmic else np.full_like(values, max(abs(low), abs(high)))
    power = 10.0 ** np.clip(14 - np.floor(np.log10(scale)), 0, 22)
    rounded = np.round(values * power) / power
    values[1:-1] = np.where(np.abs(rounded - values) <= 1e-14 * scale, rounded, values)[1:-1]
    return values


def grid_values(address: Address, given: Any) -> np.ndarray:
    """Return the checked values of a list, of a (low, high) pair, or of text such as '0:1:11' or '1,2,5'."""
    quantity = address.quantity
    if isinstance(given, str):
        given = _range(address, given.split(":")) if ":" in given else [item.strip() for item in given.split(",")]
    elif isinstance(given, tuple) and len(given) == 2 and not quantity.choices:
        given = _range(address, list(given))
    if hasattr(given, "__len__") and np.ndim(given if isinstance(given, np.ndarray) else [0]):
        limits.RUNS.check(len(given), address.key)
    values = np.atleast_1d(quantity.numbers(given))
    if values.ndim != 1 or not len(values):
        raise InputError(f"{address.key}: give a flat list of at least one value.")
    if len(np.unique(values)) < len(values):
        raise InputError(f"{address.key}: a value is listed twice. Use replicates to repeat runs.")
    return values


def _lognormal(random: np.random.Generator, mean: float, sd: float, shape: tuple[int, ...]) -> np.ndarray:
    variance = np.log1p((sd / mean) ** 2)
    return random.lognormal(np.log(mean) - variance / 2, np.sqrt(variance), shape)


# name: (what its two numbers must satisfy, in words and as a test; how to draw)
_DISTRIBUTIONS: dict[str, tuple[str, Callable[[float, float], bool], Callable[..., np.ndarray]]] = {
    "uniform": ("low < high", lambda low, high: low < high, np.random.Generator.uniform),
    "loguniform": (
        "0 < low < high",
        lambda low, high: 0 < low < high,
        lambda random, low, high, shape: np.exp(random.uniform(np.log(low), np.log(high), shape)),
    ),
    "normal": ("a mean and an SD above 0", lambda mean, sd: sd > 0, np.random.Generator.normal),
    "lognormal": ("a mean and an SD, both above 0", lambda mean, sd: min(mean, sd) > 0, _lognormal),
}


def distribution(address: Address, given: Any) -> tuple[str, float, float]:
    """Read (low, high), 'low:high' or 'normal(0.9, 0.2)' as a name and two numbers."""
    name, parts = "uniform", given
    if isinstance(given, str):
        call = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", given)
        name, parts = (call[1], call[2].split(",")) if call else (name, given.split(":"))
    if address.quantity.choices:
        raise InputError(f"{address.key} has choices, so it cannot be drawn. List them under vary.")
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(f"{address.key}: draw from low:high, or from a distribution such as normal(0.9, 0.2).")
    name = lookup(name, _DISTRIBUTIONS, "distribution")
    first, second = (_number(address.key, part) for part in parts)
    if not _DISTRIBUTIONS[name][1](first, second):
        raise InputError(f"{address.key}: {name} needs {_DISTRIBUTIONS[name][0]}, not {first:g} and {second:g}.")
    return name, first, second


def drawn_values(address: Address, law: tuple[str, float, float], count: int, seed: int) -> np.ndarray:
    """Draw for each replicate. Each name has its own stream, so one more draw does not change the others."""
    quantity = address.quantity
    stream = int.from_bytes(hashlib.sha256(address.key.encode()).digest()[:8])
    shape = (count, quantity.size) if quantity.axis and address.index is None else (count,)
    values = _DISTRIBUTIONS[law[0]][2](np.random.default_rng([seed, stream]), law[1], law[2], shape)
    try:
        return quantity.numbers(np.round(values) if quantity.integer else values)
    except InputError as error:
        raise InputError(f"{error} That value was drawn from {law[0]}({law[1]:g}, {law[2]:g}).") from None
