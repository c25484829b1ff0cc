"""Stored time points, and summaries that are reduced while integrating. Compiled."""

import math

from ecotone.engines.lanes import OUTPUTS, WIDTH
from ecotone.engines.lanes.functions import (
    Lanes,
    Mask,
    Rows,
    any_lane,
    greater,
    lesser,
    rows_from,
    sqrt,
    times_plus,
    where,
)
from ecotone.engines.lanes.kernels import on_lanes
from ecotone.engines.ode.calls import call
from ecotone.engines.ode.explicit import interpolate
from ecotone.engines.ode.workspace import SAMPLES, Workspace

_MEAN, _SD, _MIN, _MAX, _FINAL = range(5)  # the order of STATISTICS
_MOST_PIECES = 120  # of one step: enough to close in on two jumps in an output


@on_lanes
def add_outputs(w: Workspace) -> None:
    """Compute the outputs of `w.stage` at `w.time`."""
    if w.needs_outputs:
        call(w, OUTPUTS, w.stage, rows_from(w.stage, w.n))


@on_lanes
def observe(w: Workspace) -> None:
    """Put the current state and its outputs in `w.stage`."""
    for i in range(w.n):
        w.stage[i] = w.y[i]
    w.time[0] = w.t
    add_outputs(w)


@on_lanes
def save(w: Workspace, lanes: Mask) -> None:
    """Store `w.stage` as the next time point."""
    for lane in range(WIDTH):
        if lanes[lane]:
            saved = int(w.saved[lane])
            place = (int(w.run[lane]) * w.n_times + saved) * w.n_columns
            for c in range(w.n_columns):
                w.series[place + c] = w.stage[w.columns[c], lane]
            w.curve[0, lane] = w.times[saved + 1]
    w.save_at = where(lanes, w.curve[0], w.save_at)
    w.saved += where(lanes, 1.0, 0.0)


@on_lanes
def begin_summary(w: Workspace, lanes: Mask) -> None:
    observe(w)
    columns = w.n_columns
    for c in range(columns):
        size = abs(w.stage[w.columns[c]])
        w.size[c] = where(lanes, where(size < math.inf, 1e-6 * size, 0.0), w.size[c])
        w.summary[_MIN * columns + c] = where(lanes, math.inf, w.summary[_MIN * columns + c])
        w.summary[_MAX * columns + c] = where(lanes, -math.inf, w.summary[_MAX * columns + c])
    w.covered = where(lanes, 0.0, w.covered)


@on_lanes
def _include(w: Workspace, lanes: Mask, c: int, points: int, span: Lanes) -> Mask:
    """Add a column's samples, which stand for a span of time, to its summary.

    Return the lanes on which a new extreme may lie between the samples.
    """
    columns, summary, first = w.n_columns, w.summary, w.samples[c * SAMPLES]
    lowest, highest = summary[_MIN * columns + c], summary[_MAX * columns + c]
    # The integrals are measured from the first value, for precision.
    w.offset[c] = offset = where(lanes & (lowest > highest), where(abs(first) < math.inf, first, 0.0), w.offset[c])
    low, high, total, squares = first, first, 0.0, 0.0
    for point in range(points):
        value = w.samples[c * SAMPLES + point]
        part = (value - offset) * (w.quadrature[point] if points > 1 else 1.0)
        total, squares = total + part, times_plus(part, value - offset, squares)
        low, high = lesser(value, low), greater(value, high)
    summary[_MEAN * columns + c] += where(lanes & (span > 0), span * total, 0.0)
    summary[_SD * columns + c] += where(lanes & (span > 0), span * squares, 0.0)
    summary[_MIN * columns + c] = where(lanes, min(lowest, where(total == total, low, total)), lowest)
    summary[_MAX * columns + c] = where(lanes, max(highest, where(total == total, high, total)), highest)
    margin = 0.1 * (high - low)
    return lanes & (margin > w.rtol * abs(high)) & ((high + margin > highest) | (low - margin < lowest))


@on_lanes
def summarise_point(w: Workspace, lanes: Mask, weight: Lanes) -> None:
    """Add `w.stage` to the summaries."""
    for c in range(w.n_columns):
        w.samples[c * SAMPLES] = w.stage[w.columns[c]]
        _include(w, lanes, c, 1, weight)
    w.covered += where(lanes, weight, 0.0)


@on_lanes
def end_summary(w: Workspace, lanes: Mask) -> None:
    """Turn the integrals into mean and standard deviation. `w.stage` holds the final values."""
    columns, summary = w.n_columns, w.summary
    for c in range(columns):
        shift = summary[_MEAN * columns + c] / w.covered
        variance = summary[_SD * columns + c] / w.covered - shift * shift
        mean = lesser(summary[_MAX * columns + c], greater(summary[_MIN * columns + c], w.offset[c] + shift))
        summary[_MEAN * columns + c] = where(lanes, mean, summary[_MEAN * columns + c])
        summary[_SD * columns + c] = where(lanes, sqrt(greater(0.0, variance)), summary[_SD * columns + c])
        summary[_FINAL * columns + c] = where(lanes, w.stage[w.columns[c]], summary[_FINAL * columns + c])


