"""Numbers, verdicts and legends as the studies of every model give them."""

import math
from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure

from ecotone.catalogue.study import Setup


def num(value: Any, digits: int = 3) -> str:
    """Format a number to some digits, and what is left of a vanishing quantity as 0."""
    rounded = float(f"{round(float(value), 12):.{digits}g}") + 0.0
    return "not defined" if math.isnan(rounded) else f"{rounded:g}"


def nums(values: Iterable[Any]) -> str:
    return joined(map(num, values))


def joined(parts: Iterable[str]) -> str:
    *first, last = list(parts) or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def claim(setup: Setup, text: str, holds: Any, evidence: str) -> str:
    """Set a claim of the source beside the evidence. Only the source's own values can fail to reproduce it."""
    verdicts = ("Not met at your values", "Met at your values") if setup.values else ("Not reproduced", "Reproduced")
    return f"{verdicts[bool(holds)]}: the source's claim that {text} {evidence}"


def legend(figure: Figure, columns: int = 5) -> None:
    """Put one legend under a figure, with each label of its panels once."""
    entries = {text: handle for ax in figure.axes for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)
