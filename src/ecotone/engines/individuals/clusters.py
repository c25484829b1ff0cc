"""Clusters in a trait: the parts of a population that deep valleys in its density keep apart. Compiled."""

import math

import numpy as np

from ecotone.engines.individuals.compiling import compiled

_DEEP, _SMALLEST = 0.25, 0.05  # a valley's share of its lower peak; a cluster's share of the population
_FINE, _MOST_POINTS = 8, 50_000  # points of the density in a bandwidth, and in all
_BELL = np.exp(-0.5 * (np.arange(-5 * _FINE, 5 * _FINE + 1) / _FINE) ** 2)


@compiled(inline=True)
def _density(traits: np.ndarray, low: float, points: int, spacing: float) -> np.ndarray:
    """Share each individual between its two nearest points, and smooth. The result starts five bandwidths lower."""
    counts, density = np.zeros(points), np.zeros(points + len(_BELL))
    for trait in traits:
        place = (trait - low) / spacing
        counts[int(place)] += 1 - place % 1
        counts[int(place) + 1] += place % 1
    for point in range(points):
        for k in range(len(_BELL) if counts[point] else 0):
            density[point + k] += counts[point] * _BELL[k]
    return density


@compiled(inline=True)
def _cuts(density: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the places of the valleys that are deep enough, and their number. The shallowest goes first."""
    valleys, peaks, count, falling = np.empty(len(density), np.int64), np.zeros(len(density)), 0, False
    for k in range(1, len(density)):
        if falling and density[k] > density[k - 1]:
            valleys[count], count = k - 1, count + 1
        falling = density[k] < density[k - 1] or (falling and density[k] == density[k - 1])
        peaks[count] = max(peaks[count], density[k])
    while True:
        worst, highest = -1, _DEEP
        for k in range(count):
            ratio = density[valleys[k]] / min(peaks[k], peaks[k + 1])
            if ratio > highest:
                worst, highest = k, ratio
        if worst < 0:
            return valleys, count
        peaks[worst], count = max(peaks[worst], peaks[worst + 1]), count - 1
        for k in range(worst, count):
            valleys[k], peaks[k + 1] = valleys[k + 1], peaks[k + 2]


@compiled
def cluster_labels(traits: np.ndarray, bandwidth: float) -> tuple[np.ndarray, int]:
    """Return each individual's cluster, from 0 upwards in the trait, and the number of clusters.

    A Gaussian estimate of the density is cut at its deep valleys. Members of a part that is too small get -1.
    """
    labels, low, high = np.zeros(len(traits), np.int64), math.inf, -math.inf
    if not len(traits):
        return labels, 0
    for trait in traits:
        low, high = min(low, trait), max(high, trait)
    spacing = max(bandwidth / _FINE, (high - low) / _MOST_POINTS)
    valleys, count = _cuts(_density(traits, low, int((high - low) / spacing) + 2, spacing))
    parts, clusters = np.zeros(count + 1, np.int64), 0
    for i in range(len(traits)):
        for k in range(count):
            labels[i] += traits[i] > low + (valleys[k] - 5 * _FINE) * spacing
        parts[labels[i]] += 1
    for k in range(count + 1):
        large = parts[k] >= _SMALLEST * len(traits) - 1e-9
        parts[k], clusters = clusters if large else -1, clusters + large
    for i in range(len(traits)):
        labels[i] = parts[labels[i]]
    return labels, clusters
