"""The discounted changes after a collapse under any control, by stepping until the rest of the sum is known."""

import math

import numpy as np

from ecotone.flows.rates import Rates
from ecotone.flows.stepping import CEILING, Course, Extinctions

_TOLERANCE = 1e-10
_EPOCH = 2  # discount times
_EPOCHS = 40
_HUGE = 1e12


def is_bounded(rates: Rates, delta: float) -> bool:
    """Whether the total stock is sure to grow well below the discount rate."""
    return rates.constant_imports or rates.fastest_growth <= 0.6 * delta


def expected_steps(rates: Rates, dt: float, delta: float) -> float:
    return _EPOCHS * _epoch(dt * delta) / (2 if is_bounded(rates, delta) else 1)


def _epoch(rho: float) -> int:
    return math.ceil(_EPOCH / max(math.log1p(rho), 1e-30))


def stepped_changes(course: Course, delta: float, extinctions: Extinctions) -> np.ndarray:
    """Return r as (affected, run): infinite if its sum diverges, and NaN if that cannot be told."""
    rho, bounded = course.dt * delta, is_bounded(course.rates, delta)
    sums = np.zeros((_EPOCHS, *course.stocks.shape))
    going, steps = np.arange(course.stocks.shape[1]), 0
    at_ceiling = np.zeros(len(going), dtype=bool)
    for epoch in sums:
        for block in course.blocks(_epoch(rho)):
            extinctions.watch(block)
            weights = rho / (1 + rho) * np.exp(-math.log1p(rho) * np.arange(steps, steps := steps + len(block)))
            epoch[:, going] += np.tensordot(weights, block, 1)
            at_ceiling[going] |= block[-1].max(axis=0) >= CEILING
        if bounded and extinctions.finished:
            unfinished = math.exp(-math.log1p(rho) * steps) * _most_to_come(course, delta) > _TOLERANCE
            going = going[unfinished]
            if not len(going):
                break
            course.keep(unfinished)
    for block in course.blocks(max(int(extinctions.horizon) + 1 - steps, 0)):
        extinctions.watch(block)
    total = sums.sum(axis=0) + (0 if bounded else _remainder(sums))
    total[at_ceiling & (sums.sum(axis=0) > _HUGE)] = np.inf
    return np.where(abs(total - 1) < 2 * _TOLERANCE, 0.0, total - 1)


def _most_to_come(course: Course, delta: float) -> np.ndarray:
    """Bound the discounted mean of any relative stock from now on, by giving it all that the network can hold."""
    rates = course.rates
    total = rates.stocks @ course.stocks
    most = total + rates.imports.sum() / delta if rates.constant_imports else total / (1 - rates.fastest_growth / delta)
    return most / rates.stocks.min()


def _remainder(sums: np.ndarray) -> np.ndarray:
    """Tell from the sums of the epochs what is still to come: nothing, a geometric series, or no end."""
    earlier, later = sums[_EPOCHS // 2 :].reshape(2, -1, *sums.shape[1:]).sum(axis=1)
    with np.errstate(all="ignore"):
        ratio, before = sums[-1] / sums[-2], sums[-2] / sums[-3]
        geometric, doubt = sums[-1] * ratio / (1 - ratio), sums[-1] * abs(ratio - before) / (1 - ratio) ** 2
    cases = [
        (later < _TOLERANCE, 0.0),
        (later >= earlier * (1 - 1e-9), np.inf),
        ((ratio < 1) & (doubt < 1e-8 * (1 + sums.sum(axis=0))), geometric),
        (later < np.minimum(1e-8, earlier / 10), 0.0),
    ]
    return np.select([holds for holds, _ in cases], [value for _, value in cases], np.nan)
