"""Mate choice, and the traits and genes of an offspring. Compiled."""

import math
from typing import Any

import numpy as np

from ecotone.catalogue.speciation.table import (
    BLOCK,
    LOCI_IN_A_WORD,
    MARKER,
    SIGMA_D,
    SIGMA_M,
    SPARE,
    TRAITS,
    M,
    U,
    X,
    Y,
)  # fmt: skip
from ecotone.individuals.loops import blend, compiled, exp_minus, gamete, mutate, pick, separation

_NO_MATE = 1e-12  # a mother whose mates' weights add up to less gives no birth
_WEIGHED_IN_A_TRY = 64  # so that tries which all fail cost less than weighing everybody
_LOG_LIMIT = math.log(1e6)  # distances evolve within this factor of the habitat's width


@compiled(inline=True, allocates=False)
def _taste(table: np.ndarray, mother: int, p: Any) -> Any:
    """Return a mother's place and cue, and the factors of her preferences."""
    cue, m, unlike = table[MARKER if p.assort_on else U, mother], table[M, mother], 0.5 / p.sigma_a**2
    return (
        table[X, mother],
        table[Y, mother],
        cue,
        0.5 / table[SIGMA_M, mother] ** 2,
        unlike * max(m, 0.0) ** 2,
        m,
        unlike,
    )


@compiled(inline=True)
def _attraction(x: float, y: float, cue: float, taste: Any) -> float:
    own_x, own_y, own_cue, far, choosy, _, _ = taste
    return exp_minus(far * ((own_x - x) ** 2 + separation(own_y, y, 1.0) ** 2) + choosy * (own_cue - cue) ** 2)


@compiled(inline=True)
def _tolerance(cue: float, taste: Any) -> float:
    """Return the factor on the attraction of a mate, for a mother who prefers the unlike."""
    _, _, own_cue, _, _, m, unlike = taste
    return 1 - m * m * exp_minus(unlike * (own_cue - cue) ** 2)


@compiled(relaxed=True, allocates=False)
def mate_weights(table: np.ndarray, count: int, mother: int, p: Any) -> float:
    """Write the weight that a mother gives each mate to the spare row, and return their sum."""
    xs, ys, cues, weights = table[X], table[Y], table[MARKER if p.assort_on else U], table[SPARE]
    taste, total = _taste(table, mother, p), 0.0
    for j in range((count + BLOCK - 1) // BLOCK * BLOCK):
        weight = _attraction(xs[j], ys[j], cues[j], taste)
        weights[j] = weight if (j != mother) & (j < count) else 0.0
    for j in range(count if table[M, mother] < 0 else 0):
        weights[j] *= _tolerance(cues[j], taste)
    for j in range(count):
        total += weights[j]
    return total


@compiled(inline=True)
def success(total: float, p: Any) -> float:
    """Return the chance of a birth, from the sum of the mates' weights."""
    return total / (total + p.c_mate) if total >= _NO_MATE else 0.0


@compiled(inline=True, allocates=False)
def father_for(random: Any, table: np.ndarray, count: int, mother: int, p: Any) -> int:
    """Return the mate that a mother chooses, or -1 if there is no birth.

    If choice has no cost, she first tries some at random, and takes each with its weight. That gives the same law.
    """
    taste, cues = _taste(table, mother, p), table[MARKER if p.assort_on else U]
    for _ in range(0 if p.c_mate else count // _WEIGHED_IN_A_TRY):
        j = int(random.random() * count)
        weight = _attraction(table[X, j], table[Y, j], cues[j], taste)
        if j != mother and random.random() < weight * (_tolerance(cues[j], taste) if table[M, mother] < 0 else 1.0):
            return j
    if random.random() >= success(mate_weights(table, count, mother, p), p):
        return -1
    return pick(random, table[SPARE, :count])


@compiled(inline=True)
def _ones(word: int) -> int:
    count = 0
    while word:
        word, count = word & (word - 1), count + 1
    return count


@compiled(allocates=False)
def inherit_traits(random: Any, table: Any, genes: Any, family: Any, spans: np.ndarray, p: Any) -> None:
    """`family` is (mother, father, child). `spans` has the lowest and highest value that each trait's loci give.

    Those are NaN for a trait that does not evolve, and logarithms for the two distances.
    """
    mother, father, child = family
    for trait in range(TRAITS):
        row, low, high = U + trait, spans[trait, 0], spans[trait, 1]
        logged, own, other = row in (SIGMA_D, SIGMA_M), table[row, mother], table[row, father]
        if math.isnan(low):
            table[row, child] = own
            continue
        if p.inheritance:
            loci = int(p.trait_loci)
            pass_on(random, genes, trait, family, loci, p.p_mut / (2 * loci))
            value = low + (high - low) * (_ones(genes[trait, 0, child]) + _ones(genes[trait, 1, child])) / (2 * loci)
        else:
            own, other = (math.log(own), math.log(other)) if logged else (own, other)
            value = blend(random, own, other) if own != other else own
            value = mutate(random, value, p.p_mut, p.sd_mut_log if logged else p.sd_mut)
        limit = _LOG_LIMIT if logged else 1.0 if row == M else math.inf
        value = min(max(value, -limit), limit)
        table[row, child] = math.exp(value) if logged else value


@compiled(allocates=False)
def pass_on(random: Any, genes: np.ndarray, word: int, family: Any, loci: int, chance: float) -> None:
    """Give a child a gamete from each parent or, if the mother is the father, a copy of her haplotypes."""
    mother, father, child = family
    for side in range(2):
        parent = father if side else mother
        first, second = (side, side) if mother == father else (0, 1)
        genes[word, side, child] = gamete(random, genes[word, first, parent], genes[word, second, parent], loci, chance)


@compiled(inline=True, allocates=False)
def inherit_neutral(random: Any, genes: np.ndarray, family: Any, p: Any) -> None:
    for word in range(TRAITS, len(genes)):
        loci = min(LOCI_IN_A_WORD, int(p.neutral_loci) - (word - TRAITS) * LOCI_IN_A_WORD)
        pass_on(random, genes, word, family, loci, p.p_neutral)
