"""Read the values that are given for all producers at once."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.catalogue.grazing.forms import names_of
from ecotone.model.quantities import Parameter

MOST_PRODUCERS = 50
_COUNT = Parameter("N", 0, min=1, max=MOST_PRODUCERS, integer=True)
_LISTS = ("r", "K", "g", "e", "x")


def bare(key: str) -> str:
    return key.removesuffix("(0)")


def single(quantity: Parameter, given: Any) -> float:
    if (number := quantity.numbers(given)).ndim:
        raise InputError(f"{quantity.name} takes one value, not {number.size}.")
    return float(number)


def spread(values: Mapping[str, Any], default: int = 3) -> tuple[int, dict[str, Any]]:
    """Return the number of producers, and a value for each single name. One given by that name goes over a list."""
    rest = dict(values)
    lists = {bare(key): _numbers(bare(key), rest.pop(key)) for key in values if key in (*_LISTS, "x(0)")}
    counts = {"N": single(_COUNT, rest.pop("N"))} if "N" in rest else {}
    counts |= {name: _count(name, numbers) for name, numbers in lists.items() if numbers.ndim}
    if len(set(counts.values())) > 1:
        sizes = ", ".join(f"{count:g} by {name}" for name, count in counts.items())
        raise InputError(f"The numbers of producers disagree: {sizes}.")
    count = int(single(_COUNT, next(iter(counts.values()), default)))
    singles: dict[str, Any] = {}
    for name, numbers in lists.items():
        names = names_of(name, count)
        singles |= zip(names, np.broadcast_to(numbers.ravel(), len(names)).tolist(), strict=True)
    own = set(map(bare, rest))
    return count, {name: value for name, value in singles.items() if name not in own} | rest


def _numbers(name: str, given: Any) -> np.ndarray:
    listed = given.split(",") if isinstance(given, str) and "," in given else given
    try:
        return Parameter(name, 0).numbers(listed)
    except InputError:
        raise InputError(f"{name} takes {_wanted(name)}, all finite.") from None


def _count(name: str, numbers: np.ndarray) -> int:
    side = math.isqrt(numbers.size) if name == "K" else numbers.size
    if not side or numbers.shape not in ([(side, side), (side**2,)] if name == "K" else [(side,)]):
        raise InputError(f"{name} takes {_wanted(name)}, not {' x '.join(map(str, numbers.shape))}.")
    return side


def _wanted(name: str) -> str:
    return "one number for all, or " + ("N x N numbers, row by row" if name == "K" else "a number for each producer")