@on_lanes
def _coefficient(w: Workspace, c: int, power: int) -> Lanes:
    """Return one coefficient of the polynomial on [-1, 1] through a column's samples, less the first."""
    total, origin = 0.0, w.samples[c * SAMPLES]
    for point in range(1, SAMPLES):
        total = times_plus(w.monomials[power * SAMPLES + point], w.samples[c * SAMPLES + point] - origin, total)
    return total


@on_lanes
def _roughness(w: Workspace) -> Lanes:
    """Return the largest relative size of an output's last two Chebyshev terms. States are polynomials."""
    worst = 0.0
    for c in range(w.n_columns):
        if w.columns[c] >= w.n:
            size = w.size[c]
            for point in range(SAMPLES):
                size = greater(abs(w.samples[c * SAMPLES + point]), size)
            last = abs(_coefficient(w, c, SAMPLES - 2)) / 64 + abs(_coefficient(w, c, SAMPLES - 1)) / 128
            worst = greater(last / size, worst)
    return worst


@on_lanes
def _refine_extreme(w: Workspace, lanes: Mask, c: int, statistic: int) -> None:
    """Find a peak or trough between the samples, by Newton's method on their polynomial."""
    sign = 1.0 if statistic == _MAX else -1.0
    best = worst = sign * w.samples[c * SAMPLES]
    x = -1.0
    for point in range(1, SAMPLES):
        value = sign * w.samples[c * SAMPLES + point]
        x = where(value > best, 2 * w.points[point] - 1, x)
        best, worst = greater(value, best), lesser(value, worst)
    record = sign * w.summary[statistic * w.n_columns + c]
    # At an end of the piece, a peak can hide only if the curve is about to turn.
    inner, next_inner = sign * w.samples[c * SAMPLES + 1], sign * w.samples[c * SAMPLES + 2]
    inner = where(x > 0, sign * w.samples[(c + 1) * SAMPLES - 2], inner)
    next_inner = where(x > 0, sign * w.samples[(c + 1) * SAMPLES - 3], next_inner)
    turning = (abs(x) < 0.99) | (8 * (best - inner) < best - next_inner)
    lanes &= turning & (best + 0.1 * (best - worst) > record)
    if not any_lane(lanes):
        return
    for power in range(SAMPLES):
        w.curve[power] = sign * _coefficient(w, c, power)
    for _ in range(4):
        value, slope, bend = w.curve[SAMPLES - 1], 0.0, 0.0
        for power in range(SAMPLES - 2, -1, -1):
            bend, slope = times_plus(bend, x, 2 * slope), times_plus(slope, x, value)
            value = times_plus(value, x, w.curve[power])
        x = lesser(greater(where(bend < 0, x - slope / bend, x), -1.0), 1.0)
    found = value + sign * w.samples[c * SAMPLES]
    better = lanes & (found > record) & (found - best > 1e-12 * (best - worst))
    w.summary[statistic * w.n_columns + c] = sign * where(better, found, record)
    if statistic == _MIN and w.columns[c] < w.n:
        w.summary[_MIN * w.n_columns + c] = greater(w.lowest[w.columns[c]], w.summary[_MIN * w.n_columns + c])


@on_lanes
def summarise_step(w: Workspace, job: int, lanes: Mask, fraction: Rows) -> Mask:
    """Add the step, from the start of the tail to `fraction[0]`. Halve pieces where an output has a kink."""
    h, end = w.t_new - w.t, fraction[0]
    left = greater((w.tail_from - w.t) / h, 0.0)
    width = end - left
    for piece in range(_MOST_PIECES + 1):
        lanes &= left < end
        if not any_lane(lanes):
            break
        right = end if piece == _MOST_PIECES else where(left + 1.01 * width >= end, end, left + width)
        width = right - left
        for point in range(SAMPLES):
            interpolate(w, where(lanes, left + width * w.points[point], 0.0))
            add_outputs(w)
            for c in range(w.n_columns):
                w.samples[c * SAMPLES + point] = w.stage[w.columns[c]]
        rough = _roughness(w)
        allowed = max(100 * w.rtol, 1e-10) if piece < _MOST_PIECES else math.inf
        done = lanes & ~(rough * width > allowed)
        for c in range(w.n_columns):
            near_record = _include(w, done, c, SAMPLES, h * width) & (rough <= allowed)
            for statistic in range(_MIN, _MAX + 1 if any_lane(near_record) else _MIN):
                _refine_extreme(w, near_record, c, statistic)
        w.covered += where(done, h * width, 0.0)
        left, width = where(done, right, left), where(done, 2 * width, width / 2)
    return lanes
