"""The payoff and the measures of one player in one group, as the imitation engine compiles them."""

import math
from typing import Any

from ecotone.catalogue.public_goods.quantities import IDLE, SPECIALISED
from ecotone.engines.lanes.kernels import on_lanes

_LN2 = math.log(2)


@on_lanes
def mean(u: float, v: float, p: float) -> float:
    """The twin of `averages.mean` for single numbers, with short cuts where they lose no accuracy."""
    if p == 1:
        return (u + v) / 2
    base, other = (max(u, v), min(u, v)) if p > 0 else (min(u, v), max(u, v))
    if base == 0 or u == v or math.isinf(p):
        return base
    if p == -1:
        return 2 * base / (1 + base / other)
    if abs(p) < 1e-100:
        return math.sqrt(u) * math.sqrt(v)
    if other == 0:
        return base * math.exp(-_LN2 / p)
    if p == 0.25:
        half = (1 + math.sqrt(math.sqrt(other / base))) / 2
        return base * (half * half) * (half * half)
    if abs(p) > 0.1:
        return base * math.pow((1 + math.pow(other / base, p)) / 2, 1 / p)
    return base * math.exp(math.log1p(math.expm1(p * (math.log(other) - math.log(base))) / 2) / p)


@on_lanes
def _earned(pooled: float, effort: float, size: int, p: Any) -> Any:
    return (p.b1 + p.b2 * pooled) * pooled / size - (p.c1 + p.c2 * effort) * effort


@on_lanes
def _total(group: Any, trait: int) -> float:
    total = 0.0
    for member in range(len(group)):
        total += group[member, trait]
    return total


def one_good(own: Any, group: Any, p: Any) -> Any:
    return _earned(_total(group, 0), own[0], len(group), p)


def two_goods(own: Any, group: Any, p: Any) -> Any:
    return _earned(mean(_total(group, 0), _total(group, 1), p.p), mean(own[0], own[1], p.q), len(group), p)


def with_punishment(own: Any, group: Any, p: Any) -> Any:
    effort = mean(own[0], own[1], p.q)
    payoff = _earned(mean(_total(group, 0), _total(group, 1), p.p), effort, len(group), p)
    for member in range(1, len(group)):
        lead = effort - mean(group[member, 0], group[member, 1], p.q)
        payoff -= p.gamma * own[2] * lead if lead > 0 else -group[member, 2] * lead
    return payoff


@on_lanes
def _invested(own: Any) -> Any:
    return own[0] + own[1] if len(own) > 1 else own[0]


@on_lanes
def _bias(own: Any) -> Any:
    return (own[0] - own[1]) / max(own[0] + own[1], 1e-300)


def investment(own: Any, group: Any, p: Any) -> Any:
    return _invested(own)


def free_riders(own: Any, group: Any, p: Any) -> Any:
    return _invested(own) < IDLE


def specialisation(own: Any, group: Any, p: Any) -> Any:
    return abs(_bias(own))


def x_specialists(own: Any, group: Any, p: Any) -> Any:
    return _invested(own) >= IDLE and _bias(own) >= SPECIALISED


def y_specialists(own: Any, group: Any, p: Any) -> Any:
    return _invested(own) >= IDLE and _bias(own) <= -SPECIALISED


def generalists(own: Any, group: Any, p: Any) -> Any:
    return _invested(own) >= IDLE and abs(_bias(own)) < SPECIALISED
