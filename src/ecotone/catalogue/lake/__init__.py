"""Phosphorus in a long lake: an equation file like any user's."""

from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup
from ecotone.engines.equations import read_equations
from ecotone.model.base import Model
from ecotone.model.quantities import Parameter

EQUATIONS = Path(__file__).with_name("lake.toml")
PRESETS: dict[str, dict[str, Any]] = {"report": {"intervals": 100, "dt": 0.01}}
SPATIAL = ("D", "L", "boundary")


def build(preset: Any = None, **values: Any) -> Model:
    if preset is not None:
        values = PRESETS[lookup(str(preset), PRESETS, "preset")] | values
    if "intervals" in values:
        values["intervals"] = _intervals(values["intervals"])
    if values.get("intervals") == 0 and (idle := [name for name in SPATIAL if name in values]):
        raise InputError(f"With intervals=0 the lake is well mixed, so {listing(idle)} would have no effect.")
    return read_equations(EQUATIONS, shown_as="lake", values=values)


def _intervals(given: Any) -> int:
    count = Parameter("intervals", 0, min=0, integer=True).numbers(given)
    if count.ndim or 0 < count < 3:
        raise InputError("intervals takes one value: 3 or more, or 0 for a well-mixed lake.")
    return int(count)
