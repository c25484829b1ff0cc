"""Rank correlations between measures of structure and indicators of vulnerability."""

import math

import numpy as np
import pandas as pd

_FEWEST = 4
_SHUFFLES = 9999


def rank_correlations(
    measures: pd.DataFrame, outcomes: pd.DataFrame, size: pd.Series
) -> dict[str, tuple[np.ndarray, str]]:
    """Return matrices as (measure, outcome), each with its meaning. A pair uses the rows that define both."""
    found = np.array([[_pair(measures[x], outcomes[y], size) for y in outcomes] for x in measures])
    correlation, chance, partial, count = np.moveaxis(found, -1, 0)
    return {
        "correlation": (correlation, "Spearman's rank correlation"),
        "p_value": (chance, "two-sided, from shuffling the networks"),
        "p_adjusted": (_holm(chance), "the same after Holm's correction for the number of pairs"),
        "correlation_given_n": (partial, "partial rank correlation, at a fixed number of compartments"),
        "sample_size": (count.astype(int), "networks that define both"),
    }


def spearman(first: np.ndarray, second: np.ndarray) -> float:
    """Return the rank correlation where both are finite. NaN if either is constant, or fewer than three are left."""
    ranks = _ranks(first, second)
    return float(ranks[0] @ ranks[1]) if ranks.shape[1] > 2 else math.nan


def _ranks(*columns: np.ndarray) -> np.ndarray:
    """Return the ranks in the rows where all are finite, centred and of length 1."""
    values = np.array(columns, dtype=float)
    ranks = pd.DataFrame(values[:, np.isfinite(values).all(axis=0)]).rank(axis=1).to_numpy()
    centred = ranks - (ranks.shape[1] + 1) / 2
    with np.errstate(invalid="ignore"):
        return centred / np.linalg.norm(centred, axis=1, keepdims=True)


def _pair(measure: pd.Series, outcome: pd.Series, size: pd.Series) -> tuple[float, float, float, int]:
    x, y, z = _ranks(measure, outcome, size)
    if len(x) < _FEWEST or np.isnan(x @ y):
        return math.nan, math.nan, math.nan, len(x)
    shuffled = np.random.default_rng(0).permuted(np.tile(y, (_SHUFFLES, 1)), axis=1) @ x
    chance = (1 + np.sum(abs(shuffled) >= abs(x @ y) - 1e-12)) / (_SHUFFLES + 1)
    z = np.nan_to_num(z)
    spread = (1 - (x @ z) ** 2) * (1 - (y @ z) ** 2)
    return x @ y, chance, (x @ y - (x @ z) * (y @ z)) / math.sqrt(spread) if spread > 1e-12 else math.nan, len(x)


def _holm(chances: np.ndarray) -> np.ndarray:
    order = np.argsort(chances, axis=None)[: np.isfinite(chances).sum()]
    adjusted = np.full(chances.shape, np.nan)
    adjusted.flat[order] = np.minimum(np.maximum.accumulate(chances.flat[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted
