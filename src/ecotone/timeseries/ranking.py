"""The scores by which state-space fits to the same data are ranked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted

_SCORES = ("loglik", "AICc", "AIC", "BIC", "AICb", "cv_mse")


def scores(fits: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a row for each result of `statespace`, with the scores that all have. Different data are refused."""
    _check_comparable(fits)
    if unsure := [name for name, fit in fits.items() if not fit["converged"]]:
        notify(f"{listing(unsure)} did not converge, so the ranking may be wrong.")
    shared = [key for key in _SCORES if all(key in fit for fit in fits.values())]
    return [
        {"model": name, "n": int(fit["num_observations"]), "k": int(fit["num_params"])}
        | {key: float(fit[key]) for key in shared}
        for name, fit in fits.items()
    ]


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
        if fit.attrs["diffuse_states"] != other.attrs["diffuse_states"]:
            raise InputError(
                f"{quoted(first)} and {quoted(name)} differ in their number of diffuse states, so their likelihoods "
                "cannot be compared."
            )
