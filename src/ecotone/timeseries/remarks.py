"""What the user should know about a fit."""

from collections.abc import Iterator

import numpy as np

from ecotone.base.text import counted, listing
from ecotone.timeseries.search import Maximum
from ecotone.timeseries.series import Series
from ecotone.timeseries.structure import Structure


def remarks(structure: Structure, series: Series, maximum: Maximum, method: str) -> Iterator[str]:
    keys, observations = structure.keys, series.seen.sum()
    if maximum.degenerate:
        yield (
            "The likelihood has no maximum: it grows without bound as a variance goes to 0, because the model can then "
            "match some values exactly. Do not use these estimates. Fix that variance, or estimate less."
        )
    elif not maximum.converged:
        advice = 'Use method "auto".' if method == "em" else "Try more starts, other inits or a simpler model."
        yield f"The search did not converge, so the estimates may be short of the maximum. {advice}"
    if maximum.ridges and maximum.converged:
        yield (
            f"{maximum.ridges} of {maximum.starts} starts rose above this maximum without reaching another, as happens "
            "where variances near 0 let x0 match the data. The model may be too flexible: constrain it, or give x0 a "
            "prior."
        )
    if len(maximum.maxima) > 1 and maximum.maxima[0][1] == 1:
        yield f"Only one of {maximum.starts} starts found the highest maximum, so more starts may find a higher one."
    if maximum.boundary:
        edges = (
            f"{name.partition(':')[0]} is singular (as with a correlation of 1)"
            if len(places) > 1
            else f"{keys[places[0]]} is 0"
            for name, places in maximum.boundary.items()
        )
        yield f"The maximum is on a boundary: {listing(edges)}. These have no Wald interval; use the bootstrap."
    if maximum.unidentified and maximum.converged:
        yield (
            f"The data do not identify {listing(keys[place] for place in maximum.unidentified)}: other values fit as "
            "well, so these have no standard errors. Fix or share some of them."
        )
    if observations <= len(keys) + 1:
        yield f"With {counted(len(keys), 'parameter')} and {counted(int(observations), 'value')}, AICc is undefined."
    if structure.diffuse:
        yield "The log-likelihood with a diffuse start cannot be compared with that of another kind of start."
    if maximum.starts and structure.matrices["x0"].labels and not structure.matrices["V0"].fixed.any():
        yield from (_unbounded if structure.tinitx else _hidden_start)(structure, series, maximum.parameters)


def _unbounded(structure: Structure, series: Series, parameters: np.ndarray) -> Iterator[str]:
    """Find the variances of R whose series' first values x0 and A can match exactly."""
    seen, (R, A, x0) = series.seen[0], (structure.matrices[name] for name in ("R", "A", "x0"))
    n, first = len(seen), structure.over_time(parameters, np.arange(1))
    reach = np.hstack([first["Z"][0] @ x0.design.toarray(), A.design[A.at[0] * n : (A.at[0] + 1) * n].toarray()])
    holds = R.design[R.at[0] * n * n + np.arange(n) * (n + 1)].toarray() != 0
    sets = [rows & seen for rows in holds.T]
    exact = [rows for rows in sets if rows.any() and np.linalg.matrix_rank(reach[rows]) == rows.sum()]
    if exact:
        yield (
            "With tinitx = 1 and V0 = 0, x0 can match the first values of "
            f"{listing(np.array(structure.series)[np.any(exact, axis=0)])} exactly, so the likelihood is unbounded as "
            "their R goes to 0. Any maximum is only a local one. Use tinitx = 0, or a prior V0."
        )


def _hidden_start(structure: Structure, series: Series, parameters: np.ndarray) -> Iterator[str]:
    B, x0 = structure.over_time(parameters, np.arange(1))["B"][0], structure.matrices["x0"]
    if len(x0.labels) == len(B) and (smallest := np.abs(np.linalg.eigvals(B)).min()) < 0.05:
        yield (
            f"B is nearly singular (an eigenvalue has modulus {smallest:.2g}), so x0, a step before the data, is "
            "barely identified. The other estimates stand. Use tinitx = 1 with a prior V0 to avoid this."
        )
