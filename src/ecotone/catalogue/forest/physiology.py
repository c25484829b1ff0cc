"""The carbon budget of a tree, after model FF16 of the R package plant. Compiled.

`p` is a record from `constants`. Heights are in metres, areas in square metres, masses in kg and times in years.
"""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from ecotone.individuals.loops import compiled, exp_minus

_GIVEN = (
    "rho", "omega", "eta", "a_l1", "a_l2", "a_r", "a_b", "p1", "p2", "y", "c_bio", "R_l", "R_s", "R_b", "r_r",
    "k_l0", "lma0", "B_kl", "k_s", "k_b", "k_r", "f1", "f2", "acc", "a_0", "d_1", "d_2",
)  # fmt: skip
_LAYOUT = np.dtype([(name, float) for name in (*_GIVEN, "sapwood", "background")], align=True)
_USUAL_DENSITY = 608.0
_LARGEST_EXPONENT = 600.0
_SEEDS, _NET, _GROWTH, _SURVIVAL = range(4)


def constants(p: SimpleNamespace) -> Any:
    """Return what all trees share. Its layout does not depend on the species, so that one compiled form serves all.

    `sapwood` is the mass for a unit of leaf area and height, and `background` the death rate of a thriving tree.
    """
    eta_c = 1 - 2 / (1 + p.eta) + 1 / (1 + 2 * p.eta)
    derived = p.rho * p.theta * eta_c, p.d_0 * (p.rho / _USUAL_DENSITY) ** -p.B_d
    return np.array([(*(getattr(p, name) for name in _GIVEN), *derived)], dtype=_LAYOUT)[0]


def masses(height: Any, area: Any, lma: Any, p: Any) -> dict[str, Any]:
    """Return the masses of the living parts."""
    sapwood = p["sapwood"] * area * height
    return {"leaf": lma * area, "sapwood": sapwood, "bark": p["a_b"] * sapwood, "root": p["a_r"] * area}


@compiled(inline=True)
def leaf_area(height: float, p: Any) -> float:
    return math.exp(math.log(height / p.a_l1) / p.a_l2)


@compiled(inline=True)
def leaf_turnover(lma: float, p: Any) -> float:
    return p.k_l0 * (lma / p.lma0) ** -p.B_kl


@compiled(inline=True)
def upkeep(height: float, lma: float, k_l: float, p: Any) -> float:
    """Return what respiration and turnover cost, in dry mass for a unit of leaf area."""
    sapwood = p.sapwood * height
    respired = p.R_l + (p.R_s + p.R_b * p.a_b) * sapwood / p.rho + p.r_r * p.a_r
    return p.y * p.c_bio * respired + k_l * lma + (p.k_s + p.k_b * p.a_b) * sapwood + p.k_r * p.a_r


@compiled(inline=True)
def surplus(height: float, lma: float, k_l: float, openness: float, p: Any) -> float:
    """Return the net production for a unit of leaf area, P/A."""
    return p.y * p.c_bio * p.p1 * openness / (openness + p.p2) - upkeep(height, lma, k_l, p)


@compiled(inline=True)
def spending(height: float, lma: float, h_mat: float, net: float, p: Any) -> tuple[float, float]:
    """Return the growth in height, and the fecundity for a unit of leaf area, that a `surplus` pays for."""
    net, share = max(net, 0.0), p.f1 / (1 + exp_minus(max(p.f2 * (height / h_mat - 1), -_LARGEST_EXPONENT)))
    mass_of_new_leaf = lma + p.a_r + (1 + p.a_b) * (1 + p.a_l2) * p.sapwood * height
    return net * (1 - share) * p.a_l2 * height / mass_of_new_leaf, net * share / (p.omega * (1 + p.acc))


@compiled(inline=True)
def mortality(net: float, p: Any) -> float:
    return p.background + p.d_1 * exp_minus(max(p.d_2 * net, -_LARGEST_EXPONENT))


@compiled(inline=True)
def establishment(net: float, p: Any) -> float:
    chance = 1 / (1 + (p.a_0 / net) ** 2)
    return chance if net > 0 else 0.0


@compiled
def seedling_height(lma: float, p: Any) -> float:
    """Return the height at which a tree weighs as much as its seed.

    The logarithm of mass is convex in that of height, so Newton's method falls to the root from above.
    """
    height = p.a_l1 * (p.omega / (lma + p.a_r)) ** p.a_l2
    for _ in range(100):
        stem = (1 + p.a_b) * p.sapwood * height
        mass = lma + p.a_r + stem
        step = (math.log(height / p.a_l1) / p.a_l2 + math.log(mass / p.omega)) / (1 / p.a_l2 + stem / mass)
        height *= math.exp(-step)
        if step < 1e-8:
            break
    return height


@compiled
def rates(height: float, lma: float, h_mat: float, openness: float, p: Any) -> Any:
    """Return a tree's leaf area, net production, growth in height and in heartwood, fecundity and mortality."""
    area, net = leaf_area(height, p), surplus(height, lma, leaf_turnover(lma, p), openness, p)
    growth, seeds = spending(height, lma, h_mat, net, p)
    heartwood = p.k_s * p.sapwood * area * height if net > 0 else 0.0
    return area, net * area, growth, heartwood, seeds * area, mortality(net, p)


@compiled
def germinate(first: int, height: np.ndarray, area: np.ndarray, lma: np.ndarray, k_l: np.ndarray, p: Any) -> None:
    """Give the plants from `first` on the size of a seedling, and the leaf turnover of their `lma`."""
    for i in range(first, len(lma)):
        if i > first and lma[i] == lma[i - 1]:
            height[i], area[i], k_l[i] = height[i - 1], area[i - 1], k_l[i - 1]
        else:
            height[i], k_l[i] = seedling_height(lma[i], p), leaf_turnover(lma[i], p)
            area[i] = leaf_area(height[i], p)


@compiled
def establishing(first: int, columns: Any, openness: np.ndarray, p: Any) -> np.ndarray:
    """Return the chance to establish of each plant from `first` on. `columns` is as for `grow`."""
    height, _, _, lma, _, k_l = columns
    chances = np.empty(len(height) - first)
    for seed in range(len(chances)):
        i = np.uint64(first + seed)
        chances[seed] = establishment(surplus(height[i], lma[i], k_l[i], openness[i], p), p)
    return chances


@compiled(allocates=False)
def _budgets(columns: Any, openness: np.ndarray, dt: float, p: Any, out: np.ndarray) -> None:
    """Write each plant's seeds, and its surplus, growth and survival in the middle of the step. This vectorises."""
    height, area, _, lma, h_mat, k_l = columns
    for i in range(len(height)):
        net = surplus(height[i], lma[i], k_l[i], openness[i], p)
        growth, fecundity = spending(height[i], lma[i], h_mat[i], net, p)
        out[_SEEDS, i], out[_GROWTH, i] = fecundity * area[i] * dt, growth * dt
    for i in range(len(height)):
        middle = height[i] + out[_GROWTH, i] / 2
        net = surplus(middle, lma[i], k_l[i], openness[i], p)
        out[_NET, i], out[_GROWTH, i] = net, spending(middle, lma[i], h_mat[i], net, p)[0] * dt
    for i in range(len(height)):
        out[_SURVIVAL, i] = exp_minus(mortality(out[_NET, i], p) * dt)


@compiled
def grow(columns: Any, openness: np.ndarray, present: np.ndarray, dt: float, p: Any) -> Any:
    """Grow the `present` plants by the midpoint rule. Return their chances to survive, and the running sum of seeds.

    `columns` is (height, leaf area, heartwood, lma, h_mat, k_l), and the first three change.
    """
    height, area, heartwood, _, _, _ = columns
    out, total = np.empty((4, len(height))), 0.0
    _budgets(columns, openness, dt, p, out)
    for i in range(len(height)):
        total += out[_SEEDS, i] * present[i]
        out[_SEEDS, i], out[_SURVIVAL, i] = total, out[_SURVIVAL, i] * present[i]
        if present[i] & (out[_NET, i] > 0):
            before = area[i] * height[i]
            height[i] += out[_GROWTH, i]
            area[i] = leaf_area(height[i], p)
            heartwood[i] += p.k_s * p.sapwood * (before + area[i] * height[i]) / 2 * dt
    return out[_SURVIVAL], out[_SEEDS]
