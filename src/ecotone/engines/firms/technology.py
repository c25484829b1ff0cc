"""The CES production function and its limits. Compiled."""

import math

import numpy as np

from ecotone.engines.lanes.kernels import on_lanes


@on_lanes
def blend(values: np.ndarray, weights: np.ndarray, first: int, last: int, skip: int, h: float) -> float:
    """Return the weighted power mean, of exponent -h, of the values from `first` up to `last`, but for `skip`.

    h = -1 is the arithmetic mean, 0 the geometric one and infinity the least. It is exact near 0 and for any large h.
    """
    least, most, total = math.inf, 0.0, 0.0
    for k in range(first, last):
        if k != skip:
            least, most, total = min(least, values[k]), max(most, values[k]), total + weights[k]
    if least == most or h == math.inf or (least == 0 and h >= 0):
        return least
    unit, mean = least if h >= 0 else most, 0.0
    for k in range(first, last):
        if k != skip:
            distance = math.log(values[k] / unit)
            mean += weights[k] / total * (distance if h == 0 else math.expm1(-h * distance))
    return unit * math.exp(mean if h == 0 else -math.log1p(max(mean, -1.0)) / h)


@on_lanes
def raised(value: float, exponent: float) -> float:
    return value if exponent == 1 else value**exponent


@on_lanes
def price_exponent(h: float) -> float:
    """Return the e for which the cheapest mix spends the share w (p/P)^e on each input. P is their power mean."""
    return 1.0 if h == math.inf else h / (1 + h) if h > -1 else 0.0
