"""Results as strict JSON data."""

import math
from collections.abc import Mapping
from typing import Any


def plain(value: Any, infinite: bool = False) -> Any:
    """Turn arrays, tables and tuples into lists and mappings. NaN becomes null, and so does infinity unless kept."""
    if hasattr(value, "columns"):
        return plain(value.to_dict("records"), infinite)
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return {str(key): plain(item, infinite) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist(), infinite)
    if isinstance(value, list | tuple):
        return [plain(item, infinite) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if infinite and math.isinf(value) else None
    return value
