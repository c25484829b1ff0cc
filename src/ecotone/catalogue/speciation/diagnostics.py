"""Ways to tell whether a population has split: mating between its clusters, and neutral loci."""

import math
from typing import Any

import numpy as np

from ecotone.catalogue.speciation.inheritance import mate_weights, success
from ecotone.catalogue.speciation.table import SPARE
from ecotone.individuals.loops import compiled

SPECIES = 0.9  # the isolation from which clusters count as species


@compiled
def _crossing(table: np.ndarray, labels: np.ndarray, p: Any) -> float:
    """Return the expected share of the births within clusters whose parents are of different ones."""
    between, births = 0.0, 0.0
    for mother in range(len(labels)):
        total = mate_weights(table, len(labels), mother, p)
        if labels[mother] >= 0 and success(total, p) > 0:
            alike, unlike = 0.0, 0.0
            for j in range(len(labels)):
                alike += table[SPARE, j] * (labels[j] == labels[mother])
                unlike += table[SPARE, j] * ((labels[j] != labels[mother]) & (labels[j] >= 0))
            between += success(total, p) * unlike / total
            births += success(total, p) * (alike + unlike) / total
    return between / births


def isolation(table: np.ndarray, labels: np.ndarray, numbers: Any) -> float:
    """Return 1 - (the expected share of matings between clusters)/(that share under random mating)."""
    sizes = np.bincount(labels[labels >= 0])
    if len(sizes) < 2:
        return 0.0
    at_random = 1 - (sizes * (sizes - 1)).sum() / (sizes.sum() * (sizes.sum() - 1))
    return 1 - _crossing(table, labels, numbers) / at_random


def heterozygosity(alleles: np.ndarray) -> np.ndarray:
    """Return 2p(1 - p) for each locus, from alleles as (individual, haplotype, locus)."""
    share = np.full(len(alleles), 0.5) @ (alleles[:, 0] + alleles[:, 1]) / len(alleles)
    return 2 * share * (1 - share)


def f_st(alleles: np.ndarray, labels: np.ndarray) -> float:
    """Return 1 - sum H_S/sum H_T over the loci, with clusters weighted by their size."""
    members = labels >= 0
    if not (members.any() and (total := heterozygosity(alleles.compress(members, axis=0)).sum())):
        return math.nan
    if labels.max() == 0:
        return 0.0
    within = sum(heterozygosity(alleles[labels == k]).sum() * np.sum(labels == k) for k in range(labels.max() + 1))
    return max(0.0, 1 - within / members.sum() / total)


def linkage(alleles: np.ndarray) -> float:
    """Return the mean squared correlation, over haplotypes, between the loci that vary."""
    varying = alleles.reshape(2 * len(alleles), -1)[:, heterozygosity(alleles) > 0]
    if (loci := varying.shape[1]) < 2:
        return math.nan
    sums = np.ones(len(varying)) @ varying
    covariance = varying.T @ varying - np.outer(sums, sums / len(varying))
    precision = 1 / covariance.diagonal()
    return float(precision @ covariance**2 @ precision - loci) / (loci * (loci - 1))
