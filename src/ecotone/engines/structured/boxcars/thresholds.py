"""Let cohorts pass thresholds, and make their jumps."""

import math

import numpy as np

from ecotone.engines.lanes import WIDTH
from ecotone.engines.lanes.functions import where
from ecotone.engines.structured.boxcars.state import MARGINS, Train, blocks_of
from ecotone.engines.structured.boxcars.sums import do_job
from ecotone.engines.structured.compiling import as_rows, compute, inlined, part
from ecotone.engines.structured.program import STAGE
from ecotone.engines.structured.train import BEFORE, CROSSING, FREE, NEW

_AHEAD, _BEHIND, _SLIVER = -1.0, -2.0, 0.002  # marks on a split cohort's parts; the least share to split off
_CALM = -10.0  # added to the mark of a cohort whose flags stay as they are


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
def _mark_calm(s: Train, line: int) -> None:
    """Mark, a block at a time, the cohorts that are not within half a step of any threshold. They are nearly all."""
    first, last = s.d + 1 + s.totals.shape[1], s.next.shape[2] - 1
    for block in range(blocks_of(s.counts[line])):
        own = as_rows(s.next[line, block])
        before, after = as_rows(s.rates[line, block]), as_rows(s.next_rates[line, block])
        calm = own[last] == FREE
        ahead = calm & ~calm
        for switch in range(s.kinds.shape[1]):
            if not s.kinds[line, switch]:
                continue
            past, margin = own[s.d + 2 + switch], after[first + switch]
            change = margin - before[first + switch]
            short = (past == 0.0) & (margin < -0.5 * abs(change))
            if s.kinds[line, switch] == STAGE:
                calm, ahead = calm & (short | (past == 1.0)), ahead | short
            else:
                calm = calm & (short | ((past == 1.0) & (margin > 0.5 * abs(change))))
                ahead = ahead | (margin * change < 0.0)
        own[last] = where(calm, where(ahead, own[last] + BEFORE, own[last]) + _CALM, own[last])


@inlined
def _split_if_due(s: Train, line: int, cohort: int) -> None:
    own, lane = s.next[line, cohort // WIDTH], cohort % WIDTH
    for switch in range(s.kinds.shape[1]):
        if s.jump_jobs[line, switch] >= 0 and own[s.d + 2 + switch, lane] == 0 and own[-1, lane] == FREE:
            share = _passed(s, line, cohort, switch)[2]
            if _SLIVER < share < 1 - _SLIVER and s.counts[line] < s.next.shape[1] * WIDTH:
                _split(s, line, cohort, share)


@inlined
def _pass(s: Train, line: int, cohort: int, h: float) -> None:
    """Set one cohort's flags, make its jumps, and mark how closely it must be kept apart."""
    own, lane, hold = s.next[line, cohort // WIDTH], cohort % WIDTH, FREE
    mark = own[-1, lane]
    for switch in range(s.kinds.shape[1]):
        row, kind = s.d + 2 + switch, s.kinds[line, switch]
        if not kind:
            continue
        margin, change, share = _passed(s, line, cohort, switch)
        if kind == STAGE and own[row, lane] > 0:
            share = 1.0
        elif s.jump_jobs[line, switch] >= 0 and mark != NEW:
            share = 1.0 * (share > (_SLIVER if mark == _AHEAD else 0.5 if mark == FREE else 1 - _SLIVER))
            if share:
                _jump(s, line, cohort, switch, h * min(margin / change, 1.5) if change > 0 else 0.0)
                hold = CROSSING
        # The step in which a flag arrives is part of the crossing: cutting it short would lose an order.
        moving, own[row, lane] = 0 < share < 1 or (share != own[row, lane] and mark != NEW), share
        ahead = share == 0 if kind == STAGE else mark == NEW or margin * change < 0
        hold = max(hold, CROSSING if moving else BEFORE if ahead else FREE)
    own[-1, lane] = hold


@part
def flag(s: Train, h: float) -> None:
    """Set the flags of the next cohorts by how far past each threshold they are. With h = 0, only of new ones."""
    do_job(s, np.int64(MARGINS), s.next, s.next_rates)
    for line in range(len(s.counts)):
        if h:
            _mark_calm(s, line)
        cohort = 0
        while cohort < s.counts[line]:  # the count grows as cohorts split
            mark = s.next[line, cohort // WIDTH, -1, cohort % WIDTH]
            if mark < _BEHIND:
                s.next[line, cohort // WIDTH, -1, cohort % WIDTH] = mark - _CALM
            elif h or mark == NEW:
                _split_if_due(s, line, cohort)
                _pass(s, line, cohort, h)
            cohort += 1
