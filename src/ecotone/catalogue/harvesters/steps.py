"""The compiled step of the harvesters model.

`land` is [layer, x, y] and `people` is [property, consumer]. `efforts` is [consumer, x, y]: the rate at which each
one harvests the cells around its own. The layer PRESSURE is their sum, and is kept up as they move and copy.
`state` is (land, people, efforts, payoffs of recent steps, books, zoned, patchy). The last two tell whether the rules,
and r or K, differ among cells. If not, only the first cells of those layers are read, which stay in the cache.
"""

import math
from typing import Any

import numpy as np

from ecotone.catalogue.harvesters.quantities import CUES, JUMPS
from ecotone.individuals.loops import compiled, deposit, gather, imitate, logistic, place

LAYERS = STOCK, GROWTH, CROWDING, PRESSURE, CAP, BARRED = range(6)
COLUMNS = ("x", "y", "h", "sigma_D", "R_T", "k_D", "killer", "intake", "usual_intake", "move_rate", "payoff")
X, Y, H, SIGMA_D, R_T, K_D, KILLER, INTAKE, USUAL_INTAKE, MOVE_RATE, PAYOFF = range(len(COLUMNS))
BOOKS = HARVESTED, GROWN, FLOOR_ADDED = range(3)
FLOOR = 1e-6
_STOCK_CUE, _INTAKE_CUE, _RADIAL = CUES.index("stock"), CUES.index("intake"), JUMPS.index("radial")
_TRIES = 1000  # to land outside the no-go areas, before a consumer stays where it is


@compiled(inline=True)
def _cell(at: float, count: int, side: float) -> int:
    return min(int(at * (count / side)), count - 1)


