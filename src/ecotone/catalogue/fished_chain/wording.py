"""Ranges and regimes as the studies word them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ecotone.analysis.curves import Peak, Stretch
from ecotone.catalogue.reporting import joined, num


def span(values: Any) -> str:
    """Word the lowest and highest of some numbers."""
    return " to ".join(dict.fromkeys(map(num, (np.nanmin(values), np.nanmax(values)))))


def ranges(found: Iterable[tuple[float, float]]) -> str:
    return joined(f"{num(start)} to {num(end)}" for start, end in found)


def sequence(found: list[Stretch]) -> str:
    """Word regimes in order of harvest rate."""
    return ", ".join([found[0].label, *(f"{each.label} from H = {num(each.start)}" for each in found[1:])])


def best(top: Peak, unit: str) -> str:
    return f"{num(top.value)} {unit} at H = {num(top.at)}" + ", the edge of the range" * top.on_bound
