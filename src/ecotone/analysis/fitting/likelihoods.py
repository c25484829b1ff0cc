"""How observations scatter round a model. Arrays are (point, observation).

Each family gives, for the best value of its own SD or dispersion, the negative log-likelihood and each
observation's variance on the scale of `link`. Those are all that Gauss-Newton steps need.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

NAMES = ("normal", "lognormal", "poisson", "negative-binomial", "least-squares")
_EXACT = 1e-9  # of the data's size: no scatter is taken to be smaller, so that exact data have a likelihood
_POISSON_LIKE = 1e8


class Score(NamedTuple):
    cost: np.ndarray  # (point,)
    variance: np.ndarray
    scatter: np.ndarray  # (point,): the family's own parameter, or NaN


class Normal:
    """Errors with one SD, which is estimated unless the user gave it."""

    name, counts, scatter = "normal", False, "sd"

    def __init__(self, observed: np.ndarray, sd: np.ndarray | None = None) -> None:
        self.sd, self.estimates = sd, int(sd is None)
        self._least = (_EXACT * (np.abs(self.link(observed)).max() or 1)) ** 2

    def link(self, values: np.ndarray) -> np.ndarray:
        return values

    def score(self, mean: np.ndarray, observed: np.ndarray, used: np.ndarray) -> Score:
        squares = np.where(used, self.link(mean) - self.link(observed), 0) ** 2
        own = squares.sum(axis=1, keepdims=True) / np.maximum(used.sum(axis=1, keepdims=True), 1) + self._least
        variance = np.broadcast_to(own if self.sd is None else self.sd**2, squares.shape)
        terms = np.log(2 * np.pi * variance) + (1 if self.sd is None else squares / variance)
        cost = np.sum(used * (terms / 2 + self._stretch(observed)), axis=1)
        return Score(cost, variance, np.sqrt(own[:, 0]) if self.sd is None else np.full(len(cost), np.nan))

    def _stretch(self, observed: np.ndarray) -> np.ndarray | float:
        return 0.0

    def draw(self, random: np.random.Generator, mean: np.ndarray, variance: np.ndarray, count: int) -> np.ndarray:
        return mean + np.sqrt(variance) * random.standard_normal((count, len(mean)))


class Lognormal(Normal):
    """Normal errors on the logarithm. The model gives the median."""

    name, scatter = "lognormal", "sd of the logarithm"

    def link(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, 1e-300))

    def _stretch(self, observed: np.ndarray) -> np.ndarray:
        return np.log(observed)  # makes it a density of the data themselves, so that AICc compares across families

    def draw(self, random: np.random.Generator, mean: np.ndarray, variance: np.ndarray, count: int) -> np.ndarray:
        return np.exp(super().draw(random, self.link(mean), variance, count))


class Poisson(Normal):
    name, counts, scatter = "poisson", True, ""

    def __init__(self, observed: np.ndarray, sd: np.ndarray | None = None) -> None:
        self.sd, self.estimates = None, int(bool(self.scatter))

    def score(self, mean: np.ndarray, observed: np.ndarray, used: np.ndarray) -> Score:
        floored = np.maximum(mean, 1e-300)
        terms = np.abs(mean) - special.xlogy(observed, floored) + special.gammaln(observed + 1)
        return Score(np.sum(terms * used, axis=1), np.maximum(mean, 1e-9), np.full(len(mean), np.nan))

    def draw(self, random: np.random.Generator, mean: np.ndarray, variance: np.ndarray, count: int) -> np.ndarray:
        mean = np.maximum(mean, 0)
        if self.estimates:
            shape = np.clip(mean**2 / np.maximum(variance - mean, 1e-300), 1e-6, _POISSON_LIKE)
            mean = random.gamma(shape, mean / shape, (count, len(mean)))
        return random.poisson(mean, (count, mean.shape[-1])).astype(float)


class NegativeBinomial(Poisson):
    """Counts whose variance is mean + mean^2/size."""

    name, scatter = "negative-binomial", "size"

    def score(self, mean: np.ndarray, observed: np.ndarray, used: np.ndarray) -> Score:
        below, mean = np.maximum(-mean, 0), np.maximum(mean, 1e-300)
        low, high = (np.full((len(mean), 1), np.log(end)) for end in (1e-3, _POISSON_LIKE))
        for _ in range(30):
            size = np.exp(middle := (low + high) / 2)
            slope = (
                special.psi(observed + size)
                - special.psi(size)
                - np.log1p(mean / size)
                + (mean - observed) / (mean + size)
            )
            rising = np.sum(slope * used, axis=1, keepdims=True) > 0
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        terms = (size + observed) * np.log1p(mean / size) - special.xlogy(observed, mean / size) + below
        terms += special.betaln(size, observed + 1) + np.log(size + observed)
        return Score(np.sum(terms * used, axis=1), np.maximum(mean + mean**2 / size, 1e-9), size[:, 0])


FAMILIES = {each.name: each for each in (Normal, Lognormal, Poisson, NegativeBinomial)} | {"least-squares": Normal}
