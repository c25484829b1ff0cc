"""Take steps, and choose their length."""

import math

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.lanes.functions import Lanes, Mask, any_lane, exp, greater, where
from ecotone.engines.structured.boxcars.environment import differentiate, solve
from ecotone.engines.structured.boxcars.merging import tidy
from ecotone.engines.structured.boxcars.state import HALVINGS, JACOBIAN_AGE, STEPS, TIME, Train, blocks_of, total_of
from ecotone.engines.structured.boxcars.sums import place, sweep
from ecotone.engines.structured.boxcars.thresholds import flag
from ecotone.engines.structured.compiling import as_rows, inlined, part
from ecotone.engines.structured.train import CROSSING, FREE, NOBODY


@inlined
def _predict(s: Train, h: float) -> None:
    d, rows = s.d, s.now.shape[2]
    for line in range(len(s.counts)):
        for block in range(blocks_of(s.counts[line])):
            now, later, rates = as_rows(s.now[line, block]), as_rows(s.next[line, block]), as_rows(s.rates[line, block])
            for row in range(d + 1):
                later[row] = now[row] + h * rates[row]
            for row in range(d + 1, rows - 1):
                later[row] = now[row] + (h if row == d + 1 else 0.0)
            later[rows - 1] = FREE
        block, lane, half = (
            (s.counts[line] - 1) // WIDTH,
            (s.counts[line] - 1) % WIDTH,
            0.5 * h * max(s.born[line], 0.0),
        )
        youngest = s.now[line, block, d, lane]
        s.next[line, block, d, lane] += max(math.log(math.exp(youngest) + half), NOBODY) - youngest
        then, lane = s.next[line, s.counts[line] // WIDTH], s.counts[line] % WIDTH
        for row in range(rows):
            then[row, lane] = s.newborns[line, row]
        then[d, lane] = max(math.log(half), NOBODY)
        s.counted[line] = s.counts[line]
        s.counts[line] += 1


@inlined
def _corrected(s: Train, line: int, block: int, old: Mask, h: float) -> Lanes:
    """Complete the step of a block's `old` cohorts. Return their relative errors, or NaN."""
    own = as_rows(s.next[line, block])
    before, after = as_rows(s.rates[line, block]), as_rows(s.next_rates[line, block])
    change = where(old, 0.5 * h * (after[s.d] - before[s.d]), 0.0)
    own[s.d], error, smooth = own[s.d] + change, 0.0 * change, own[s.next.shape[2] - 1] != CROSSING
    for row in range(s.d):
        change = where(old, 0.5 * h * (after[row] - before[row]), 0.0)
        own[row] = own[row] + change
        size = abs(own[row]) + 10 * abs(h * before[row]) + 1e-300
        error += where(old & smooth, abs(change) / size, 0.0 * change)
    return error


@part
def _correct(s: Train, h: float) -> float:
    """Complete the step of the cohorts. Return its error, weighted by numbers and by offspring."""
    d, worst, lanes = s.d, 0.0, as_rows(s.lanes)[0]
    for line in range(len(s.counts)):
        count = s.counts[line] - 1
        s.next[line, count // WIDTH, d, count % WIDTH] = max(math.log(0.5 * h * max(s.born[line], 0.0)), NOBODY)
        errors, numbers, offspring = 0.0 * lanes, 0.0 * lanes, 0.0 * lanes
        for block in range(blocks_of(count)):
            old = lanes < 1.0 * (count - block * WIDTH)
            error = _corrected(s, line, block, old, h)
            number = where(old, exp(greater(as_rows(s.next[line, block])[d], 0.0 * lanes - 699.0)), 0.0)
            errors, numbers = errors + number * error, numbers + number
            offspring += where(old, abs(as_rows(s.next_rates[line, block])[d + 1]) * error, 0.0)
        found = total_of(errors) / (total_of(numbers) + 1e-300)
        found += total_of(offspring) / (abs(s.totals[line, 0]) + 1e-300)
        if not found + s.born[line] < math.inf:
            return math.inf
        worst = max(worst, found * s.impact[line])
    return worst


@part
def _note_negative(s: Train) -> None:
    """Note whether the mortality, or the fecundity, of anyone is below zero by more than rounding."""
    for line in range(len(s.counts)):
        for block in range(blocks_of(s.counts[line])):
            rates, alive = as_rows(s.rates[line, block]), as_rows(s.now[line, block])[s.d] > NOBODY
            alive &= as_rows(s.lanes)[0] < 1.0 * (s.counts[line] - block * WIDTH)
            s.negative[0] |= any_lane(alive & (rates[s.d] * s.interval > 1e-5))
            for k in range(s.births):
                s.negative[1] |= any_lane(alive & (rates[s.d + 1 + k] < -1e-6 * abs(s.totals[line, k])))


@inlined
def _set_time(s: Train, time: float) -> None:
    for lane in range(WIDTH):
        s.t[lane] = time


@inlined
def _step(s: Train, until: float) -> bool:
    """Try a step. Halve the next one if this is too long, and return whether it was taken."""
    time, halvings = s.clock[TIME], s.clock[HALVINGS]
    h = s.interval * 0.5**halvings
    later = until if time + 1.01 * h > until else time + h
    h = later - time
    _predict(s, h)
    _set_time(s, later)
    flag(s, h)
    place(s, s.next)
    error = solve(s, h) / (8 * s.closeness)
    error = max(error, _correct(s, h) / s.closeness) if error < math.inf else error
    if error == math.inf or (error > 1 and halvings < 7):
        for line in range(len(s.counts)):
            s.counts[line] = s.counted[line]
        s.clock[HALVINGS], s.clock[JACOBIAN_AGE] = halvings + 1, 100
        return False
    for row in range(len(s.environment)):
        s.vectors[4, row] = (s.vectors[2, row] - s.environment[row]) / h
        s.environment[row] = s.vectors[2, row]
        s.vectors[5, row] = max(s.vectors[5, row], abs(s.environment[row]))
    tidy(s)
    s.clock[TIME], s.clock[HALVINGS] = later, max(halvings - (error < 0.15 or halvings > 7), 0)
    s.clock[STEPS] += 1
    return True


@part
def advance(s: Train, until: float, rows: np.ndarray, fresh: bool) -> int:
    """Go on until a time, until `rows` are full, until the cohorts need more room, or until steps fail.

    Each row gets the time, the environment, the sums and the births of each lineage. Return how many were filled.
    With `fresh`, the next cohorts are the present ones, and only the flags of the new among them are set.
    """
    _set_time(s, s.clock[TIME])
    if fresh:
        flag(s, 0.0)
        return 0
    filled, known = 0, rows.shape[1] - 1 - len(s.counts)
    while True:
        _set_time(s, s.clock[TIME])
        place(s, s.now)
        sweep(s, s.now, s.rates, s.environment)
        _note_negative(s)
        rows[filled, 0], full = s.clock[TIME], False
        for row in range(known):
            rows[filled, 1 + row] = s.constants[0, row, 0]
        for line in range(len(s.counts)):
            rows[filled, 1 + known + line] = s.born[line]
            full |= s.counts[line] + 4 * WIDTH > s.now.shape[1] * WIDTH
        if s.clock[TIME] >= until or filled + 1 == len(rows) or full or s.clock[HALVINGS] > 30:
            return filled + 1
        for row in range(len(s.environment)):
            s.vectors[1, row] = s.vectors[0, row]
        if s.clock[JACOBIAN_AGE] >= 24:
            differentiate(s)
            for line in range(len(s.counts)):
                s.born[line] = rows[filled, 1 + known + line]
        filled += _step(s, until)
