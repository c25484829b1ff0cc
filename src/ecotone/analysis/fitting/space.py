"""The free inputs of a fit, their bounds, and the scale on which they are searched."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecotone.analysis.options import listed
from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.model.base import Address, Model
from ecotone.model.quantities import State

_LINEAR_BELOW = 1e-3  # of an input's usual size
_FARTHEST = 1e12  # times that size


@dataclass(frozen=True)
class Free:
    """One number to estimate. Without an address it is the factor between an output and its data."""

    name: str
    address: Address | None
    value: float
    low: float = -np.inf
    high: float = np.inf
    usual: tuple[float, float] | None = None  # where starts are drawn
    only: int | None = None  # the one data set that it belongs to


def _bounds(name: str, given: Any) -> tuple[float, float]:
    ends = given.split(":") if isinstance(given, str) else (None, None) if given is None else given
    try:
        low, high = (
            sign * np.inf if end in (None, "") else float(end) for end, sign in zip(ends, (-1, 1), strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(f"{name}: write bounds as low:high, not {quoted(given)}. Either may be left out.") from None
    if not low < high:
        raise InputError(f"{name}: the lower bound must be below the upper one.")
    return low, high


def read_free(model: Model, free: Any) -> list[Free]:
    """Check names, or {name: (low, high)}. A quantity with elements is freed as one number for all, or by element."""
    if not isinstance(free, str | Iterable) or not len(free := free if isinstance(free, Mapping) else listed(free)):
        raise InputError(f"Name the parameters or states to estimate, as in free=[{quoted(next(iter(model.values)))}].")
    found, current = list[Free](), model.batch().values
    for name in free:
        address = model.address(name)
        quantity, asked = address.quantity, _bounds(name, free[name] if isinstance(free, Mapping) else None)
        if quantity.choices or quantity.integer:
            raise InputError(f"{name} takes only some values, so it cannot be free. Fit each of them, and compare.")
        if any(each.address and each.address.key == address.key for each in found):
            raise InputError(f"{address.key} is freed twice.")
        values = np.ravel(current[quantity.name][0])[slice(None) if address.index is None else [address.index]]
        if np.any(values != values[0]):
            raise InputError(f"The elements of {name} differ. Free them one by one, as in {quantity.elements[0]}.")
        low, high = max(asked[0], quantity.min), min(asked[1], quantity.max)
        if not low < high:
            raise InputError(f"{name} must lie between {quantity.min:g} and {quantity.max:g}, and its bounds do not.")
        usual = (low, high) if np.isfinite([low, high]).all() else quantity.range
        if usual and not (usual := (max(usual[0], low), min(usual[1], high)))[0] < usual[1]:
            usual = None
        value = float(values[0])
        if np.isinf(value) and not usual:
            raise InputError(f"{name} is infinite, so a search cannot start there. Set it, or give both bounds.")
        if np.isinf(value) or not low <= value <= high:
            value = sum(usual) / 2 if usual else low + abs(low) / 2 if value < low else high - abs(high) / 2
        found.append(Free(str(name).strip(), address, value, low, high, usual))
    return found


def for_each_set(free: Sequence[Free], each: Sequence[Address], names: Sequence[str]) -> list[Free]:
    """Give some inputs a value of their own in each data set."""
    keys = [address.key for address in each]
    return [
        replace(one, name=f"{one.name}@{name}", only=place) if split else one
        for one in free
        for split in [len(names) > 1 and one.address is not None and one.address.key in keys]
        for place, name in enumerate(names if split else [""])
    ]


class Space:
    """Searches move in z = asinh(x/s): by factors where x is large, and smoothly through zero."""

    def __init__(self, free: Sequence[Free]) -> None:
        self.free, self.names = list(free), [each.name for each in free]
        self.values, self.low, self.high = (
            np.array([getattr(each, key) for each in free]) for key in ("value", "low", "high")
        )
        self.sizes = np.array([abs(each.value) or (np.abs(each.usual).max() if each.usual else 1.0) for each in free])
        self.scale = _LINEAR_BELOW * self.sizes * np.where(self.values == 0, 100, 1)
        reach = _FARTHEST * self.sizes
        self.box = self.inward(np.array([np.maximum(self.low, -reach), np.minimum(self.high, reach)]))

    def inward(self, x: np.ndarray) -> np.ndarray:
        return np.arcsinh(x / self.scale)

    def outward(self, z: np.ndarray) -> np.ndarray:
        x = np.clip(self.scale * np.sinh(z), self.low, self.high)
        return np.where(
            (z <= self.box[0]) & np.isfinite(self.low),
            self.low,
            np.where((z >= self.box[1]) & np.isfinite(self.high), self.high, x),
        )

    def slopes(self, z: np.ndarray) -> np.ndarray:
        return self.scale * np.cosh(z)

    def signed_box(self) -> np.ndarray:
        """Return the bounds within which each input keeps its sign, unless its usual values have both."""
        box = self.box.copy()
        for k, each in enumerate(self.free):
            is_start = each.address is not None and isinstance(each.address.quantity, State)
            if (each.value or is_start) and not (each.usual and each.usual[0] < 0 < each.usual[1]):
                box[int(each.value < 0), k] = np.clip(0, *box[:, k])
        return box

    def spread(self, shares: np.ndarray) -> np.ndarray:
        """Turn (point, input) numbers between 0 and 1 into starts: in the usual range, or round the value."""
        x = np.empty_like(shares)
        # Most stay near the value, and a few go as far as a hundredfold.
        factors = 100 ** ((2 * shares - 1) * np.linspace(0.25, 1, len(shares))[:, None])
        for k, each in enumerate(self.free):
            x[:, k] = (
                each.value * factors[:, k]
                if each.value
                else np.where(np.arange(len(x)) % 2 & (each.low < 0), -1, 1) * factors[:, k]
            )
            if each.usual:
                low, high = each.usual
                x[:, k] = low + shares[:, k] * (high - low)
                if low >= 0:  # half of them by factors, since a wide range may hide a small value
                    x[::2, k] = high * max(low / high, 1e-3) ** (1 - shares[::2, k])
            outside = (x[:, k] < each.low) | (x[:, k] > each.high)
            edge = np.clip(x[:, k], each.low, each.high)
            x[:, k] = np.where(outside, edge + shares[:, k] * (each.value - edge), x[:, k])
        return self.inward(x)
