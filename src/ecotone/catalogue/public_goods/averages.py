"""Payoffs in an infinite, well-mixed population: exact means over every make-up of a group.

The last axis of a strategy has x for one good, x and y for two, and x, y and h with punishment.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from ecotone.base import limits
from ecotone.catalogue.public_goods.quantities import IDLE, SPECIALISED
from ecotone.games.game import compositions, count_compositions

Values = Mapping[str, Any]
_GROUPS_AT_ONCE = 200_000
_USED = ("b1", "b2", "c1", "c2", "p", "q", "gamma", "presence", "group_size")


def mean(u: Any, v: Any, p: Any) -> Any:
    """Return ((u^p + v^p)/2)^(1/p) for u, v >= 0 and any p, with its limits at 0 and at both infinities.

    The argument that dominates is factored out, so no power exceeds 1.
    """
    p, larger, smaller = np.asarray(p, dtype=float), np.maximum(u, v), np.minimum(u, v)
    base = np.where(p > 0, larger, smaller)
    with np.errstate(all="ignore"):
        power = np.abs(p) * np.log(smaller / larger)
        general = base * np.exp(np.log1p(np.expm1(power) / 2) / p)
    finite = np.where(np.abs(p) < 1e-100, np.sqrt(u) * np.sqrt(v), general)
    return np.where((base == 0) | np.isinf(p), base, finite)[()]


def combined(strategies: np.ndarray, exponent: Any) -> Any:
    """Return A of a group's totals, or a of a player's investments."""
    return strategies[..., 0] if strategies.shape[-1] == 1 else mean(strategies[..., 0], strategies[..., 1], exponent)


def payoff(own: np.ndarray, residents: np.ndarray, shares: np.ndarray, values: Values) -> np.ndarray:
    """Return the mean payoff of `own` (case, trait) among `residents` (case, type, trait) in their `shares`."""
    p = {name: np.broadcast_to(values.get(name, 1.0), len(own)) for name in _USED}
    effort = combined(own, p["q"])
    first, second = _pooled(own, residents, shares, p)
    found = p["b1"] * first + p["b2"] * second - (p["c1"] + p["c2"] * effort) * effort
    if own.shape[1] == 3:
        lead = effort[:, None] - combined(residents, p["q"][:, None])
        losses = np.where(lead > 0, (p["gamma"] * own[:, 2])[:, None], -residents[:, :, 2]) * lead
        found -= p["presence"] * (p["group_size"] - 1) * (shares * losses).sum(axis=1)
    return found


def among_themselves(types: np.ndarray, shares: np.ndarray, values: Values) -> float:
    """Return the mean payoff of one population, with `types` (type, trait) in their `shares`."""
    return float(shares @ payoff(types, np.array([types] * len(types)), np.array([shares] * len(types)), values))


def _pooled(own: np.ndarray, residents: np.ndarray, shares: np.ndarray, p: Values) -> np.ndarray:
    """Return the means of A/size and A^2/size over the groups. An empty place counts as one more type."""
    found, types = np.empty((2, len(own))), shares.shape[1]
    if np.any(p["presence"] < 1):
        shares = np.column_stack([shares * p["presence"][:, None], 1 - p["presence"]])
    for size in np.unique(p["group_size"]):
        counts, ways = _companies(int(size) - 1, shares.shape[1])
        cases, present = np.flatnonzero(p["group_size"] == size), counts[:, :types]
        for rows in np.array_split(cases, -(-len(cases) * len(ways) // _GROUPS_AT_ONCE)):
            weights = ways * (shares[rows, None] ** counts).prod(axis=2) / (1 + present.sum(axis=1))
            pooled = combined(own[rows, None] + present @ residents[rows], p["p"][rows, None])
            found[:, rows] = (weights * pooled).sum(axis=1), (weights * pooled**2).sum(axis=1)
    return found


@cache
def _companies(places: int, types: int) -> tuple[np.ndarray, np.ndarray]:
    """Return every way to fill some places, as (company, type), and its multinomial coefficient."""
    limits.GROUP.check(places + 1, "public-goods")
    limits.PAYOFFS.check(count_compositions(places, types), "public-goods", "Use smaller groups or fewer types.")
    counts = compositions(places, types).astype(int)
    ways = [math.factorial(places) // math.prod(map(math.factorial, each)) for each in counts.tolist()]
    return counts.astype(float), np.array(ways, dtype=float)


def measures(strategies: np.ndarray, shares: np.ndarray) -> dict[str, np.ndarray]:
    """Return the model's measures of populations with `strategies` (..., type, trait) in `shares` (..., type)."""
    total = strategies[..., :2].sum(axis=-1)
    each = {"investment": total, "free_riders": total < IDLE}
    if strategies.shape[-1] > 1:
        bias, active = (strategies[..., 0] - strategies[..., 1]) / np.maximum(total, 1e-300), total >= IDLE
        each |= {"specialisation": np.abs(bias), "generalists": active & (np.abs(bias) < SPECIALISED)}
        each |= {"x_specialists": active & (bias >= SPECIALISED), "y_specialists": active & (bias <= -SPECIALISED)}
    return {name: (shares * values).sum(axis=-1) for name, values in each.items()}
