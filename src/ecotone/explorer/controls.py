"""Sliders and choices, from a model's declarations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.model.base import Address, Model
from ecotone.model.quantities import Parameter, State

_MOST_ELEMENTS, _FIRST = 200, 6


def reach(quantity: Parameter, value: float) -> tuple[float, float]:
    """Return the ends of a slider: the declared range, or else about three times the value, within the bounds."""
    if quantity.range:
        return quantity.range
    size = abs(value) if math.isfinite(value) else 0.0
    least, most = quantity.min, quantity.max
    if math.isfinite(most - least) and most - least <= (20 * size or 1):
        return least, most
    wide = float(f"{3 * size:.1g}") or (10.0 if quantity.integer else 1.0)
    low, high = (-wide, float(f"{size:.1g}")) if value < 0 else (0.0, wide)
    if least > 0:
        low = max(least, float(f"{size / 20:.1g}"))
    low, high = max(low, least), min(max(high, low + wide / 2), most)
    return (math.ceil(low), math.floor(high)) if quantity.integer else (low, high)


def _setting(address: Address, numbers: np.ndarray, label: str) -> dict[str, Any]:
    """Describe one thing to set. It has no value if the elements that it covers differ."""
    quantity, same = address.quantity, bool(np.all(numbers == numbers[0]))
    if quantity.choices:
        return {"key": address.key, "label": label, "value": quantity.choices[int(numbers[0])] if same else None}
    low, high = reach(quantity, float(numbers[np.argmax(np.abs(numbers))]))
    value = float(numbers[0]) if same else None
    return {"key": address.key, "label": label, "value": value, "low": low, "high": high}


def _control(quantity: Parameter, numbers: np.ndarray) -> dict[str, Any]:
    settings = [_setting(Address(quantity), numbers, "all")]
    if quantity.axis and not quantity.spatial and quantity.size <= _MOST_ELEMENTS:
        settings += [
            _setting(Address(quantity, k), numbers[k : k + 1], label) for k, label in enumerate(quantity.axis.labels)
        ]
    return {
        "name": quantity.name,
        "start": isinstance(quantity, State),
        "axis": quantity.axis.name if quantity.axis else "",
        "settings": settings,
        **{name: getattr(quantity, name) for name in ("doc", "unit", "origin", "choices", "integer")},
    }


def controls(model: Model, first: Sequence[str], ranges: Mapping[str, Sequence[float]]) -> list[dict[str, Any]]:
    """Describe a control for each input. Those marked `first` lead: by default the ones that declare a range."""
    inputs, values = {**model.parameters, **model.states}, model.batch().values
    ranges = {name: bounds for guild in getattr(model, "guilds", ()) for name, bounds in guild.traits.items()} | dict(
        ranges
    )
    inputs |= {name: replace(inputs[name], range=(low, high)) for name, (low, high) in ranges.items() if name in inputs}
    ranked = sorted(model.parameters, key=lambda name: not inputs[name].range)
    leading = [name for name in first if name in inputs] or ranked[: _FIRST + 2 * (len(ranked) <= _FIRST + 2)]
    return [
        _control(inputs[name], np.ravel(values[name][0])) | {"first": name in leading}
        for name in dict.fromkeys([*leading, *inputs])
    ]


def computed(model: Model) -> dict[str, Any]:
    """Return the present value of each single input whose default follows from others."""
    values = model.batch().values
    inputs = [*model.parameters.values(), *model.states.values()]
    return {Address(each).key: float(values[each.name][0]) for each in inputs if each.has_formula and not each.axis}
