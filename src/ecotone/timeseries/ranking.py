"""Rank state-space models that were fitted to the same data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, lookup, quoted
from ecotone.io.results import kind_of

CRITERIA = ("AICc", "AIC", "BIC", "AICb")


def compare(fits: Mapping[str, Any] | Sequence[Any], by: str = "AICc") -> pd.DataFrame:
    """Return a table of fits, best first, with K, log L, the criteria, and the differences and weights of one.

    `fits` are results of `statespace`, by name. Fits to different values of y are refused.
    """
    by = lookup(by, CRITERIA, "criterion")
    named = dict(fits) if isinstance(fits, Mapping) else {f"model {k}": fit for k, fit in enumerate(fits, 1)}
    if not named or any(kind_of(fit) != "statespace" for fit in named.values()):
        raise InputError("compare needs results of statespace.")
    _check_comparable(named)
    columns = ["loglik", *(name for name in (*CRITERIA, "cv_mse") if all(name in fit for fit in named.values()))]
    rows = {
        name: {"K": int(fit["num_params"]), **{key: float(fit[key]) for key in columns}} for name, fit in named.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    if by not in table or table[by].isna().any():
        cause = "needs a bootstrap of each" if by == "AICb" else "is undefined where there are too few values"
        raise InputError(f"These fits cannot be ranked by {by}, which {cause}.")
    if unsure := [name for name, fit in named.items() if not fit["converged"]]:
        notify(f"{listing(unsure)} did not converge, so the ranking may be wrong.")
    delta = table[by] - table[by].min()
    return table.assign(delta=delta, weight=np.exp(-delta / 2) / np.exp(-delta / 2).sum()).sort_values(
        by, kind="stable"
    )


def _observed(fit: Any) -> list[np.ndarray]:
    """The values of each series, in an order that does not depend on that of the columns."""
    return sorted(
        (each[~np.isnan(each)] for each in fit["y"].values.T), key=lambda values: (len(values), *values.round(9))
    )


def _check_comparable(named: Mapping[str, Any]) -> None:
    (first, fit), *others = named.items()
    for name, other in others:
        ours, theirs = _observed(fit), _observed(other)
        shapes = [[len(each) for each in values] for values in (ours, theirs)]
        if shapes[0] != shapes[1] or not np.allclose(np.concatenate(ours), np.concatenate(theirs), 1e-9, 1e-12):
            raise InputError(
                f"{quoted(first)} and {quoted(name)} were fitted to different data, so their likelihoods cannot be "
                "compared. Use the same columns, rows and transforms."
            )
        diffuse = {each.sizes["state"] * (each.attrs["start"] == "diffuse") for each in (fit, other)}
        if len(diffuse) > 1:
            raise InputError(
                f"{quoted(first)} and {quoted(name)} differ in their number of diffuse states, so their likelihoods "
                "cannot be compared."
            )
