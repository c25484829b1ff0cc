"""How traits pass on: mutation, sexual inheritance and imitation. Compiled, for Python and compiled code alike."""

import math
from typing import Any

import numpy as np

from ecotone.engines.individuals.cells import separation
from ecotone.engines.individuals.compiling import compiled, exp_minus, logistic


@compiled(allocates=False)
def mutate(random: Any, value: float, chance: float, sd: float) -> float:
    """Return one value that has, with a `chance`, taken a normal step."""
    return value + sd * random.standard_normal() if random.random() < chance else value


@compiled(allocates=False)
def blend(random: Any, mother: Any, father: Any) -> Any:
    """Draw around the parents' mean, with half their difference as SD. Random mating then keeps the variance."""
    return (mother + father) / 2 + (mother - father) / 2 * random.standard_normal()


@compiled(allocates=False)
def gamete(random: Any, first: int, second: int, loci: int, chance: float) -> int:
    """Return a gamete of two haplotypes, whose bits are up to 52 unlinked loci. Each flips with a `chance`."""
    mask = np.int64(random.random() * 2.0**52)
    alleles = (first & mask) | (second & ~mask)
    for locus in range(loci if chance > 0 else 0):
        if random.random() < chance:
            alleles ^= 1 << locus
    return alleles  # type: ignore[return-value]


@compiled(relaxed=True, allocates=False)
def _total(weights: np.ndarray) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
    return total


@compiled(allocates=False)
def pick(random: Any, weights: np.ndarray) -> int:
    """Draw an index with a chance in proportion to its weight, or return -1 if all weights are 0."""
    left, first = random.random() * _total(weights), 0
    while first + 32 < len(weights):
        block = _total(weights[first : first + 32])
        if block >= left:
            break
        left, first = left - block, first + 32
    for i in range(first, len(weights)):
        left -= weights[i]
        if left < 0:
            return i
    for i in range(len(weights) - 1, -1, -1):  # rounding has left something over
        if weights[i] > 0:
            return i
    return -1


@compiled
def _somebody_near(random: Any, i: int, x: np.ndarray, y: np.ndarray, box: Any, reach: float) -> int:
    """Weights are taken relative to the nearest, so that somebody is found however short the reach."""
    weights, nearest = np.empty(len(x)), math.inf
    for j in range(len(x)):
        weights[j] = math.inf if j == i else separation(x[i], x[j], box[2]) ** 2 + separation(y[i], y[j], box[3]) ** 2
        nearest = min(nearest, weights[j])
    for j in range(len(x)):
        weights[j] = 1.0 if weights[j] == nearest else exp_minus((weights[j] - nearest) / (2 * reach * reach))
    return pick(random, weights)


@compiled
def imitate(
    random: Any, payoffs: np.ndarray, chance: float, strength: float, x: Any, y: Any, box: Any, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of those who copy somebody, and of those whom they copy.

    With a `chance`, each looks at one other, drawn with the weight exp(-d^2/(2 reach^2)), and copies with the
    probability 1/(1 + exp(-strength * gain in payoff)). With an infinite `strength` they copy only a gain, and
    with an infinite `reach` all others are equally likely.
    """
    count, found = len(payoffs), 0
    copiers, models = np.empty(count, np.int64), np.empty(count, np.int64)
    place = -1.0
    while count > 1 and chance > 0:
        place += 1 + (np.floor(math.log1p(-random.random()) / math.log1p(-chance)) if chance < 1 else 0.0)
        if place >= count:
            break
        i = int(place)
        if reach == math.inf:
            j = int(random.random() * (count - 1))
            j += j >= i
        else:
            j = _somebody_near(random, i, x, y, box, reach)
        gain = payoffs[j] - payoffs[i]
        if gain > 0 if strength == math.inf else random.random() < logistic(strength * gain):
            copiers[found], models[found] = i, j
            found += 1
    return copiers[:found], models[:found]
