"""Keep the cohorts few."""

import math

from ecotone.engines.lanes import WIDTH
from ecotone.engines.structured.boxcars.state import Train
from ecotone.engines.structured.compiling import inlined
from ecotone.engines.structured.train import BEFORE, CROSSING, NOBODY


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
def tidy(s: Train) -> None:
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