@compiled(allocates=False)
def settle(pressure: np.ndarray, caps: np.ndarray, effort: Any, patch: np.ndarray, i: int, j: int, h: float) -> None:
    """Work out the effort of a consumer in the cell (i, j), and add it to the pressure."""
    count, wide = len(caps), len(patch)
    column, bottom = (i - wide // 2) % count, (j - wide // 2) % count
    for a in range(wide):
        for b in range(wide):
            cell = np.uint64(column), np.uint64(bottom + b if bottom + b < count else bottom + b - count)
            effort[a, b] = min(h, caps[cell]) * patch[a, b]
            pressure[cell] += effort[a, b]
        column = column + 1 if column + 1 < count else 0


@compiled(allocates=False)
def _harvest(stock: np.ndarray, people: np.ndarray, efforts: np.ndarray, side: float) -> float:
    """Work out each consumer's intake, and return their sum."""
    count, total = len(stock), 0.0
    for k in range(people.shape[1]):
        i, j = _cell(people[X, k], count, side), _cell(people[Y, k], count, side)
        people[INTAKE, k] = (side / count) ** 2 * gather(stock, i, j, efforts[k])
        total += people[INTAKE, k]
    return total


@compiled(relaxed=True, allocates=False)
def _grow(land: np.ndarray, patchy: bool, dt: float) -> tuple[float, float]:
    """Return the sums of growth and of what the floor added."""
    stock, growth, crowding, pressure = land[STOCK], land[GROWTH], land[CROWDING], land[PRESSURE]
    grown, added = 0.0, 0.0
    for i in range(len(stock)):
        for j in range(len(stock)):
            old = stock[i, j]
            gain = dt * old * (growth[i * patchy, j] - crowding[i * patchy, j] * old)
            new = old + gain - dt * old * pressure[i, j]
            kept = new if new > FLOOR else FLOOR
            stock[i, j] = kept
            grown += gain
            added += kept - new
    return grown, added


@compiled(inline=True)
def leaving(cue: float, threshold: float, steepness: float) -> float:
    """Return the share of the highest rate at which a consumer leaves."""
    return logistic(steepness * (threshold - cue))


@compiled(inline=True, allocates=False)
def _jump(
    random: Any, barred: np.ndarray, zoned: bool, x: float, y: float, sd: float, p: Any
) -> tuple[float, float, float]:
    """Return the new place and the distance covered, or -1 for that if no open place was found."""
    for _ in range(_TRIES):
        dx, dy = random.standard_normal(), random.standard_normal()
        scale = sd * random.standard_normal() / math.sqrt(dx * dx + dy * dy) if p.jump == _RADIAL else sd
        dx, dy = scale * dx, scale * dy
        to_x, to_y = place(x + dx, p.side, 0), place(y + dy, p.side, 0)
        if not (zoned and barred[_cell(to_x, len(barred), p.side), _cell(to_y, len(barred), p.side)]):
            return to_x, to_y, math.sqrt(dx * dx + dy * dy)
    return x, y, -1.0


@compiled(allocates=False)
def _move(random: Any, state: Any, patch: np.ndarray, earned: np.ndarray, weight: float, p: Any) -> None:
    """Let consumers leave, and put this step's payoff rates in `earned`. `weight` is that of the running means."""
    land, people, efforts, _, _, zoned, _ = state
    count, pressure, caps, barred = land.shape[1], land[PRESSURE], land[CAP], land[BARRED]
    for k in range(people.shape[1]):
        i, j, intake = _cell(people[X, k], count, p.side), _cell(people[Y, k], count, p.side), people[INTAKE, k]
        people[USUAL_INTAKE, k] += weight * (intake - people[USUAL_INTAKE, k])
        if caps[i * zoned, j * zoned] == 0:
            cue = 0.0
        elif p.cue == _STOCK_CUE:
            cue = land[STOCK, i, j]
        else:
            cue = intake if p.cue == _INTAKE_CUE or intake == 0 else intake / people[USUAL_INTAKE, k]
        rate = p.b_H * intake - p.c_H * people[H, k] ** 2 - p.c_sigma * people[SIGMA_D, k]
        people[MOVE_RATE, k] *= 1 - weight
        if random.random() < p.nu * p.dt * leaving(cue, people[R_T, k], people[K_D, k]):
            x, y, distance = _jump(random, barred, zoned, people[X, k], people[Y, k], people[SIGMA_D, k], p)
            if distance >= 0:
                rate -= (p.c_D * distance + p.c_move) / p.dt
                people[MOVE_RATE, k] += weight / p.dt
            people[X, k], people[Y, k], to_i, to_j = x, y, _cell(x, count, p.side), _cell(y, count, p.side)
            if to_i != i or to_j != j:
                deposit(pressure, i, j, efforts[k], -1.0)
                if zoned:
                    settle(pressure, caps, efforts[k], patch, to_i, to_j, people[H, k])
                else:
                    deposit(pressure, to_i, to_j, efforts[k], 1.0)
        people[PAYOFF, k] += rate - earned[k]
        earned[k] = rate


@compiled
def _copy(random: Any, people: Any, first: int, end: int, window: int, errors: Any, p: Any) -> np.ndarray:
    """Let the consumers from `first` to `end` imitate each other, all at once. Return those who did."""
    payoffs = np.empty(end - first)
    for k in range(end - first):
        payoffs[k] = np.float32(people[PAYOFF, first + k] / window)  # what differs only by rounding is a tie
    strength, box = p.k_I if p.copying else math.inf, (p.side, p.side, p.side, p.side)
    x, y = people[X, first:end], people[Y, first:end]
    copiers, models = imitate(random, payoffs, p.r_I * p.dt, strength, x, y, box, p.sigma_I)
    copied = np.empty(len(models))
    for row in range(H, KILLER + 1):
        error = errors[row - H]
        if error >= 0:
            for k in range(len(models)):
                copied[k] = people[row, first + models[k]]
            for k in range(len(models)):
                people[row, first + copiers[k]] = max(0.0, copied[k] + error * random.standard_normal())
    return copiers


@compiled
def take_steps(steps: int, taken: int, state: Any, patch: Any, circles: Any, errors: Any, streams: Any, p: Any) -> None:
    """Take some steps. `circles` are the bounds of the groups that imitate within themselves.

    `errors` has the SD of the copying error of each trait and of the type, or -1 for one that is not copied.
    """
    land, people, efforts, earned, books, _, patchy = state
    count, pressure, caps = land.shape[1], land[PRESSURE], land[CAP]
    area = (p.side / count) ** 2
    for step in range(taken, taken + steps):
        total = _harvest(land[STOCK], people, efforts, p.side)
        grown, added = _grow(land, patchy, p.dt)
        books[HARVESTED] += p.dt * total
        books[GROWN] += area * grown
        books[FLOOR_ADDED] += area * added
        weight = min(1.0, max(1 / (step + 1), p.dt / p.T_mean))
        _move(streams[0], state, patch, earned[step % len(earned)], weight, p)
        for circle in range(len(circles) - 1):
            first, end = circles[circle], circles[circle + 1]
            for copier in _copy(streams[1], people, first, end, min(step + 1, len(earned)), errors, p):
                k = first + copier
                i, j = _cell(people[X, k], count, p.side), _cell(people[Y, k], count, p.side)
                deposit(pressure, i, j, efforts[k], -1.0)
                settle(pressure, caps, efforts[k], patch, i, j, people[H, k])
