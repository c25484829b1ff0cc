"""Which model do the data favour? A table of AICc."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.io.results import kind_of

_COUNTS = ("poisson", "negative-binomial")


def compare(fits: Mapping[str, Any] | Sequence[Any]) -> pd.DataFrame:
    """Rank fits to the same data by AICc, best first, with the difference from the best and Akaike's weight."""
    if not isinstance(fits, Mapping | list | tuple) or not fits:
        raise InputError("compare needs fits, as a list or as {name: fit}.")
    named = dict(fits) if isinstance(fits, Mapping) else {str(k + 1): each for k, each in enumerate(fits)}
    first, model = next(iter(named.items()))
    for name, each in named.items():
        if kind_of(each) != "fit":
            raise InputError(f"{quoted(name)} is not the result of fit.")
        ours, theirs = (np.sort(one.observed.values) for one in (each, model))
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-9, atol=0):
            raise InputError(
                f"{quoted(name)} and {quoted(first)} were fitted to different data, so AICc cannot rank them."
            )
        if _counts(each) != _counts(model):
            raise InputError(
                f"{quoted(name)} and {quoted(first)} cannot be ranked: only one has a likelihood for counts."
            )
    rows = [
        {"model": name, "n": int(each.n), "k": int(each.k), "loglik": float(each.loglik), "AICc": float(each.aicc)}
        for name, each in named.items()
    ]
    table = pd.DataFrame(rows).sort_values("AICc", kind="stable", ignore_index=True)
    if np.isinf(table.AICc).all():
        raise InputError(f"With {table.n[0]} observations, none of these fits has an AICc: it needs n above k + 1.")
    table["delta"] = table.AICc - table.AICc.min()
    table["weight"] = np.exp(-table.delta / 2) / np.exp(-table.delta / 2).sum()
    return table


def _counts(fit: Any) -> int:
    """Return how many observations were taken as counts."""
    return int(np.isin(fit.likelihood.values[fit.series_of.values.astype(int)], _COUNTS).sum())
