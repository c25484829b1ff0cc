"""The compiled step of the soil model. Every flow leaves one pool and enters another, and none is clamped.

`sites` is [row, site], a view of `grid`, which is [row, x, y]. `dice` has three uniform numbers for each site and
step, whether or not they are used, so that runs which differ in a parameter meet the same luck.
"""

import math
from typing import Any

import numpy as np

from ecotone.individuals.loops import compiled, diffuse

ROWS = (
    "w", "P", "RC", "RN", "E_P", "E_RC", "E_RN", "DOC", "DON", "DIN", "A", "B", "O",
    "group", "dormant", "co2", "activity", "supply", "ones",
)  # fmt: skip
W, P, RC, RN, E_P, E_RC, E_RN, DOC, DON, DIN, A, B, OSMOLYTE, GROUP, DORMANT, CO2, F, SUPPLY, ONES = range(len(ROWS))
DICE = DEATH, SLEEP, DIVISION = range(3)
BOOKS = RESPIRED, SUPPLIED, LEACHED = range(3)
EMPTY = -1.0
SOLUBLE = 0.06  # the share of a cell that dissolves at its death
N_SOLUBLE, N_RC, N_RN = 1 / 15, 1 / 150, 1 / 5  # nitrogen per carbon; enzymes have that of RN
_ACTIVE_FROM, _STRESSED_BELOW = 0.6, 0.3
_STARVED = 0.1  # of Bmax


@compiled(inline=True)
def cell_nitrogen(to_rc: Any) -> Any:
    """Return a microbe's nitrogen per carbon."""
    return SOLUBLE * N_SOLUBLE + to_rc * N_RC + (1 - SOLUBLE - to_rc) * N_RN


@compiled
def _decompose(sites: np.ndarray, p: Any) -> tuple[float, float]:
    """Let enzymes work and decay. Return the sums of the carbon put in and the nitrogen leached."""
    dt, supplied, leached = p.dt, 0.0, 0.0
    for k in range(sites.shape[1]):
        f = min(1.0, sites[W, k] / _ACTIVE_FROM) ** 2
        speed = dt * p.k_cat * (math.sqrt(math.sqrt(f)) if p.doc_accumulation and f < 1 else f)
        gain = dt * f * p.input * sites[SUPPLY, k]
        primary, poor, rich = sites[P, k] + gain, sites[RC, k], sites[RN, k]
        from_p = min(primary, speed * sites[E_P, k] * primary / (p.K_P + primary))
        from_rc = min(poor, speed * sites[E_RC, k] * poor / (p.K_RC + poor))
        from_rn = min(rich, speed * sites[E_RN, k] * rich / (p.K_RN + rich))
        sites[F, k], sites[P, k], sites[RC, k], sites[RN, k] = f, primary - from_p, poor - from_rc, rich - from_rn
        sites[DOC, k] += from_p + from_rc + from_rn
        sites[DON, k] += from_p / p.CN_P + from_rc * N_RC + from_rn * N_RN
        for row in (E_P, E_RC, E_RN):
            spent = dt * f * p.k_E * sites[row, k]
            sites[row, k] -= spent
            sites[RN, k] += spent
        lost = dt * f * p.leach * sites[DIN, k]
        sites[DIN, k] -= lost
        supplied, leached = supplied + gain, leached + lost
    return supplied, leached


@compiled(inline=True)
def _metabolise(sites: np.ndarray, k: int, group: int, nitrogen: float, p: Any) -> float:
    """Return the carbon respired."""
    pace, size, food = p.dt * sites[F, k], sites[B, k], sites[DOC, k]
    upkeep = pace * p.m * size
    uptake = min(food, pace * p.u * size ** (2 / 3) * food / (p.K_u + food))
    if size >= p.Bmax[group]:
        uptake = min(uptake, upkeep)
    organic = sites[DON, k] * (uptake / food) if uptake > 0 else 0.0
    sites[DOC, k] -= uptake
    sites[DON, k] -= organic
    if uptake <= upkeep:
        sites[B, k] -= upkeep - uptake
        sites[DIN, k] += organic + (upkeep - uptake) * nitrogen
        return upkeep
    product, share = (1 - p.rho) * (uptake - upkeep), p.e[group]
    need = product * (share * N_RN + (1 - share) * nitrogen)
    mineral = min(need - organic, pace * p.phi * sites[DIN, k])
    if mineral < need - organic:
        product *= (organic + mineral) / need
    sites[DIN, k] -= mineral
    sites[B, k] += (1 - share) * product
    sites[E_P, k] += 0.7 * share * product
    sites[E_RC, k] += 0.15 * share * product
    sites[E_RN, k] += 0.15 * share * product
    return uptake - product


@compiled(inline=True)
def _osmoregulate(sites: np.ndarray, k: int, target: float, nitrogen: float, p: Any) -> float:
    """Return the carbon respired."""
    excess = sites[OSMOLYTE, k] - target
    if excess > 0:
        released = excess * (0.5 * p.dt if excess > 1e-200 else 1.0)  # halving without end would reach slow subnormals
        sites[OSMOLYTE, k] -= released
        sites[DOC, k] += released
    if excess >= 0 or sites[DORMANT, k]:
        return 0.0
    converted = min(-excess / (1 - p.rho), 0.01 * p.dt * sites[B, k])
    sites[B, k] -= converted
    sites[OSMOLYTE, k] += (1 - p.rho) * converted
    sites[DIN, k] += converted * nitrogen
    return p.rho * converted


