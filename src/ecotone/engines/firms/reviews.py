"""What is decided at the start and then once in a period: risk aversion, and who is bound or helped by a policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from ecotone.engines.firms.economy import Economy, Network, links_of


def scattered(values: np.ndarray, spread: float, rng: np.random.Generator) -> np.ndarray:
    """Multiply each value by a factor that is uniform within `spread` of 1."""
    return values * (1 + spread * rng.uniform(-1, 1, len(values)))


def mixture(economy: Economy, share: float, rng: np.random.Generator) -> np.ndarray:
    """Pick a share of the firms that are not primary, at random, and as evenly over the sectors as can be."""
    order = np.lexsort((rng.random(len(economy.firms)), economy.sector))
    sizes = economy.sizes * economy.buyers[economy.edges[:-1]]
    counts = np.diff(np.floor(share * np.cumsum(sizes) + 0.5), prepend=0)
    picked = np.empty(len(order), dtype=bool)
    picked[order] = np.arange(len(order)) - economy.edges[economy.sector] < counts[economy.sector]
    return picked


def highest(scores: np.ndarray, among: np.ndarray, share: float) -> np.ndarray:
    """Pick the share of some firms that score highest: at least one, and of equals the first."""
    candidates, picked = np.flatnonzero(among), np.zeros(len(scores), dtype=bool)
    count = max(int(share * len(candidates) + 0.5), int(share > 0))
    picked[candidates[np.argsort(-scores[candidates], kind="stable")[:count]]] = True
    return picked


def exposure(economy: Economy, net: Network, failure: np.ndarray) -> np.ndarray:
    """Return the share of its inputs that each firm expects not to arrive."""
    inputs, suppliers = links_of(net)
    missing = failure[suppliers] * net.weight[inputs] / net.count[inputs]
    return np.bincount(economy.owner[inputs], missing, len(failure))


def imitated(
    economy: Economy, r: np.ndarray, profit: np.ndarray, values: Mapping[str, Any], rng: np.random.Generator
) -> np.ndarray:
    """Let every firm that is not primary look at another of its sector, and copy it by the Fermi rule."""
    low, size = economy.edges[economy.sector], economy.sizes[economy.sector]
    pick, chance = rng.random((2, len(r)))
    other = low + (np.arange(len(r)) - low + 1 + (pick * (size - 1)).astype(int)) % size
    copies = economy.buyers & (size > 1) & (chance < expit(values["s"] * (profit[other] - profit)))
    seen = r[other] + values["sigma"] * rng.standard_normal(len(r))
    return np.where(copies, np.maximum(0, r + (1 - values["friction"]) * (seen - r)), r)
