"""Which traits matter, and how far the interaction matrix can be reduced."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.options import finite
from ecotone.base.errors import InputError, notify
from ecotone.base.text import lookup
from ecotone.timeseries.traits.community import Community, check_community
from ecotone.timeseries.traits.interactions import Interactions, admissible, bootstrap_aic, interactions, sorted_eigen

SUPPORT = 2.0  # the difference in a criterion that counts as evidence
_CRITERIA = ("AICc", "AIC", "BIC", "AICb", "cv_mse")


def acting(data: Community, sources: Any) -> Interactions:
    """Fit the model in which only the states marked in `sources` act on others. Each keeps its own lag."""
    return interactions(data, B=np.eye(len(data.states), dtype=bool) | np.asarray(sources, dtype=bool))


def importance(data: Community, *, by: str = "trait", threshold: float = SUPPORT) -> pd.DataFrame:
    """Refit without the effects of each trait, or each modality, on the other states. The most important is first.

    `delta_AICc` and `delta_cv_mse` are the rise on leaving it out. It is `supported` if the first exceeds `threshold`.
    `effect` is the mean size of its entries in the full B, off the diagonal.
    """
    full, by = interactions(data), lookup(str(by), ("trait", "modality"), "choice of by")
    owners, rows = np.array(data.traits if by == "trait" else data.states), {}
    if np.isnan(full.criteria["AICc"]) or len(owners) < 2:
        raise InputError("Importance needs two states or more, and more values than the full model has parameters.")
    for name in dict.fromkeys(owners.tolist()):
        scores, effects = acting(data, owners != name).scores, (owners == name) & ~np.eye(len(owners), dtype=bool)
        rises = {f"delta_{key}": scores[key] - full.scores[key] for key in ("AICc", "cv_mse")}
        rows[name] = {**scores, **rises, "effect": np.abs(full.B.to_numpy()[effects]).mean()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(by)
    return table.assign(supported=table["delta_AICc"] > finite("threshold", threshold)).sort_values(
        "delta_AICc", ascending=False
    )


def _with_C(B: np.ndarray, inputs: np.ndarray, later: np.ndarray) -> np.ndarray:
    earlier, c = np.split(inputs, [len(B)], axis=1)
    return np.hstack([B, np.linalg.lstsq(c, later - earlier @ B.T)[0].T])


def _truncated(k: int, inputs: np.ndarray, later: np.ndarray) -> np.ndarray:
    values, vectors = sorted_eigen(np.linalg.lstsq(inputs, later)[0].T[:, : later.shape[1]])
    kept = admissible(values, k)
    return _with_C(((vectors[:, :kept] * values[:kept]) @ np.linalg.pinv(vectors)[:kept]).real, inputs, later)


def _reduced_rank(k: int, inputs: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Maximise log L over B of rank k and the diagonal Q in turn. Each rank starts from the one below."""
    earlier, c = np.split(inputs, [later.shape[1]], axis=1)
    X, Y = (each - c @ np.linalg.lstsq(c, each)[0] for each in (earlier, later))
    full = np.linalg.lstsq(X, Y)[0].T
    explained, B, sd = full @ X.T @ X @ full.T, 0 * full, np.sqrt(np.mean(Y**2, axis=0))
    for rank in range(1, k + 1):
        for _ in range(500):
            directions = np.linalg.eigh(explained / np.outer(sd, sd))[1][:, -rank:]
            B = (sd[:, None] * directions) @ (directions.T / sd) @ full
            before, sd = sd, np.sqrt(np.mean((Y - X @ B.T) ** 2, axis=0))
            if abs(np.log(before / sd).sum()) < 1e-9:
                break
    return _with_C(B, inputs, later)


def _reductions(data: Community, method: str) -> dict[int, Interactions]:
    (values, vectors), m = sorted_eigen(interactions(data).B.to_numpy()), len(data.states)
    eigen = lookup(str(method), ("eigen", "rank"), "method of reduction") == "eigen"
    if eigen and (condition := np.linalg.cond(vectors)) > 1e3:
        notify(
            f"The eigenvectors of B are nearly parallel (condition number {condition:.2g}), so its truncations are "
            "erratic. Reduced-rank regression is not affected."
        )
    sizes = sorted({admissible(values, k) for k in range(m + 1)}) if eigen else range(m + 1)
    estimator, others = _truncated if eigen else _reduced_rank, m * (1 + len(data.covariates))
    return {k: Interactions(data, partial(estimator, k), k * (2 * m - k) + others) for k in sizes}


def reduction(data: Community, *, method: str = "eigen") -> pd.DataFrame:
    """Score B reduced to each rank k: by keeping its k largest eigenvalues, or by reduced-rank regression ("rank")."""
    rows = {k: fit.scores for k, fit in _reductions(data, method).items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("k")


def trade_off(
    data: Community, *, criterion: str = "AICc", method: str = "eigen", bootstrap: int = 200, seed: int | None = None
) -> pd.DataFrame:
    """Weigh predictability against size, by backward elimination of traits and by a scan over the rank of B.

    `criterion` is AICc, AIC, BIC, AICb or cv_mse. In each `search`, `chosen` marks the smallest model within 2 of
    the best or, for cv_mse, the best. For traits, `model` lists those that still act on others.
    """
    check_community(data)
    criterion, owners = lookup(str(criterion), _CRITERIA, "criterion"), np.array(data.traits)

    def scored(fit: Interactions) -> dict[str, float]:
        return fit.scores | ({"AICb": bootstrap_aic(fit, bootstrap, seed)} if criterion == "AICb" else {})

    kept = list(dict.fromkeys(data.traits))
    rows = [{"search": "traits", "model": ", ".join(kept), **scored(interactions(data))}]
    while kept:
        trials = [[each for each in kept if each != out] for out in kept]
        scores = [scored(acting(data, np.isin(owners, each))) for each in trials]
        kept = trials[best := int(np.argmin([each[criterion] for each in scores]))]
        rows.append({"search": "traits", "model": ", ".join(kept) or "none", **scores[best]})
    rows += [{"search": "rank", "model": f"k = {k}", **scored(fit)} for k, fit in _reductions(data, method).items()]
    table = pd.DataFrame(rows)
    delta = table[criterion] - table.groupby("search")[criterion].transform("min")
    smallest = table[delta <= (0 if criterion == "cv_mse" else SUPPORT)].groupby("search")["K"].idxmin()
    return table.assign(delta=delta, chosen=table.index.isin(smallest))