@compiled
def _die(sites: np.ndarray, k: int, p: Any) -> None:
    size, to_rc = sites[B, k], p.to_RC[int(sites[GROUP, k])]
    sites[DOC, k] += SOLUBLE * size + sites[OSMOLYTE, k]
    sites[DON, k] += SOLUBLE * size * N_SOLUBLE
    sites[RC, k] += to_rc * size
    sites[RN, k] += (1 - SOLUBLE - to_rc) * size
    sites[B, k], sites[OSMOLYTE, k], sites[DORMANT, k], sites[GROUP, k] = 0.0, 0.0, 0.0, EMPTY


@compiled
def _live(sites: np.ndarray, dice: np.ndarray, frailty: np.ndarray, p: Any) -> tuple[float, int]:
    """Let each microbe sleep or wake, eat, and perhaps die. Return the sum of CO2 and the number of survivors."""
    respired, alive = 0.0, 0
    for k in range(sites.shape[1]):
        sites[CO2, k] = 0.0
        if sites[GROUP, k] == EMPTY:
            continue
        group, stress = int(sites[GROUP, k]), max(0.0, 1 - sites[W, k] / _STRESSED_BELOW)
        if sites[DORMANT, k]:
            sites[DORMANT, k] = 0.0 if stress == 0 and dice[SLEEP, k] < p.dt * p.p_wake else 1.0
        elif p.community and dice[SLEEP, k] < p.dt * p.p_dorm[group] * stress:
            sites[DORMANT, k] = 1.0
        target, nitrogen = p.o[group] * stress * sites[B, k], cell_nitrogen(p.to_RC[group])
        co2 = 0.0 if sites[DORMANT, k] else _metabolise(sites, k, group, nitrogen, p)
        if p.osmolytes:
            co2 += _osmoregulate(sites, k, target, nitrogen, p)
        sites[CO2, k], respired = co2, respired + co2
        risk = sites[F, k] * frailty[group]
        if p.community and stress > 0:
            shelter = min(1.0, sites[OSMOLYTE, k] / target) if target > 0 else 0.0
            risk += p.m_dry[group] * stress * (1 - 0.5 * shelter)
        if sites[B, k] < _STARVED * p.Bmax[group] or dice[DEATH, k] < p.dt * risk * (0.1 if sites[DORMANT, k] else 1):
            _die(sites, k, p)
        else:
            alive += 1
    return respired, alive


@compiled(inline=True)
def _throws(die: float, k: int, side: int) -> tuple[int, float, float]:
    """Cut one uniform number in three: a neighbour of the site k, a uniform number, and a place in the queue."""
    way = int(8 * die)
    luck, way = 8 * die - way, way + (way >= 4)
    target = (k // side + way // 3 - 1) % side * side + (k + way % 3 - 1) % side
    return target, luck, luck * 2.0**25 - np.floor(luck * 2.0**25)


@compiled
def _divide(sites: np.ndarray, dice: np.ndarray, side: int, p: Any) -> None:
    """No site falls empty here, so only those who will find room need a place in the queue."""
    parents, places, count = np.empty(len(dice), np.int64), np.empty(len(dice)), 0
    for k in range(len(dice)):
        if sites[GROUP, k] != EMPTY and sites[B, k] >= p.Bmax[int(sites[GROUP, k])] and not sites[DORMANT, k]:
            target, luck, place = _throws(dice[k], k, side)
            if target != k and luck < p.dt * sites[F, k] * (1.0 if sites[GROUP, target] == EMPTY else p.p_invade):
                turn, count = count, count + 1
                while turn and places[turn - 1] > place:
                    parents[turn], places[turn], turn = parents[turn - 1], places[turn - 1], turn - 1
                parents[turn], places[turn] = k, place
    for turn in range(count):
        k = parents[turn]
        if dice[k] < 0:
            continue
        target, luck, _ = _throws(dice[k], k, side)
        if sites[GROUP, target] != EMPTY:
            if luck >= p.dt * sites[F, k] * p.p_invade:
                continue
            _die(sites, target, p)
            dice[target] = -1.0  # it has lost its turn
        for row in (B, OSMOLYTE):
            sites[row, k] /= 2
            sites[row, target] = sites[row, k]
        sites[GROUP, target] = sites[GROUP, k]


@compiled
def take_steps(grid: Any, sites: Any, dice: Any, inflow: float, fluxes: Any, books: Any, p: Any) -> int:
    """Take a step for each of `dice`, and put its mean CO2 per hour in `fluxes`. Stop early if all have died."""
    frailty, count = np.empty(len(p.Bmax)), sites.shape[1]
    for group in range(len(frailty)):
        frailty[group] = p.mu * (10 / p.Bmax[group]) ** (1 / 3)
    for step in range(len(dice)):
        for k in range(count):
            sites[W, k] += p.dt * p.drying * (inflow - sites[W, k])
        diffuse(grid[W], grid[ONES], p.dt * p.D_w, True)
        supplied, leached = _decompose(sites, p)
        respired, alive = _live(sites, dice[step], frailty, p)
        _divide(sites, dice[step, DIVISION], grid.shape[1], p)
        for row in (DOC, DON, DIN):
            diffuse(grid[row], grid[F], p.dt * p.D, True)
        fluxes[step] = respired / count / p.dt
        books[RESPIRED] += respired / count
        books[SUPPLIED] += supplied / count
        books[LEACHED] += leached / count
        if not alive:
            return step + 1
    return len(dice)
