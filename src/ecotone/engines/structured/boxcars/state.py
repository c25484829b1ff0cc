"""All that a compiled run works on."""

from typing import NamedTuple

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.lanes.functions import Lanes
from ecotone.engines.structured.compiling import inlined

LIFE, MARGINS, PLACE, LEVELS = range(4)  # columns of the jobs
TIME, HALVINGS, STEPS, JACOBIAN_AGE = range(4)  # of the clock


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
    negative: np.ndarray  # whether mortality, and fecundity, have been below zero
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
    lanes: np.ndarray  # the number of each
    totals: np.ndarray  # (lineage, integrand)
    born: np.ndarray
    moments: np.ndarray  # (2, spline): added up, and felt
    vectors: np.ndarray  # of the environment: rates, rates before, trial, correction, trend, largest size, implicitness
    jacobian: np.ndarray
    matrix: np.ndarray
    counted: np.ndarray  # the counts before a step


@inlined
def blocks_of(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH


@inlined
def total_of(values: Lanes) -> float:
    total = 0.0
    for lane in range(WIDTH):
        total += values[lane]
    return total
