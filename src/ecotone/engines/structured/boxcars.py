"""Move cohorts and their environment on in time: an Escalator Boxcar Train of the second order.

Cohorts take Heun steps. The environment takes an exponentially fitted implicit step, since grazing can make it stiff.
Births enter by the trapezoidal rule: half a step's worth joins the youngest cohort at its start, and half forms a new
one at its end. A cohort stands for those born over one step, so it passes a threshold gradually, over one step. That
keeps the order without finding any crossing. Where the threshold has a jump, the cohort splits into a part that has
made it and a part that has not. Nothing assumes that cohorts keep their order of size.

Cohorts are stored as (lineage, block, row, lane), oldest first. Their rows are the kernel's variables, and last how
closely the cohort must be kept apart from its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.structured.compiling import compute, inlined, part, splines_at
from ecotone.engines.structured.program import STAGE
from ecotone.engines.structured.train import BEFORE, CROSSING, FREE, NEW, NOBODY

_LIFE, _MARGINS, _PLACE, _LEVELS = range(4)  # columns of the jobs
_TIME, _HALVINGS, _STEPS, _JACOBIAN_AGE = range(4)  # of the clock
_AHEAD, _BEHIND, _SLIVER = -1.0, -2.0, 0.002  # marks on a split cohort's parts; the least share to split off


class Train(NamedTuple):
    kernel: int
    environment_job: int
    d: int
    births: int
    interval: float
    closeness: float  # the relative distance within which cohorts merge
    jobs: np.ndarray  # (lineage, job)
    jump_jobs: np.ndarray  # (lineage, switch)
    kinds: np.ndarray  # (lineage, switch); 0 for one that is decided on the spot
    levels: np.ndarray  # the pass that adds up each sum and window sum
    over_targets: np.ndarray
    grid: np.ndarray
    matrices: np.ndarray  # (lineage, window sum, spline summed over, spline felt)
    impact: np.ndarray  # 1, or 0 for a rare mutant
    family: np.ndarray  # the first lineage of the same member
    newborns: np.ndarray
    matters: np.ndarray  # for each state, log number and age: 2 to rates, 1 only to thresholds, or 0
    positive: np.ndarray
    constants: np.ndarray  # (lineage, row, lane)
    clock: np.ndarray
    environment: np.ndarray
    counts: np.ndarray
    now: np.ndarray  # the cohorts
    # The rest is room to work in.
    next: np.ndarray
    rates: np.ndarray  # (lineage, block, row, lane): the kernel's results
    next_rates: np.ndarray
    places: np.ndarray  # (lineage, block, first spline and four values, lane)
    block: np.ndarray
    out: np.ndarray
    t: np.ndarray
    totals: np.ndarray  # (lineage, integrand)
    born: np.ndarray
    moments: np.ndarray  # (2, spline): added up, and felt
    vectors: np.ndarray  # of the environment: rates, rates before, trial, correction, trend, largest size, implicitness
    jacobian: np.ndarray
    matrix: np.ndarray
    counted: np.ndarray  # the counts before a step


@inlined
def _blocks(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH


@part
def _do(s: Train, column: int, cohorts: np.ndarray, results: np.ndarray) -> None:
    for line in range(len(s.counts)):
        for block in range(_blocks(s.counts[line])):
            compute(
                s.kernel,
                s.jobs[line, column],
                s.t,
                cohorts[line, block],
                s.constants[line],
                results[line, block],
                s.family,
            )


@part
def _place(s: Train, cohorts: np.ndarray) -> None:
    for line in range(len(s.counts) if len(s.over_targets) else 0):
        for block in range(_blocks(s.counts[line])):
            compute(s.kernel, s.jobs[line, _PLACE], s.t, cohorts[line, block], s.constants[line], s.out, s.family)
            places = s.places[line, block]
            for lane in range(WIDTH):
                cell, a, b, c, e = splines_at(s.out[0, lane], s.grid)
                places[0, lane], places[1, lane], places[2, lane], places[3, lane], places[4, lane] = cell, a, b, c, e


@part
def _add_up(results: np.ndarray, row: int, count: int, lanes: np.ndarray) -> float:
    for lane in range(WIDTH):
        lanes[lane] = 0
    for block in range(count // WIDTH):
        for lane in range(WIDTH):
            lanes[lane] += results[block, row, lane]
    total = 0.0
    for lane in range(WIDTH):
        total += lanes[lane] + (results[count // WIDTH, row, lane] if lane < count % WIDTH else 0.0)
    return total


@part
def _spread(matrix: np.ndarray, moments: np.ndarray, felt: np.ndarray) -> None:
    for j in range(len(moments)):
        amount, row = moments[j], matrix[j]
        for i in range(len(felt) if amount else 0):
            felt[i] += amount * row[i]


@inlined
def _clear(vector: np.ndarray) -> None:
    for k in range(len(vector)):
        vector[k] = 0


@inlined
def _window(s: Train, w: int, cohorts: np.ndarray, results: np.ndarray) -> None:
    """Find a window sum at the size of every cohort. The actor's kernel counts, whichever side it is on."""
    moments, felt, back = s.moments[0], s.moments[1], len(s.over_targets) - w
    source, target = s.d + 1 + s.totals.shape[1] - back, cohorts.shape[2] - 1 - back
    _clear(moments)
    _clear(felt)
    for line in range(len(s.counts)):
        for cohort in range(s.counts[line] if s.impact[line] else 0):
            places, lane = s.places[line, cohort // WIDTH], cohort % WIDTH
            cell, weight = int(places[0, lane]), results[line, cohort // WIDTH, source, lane]
            for k in range(4):
                moments[cell + k] += weight * places[1 + k, lane]
        if not s.over_targets[w] and s.impact[line]:
            _spread(s.matrices[line, w], moments, felt)
            _clear(moments)
    for line in range(len(s.counts)):
        if s.over_targets[w]:
            _clear(felt)
            _spread(s.matrices[line, w], moments, felt)
        for block in range(_blocks(s.counts[line])):
            places = s.places[line, block]
            for lane in range(WIDTH):
                cell, value = int(places[0, lane]), 0.0
                for k in range(4):
                    value += felt[cell + k] * places[1 + k, lane]
                cohorts[line, block, target, lane] = value


@inlined
def _surround(s: Train, row: int, value: float) -> None:
    for line in range(len(s.counts)):
        for lane in range(WIDTH):
            s.constants[line, row, lane] = value


@part
def _sweep(s: Train, cohorts: np.ndarray, results: np.ndarray, environment: np.ndarray) -> None:
    """Find the sums, the rates of all cohorts, the births and the rates of the environment."""
    passes, sums, count = s.jobs.shape[1] - _LEVELS + 1, len(s.levels) - len(s.over_targets), len(environment)
    for row in range(count):
        _surround(s, row, environment[row])
    for level in range(passes):
        _do(s, _LEVELS + level if level < passes - 1 else _LIFE, cohorts, results)
        for row in range(s.totals.shape[1]):
            k, total = row - s.births, 0.0
            if level != (s.levels[k] if k >= 0 else passes - 1):
                continue
            for line in range(len(s.counts)):
                s.totals[line, row] = _add_up(results[line], s.d + 1 + row, s.counts[line], s.out[0])
                total += s.totals[line, row] if s.impact[line] else 0.0
            if k >= sums:
                _window(s, k - sums, cohorts, results)
            elif k >= 0:
                _surround(s, count + k, total)
    for line in range(len(s.counts)):
        s.born[line] = 0
        for other in range(s.family[line], min(s.family[line] + s.births, len(s.counts))):
            s.born[line] += s.totals[other, line - s.family[line]] * (s.family[other] == s.family[line])
    compute(s.kernel, s.environment_job, s.t, cohorts[0, 0], s.constants[0], s.out, s.family)
    for row in range(count):
        s.vectors[0, row] = s.out[row, 0]


@inlined
def _jump(s: Train, line: int, cohort: int, switch: int, late: float) -> None:
    """Make the jump that a cohort would have made at the threshold, which it passed a time `late` ago."""
    block, lane, d = cohort // WIDTH, cohort % WIDTH, s.d
    own = s.next[line, block]
    for row in range(len(own)):
        s.block[row, lane] = own[row, lane] - late * (
            s.rates[line, block, row, lane] if row < d else 1.0 * (row == d + 1)
        )
    compute(s.kernel, s.jump_jobs[line, switch], s.t, s.block, s.constants[line], s.out, s.family)
    for row in range(d):
        own[row, lane] += s.out[row, lane] - s.block[row, lane]
    own[d, lane] += math.log(max(s.out[d, lane], 1e-305))


@part
def _repeat(blocks: np.ndarray, cohort: int, count: int) -> None:
    """Put a copy of a cohort after it."""
    for later in range(count, cohort, -1):
        for row in range(blocks.shape[1]):
            blocks[later // WIDTH, row, later % WIDTH] = blocks[(later - 1) // WIDTH, row, (later - 1) % WIDTH]


@inlined
def _passed(s: Train, line: int, cohort: int, switch: int) -> tuple[float, float, float]:
    """Return a cohort's next margin, its change over the step, and the share of the cohort that is past it."""
    block, lane, row = cohort // WIDTH, cohort % WIDTH, s.d + 1 + s.totals.shape[1] + switch
    margin = s.next_rates[line, block, row, lane]
    change = 0.0 if s.next[line, block, -1, lane] == NEW else margin - s.rates[line, block, row, lane]
    gradual = change > 0 or (change < 0 and s.kinds[line, switch] != STAGE)
    return margin, change, min(max(0.5 + margin / abs(change), 0.0), 1.0) if gradual else 1.0 * (margin >= 0)


@inlined
def _split(s: Train, line: int, cohort: int, share: float) -> None:
    """Divide a cohort into the share that jumps now, and the rest, which jumps in the next step."""
    for blocks in (s.next, s.rates, s.next_rates):
        _repeat(blocks[line], cohort, s.counts[line])
    s.counts[line] += 1
    for k in range(2):
        own, lane = s.next[line, (cohort + k) // WIDTH], (cohort + k) % WIDTH
        own[s.d, lane] += math.log(1 - share if k else share)
        own[-1, lane] = _BEHIND if k else _AHEAD


@part
def _flag(s: Train, h: float) -> None:
    """Set the flags of the next cohorts by how far past each threshold they are. With h = 0, only of new ones."""
    _do(s, np.int64(_MARGINS), s.next, s.next_rates)
    for line in range(len(s.counts)):
        cohort = 0
        while cohort < s.counts[line]:
            own, lane, hold = s.next[line, cohort // WIDTH], cohort % WIDTH, FREE
            new = own[-1, lane] == NEW
            for switch in range(s.kinds.shape[1] if h and own[-1, lane] == FREE else 0):
                if s.jump_jobs[line, switch] >= 0 and own[s.d + 2 + switch, lane] == 0 and own[-1, lane] == FREE:
                    share = _passed(s, line, cohort, switch)[2]
                    if _SLIVER < share < 1 - _SLIVER and s.counts[line] < s.next.shape[1] * WIDTH:
                        _split(s, line, cohort, share)
            for switch in range(s.kinds.shape[1] if new or h else 0):
                row, kind = s.d + 2 + switch, s.kinds[line, switch]
                if not kind:
                    continue
                margin, change, share = _passed(s, line, cohort, switch)
                if kind == STAGE and own[row, lane] > 0:
                    share = 1.0
                elif s.jump_jobs[line, switch] >= 0 and not new:
                    share = 1.0 * (
                        share > (_SLIVER if own[-1, lane] == _AHEAD else 0.5 if own[-1, lane] == FREE else 1 - _SLIVER)
                    )
                    if share:
                        _jump(s, line, cohort, switch, h * min(margin / change, 1.5) if change > 0 else 0.0)
                        hold = CROSSING
                own[row, lane] = share
                ahead = share == 0 if kind == STAGE else new or margin * change < 0
                hold = max(hold, CROSSING if 0 < share < 1 else BEFORE if ahead else FREE)
            own[-1, lane] = hold if new or h else own[-1, lane]
            cohort += 1


@inlined
def _predict(s: Train, h: float) -> None:
    d, rows = s.d, s.now.shape[2]
    for line in range(len(s.counts)):
        for block in range(_blocks(s.counts[line])):
            now, then, rates = s.now[line, block], s.next[line, block], s.rates[line, block]
            for row in range(d + 1):
                for lane in range(WIDTH):
                    then[row, lane] = now[row, lane] + h * rates[row, lane]
            for row in range(d + 1, rows - 1):
                for lane in range(WIDTH):
                    then[row, lane] = now[row, lane] + (h if row == d + 1 else 0.0)
        block, lane, half = (
            (s.counts[line] - 1) // WIDTH,
            (s.counts[line] - 1) % WIDTH,
            0.5 * h * max(s.born[line], 0.0),
        )
        youngest = s.now[line, block, d, lane]
        s.next[line, block, d, lane] += max(math.log(math.exp(youngest) + half), NOBODY) - youngest
        for cohort in range(s.counts[line]):
            s.next[line, cohort // WIDTH, rows - 1, cohort % WIDTH] = FREE
        then, lane = s.next[line, s.counts[line] // WIDTH], s.counts[line] % WIDTH
        for row in range(rows):
            then[row, lane] = s.newborns[line, row]
        then[d, lane] = max(math.log(half), NOBODY)
        s.counted[line] = s.counts[line]
        s.counts[line] += 1


@inlined
def _eliminate(matrix: np.ndarray, right: np.ndarray) -> None:
    """Solve in place. The matrix is the identity less a short step's Jacobian, and needs no pivots."""
    for k in range(len(right)):
        for row in range(len(right)):
            factor = matrix[row, k] / matrix[k, k] if row != k else 0.0
            right[row] -= factor * right[k]
            for column in range(k, len(right)):
                matrix[row, column] -= factor * matrix[k, column]
    for k in range(len(right)):
        right[k] /= matrix[k, k]


@inlined
def _size(s: Train, row: int, value: float) -> float:
    return max(abs(value), abs(s.environment[row]), 1e-300 if s.positive[row] else 0.1 * s.vectors[5, row] + 1e-300)


@inlined
def _solve(s: Train, h: float) -> float:
    """Find the next environment. Return how far it is from the trend, or infinity."""
    rates, before, trial, correction, trend, implicit = (
        s.vectors[0],
        s.vectors[1],
        s.vectors[2],
        s.vectors[3],
        s.vectors[4],
        s.vectors[6],
    )
    count, first = len(trial), 0.0
    for row in range(count):
        z = -h * s.jacobian[row, row]
        implicit[row] = -1 / math.expm1(-z) - 1 / z if z > 1e-3 else 0.5
        trial[row] = s.environment[row] + h * trend[row]
        trial[row] = max(trial[row], 0.3 * s.environment[row]) if s.positive[row] else trial[row]
    for turn in range(6):
        _sweep(s, s.next, s.next_rates, trial)
        for row in range(count):
            mean = implicit[row] * rates[row] + (1 - implicit[row]) * before[row]
            correction[row] = s.environment[row] + h * mean - trial[row]
            for column in range(count):
                s.matrix[row, column] = (row == column) - h * implicit[row] * s.jacobian[row, column]
        _eliminate(s.matrix, correction)
        size = 0.0
        for row in range(count):
            if not abs(correction[row]) < math.inf:
                return math.inf
            change = 0.0 if trial[row] == 0 and rates[row] == 0 else correction[row]
            trial[row] += max(change, -0.8 * trial[row]) if s.positive[row] else change
            size = max(size, abs(change) / _size(s, row, trial[row]))
        first = max(first, size)
        if size < 0.02 * s.closeness:
            s.clock[_JACOBIAN_AGE] += 1 + 8 * max(turn - 1, 0)
            return first
    return math.inf


@inlined
def _correct(s: Train, h: float) -> float:
    """Complete the step of the cohorts. Return its error, weighted by numbers and by offspring."""
    d, worst = s.d, 0.0
    for line in range(len(s.counts)):
        old, errors, numbers, offspring = s.counts[line] - 1, 0.0, 1e-300, 0.0
        s.next[line, old // WIDTH, d, old % WIDTH] = max(math.log(0.5 * h * max(s.born[line], 0.0)), NOBODY)
        for cohort in range(old):
            block, lane = cohort // WIDTH, cohort % WIDTH
            own, error = s.next[line, block], 0.0
            for row in range(d + 1):
                change = 0.5 * h * (s.next_rates[line, block, row, lane] - s.rates[line, block, row, lane])
                own[row, lane] += change
                size = abs(own[row, lane]) + 10 * abs(h * s.rates[line, block, row, lane]) + 1e-300
                error += 0.0 * change if row == d or own[-1, lane] == CROSSING else abs(change) / size
            if cohort % 4 == 0:  # a sample of them is enough
                number = math.exp(own[d, lane])
                errors, numbers = errors + number * error, numbers + number
            offspring += abs(s.next_rates[line, block, d + 1, lane]) * error
        found = errors / numbers + offspring / (abs(s.totals[line, 0]) + 1e-300)
        if not found + s.born[line] < math.inf:
            return math.inf
        worst = max(worst, found * s.impact[line])
    return worst


@inlined
def _mergeable(s: Train, line: int, kept: int, cohort: int) -> bool:
    one, a, other, b = s.now[line, kept // WIDTH], kept % WIDTH, s.next[line, cohort // WIDTH], cohort % WIDTH
    hold = max(one[-1, a], other[-1, b])
    if hold == CROSSING:
        return False
    split = 0 < one[s.d + 1, a] - other[s.d + 1, b] < 0.6 * s.interval and other[s.d + 1, b] < 3 * s.interval
    for row in range(s.d + 2):
        if s.matters[row] == 2 or (s.matters[row] and hold == BEFORE):
            reach = 0.05 if split else s.closeness / 6 if hold == BEFORE else s.closeness
            if abs(one[row, a] - other[row, b]) > reach * abs(one[row, a]) and not (split and row == s.d + 1):
                return False
    for switch in range(s.kinds.shape[1]):  # noqa: SIM110
        if one[s.d + 2 + switch, a] != other[s.d + 2 + switch, b]:
            return False
    return True


@inlined
def _negligible(s: Train, line: int, cohort: int, most: float) -> bool:
    number = s.next[line, cohort // WIDTH, s.d, cohort % WIDTH]
    if number > most - 25:
        return number <= NOBODY
    for row in range(s.totals.shape[1]):
        if abs(s.next_rates[line, cohort // WIDTH, s.d + 1 + row, cohort % WIDTH]) > 1e-11 * abs(s.totals[line, row]):
            return False
    return number < most - 60 or s.totals[line, 0] > 0


@inlined
def _tidy(s: Train) -> None:
    """Make the next cohorts the present ones. Drop those that count for nothing, and merge close neighbours."""
    d, rows = s.d, s.now.shape[2]
    for line in range(len(s.counts)):
        count, kept, most = s.counts[line], 0, NOBODY
        for cohort in range(count):
            most = max(most, s.next[line, cohort // WIDTH, d, cohort % WIDTH])
        for cohort in range(count):
            other, b = s.next[line, cohort // WIDTH], cohort % WIDTH
            if cohort < count - 1 and _negligible(s, line, cohort, most):
                continue
            if kept and cohort < count - 1 and _mergeable(s, line, kept - 1, cohort):
                one, a = s.now[line, (kept - 1) // WIDTH], (kept - 1) % WIDTH
                gap, number = math.exp(-abs(other[d, b] - one[d, a])), max(other[d, b], one[d, a])
                share = 1 / (1 + gap) if other[d, b] > one[d, a] else gap / (1 + gap)
                for row in range(d + 2):
                    one[row, a] += share * (other[row, b] - one[row, a])
                one[d, a] = number + math.log1p(gap)
                continue
            for row in range(rows):
                s.now[line, kept // WIDTH, row, kept % WIDTH] = other[row, b]
            kept += 1
        s.counts[line] = kept


@inlined
def _differentiate(s: Train) -> None:
    trial = s.vectors[2]
    for column in range(len(trial)):
        for row in range(len(trial)):
            trial[row] = s.environment[row]
        step = 1e-6 * max(_size(s, column, 0.0), 1e-30)
        trial[column] += step
        _sweep(s, s.now, s.next_rates, trial)
        for row in range(len(trial)):
            s.jacobian[row, column] = (s.vectors[0, row] - s.vectors[1, row]) / step
    s.clock[_JACOBIAN_AGE] = 0


@inlined
def _set_time(s: Train, time: float) -> None:
    for lane in range(WIDTH):
        s.t[lane] = time


@inlined
def _step(s: Train, until: float) -> bool:
    """Try a step. Halve the next one if this is too long, and return whether it was taken."""
    time, halvings = s.clock[_TIME], s.clock[_HALVINGS]
    h = s.interval * 0.5**halvings
    later = until if time + 1.01 * h > until else time + h
    h = later - time
    _predict(s, h)
    _set_time(s, later)
    _flag(s, h)
    _place(s, s.next)
    error = _solve(s, h) / (8 * s.closeness)
    error = max(error, _correct(s, h) / s.closeness) if error < math.inf else error
    if error == math.inf or (error > 1 and halvings < 7):
        for line in range(len(s.counts)):
            s.counts[line] = s.counted[line]
        s.clock[_HALVINGS], s.clock[_JACOBIAN_AGE] = halvings + 1, 100
        return False
    for row in range(len(s.environment)):
        s.vectors[4, row] = (s.vectors[2, row] - s.environment[row]) / h
        s.environment[row] = s.vectors[2, row]
        s.vectors[5, row] = max(s.vectors[5, row], abs(s.environment[row]))
    _tidy(s)
    s.clock[_TIME], s.clock[_HALVINGS] = later, max(halvings - (error < 0.15 or halvings > 7), 0)
    s.clock[_STEPS] += 1
    return True


@part
def advance(s: Train, until: float, rows: np.ndarray, fresh: bool) -> int:
    """Go on until a time, until `rows` are full, until the cohorts need more room, or until steps fail.

    Each row gets the time, the environment, the sums and the births of each lineage. Return how many were filled.
    With `fresh`, the next cohorts are the present ones, and only the flags of the new among them are set.
    """
    _set_time(s, s.clock[_TIME])
    if fresh:
        _flag(s, 0.0)
        return 0
    filled, known = 0, rows.shape[1] - 1 - len(s.counts)
    while True:
        _set_time(s, s.clock[_TIME])
        _place(s, s.now)
        _sweep(s, s.now, s.rates, s.environment)
        rows[filled, 0], full = s.clock[_TIME], False
        for row in range(known):
            rows[filled, 1 + row] = s.constants[0, row, 0]
        for line in range(len(s.counts)):
            rows[filled, 1 + known + line] = s.born[line]
            full |= s.counts[line] + 4 * WIDTH > s.now.shape[1] * WIDTH
        if s.clock[_TIME] >= until or filled + 1 == len(rows) or full or s.clock[_HALVINGS] > 30:
            return filled + 1
        for row in range(len(s.environment)):
            s.vectors[1, row] = s.vectors[0, row]
        if s.clock[_JACOBIAN_AGE] >= 24:
            _differentiate(s)
            for line in range(len(s.counts)):
                s.born[line] = rows[filled, 1 + known + line]
        filled += _step(s, until)
