"""The leaf area above each plant: in space, where crowns overlap, and in well-mixed patches. Compiled.

A height enters as its `tier`, height^eta. A crown has layers with equal shares of its leaves, at the tiers `levels`
times its own, and the first is its top. Only the first `standing` plants cast shade. Results are [layer, plant].
"""

import math
from typing import Any

import numpy as np

from ecotone.individuals.loops import cell_list, compiled, neighbours


def layer_levels(layers: int) -> np.ndarray:
    """Place layers where the FF16 crown has 0, 1/layers, 2/layers, ... of its leaves above them."""
    return 1 - np.sqrt(np.arange(layers) / layers)


@compiled(inline=True)
def overlap(large: float, small: float, distance: float) -> float:
    """Return the area that two discs share, in a form that stays exact for a tiny disc on the rim of a large one."""
    if distance <= large - small:
        return math.pi * small * small
    heron = (large + small - distance) * (distance - (large - small)) * (distance + (large - small))
    half_chord = math.sqrt(max(0.0, heron * (distance + large + small))) / (2 * distance)
    to_chord = ((distance - large) * (distance + large) + small * small) / (2 * distance)
    sectors = small**2 * math.atan2(half_chord, to_chord) + large**2 * math.atan2(half_chord, distance - to_chord)
    return sectors - distance * half_chord


@compiled(inline=True, allocates=False)
def _share_above(ratio: float, levels: np.ndarray, soft: bool) -> float:
    """Return the share of a crown's leaves that lie strictly above `ratio` times its tier."""
    if soft:
        return max(0.0, 1 - ratio) ** 2
    above = 0
    for level in levels:
        above += level > ratio
    return above / len(levels)


@compiled
def crowns_above(crowns: Any, standing: int, levels: np.ndarray, soft: bool, box: Any, cell: float) -> np.ndarray:
    """Return how many crowns lie above a plant's disc, on average over it. `crowns` is (x, y, radius, tier)."""
    x, y, radius, _ = crowns
    areas, room = np.zeros((len(levels), len(x))), (np.empty(len(x) + 1, np.int64), np.empty(len(x) + 1))
    _shade(crowns, cell_list(x, y, box, cell), standing, levels, soft, room, areas)
    for layer in range(len(levels)):
        for i in range(len(x)):
            areas[layer, i] /= math.pi * radius[i] ** 2
    return areas


@compiled(allocates=False)
def _shade(crowns: Any, cells: Any, standing: int, levels: np.ndarray, soft: bool, room: Any, areas: Any) -> None:
    """Add up the shaded `areas`. Each pair is found from its wider crown, within twice that radius."""
    (x, y, radius, tier), (found, squares) = crowns, room
    for j in cells[0]:
        if j >= standing and len(levels) == 1:  # the wider is the taller, and a seed casts no shade
            continue
        touching, wide = np.uint64(0), radius[j]
        for each in range(neighbours(cells, x[j], y[j], 2 * wide, found, squares)):
            i, square = np.uint64(found[each]), squares[each]
            found[touching], squares[touching] = i, square
            narrower = (radius[i] < wide) | ((radius[i] == wide) & (i > np.uint64(j)))
            touching += np.uint64(narrower & (square < (radius[i] + wide) ** 2))
        for each in range(touching):
            i = found[each]
            shared = overlap(wide, radius[i], math.sqrt(squares[each]))
            for layer in range(len(levels)):
                if j < standing:
                    areas[layer, i] += shared * _share_above(levels[layer] * (tier[i] / tier[j]), levels, soft)
                if levels[layer] * tier[j] < tier[i] and i < standing:
                    areas[layer, j] += shared * _share_above(levels[layer] * (tier[j] / tier[i]), levels, soft)


@compiled
def leaves_above(crowns: Any, standing: int, levels: np.ndarray, soft: bool, patches: int) -> np.ndarray:
    """Return the leaf area of others above a plant in its patch. `crowns` is (patch, order, leaf area, tier).

    In `order`, from the tallest down, three running sums give the sum of area (1 - tier/tier of the other)^2.
    """
    patch, order, area, tier = crowns
    above, casting = np.zeros((len(levels), len(tier))), 1 if soft else len(levels)
    for layer in range(len(levels)):
        own = _share_above(levels[layer], levels, soft)
        for upper in range(casting):
            sums, passed = np.zeros((patches, 3)), 0
            for i in order:
                level = levels[layer] * tier[i]
                while passed < len(order) and levels[upper] * tier[order[passed]] > level:
                    j, passed = order[passed], passed + 1
                    if j < standing:
                        sums[patch[j], 0] += area[j]
                        sums[patch[j], 1] += area[j] / tier[j]
                        sums[patch[j], 2] += area[j] / tier[j] ** 2
                lower = level * (2 * sums[patch[i], 1] - level * sums[patch[i], 2]) if soft else 0.0
                above[layer, i] += (sums[patch[i], 0] - lower - (own * area[i] if i < standing else 0.0)) / casting
    return above
