"""The seven indicators of vulnerability, for a network and for each of its compartments."""

import math

import numpy as np

from ecotone.flows.indices import entropy

NEGLIGIBLE = 1e-9
INDICATORS = {
    "total_entropy": "entropy of the sizes of the changes",
    "mean_change": "mean relative change",
    "mean_loss": "mean of the losses",
    "mean_gain": "mean of the gains",
    "extinctions": "extinctions",
    "extinct_fraction": "share of the pairs with an extinction",
    "mean_extinction_step": "mean step of an extinction",
}


def indicators(changes: np.ndarray, steps: np.ndarray) -> dict[str, float]:
    """Sum up some pairs of an affected and a collapsed compartment. Changes that are not finite are left out."""
    finite = changes[np.isfinite(changes)]
    finite, extinct = np.where(abs(finite) > NEGLIGIBLE, finite, 0), steps[steps >= 0]
    return {
        "total_entropy": entropy(abs(finite)),
        "mean_change": _mean(finite),
        "mean_loss": _mean(finite[finite < 0]),
        "mean_gain": _mean(finite[finite > 0]),
        "extinctions": len(extinct),
        "extinct_fraction": len(extinct) / len(steps),
        "mean_extinction_step": _mean(extinct),
    }


def by_column(changes: np.ndarray, steps: np.ndarray) -> dict[str, np.ndarray]:
    found = [indicators(np.delete(changes[:, k], k), np.delete(steps[:, k], k)) for k in range(len(changes))]
    return {name: np.array([each[name] for each in found]) for name in INDICATORS}


def of_network(changes: np.ndarray, steps: np.ndarray, entropies: np.ndarray) -> dict[str, float]:
    """Sum up all pairs. The total entropy is the sum of those of the single collapses."""
    others = ~np.eye(len(changes), dtype=bool)
    return indicators(changes[others], steps[others]) | {"total_entropy": float(entropies.sum())}


def ranks(mean_changes: np.ndarray) -> np.ndarray:
    """Rank from 1 for the most negative. Equal changes share a rank, and those that are not finite come last."""
    rounded = np.where(np.isnan(mean_changes), np.inf, mean_changes.round(13))
    return 1 + np.searchsorted(np.sort(rounded), rounded)


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan
