"""Births, deaths and jumps, one at a time and without approximation. Compiled.

In a changing environment death rates are bounded over short stretches of time, and a proposed death is accepted
with the true rate's share of that bound.
"""

import math
from typing import Any

import numpy as np

from ecotone.catalogue.speciation.inheritance import father_for, inherit_neutral, inherit_traits
from ecotone.catalogue.speciation.rivalry import arrived, left, plant, reckon, victim
from ecotone.catalogue.speciation.table import BLOCK, FRAILTY, MASS, OPTIMUM, ROWS, SIGMA_D, U, X, Y
from ecotone.individuals import cluster_labels
from ecotone.individuals.loops import compiled, disperse, interpolate

CLOCK = np.dtype(
    [
        *((name, float) for name in ("t", "next", "renew", "census", "split", "branching")),
        *((name, float) for name in ("deaths", "shift", "drift", "least")),
        *((name, np.int64) for name in ("count", "events", "sampling")),
    ]
)
# t: of the last event. next: of the coming one. renew and census: when the bounds and the clusters are next due.
# split: since when there have been two clusters. deaths: the sum of the bounds on death rates. Until renewal, the
# optimum stays within drift of shift, and the carrying capacity above least. sampling: see `rivalry`.

_BOX = (1.0, 1.0, math.inf, 1.0)
_FLOOR, _SLACK, _DRIFT = 1e-6, 0.1, 0.05  # of a factor on K0; its relative change, and the optimum's, in a stretch
_WORST = 300.0  # the largest exponent of maladaptation, which keeps the sum of the rates finite
_LASTING = 100.0  # how long two clusters must last to count as branching


@compiled(inline=True)
def shift_at(t: float, p: Any) -> float:
    return p.trend * t + p.season_u * math.sin(2 * math.pi * t / p.period)


@compiled(inline=True)
def _factors(t: float, p: Any) -> tuple[float, float]:
    return max(1 + p.season_K * math.sin(2 * math.pi * t / p.period), _FLOOR), max(1 + p.trend_K * t, _FLOOR)


@compiled(inline=True)
def _scarcity(misfit: float, peak: float, p: Any) -> float:
    """Return 1 over the carrying capacity."""
    return math.exp(min(0.5 * (misfit / p.sigma_K) ** 2, _WORST)) / peak


@compiled(inline=True, allocates=False)
def scarcity_at(table: np.ndarray, i: int, t: float, p: Any) -> float:
    season, trend = _factors(t, p)
    return _scarcity(table[U, i] - table[OPTIMUM, i] - shift_at(t, p), p.K0 * season * trend, p)


@compiled(inline=True, allocates=False)
def _bound(table: np.ndarray, i: int, clock: Any, p: Any) -> None:
    misfit = abs(table[U, i] - table[OPTIMUM, i] - clock.shift) + clock.drift
    table[FRAILTY, i] = _scarcity(misfit, clock.least, p) / table[MASS, i]


@compiled(allocates=False)
def _renew(table: np.ndarray, clock: Any, p: Any) -> None:
    """Bound the death rates for the next stretch of time. End a population that no place can support."""
    season, trend = _factors(clock.t, p)
    turning, ebbing = 2 * math.pi / p.period, p.trend_K < 0 and trend > _FLOOR
    speed = abs(p.trend) + abs(p.season_u) * turning
    length = min(clock.census - clock.t, _DRIFT * p.sigma_K / speed, _SLACK * season / (abs(p.season_K) * turning))
    length = min(length, -_SLACK * trend / p.trend_K) if ebbing else length
    clock.renew = min(clock.census, max(clock.t + length, np.nextafter(clock.t, math.inf)))
    clock.shift, clock.drift = shift_at(clock.t, p), speed * length
    clock.least = p.K0 * season * trend * (1 - _SLACK * (p.season_K != 0)) * (1 - _SLACK * ebbing)
    viable = False
    for i in range(clock.count):
        _bound(table, i, clock, p)
        viable = viable or scarcity_at(table, i, clock.t, p) * p.K_min <= 1
    clock.count *= viable


@compiled(inline=True, allocates=False)
def _mass(x: float, masses: np.ndarray, p: Any) -> float:
    """`masses` tabulates a kernel that is cut, along x."""
    if len(masses):
        place = min(x * (len(masses) - 1), len(masses) - 1.5)
        return masses[int(place)] + (x * (len(masses) - 1) - int(place)) * (masses[int(place) + 1] - masses[int(place)])
    if p.sigma_s > 1e8:
        return 1.0
    q = p.sigma_s * math.sqrt(2)
    return math.pi * p.sigma_s**2 * (math.erf(x / q) + math.erf((1 - x) / q)) * math.erf(0.5 / q)


