"""The compiled step of the soil model. Every flow leaves one pool and enters another, and none is clamped.

`sites` is [row, site], a view of `grid`, which is [row, x, y]. `dice` has three uniform numbers for each site and
step, whether or not they are used, so that runs which differ in a parameter meet the same luck. Loops over the
sites are short in their body and choose without branching, so that they vectorise.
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
_WORK = 6  # rows that last a step
PACE, TARGET, UPTAKE, ORGANIC, ENZYMES, DOOMED = range(_WORK)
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


@compiled(inline=True, allocates=False)
def _of(group: float, values: Any) -> float:
    """Pick a group's value without an index, which would keep a loop from vectorising."""
    first, second, third = values[0], values[1], values[2]
    return first if group == 0 else second if group == 1 else third


@compiled(inline=True)
def _stress(water: float) -> float:
    return max(0.0, 1 - water * (1 / _STRESSED_BELOW))


@compiled(inline=True)
def two_thirds(x: float) -> float:
    """Return x^(2/3) in a form that vectorises: by Newton's method for x^(-1/3), from a guess at its bits."""
    high = np.int32(np.float64(x).view(np.int64) >> 32)
    root = np.int64(np.int64(np.int32(0x553EF0FF - high * (1 / 3))) << 32).view(np.float64)  # type: ignore[arg-type]
    for _ in range(4):
        root *= 4 / 3 - x * root * root * root * (1 / 3)
    return x * root  # type: ignore[return-value]


@compiled(relaxed=True, allocates=False)
def _supply_and_leach(sites: np.ndarray, p: Any) -> tuple[float, float]:
    """Set each site's activity. Return the sums of the carbon put in and the nitrogen leached."""
    supply, leach, supplied, leached = p.dt * p.input, p.dt * p.leach, 0.0, 0.0
    for k in range(sites.shape[1]):
        f = min(1.0, sites[W, k] / _ACTIVE_FROM) ** 2
        gain, lost = f * supply * sites[SUPPLY, k], f * leach * sites[DIN, k]
        sites[F, k], sites[P, k], sites[DIN, k] = f, sites[P, k] + gain, sites[DIN, k] - lost
        supplied, leached = supplied + gain, leached + lost
    return supplied, leached


@compiled(allocates=False)
def _decompose(sites: np.ndarray, speed: np.ndarray, p: Any) -> None:
    """Let enzymes work and decay."""
    for k in range(len(speed)):
        speed[k] = p.dt * p.k_cat * (math.sqrt(math.sqrt(sites[F, k])) if p.doc_accumulation else sites[F, k])
    for row, half, nitrogen in ((0, p.K_P, 1 / p.CN_P), (1, p.K_RC, N_RC), (2, p.K_RN, N_RN)):
        substrate, enzyme = sites[P + row], sites[E_P + row]
        for k in range(len(speed)):
            dissolved = min(substrate[k], speed[k] * enzyme[k] * substrate[k] / (half + substrate[k]))
            substrate[k] -= dissolved
            sites[DOC, k] += dissolved
            sites[DON, k] += dissolved * nitrogen
    for row in range(E_P, E_RN + 1):
        enzyme = sites[row]
        for k in range(len(speed)):
            spent = p.dt * sites[F, k] * p.k_E * enzyme[k]
            enzyme[k] -= spent
            sites[RN, k] += spent


@compiled(allocates=False)
def _doze(sites: np.ndarray, dice: np.ndarray, work: np.ndarray, p: Any) -> None:
    """Let microbes fall asleep or wake, and set their pace and the osmolytes that they want."""
    waking, sleeping = p.dt * p.p_wake, p.dt * p.community
    for k in range(len(dice)):
        group, stress = sites[GROUP, k], _stress(sites[W, k])
        stays, falls = (stress > 0) | (dice[k] >= waking), dice[k] < sleeping * _of(group, p.p_dorm) * stress
        dormant = (stays if sites[DORMANT, k] else falls) & (group != EMPTY)
        sites[DORMANT, k], work[PACE, k] = 1.0 * dormant, p.dt * sites[F, k] * (not dormant)
        work[TARGET, k] = _of(group, p.o) * stress * sites[B, k]


