"""Add up the cohorts, and find their rates and those of the environment."""

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.lanes.functions import where
from ecotone.engines.structured.boxcars.state import LEVELS, LIFE, PLACE, Train, blocks_of, total_of
from ecotone.engines.structured.compiling import as_rows, compute, inlined, part, splines_at


@part
def do_job(s: Train, column: int, cohorts: np.ndarray, results: np.ndarray) -> None:
    for line in range(len(s.counts)):
        for block in range(blocks_of(s.counts[line])):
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
def place(s: Train, cohorts: np.ndarray) -> None:
    for line in range(len(s.counts) if len(s.over_targets) else 0):
        for block in range(blocks_of(s.counts[line])):
            compute(s.kernel, s.jobs[line, PLACE], s.t, cohorts[line, block], s.constants[line], s.out, s.family)
            places = s.places[line, block]
            for lane in range(WIDTH):
                cell, a, b, c, e = splines_at(s.out[0, lane], s.grid)
                places[0, lane], places[1, lane], places[2, lane], places[3, lane], places[4, lane] = cell, a, b, c, e


@inlined
def _add_up(s: Train, results: np.ndarray, row: int, count: int) -> float:
    whole = count // WIDTH
    total = where(as_rows(s.lanes)[0] < 1.0 * (count % WIDTH), as_rows(results[whole])[row], 0.0)
    for block in range(whole):
        total += as_rows(results[block])[row]
    return total_of(total)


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
        for block in range(blocks_of(s.counts[line])):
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
def sweep(s: Train, cohorts: np.ndarray, results: np.ndarray, environment: np.ndarray) -> None:
    """Find the sums, the rates of all cohorts, the births and the rates of the environment."""
    passes, sums, count = s.jobs.shape[1] - LEVELS + 1, len(s.levels) - len(s.over_targets), len(environment)
    for row in range(count):
        _surround(s, row, environment[row])
    for level in range(passes):
        do_job(s, LEVELS + level if level < passes - 1 else LIFE, cohorts, results)
        for row in range(s.totals.shape[1]):
            k, total = row - s.births, 0.0
            if level != (s.levels[k] if k >= 0 else passes - 1):
                continue
            for line in range(len(s.counts)):
                s.totals[line, row] = _add_up(s, results[line], s.d + 1 + row, s.counts[line])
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
