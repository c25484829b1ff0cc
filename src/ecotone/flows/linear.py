"""The discounted changes after a collapse under donor control, in closed form."""

import numpy as np

from ecotone.flows.network import edges_of
from ecotone.flows.rates import Rates
from ecotone.webs import graph

_ROUNDING = 1e-13  # of a turnover rate: growth this close to the discount rate counts as equal to it


def donor_changes(rates: Rates, dt: float, delta: float, collapsed: np.ndarray) -> np.ndarray:
    """Return r as (affected, collapsed), by solving (delta - A) (r x) = A x + b. A sum that diverges is infinite."""
    flows, arriving, stocks = rates.matrix(rates.flows), rates.matrix(rates.arriving), rates.stocks
    growth = np.zeros(len(stocks)) if rates.constant_imports else rates.imports / stocks
    margin = _ROUNDING * (delta + rates.turnover)
    changes = np.full((len(stocks), len(collapsed)), -1.0)
    for column, k in enumerate(collapsed):
        rest = np.delete(np.arange(len(stocks)), k)
        outflow = rates.losses + flows @ (np.arange(len(stocks)) != k)
        scale = 1 / np.maximum(dt * outflow / stocks, 1)  # below 1 where a step would take more than there is
        system = np.diag(delta + scale * outflow / stocks - growth) - arriving.T * (scale / stocks)
        # The rates at the start, written so that they are exactly 0 where the collapse is not felt.
        push = flows[:, k] - arriving[k] + (1 - scale) * outflow - (1 - scale[rest]) @ arriving[rest]
        if np.any(growth + margin >= delta):
            diverging = rest[_diverging((system - np.diag(margin))[np.ix_(rest, rest)])]
            changes[diverging, column], rest = np.inf, np.setdiff1d(rest, diverging)
        changes[rest, column] = np.linalg.solve(system[np.ix_(rest, rest)], push[rest]) / stocks[rest]
    return np.maximum(changes, -1)


def _diverging(system: np.ndarray) -> list[int]:
    """Find the loops and single compartments that outgrow the discounting, and all that they feed."""
    if _is_damped(system):
        return []
    edges = edges_of(system.T)
    growing = [group for group in graph.strong_components(edges) if not _is_damped(system[np.ix_(group, group)])]
    return sorted(graph.distances(edges, (i for group in growing for i in group)))


def _is_damped(system: np.ndarray) -> bool:
    """With no positive entry off the diagonal, all eigenvalues lie right of 0 just if this solution is positive."""
    try:
        return bool(np.all(np.linalg.solve(system, np.ones(len(system))) > 0))
    except np.linalg.LinAlgError:
        return False
