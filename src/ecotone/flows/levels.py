"""Trophic levels, weighted by flows."""

import numpy as np

from ecotone.flows.network import FlowNetwork, edges_of
from ecotone.webs import graph


def trophic_levels(network: FlowNetwork) -> np.ndarray:
    """Return 1 for compartments that are non-living or have no donor, else 1 + the flow-weighted mean of their donors'.

    Self-loops are left out. The level is NaN in and downstream of a loop that nothing of level 1 feeds.
    """
    eaten = network.between * network.living
    totals = eaten.sum(axis=0)
    return levels_of(eaten / np.where(totals > 0, totals, 1))


def levels_of(shares: np.ndarray) -> np.ndarray:
    """Solve level[j] = 1 + the sum over i of shares[i, j] level[i], wherever that has a solution."""
    edges = edges_of(shares)
    fed = graph.distances(edges, np.flatnonzero(shares.sum(axis=0) < 1 - 1e-9).tolist())
    adrift = graph.distances(edges, (i for i in range(len(shares)) if i not in fed))
    kept = [i for i in range(len(shares)) if i not in adrift]
    levels = np.full(len(shares), np.nan)
    try:
        solved = np.linalg.solve(np.eye(len(kept)) - shares[np.ix_(kept, kept)].T, np.ones(len(kept))).round(12)
    except np.linalg.LinAlgError:  # a loop whose only other food is lost in rounding
        return levels
    levels[kept] = np.where(solved >= 1, solved, np.nan)
    return levels
