"""The equations of the allometric trophic network, on lanes and (for the Jacobian) in NumPy.

`p` holds the parameters of atn.py in their order: the single values, then each parameter of species,
of firms and of markets in turn, then what `prepare` adds. `data` is laid out by `link_data`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecotone.engines.lanes.functions import Lanes, Rows, any_lane, greater, rows_from, times_plus, where
from ecotone.engines.lanes.kernels import on_lanes, powers
from ecotone.webs.web import Web

K, Y, B0, HILL, INTERFERENCE, E_BASAL, E_ANIMAL, THRESHOLD, H, SINGLES = range(10)
X, R, PREFERENCE, HARVEST, TARGET, OF_SPECIES = range(6)
Q, COST, MU, OF_FIRMS = range(4)
PRICE, A, B, OF_MARKETS = range(4)
FIXED, LINEAR, ISOELASTIC = range(3)
HEAD = 3  # entries of `data` before its lists
STARTS = 3  # entries that say where a list starts or ends, beyond two for each species


def link_data(web: Web, fished: Sequence[int]) -> np.ndarray:
    """Pack a web, and the species that each firm fishes.

    The counts of species, firms and markets; a flag for each producer; where each list starts; each firm's
    species, and then its market; the lists: each species' prey, then each one's predators, then the producers
    and the consumers.
    """
    count, markets, basal = len(web.species), list(dict.fromkeys(fished)), np.array(web.basal, dtype=bool)
    lists = [*web.prey_of, *web.predators_of, np.flatnonzero(basal), np.flatnonzero(~basal)]
    first = HEAD + 3 * count + STARTS + 2 * len(fished) + np.cumsum([0, *map(len, lists)])
    firms = [*fished, *map(markets.index, fished)]
    return np.array([count, len(fished), len(markets), *basal, *first, *firms, *(j for each in lists for j in each)])


def prune(absent: np.ndarray, p: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Take absent species out of every list. They add exact zeros to the sums, unless the Hill exponent is 0."""
    if not np.all(p[:, HILL] > 0):
        return data
    starts = slice(HEAD + data[0], HEAD + 3 * data[0] + STARTS)
    head, entries = np.split(data.copy(), [data[starts.start]])
    kept = ~absent[entries]
    head[starts] = len(head) + np.append(0, np.cumsum(kept))[head[starts] - len(head)]
    return np.append(head, entries[kept])


@on_lanes
def _catches(y: Rows, p: Rows, data: Any, catch: Rows, first: int) -> None:
    """Write each species' catch from row `first` on."""
    count, firms = data[0], data[1]
    for i in range(count):
        catch[first + i] = (p[SINGLES + HARVEST * count + i] + p[H] * p[SINGLES + TARGET * count + i]) * y[i]
    for firm in range(firms):
        i = data[HEAD + 3 * count + STARTS + firm]
        catch[first + i] += p[SINGLES + OF_SPECIES * count + Q * firms + firm] * y[count + firm] * y[i]


@on_lanes
def _profit(y: Rows, p: Rows, data: Any, catch: Rows, first: int, firm: int) -> Lanes:
    count, firms, markets = data[0], data[1], data[2]
    i, market = data[HEAD + 3 * count + STARTS + firm], data[HEAD + 3 * count + STARTS + firms + firm]
    of_firms = SINGLES + OF_SPECIES * count + firm
    of_markets = SINGLES + OF_SPECIES * count + OF_FIRMS * firms + market
    form, a, b = p[of_markets + PRICE * markets], p[of_markets + A * markets], p[of_markets + B * markets]
    total, own = catch[first + i], p[of_firms + Q * firms] * y[count + firm] * y[i]
    revenue = own * where(form == FIXED, 1.0, where(form == LINEAR, greater(1 - b * total, 0.0), 1 / (1 + b * total)))
    if any_lane(form == ISOELASTIC):  # with nothing caught there is no revenue, however high the price
        revenue = where(form == ISOELASTIC, where(own > 0, own / total * total ** (1 - b), 0.0), revenue)
    return a * revenue - p[of_firms + COST * firms] * y[count + firm]