@compiled(allocates=False)
def _admit(table: np.ndarray, clock: Any, habitat: Any, p: Any) -> None:
    """Let in the individual who stands just past the end of the population."""
    i, (patches, masses, _, _) = clock.count, habitat
    x, y = table[X, i], table[Y, i]
    patch = interpolate(patches, x, y, _BOX)
    table[OPTIMUM, i] = p.slope * (x - 0.5) + p.curvature * (x - 0.5) ** 2 + p.amplitude * patch
    table[MASS, i] = _mass(x, masses, p)
    _bound(table, i, clock, p)
    clock.count += 1


@compiled(allocates=False)
def _withdraw(table: np.ndarray, genes: np.ndarray, tree: np.ndarray, i: int, clock: Any, p: Any) -> None:
    """Take an individual out, and leave it just past the end of the population."""
    last = clock.count = clock.count - 1
    for row in range(ROWS):
        table[row, i], table[row, last] = table[row, last], table[row, i]
    for word in range(len(genes)):
        for side in range(2):
            genes[word, side, i], genes[word, side, last] = genes[word, side, last], genes[word, side, i]
    left(table, tree, i, clock, p)


@compiled(allocates=False)
def _event(table: Any, genes: Any, tree: Any, clock: Any, habitat: Any, streams: Any, p: Any) -> None:
    timing, mating, traits, neutral, dispersal = streams
    count, (_, _, spans, edge) = clock.count, habitat
    lot, moving = timing.random() * (count * (1 + p.jump_rate) + clock.deaths), True
    if lot < count:
        source = int(lot)
        father = father_for(mating, table, count, source, p) if p.sexual else source
        moving = father >= 0
        if moving:
            inherit_traits(traits, table, genes, (source, father, count), spans, p)
            inherit_neutral(neutral, genes, (source, father, count), p)
    elif lot < count * (1 + p.jump_rate):
        _withdraw(table, genes, tree, int(timing.random() * count), clock, p)
        source = clock.count
    else:
        source, moving = victim(timing, table, tree, clock, p), False
        certain = clock.drift == 0 and p.season_K == 0 and p.trend_K == 0
        bound = table[FRAILTY, source] * table[MASS, source]
        if source >= 0 and (certain or timing.random() * bound < scarcity_at(table, source, clock.t, p)):
            _withdraw(table, genes, tree, source, clock, p)
    if moving:
        x = disperse(dispersal, table[X, source], table[SIGMA_D, source], 1.0, edge)
        y = disperse(dispersal, table[Y, source], table[SIGMA_D, source], 1.0, np.int64(0))
        if not math.isnan(x):
            table[X, clock.count], table[Y, clock.count] = x, y
            _admit(table, clock, habitat, p)
            arrived(table, tree, clock, p)


@compiled(inline=True)
def _census(table: np.ndarray, clock: Any, p: Any) -> None:
    clock.census += 1
    if math.isnan(clock.branching):
        if cluster_labels(table[U, : clock.count], p.bandwidth)[1] < 2:
            clock.split = math.inf
        elif clock.t - clock.split >= _LASTING - 1e-6:
            clock.branching = clock.split
        else:
            clock.split = min(clock.split, clock.t)


@compiled
def advance(
    table: Any, genes: Any, clocks: Any, habitat: Any, streams: Any, p: Any, until: float, waiting: int
) -> None:
    """Admit those who are `waiting`, and do the events up to a time. Stop early if nobody is left, or no room.

    `habitat` is (patches, masses, spans of the loci, edge). The streams are those of timing, mating, traits,
    neutral loci and dispersal.
    """
    clock = clocks[0]
    for _ in range(waiting):
        _admit(table, clock, habitat, p)
    leaves = BLOCK
    while leaves < table.shape[1]:
        leaves *= 2
    tree = np.empty(2 * leaves)
    plant(tree, table, clock.count)
    while clock.count and clock.count + 2 * BLOCK < table.shape[1] and min(clock.next, clock.renew) <= until:
        if clock.next < clock.renew:
            clock.t, clock.events = clock.next, clock.events + 1
            _event(table, genes, tree, clock, habitat, streams, p)
        else:
            clock.t = clock.renew
            if clock.t >= clock.census:
                _census(table, clock, p)
            _renew(table, clock, p)
            reckon(table, tree, clock, p)
        if clock.count == 1 and p.sexual:
            clock.count = 0
        clock.next = clock.t + streams[0].standard_exponential() / (clock.count * (1 + p.jump_rate) + clock.deaths)
