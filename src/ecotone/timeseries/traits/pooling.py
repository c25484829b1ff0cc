"""Variants of the trait model that need the state-space engine."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.options import finite, listed
from ecotone.base.text import lookup
from ecotone.timeseries import limits
from ecotone.timeseries.fitting import statespace
from ecotone.timeseries.matrices import cells_of
from ecotone.timeseries.spec import plain_data
from ecotone.timeseries.traits.community import Community, check_community


def pooled(
    data: Community,
    *,
    B: Any = "unconstrained",
    C: Any = "unconstrained",
    Q: Any = "diagonal and unequal",
    R: Any = "zero",
    by_site: str | Sequence[str] = (),
    prior: float | None = None,
    **options: Any,
) -> xr.Dataset:
    """Fit all sites as one state-space model, and return the result of `statespace`.

    Args:
        B, C, Q, R: One site's matrices, in any form that `statespace` takes. A number for Q or R is its diagonal.
        by_site: The matrices that each site has its own values of. The others are shared.
        prior: The variance of the first year's states. By default the model starts from the first year's data if R
            is zero and all sites were sampled then, and otherwise it is the variance of all states.
        options: For `statespace`, such as bootstrap, starts or cv.
    """
    check_community(data)
    m, own = len(data.states), [lookup(name, ("B", "C", "Q", "R"), "matrix") for name in listed(by_site, commas=True)]
    limits.SERIES.check(m * len(data.sites), "The sites together")
    given = {"B": B, "Q": Q, "R": R} | ({"C": C} if data.covariates else {})
    model: dict[str, Any] = {
        name: _for_all_sites(name, form, m, len(data.covariates) if name == "C" else m, len(data.sites), name in own)
        for name, form in given.items()
    }
    y, c = (each.transpose(1, 0, 2).reshape(len(data.years), -1) for each in (data.x, data.c))
    first = int(prior is None and not any(any(row) for row in model["R"]) and not np.isnan(y[0]).any())
    if first:
        model |= {"x0": y[0].tolist()}
    else:
        variance = float(np.nanvar(y)) if prior is None else finite("prior", prior, above=0)
        model |= {"x0": "zero", "V0": {"diagonal": variance}, "tinitx": 1}
    series, inputs = (
        [f"{site}.{name}" for site in data.sites for name in names] for names in (data.states, data.covariates)
    )
    frame = {"year": data.years[first:], **dict(zip([*series, *inputs], np.hstack([y, c])[first:].T, strict=True))}
    spec = {"title": "Trait model", "columns": series, "c": inputs, "time": "year", "model": model | {"U": "zero"}}
    return statespace(spec, frame, **options)


def _for_all_sites(name: str, form: Any, rows: int, columns: int, sites: int, own: bool) -> list[list[Any]]:
    """Repeat one site's matrix along the diagonal."""
    if name in "QR" and isinstance(form, int | float):
        form = {"diagonal": form}
    cells = cells_of(name, plain_data(form), rows, columns, name, "")
    found: list[list[Any]] = [[0] * (columns * sites) for _ in range(rows * sites)]
    for site, row, column in np.ndindex(sites, rows, columns):
        terms, ending = cells[row][column], f".site{site + 1}" * own
        parts = [
            f"{factor!r}*{_label(name, label)}{ending}" if label else repr(factor) for label, factor in terms.items()
        ]
        found[site * rows + row][site * columns + column] = "+".join(parts) if any(terms) else terms.get("", 0)
    return found


def _label(name: str, label: str) -> str:
    """Turn a shorthand's label, such as 1,2, into one that can stand in a cell: b1_2."""
    return name.lower() + label.replace(",", "_") if "," in label else label