def prepare(p: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Return 1/K, the two 1/e, and then for each species in turn its loss rate and two constants of growth."""
    count = data[0]
    x, r, preference, harvest, target = (
        p[:, SINGLES : SINGLES + OF_SPECIES * count].reshape(-1, OF_SPECIES, count).swapaxes(0, 1)
    )
    half = np.power(p[:, B0].copy(), p[:, HILL].copy())  # contiguous, so that NumPy treats every run alike
    growth = np.where(data[HEAD : HEAD + count], r, x * p[:, [Y]])
    each = np.stack([x + harvest + p[:, [H]] * target, growth, half[:, None] / preference], axis=2)
    return np.column_stack([1 / p[:, [K, E_BASAL, E_ANIMAL]], each.reshape(len(p), -1)])


@on_lanes
def _total(rows: Rows, data: Any, which: int) -> Lanes:
    """Sum the rows in one of the lists, in order."""
    total, start = 0.0, HEAD + data[0] + which
    for link in range(data[start], data[start + 1]):
        total += rows[data[link]]
    return total


def rates(t: Lanes, y: Rows, p: Rows, data: Any, out: Rows, work: Rows) -> None:
    count, firms = data[0], data[1]
    appetite, catch = rows_from(work, count), 2 * count  # `work` holds B^h, then these two
    producers, consumers, end = data[HEAD + 3 * count], data[HEAD + 3 * count + 1], data[HEAD + 3 * count + 2]
    prepared = SINGLES + OF_SPECIES * count + OF_FIRMS * firms + OF_MARKETS * data[2]
    powers(y, count, p[HILL], work)
    room, interfering = 1 - _total(y, data, 2 * count) * p[prepared], any_lane(p[INTERFERENCE] != 0)
    for place in range(consumers, end):
        out[data[place]] = _total(work, data, data[place])  # its food
    for place in range(consumers, end):
        i = data[place]
        own, food = prepared + 3 + 3 * i, out[i]
        half = p[own + 2] * (1 + p[INTERFERENCE] * y[i]) if interfering else p[own + 2]
        appetite[i] = rate = where(y[i] != 0, p[own + 1] * y[i] / (half + food), 0.0)
        out[i] = times_plus(rate, food, -p[own] * y[i])
    for place in range(producers, end):
        j = data[place]
        own = prepared + 3 + 3 * j
        net = (p[own + 1] * room - p[own]) * y[j] if place < consumers else out[j]
        eaten = work[j] * p[prepared + (1 if place < consumers else 2)]
        out[j] = times_plus(_total(appetite, data, count + j), -eaten, net)
    if firms:
        _catches(y, p, data, work, catch)
    for firm in range(firms):
        of_firm, i = SINGLES + OF_SPECIES * count + firm, data[HEAD + 3 * count + STARTS + firm]
        out[i] -= p[of_firm + Q * firms] * y[count + firm] * y[i]
        out[count + firm] = p[of_firm + MU * firms] * _profit(y, p, data, work, catch, firm)


def observe(t: Lanes, y: Rows, p: Rows, data: Any, out: Rows, work: Rows) -> None:
    """Write total biomass, species alive and total catch; each species' catch; each firm's profit."""
    count = data[0]
    _catches(y, p, data, out, 3)
    biomass = alive = caught = 0.0
    for i in range(count):
        biomass, alive, caught = biomass + y[i], alive + where(y[i] > 0, 1.0, 0.0), caught + out[3 + i]
    out[0], out[1], out[2] = biomass, alive, caught
    for firm in range(data[1]):
        out[3 + count + firm] = _profit(y, p, data, out, 3, firm)


def jacobian(t: float, y: np.ndarray, p: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Return the exact Jacobian of a web without firms."""
    count = data[0]
    x, r, preference, harvest, target = p[SINGLES : SINGLES + OF_SPECIES * count].reshape(OF_SPECIES, count)
    basal, first = data[HEAD : HEAD + count].astype(bool), data[HEAD + count : HEAD + 2 * count + 1]
    eats = np.zeros((count, count))
    eats[np.repeat(np.arange(count), np.diff(first)), data[first[0] : first[-1]]] = 1
    size = np.maximum(y, 0)
    with np.errstate(divide="ignore"):
        power, slope = size ** p[HILL], p[HILL] * size ** (p[HILL] - 1)
    half, food = p[B0] ** p[HILL], eats @ power
    slope[~np.isfinite(slope)] = 0
    limit = half * (1 + p[INTERFERENCE] * y) + preference * food
    per_capita = np.where(basal, 0, x * p[Y] * preference / limit)
    appetite, d_food = per_capita * y, eats * slope
    d_limit = np.diag(np.full(count, half * p[INTERFERENCE])) + preference[:, None] * d_food
    d_appetite = np.diag(per_capita) - (appetite / limit)[:, None] * d_limit
    waste, growth = 1 / np.where(basal, p[E_BASAL], p[E_ANIMAL]), r * basal
    own = growth * (1 - y[basal].sum() / p[K]) - x - harvest - p[H] * target - waste * slope * (appetite @ eats)
    gains = food[:, None] * d_appetite + appetite[:, None] * d_food
    return np.diag(own) + gains - (waste * power)[:, None] * (eats.T @ d_appetite) - np.outer(growth * y, basal) / p[K]
