"""Which model do the data favour? A table of information criteria."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError
from ecotone.base.text import lookup, quoted

_CRITERIA = ("AICc", "AIC", "BIC", "AICb")
_COUNTS = ("poisson", "negative-binomial")


def ranked(rows: list[dict[str, Any]], criterion: str) -> pd.DataFrame:
    """Sort the scores of fits, best first, and add the difference from the best and Akaike's weight."""
    criterion, table = lookup(str(criterion), _CRITERIA, "criterion"), pd.DataFrame(rows)
    if criterion not in table:
        raise InputError(f"{criterion} needs results of statespace, each with a bootstrap.")
    values = table[criterion].fillna(np.inf)
    if np.isinf(values).all():
        raise InputError(f"With {table.n[0]} observations, none of these fits has an AICc: it needs n above k + 1.")
    odds = np.exp((values.min() - values) / 2)
    table = table.assign(delta=values - values.min(), weight=odds / odds.sum())
    return table.sort_values("delta", kind="stable", ignore_index=True)


def scores(fits: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a row for each result of `fit`. Fits to different data are refused."""
    first, model = next(iter(fits.items()))
    for name, each in fits.items():
        ours, theirs = (np.sort(one.observed.values) for one in (each, model))
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-9, atol=0):
            raise InputError(
                f"{quoted(name)} and {quoted(first)} were fitted to different data, so AICc cannot rank them."
            )
        if _counts(each) != _counts(model):
            raise InputError(
                f"{quoted(name)} and {quoted(first)} cannot be ranked: only one has a likelihood for counts."
            )
    return [_row(name, each) for name, each in fits.items()]


def _row(name: str, fit: Any) -> dict[str, Any]:
    n, k, loglik = int(fit.n), int(fit.k), float(fit.loglik)
    criteria = {"AICc": float(fit.AICc), "AIC": float(fit.AIC), "BIC": -2 * loglik + k * float(np.log(n))}
    return {"model": name, "n": n, "k": k, "loglik": loglik, **criteria}


def _counts(fit: Any) -> int:
    """Return how many observations were taken as counts."""
    return int(np.isin(fit.likelihood.values[fit.series_of.values.astype(int)], _COUNTS).sum())
