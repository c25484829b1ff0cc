"""The account of Lyapunov exponents."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted
from ecotone.io.results import row_dimensions, to_table
from ecotone.views.kinds import View
from ecotone.views.longrun.parts import failed_only, needed, spread, table_of
from ecotone.views.numbers import shown


def _table(result: xr.Dataset) -> pd.DataFrame:
    exponent, se, resolved, status = (needed(result, role) for role in ("exponent", "se", "resolved", "status"))
    if status.ndim:
        return failed_only(
            table_of(result, [exponent.name, se.name, status.name], [str(dim) for dim in status.dims]), result
        )
    table = table_of(result, [exponent.name, se.name, resolved.name], row_dimensions(result))
    return table.astype({resolved.name: bool}).dropna()


def _findings(result: xr.Dataset) -> list[str]:
    rank = needed(result, "rank")
    exponent, se = (needed(result, role).isel({rank.name: 0} if rank.ndim else {}) for role in ("exponent", "se"))
    if not np.isfinite(exponent).any():
        return ["No exponent was found."]
    # A neutral direction may stretch by some powers of ten in all, as along a cycle with fast and slow parts.
    margin = np.maximum(3 * se, 15 / needed(result, "measured"))
    positive, negative = exponent > margin, exponent < -margin
    measured = f"Measured over a time of {spread(needed(result, 'measured').where(np.isfinite(exponent)))}."
    if exponent.ndim:
        counts = [int(each.sum()) for each in (positive, negative, np.isfinite(exponent) & ~positive & ~negative)]
        return [
            f"The leading exponent is positive in {counted(counts[0], 'run')}, negative in {counts[1]:,}, and cannot "
            f"be told from zero in {counts[2]:,}. {measured}"
        ]
    if positive:
        words = f"is positive: nearby runs part, by a factor of e in a time of {shown(1 / exponent.item(), 3)}. "
        words += "That means chaos, unless the run grows without bound or was started on an unstable state"
    else:
        words = "is negative: nearby runs meet" if negative else "cannot be told from zero, as on a cycle or a torus"
    return [f"The leading exponent {words}. {measured}"]


def _data(result: xr.Dataset) -> dict[str, Any]:
    exponent, se, resolved = (needed(result, role).values for role in ("exponent", "se", "resolved"))
    return {"exponents": exponent, "se": se, "resolved": resolved.astype(bool), "runs": to_table(result)}


VIEW = View(
    "Lyapunov exponents",
    "The exponents, with two standard errors. A cross marks one that is only a bound.",
    "longrun.lyapunov_figure:draw_lyapunov",
    _table,
    _findings,
    _data,
)
