"""Numbers and verdicts as the studies word them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ecotone.analysis.curves import Peak, Stretch
from ecotone.catalogue.study import Setup


def num(value: Any) -> str:
    """Format a number to three digits, and what is left of a vanishing quantity as 0."""
    return f"{float(f'{round(float(value), 12):.3g}') + 0.0:g}"


def nums(values: Iterable[Any]) -> str:
    return joined(map(num, values))


def joined(parts: Iterable[str]) -> str:
    *first, last = list(parts) or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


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


def claim(setup: Setup, text: str, holds: Any, evidence: str) -> str:
    """Set a claim of the source beside the evidence. Only the source's own values can fail to reproduce it."""
    verdicts = ("Not met at your values", "Met at your values") if setup.values else ("Not reproduced", "Reproduced")
    return f"{verdicts[bool(holds)]}: the source's claim that {text} {evidence}"
