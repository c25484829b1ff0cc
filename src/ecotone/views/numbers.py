"""Numbers as people read them."""

import math
from numbers import Integral, Real
from typing import Any

from ecotone.base.text import printable


def shown(value: Any, digits: int = 6) -> str:
    """Format one cell. A missing value is left blank."""
    if type(value).__name__ in ("bool", "bool_"):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else f"{float(value) + 0.0:.{digits}g}"
    return "" if value is None else printable(value)
