"""Results as strict JSON data."""

import math
from collections.abc import Mapping
from typing import Any


def plain(value: Any) -> Any:
    """Turn arrays, tables and tuples into lists and mappings. NaN and infinity become null."""
    if hasattr(value, "columns"):
        return plain(value.to_dict("records"))
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