@compiled(allocates=False)
def _metabolise(sites: np.ndarray, work: np.ndarray, p: Any) -> None:
    """Let microbes eat, respire and grow. An empty site has no biomass and a dormant one no pace, so nothing flows."""
    for k in range(sites.shape[1]):
        pace, size, food = work[PACE, k], sites[B, k], sites[DOC, k]
        uptake = min(food, pace * p.u * two_thirds(size) * food / (p.K_u + food))
        upkeep = pace * p.m * size
        work[UPTAKE, k] = min(uptake, upkeep) if size >= _of(sites[GROUP, k], p.Bmax) else uptake
    for k in range(sites.shape[1]):
        uptake, eaten = work[UPTAKE, k], sites[DON, k] * (work[UPTAKE, k] / sites[DOC, k])
        work[ORGANIC, k] = organic = eaten if uptake > 0 else 0.0
        sites[DOC, k] -= uptake
        sites[DON, k] -= organic
    for k in range(sites.shape[1]):
        pace, uptake, organic, group = work[PACE, k], work[UPTAKE, k], work[ORGANIC, k], sites[GROUP, k]
        upkeep, nitrogen, share = pace * p.m * sites[B, k], cell_nitrogen(_of(group, p.to_RC)), _of(group, p.e)
        shortfall, product = max(upkeep - uptake, 0.0), (1 - p.rho) * max(uptake - upkeep, 0.0)
        need = product * (share * N_RN + (1 - share) * nitrogen)
        mineral = min(need - organic, pace * p.phi * sites[DIN, k])
        product *= (organic + mineral) / need if mineral < need - organic else 1.0
        sites[DIN, k] += shortfall * nitrogen - mineral
        sites[B, k] += (1 - share) * product - shortfall
        sites[CO2, k], work[ENZYMES, k] = uptake + shortfall - product, share * product
    for row, part in ((0, 0.7), (1, 0.15), (2, 0.15)):
        enzyme = sites[E_P + row]
        for k in range(len(enzyme)):
            enzyme[k] += part * work[ENZYMES, k]


@compiled(allocates=False)
def _osmoregulate(sites: np.ndarray, targets: np.ndarray, p: Any) -> None:
    dt, rho = p.dt, p.rho
    for k in range(len(targets)):
        excess = sites[OSMOLYTE, k] - targets[k]
        released = max(excess, 0.0) * (0.5 * dt if excess > 1e-200 else 1.0)  # endless halving reaches slow subnormals
        converted = min(max(-excess, 0.0) / (1 - rho), 0.01 * dt * sites[B, k]) * (1 - sites[DORMANT, k])
        sites[OSMOLYTE, k] += (1 - rho) * converted - released
        sites[DOC, k] += released
        sites[B, k] -= converted
        sites[DIN, k] += converted * cell_nitrogen(_of(sites[GROUP, k], p.to_RC))
        sites[CO2, k] += rho * converted


@compiled(allocates=False)
def _die(sites: np.ndarray, k: int, p: Any) -> None:
    size, to_rc = sites[B, k], p.to_RC[int(sites[GROUP, k])]
    sites[DOC, k] += SOLUBLE * size + sites[OSMOLYTE, k]
    sites[DON, k] += SOLUBLE * size * N_SOLUBLE
    sites[RC, k] += to_rc * size
    sites[RN, k] += (1 - SOLUBLE - to_rc) * size
    sites[B, k], sites[OSMOLYTE, k], sites[DORMANT, k], sites[GROUP, k] = 0.0, 0.0, 0.0, EMPTY


@compiled(allocates=False)
def _perish(sites: np.ndarray, dice: np.ndarray, work: np.ndarray, frailty: Any, p: Any) -> tuple[float, int]:
    """Let microbes starve, or die by chance. Return the sum of CO2 and the number of survivors."""
    for k in range(len(dice)):
        group, target = sites[GROUP, k], work[TARGET, k]
        stocked = min(1.0, sites[OSMOLYTE, k] / target)
        drought = p.community * _of(group, p.m_dry) * _stress(sites[W, k]) * (1 - 0.5 * stocked if target > 0 else 1.0)
        risk = p.dt * (sites[F, k] * _of(group, frailty) + drought) * (0.1 if sites[DORMANT, k] else 1.0)
        work[DOOMED, k] = (group != EMPTY) & ((sites[B, k] < _STARVED * _of(group, p.Bmax)) | (dice[k] < risk))
    respired, alive = 0.0, 0
    for k in range(len(dice)):
        if work[DOOMED, k]:
            _die(sites, k, p)
        respired, alive = respired + sites[CO2, k], alive + (sites[GROUP, k] != EMPTY)
    return respired, alive


