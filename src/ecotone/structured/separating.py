"""Separable forms of a size window."""

import numpy as np
import xarray as xr

from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.engines.structured.starts import all_members
from ecotone.engines.structured.windows import separated, strengths
from ecotone.model.base import Model
from ecotone.model.quantities import Parameter
from ecotone.structured.asking import structured

_SIZES = 300


def separable(model: Model, rank: int, *, window: str | None = None) -> xr.Dataset:
    """Fit a window's kernel by a sum of `rank` products P(actor) Q(target), on the sizes that it gives as `within`.

    The result has the `kernel`, `P`, `Q`, and the relative Frobenius `error` of the fits with 1 to `rank` terms.
    To solve a model with such a fit, give its window that `rank`.
    """
    model = structured(model, "separable")
    windows = {each.window.name: each.window for each in model.biology.window_sums}
    if not windows:
        raise InputError(f"{model.about.name} has no [windows].")
    chosen = windows[lookup(str(window), windows, "window")] if window else next(iter(windows.values()))
    terms = int(Parameter("rank", 1, min=1, max=_SIZES, integer=True).numbers(rank))
    sizes = (np.geomspace if chosen.within[0] > 0 else np.linspace)(*chosen.within, _SIZES)
    table = strengths(chosen, all_members(model.program, model.batch())[0].values, sizes, sizes)
    if not (np.isfinite(table).all() and table.any()):
        raise InputError(f"{model.about.name}: the kernel of {chosen.name} is not finite, or is zero at all sizes.")
    left, right = separated(table, sizes, sizes, chosen.within, terms)
    errors = [
        np.linalg.norm(table - left[:, : k + 1] @ right[: k + 1]) / np.linalg.norm(table) for k in range(len(right))
    ]
    variables = {
        "kernel": (("actor", "target"), table.copy()),
        "P": (("actor", "term"), left),
        "Q": (("term", "target"), right),
    }
    return xr.Dataset(
        variables | {"error": ("term", errors)}, {"actor": sizes, "target": sizes, "term": 1 + np.arange(len(right))}
    )
