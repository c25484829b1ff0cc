"""Rank fits of either kind."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ecotone.api.storing import open_result


def compare(fits: Mapping[str, Any] | Sequence[Any]) -> pd.DataFrame:
    """Rank results of `fit`, or of `statespace`, or their files, by AICc. They must have the same data."""

    def opened(each: Any) -> Any:
        return open_result(each) if isinstance(each, str | os.PathLike) else each

    if isinstance(fits, Mapping | list | tuple):
        fits = (
            {name: opened(each) for name, each in fits.items()}
            if isinstance(fits, Mapping)
            else list(map(opened, fits))
        )
        first = next(iter(fits.values() if isinstance(fits, Mapping) else fits), None)
        if getattr(first, "attrs", {}).get("ecotone_kind") == "statespace":
            from ecotone import timeseries

            return timeseries.compare(fits)
    from ecotone.analysis.compare import compare as ranked

    return ranked(fits)