@compiled(inline=True)
def _beside(place: int, side: int) -> int:
    return side - 1 if place < 0 else 0 if place == side else place


@compiled(inline=True)
def _throws(die: float, i: int, j: int, side: int) -> tuple[int, float]:
    """Cut one uniform number in two: a neighbour of the site (i, j), and a uniform number."""
    way = int(8 * die)
    luck, way = 8 * die - way, way + (way >= 4)
    across = (way >= 3) + (way >= 6)
    return _beside(i + across - 1, side) * side + _beside(j + way - 3 * across - 1, side), luck


@compiled(allocates=False)
def _queue(sites: np.ndarray, dice: np.ndarray, side: int, parents: Any, places: Any, p: Any) -> int:
    """List those who will divide, with a random place each. No site falls empty meanwhile, so that is known."""
    count = 0
    for i in range(side):
        for j in range(side):
            k = i * side + j
            target, luck = _throws(dice[k], i, j, side)
            ripe = (sites[B, k] >= _of(sites[GROUP, k], p.Bmax)) & (sites[DORMANT, k] == 0) & (target != k)
            if ripe & (luck < p.dt * sites[F, k] * max(1.0 * (sites[GROUP, target] == EMPTY), p.p_invade)):
                parents[count], places[count] = k, luck * 2.0**25 - np.floor(luck * 2.0**25)
                count += 1
    return count


@compiled(allocates=False)
def _sort(parents: np.ndarray, places: np.ndarray, count: int) -> None:
    """Sort by place with Shell's method, which compiles far sooner than NumPy's."""
    stride = count
    while stride > 1:
        stride = stride // 3 + 1 if stride > 2 else 1
        for last in range(stride, count):
            turn, parent, place = last, parents[last], places[last]
            while turn >= stride and places[turn - stride] > place:
                parents[turn], places[turn], turn = parents[turn - stride], places[turn - stride], turn - stride
            parents[turn], places[turn] = parent, place


@compiled(allocates=False)
def _divide(sites: np.ndarray, dice: np.ndarray, side: int, parents: Any, places: Any, p: Any) -> None:
    count = _queue(sites, dice, side, parents, places, p)
    _sort(parents, places, count)
    for turn in range(count):
        k = parents[turn]
        if dice[k] < 0:
            continue
        target, luck = _throws(dice[k], k // side, k % side, side)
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
    work, parents = np.empty((_WORK, count)), np.empty(count, np.int64)
    for group in range(len(frailty)):
        frailty[group] = p.mu * (10 / p.Bmax[group]) ** (1 / 3)
    for step in range(len(dice)):
        for k in range(count):
            sites[W, k] += p.dt * p.drying * (inflow - sites[W, k])
        diffuse(grid[W], grid[ONES], p.dt * p.D_w, True)
        supplied, leached = _supply_and_leach(sites, p)
        _decompose(sites, work[PACE], p)
        _doze(sites, dice[step, SLEEP], work, p)
        _metabolise(sites, work, p)
        if p.osmolytes:
            _osmoregulate(sites, work[TARGET], p)
        respired, alive = _perish(sites, dice[step, DEATH], work, frailty, p)
        _divide(sites, dice[step, DIVISION], grid.shape[1], parents, work[PACE], p)
        for row in (DOC, DON, DIN):
            diffuse(grid[row], grid[F], p.dt * p.D, True)
        fluxes[step] = respired / count / p.dt
        books[RESPIRED] += respired / count
        books[SUPPLIED] += supplied / count
        books[LEACHED] += leached / count
        if not alive:
            return step + 1
    return len(dice)
