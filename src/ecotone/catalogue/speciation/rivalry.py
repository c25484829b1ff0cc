"""Who dies of competition: two exact ways to draw that, of which a run takes the cheaper. Compiled.

Summing keeps everybody's sum over rivals up to date, at one pass over the population for each birth and death.
Sampling proposes a victim by its frailty and any rival, and accepts with their weight. Its cost does not grow with
the population, but is high if most pairs hardly compete. A `tree` has the frailties as its second half, and each
entry k before that is the sum of 2k and 2k + 1.
"""

from typing import Any

import numpy as np

from ecotone.catalogue.speciation.table import BLOCK, FRAILTY, RATE, RIVALS, U, X, Y
from ecotone.individuals.loops import compiled, exp_minus, pick, separation

# Of the mean frailty. A birth costs that many proposals for each individual, where summing costs a few weights.
_SUM_ABOVE, _SAMPLE_BELOW = 0.03, 0.02


@compiled(inline=True)
def _weight(dx: float, y: float, other_y: float, du: float, shape: Any) -> float:
    far, unlike, reach = shape
    square = dx**2 + separation(y, other_y, 1.0) ** 2
    weight = exp_minus(far * square + unlike * du**2)
    return weight if square <= reach else 0.0


@compiled(inline=True)
def _shape(p: Any) -> tuple[float, float, float]:
    return 0.5 / p.sigma_s**2, 0.5 / p.sigma_c**2, (p.cut * p.sigma_s) ** 2


@compiled(relaxed=True, allocates=False)
def _meet(table: np.ndarray, count: int, i: int, sign: float, p: Any) -> tuple[float, float]:
    """Add the competition of i to the first `count`, or take it away. Return its sum, and that of their rates."""
    xs, ys, us, rivals, frailty, rates = table[X], table[Y], table[U], table[RIVALS], table[FRAILTY], table[RATE]
    x, y, u, shape, own, total = xs[i], ys[i], us[i], _shape(p), 0.0, 0.0
    for j in range((count + BLOCK - 1) // BLOCK * BLOCK):
        weight = _weight(x - xs[j], y, ys[j], u - us[j], shape)
        weight = weight if j < count else 0.0
        crowd = max(rivals[j] + sign * weight, 0.0)
        rate = crowd * frailty[j] if j < count else 0.0
        rivals[j], rates[j] = crowd, rate
        own, total = own + weight, total + rate
    return own, total


@compiled(allocates=False)
def _join(table: np.ndarray, i: int, p: Any) -> float:
    """Let i compete with those before it. Return the sum of their rates and its own."""
    table[RIVALS, i], others = _meet(table, i, i, 1.0, p)
    table[RATE, i] = table[RIVALS, i] * table[FRAILTY, i]
    return others + table[RATE, i]


@compiled(allocates=False)
def sum_rivals(table: np.ndarray, count: int, p: Any) -> float:
    """Work out everybody's rivals and rate afresh, and return the sum of the rates."""
    total = 0.0
    for i in range(count):
        total = _join(table, i, p)
    return total


@compiled(allocates=False)
def _set_leaf(tree: np.ndarray, i: int, value: float) -> None:
    k = np.uint64(len(tree) // 2 + i)
    tree[k] = value
    while k > 1:
        value += tree[k ^ np.uint64(1)]
        k >>= np.uint64(1)
        tree[k] = value


@compiled(allocates=False)
def plant(tree: np.ndarray, table: np.ndarray, count: int) -> None:
    """Fill the tree from the table."""
    half = len(tree) // 2
    for i in range(half):
        tree[half + i] = table[FRAILTY, i] if i < count else 0.0
    for k in range(half - 1, 0, -1):
        tree[k] = tree[2 * k] + tree[2 * k + 1]


@compiled(allocates=False)
def _propose(table: np.ndarray, tree: np.ndarray, clock: Any, p: Any) -> None:
    """Set the rate of proposals, or turn to summing if they would be too many."""
    clock.sampling = tree[1] <= _SUM_ABOVE * clock.count
    clock.deaths = max(clock.count - 1, 0) * tree[1] if clock.sampling else sum_rivals(table, clock.count, p)


@compiled(allocates=False)
def reckon(table: np.ndarray, tree: np.ndarray, clock: Any, p: Any) -> None:
    """Take account of new frailties, and choose the way anew."""
    plant(tree, table, clock.count)
    if clock.sampling or tree[1] < _SAMPLE_BELOW * clock.count:
        _propose(table, tree, clock, p)
        return
    clock.deaths = 0.0
    for i in range(clock.count):
        table[RATE, i] = table[RIVALS, i] * table[FRAILTY, i]
        clock.deaths += table[RATE, i]


@compiled(allocates=False)
def arrived(table: np.ndarray, tree: np.ndarray, clock: Any, p: Any) -> None:
    """Take account of the last individual, who is new."""
    last = clock.count - 1
    if clock.sampling:
        _set_leaf(tree, last, table[FRAILTY, last])
        _propose(table, tree, clock, p)
    else:
        clock.deaths = _join(table, last, p)


@compiled(allocates=False)
def left(table: np.ndarray, tree: np.ndarray, i: int, clock: Any, p: Any) -> None:
    """Take account of one who now stands just past the end, and whose place i has gone to the last."""
    if clock.sampling:
        _set_leaf(tree, i, table[FRAILTY, i])
        _set_leaf(tree, clock.count, 0.0)
        _propose(table, tree, clock, p)
        return
    _, clock.deaths = _meet(table, clock.count, clock.count, -1.0, p)
    if clock.count == 1:  # what is left of its rivals is rounding
        table[RIVALS, 0] = table[RATE, 0] = clock.deaths = 0.0


@compiled(allocates=False)
def victim(random: Any, table: np.ndarray, tree: np.ndarray, clock: Any, p: Any) -> int:
    """Return who dies at the bound on the rates, or -1 if a proposal is turned down."""
    if not clock.sampling:
        return pick(random, table[RATE, : clock.count])
    k, lot = 1, random.random() * tree[1]
    while k < len(tree) // 2:
        first = tree[np.uint64(2 * k)]
        second = (lot >= first) & (tree[np.uint64(2 * k + 1)] > 0)
        k, lot = 2 * k + second, lot - first if second else lot
    i, j = k - len(tree) // 2, int(random.random() * (clock.count - 1))
    j += j >= i
    weight = _weight(table[X, i] - table[X, j], table[Y, i], table[Y, j], table[U, i] - table[U, j], _shape(p))
    return i if random.random() < weight else -1
