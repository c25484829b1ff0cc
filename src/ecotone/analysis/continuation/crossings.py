"""Find where a path turns back, and where a growth rate changes its sign."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ecotone.solving.following import Sample, Step

_SNAKING = 3e-3  # of the range: how far a field's branch may wiggle and still count as one fold
_UNTURNING = 1e-4  # radians a step: rounding parts a map's double multiplier of 1 or -1 by up to this


@dataclass(frozen=True)
class Crossing:
    """`rate` is the growth rate on the imaginary axis, or None if the path only turns."""

    step: Step
    sample: Sample
    rate: complex | None
    turns: bool
    unstable: int  # the fewer of the unstable directions before and after
    wiggles: int = 0


def _heading(step: Step, theta: float) -> float:
    return float(step.heading(theta)[-1])


def crossings(step: Step) -> list[Crossing]:
    """Return what happens within one step, in order."""
    low, high = sorted((step.first.unstable, step.last.unstable))
    found, index = [], low
    while index < min(high, len(step.first.rates), len(step.last.rates)):
        sample = step.locate(partial(_departure if _stays_neutral(step, index) else _growth, index=index))
        rate = sample.rates[index] if sample else 0j
        ends = abs(step.first.rates[index].real) + abs(step.last.rates[index].real)
        if sample and abs(rate.real) < 1e-3 * min(ends, 1 + abs(rate)):  # and not a jump
            found.append(Crossing(step, sample, complex(0, _frequency(sample, rate)), False, index))
        index += 2 if rate.imag > 0 and rate.imag != np.pi else 1
    found.sort(key=lambda each: step.fraction(each.sample.z))
    if not step.turns:
        return found
    real = [each for each in found if each.rate == 0]
    if not real:
        turn = step.locate(_heading)
        return found + ([Crossing(step, turn, None, True, low)] if turn else [])
    fold = min(real, key=lambda each: abs(each.sample.tangent[-1]))
    return [Crossing(step, each.sample, each.rate, each is fold, each.unstable) for each in found]


def _growth(step: Step, theta: float, index: int) -> float:
    rates = (
        step.first.rates if theta == 0 else step.last.rates if theta == 1 else step.first.curve.spectrum(step.at(theta))
    )
    return float(rates[index].real) if index < len(rates) else np.nan


def _stays_neutral(step: Step, index: int) -> bool:
    """Tell whether a rate is zero over a part of the step, as beside a continuum or in a conservative model."""
    before, after = (abs(_growth(step, theta, index)) for theta in (0, 1))
    if not min(before, after) < 1e-7 * max(before, after):
        return False
    return abs(_growth(step, 1e-4 if before < after else 1 - 1e-4, index)) < 1e-5 * max(before, after)


def _departure(step: Step, theta: float, index: int) -> float:
    """Return a sign that changes where such a rate leaves zero."""
    reach = max(abs(_growth(step, end, index)) for end in (0, 1))
    return float(np.sign(_growth(step, theta, index) - 1e-5 * reach))


def _frequency(sample: Sample, rate: complex) -> float:
    omega = abs(rate.imag)
    if sample.curve.family.discrete and min(omega, np.pi - omega) < _UNTURNING:
        return np.pi * round(omega / np.pi)
    return omega


def field_crossings(steps: list[Step]) -> list[Crossing]:
    """Return a field's folds, and its changes between stable and unstable.

    As fronts move, the input can stay the same to the last digit, or wiggle as they catch on each node. Each
    such stretch is one fold at most.
    """
    found: list[Crossing] = []
    for group in _stretches(steps):
        turning = [step for step in group if step.turns]
        if len(group) > 2 or (len(group) == 2 and len(turning) == 1 and not _is_isolated(*group)):
            found += [_outermost(turning, group[0].first, group[-1].last)] if len(turning) % 2 else []
        else:
            found += [crossing for step in group for crossing in _in_a_field(step)]
    return found


def _outermost(turning: list[Step], before: Sample, after: Sample) -> Crossing:
    """Return the fold that stands for many: of those that reach farthest, the one on the side of the stable states."""
    reach = np.array([each.last.z[-1] for each in turning]) * np.sign(before.tangent[-1])
    outer = np.flatnonzero(reach > reach.max() - 0.02 * np.ptp(reach) - 1e-12)
    step, fewest = turning[outer[-1 if after.unstable < before.unstable else 0]], min(before.unstable, after.unstable)
    return Crossing(step, step.locate(_heading) or step.last, 0j, True, fewest, len(turning))


def _in_a_field(step: Step) -> list[Crossing]:
    before, after = step.first.unstable, step.last.unstable
    found = [] if min(before, after) else [each for each in crossings(step) if each.rate is not None]
    found = [each for each in found if each.unstable == 0 or each.turns]
    if step.turns and not any(each.turns for each in found):
        # A rate may be too near zero to show its crossing, or lie beyond the few that are computed.
        folds = before != after or before >= len(step.first.rates)
        found.append(
            Crossing(step, step.locate(_heading) or step.last, 0j if folds else None, True, min(before, after))
        )
    return found


def _is_isolated(first: Step, second: Step) -> bool:
    return bool(abs(first.last.z[-1] - second.last.z[-1]) > 1e-5)


def _stretches(steps: list[Step]) -> list[list[Step]]:
    """Group the eventful steps between which the input hardly changes."""
    groups: list[list[Step]] = []
    low, high = -np.inf, np.inf
    for step in steps:
        low, high = min(low, step.first.z[-1]), max(high, step.first.z[-1])
        before, after = step.first.unstable, step.last.unstable
        if step.turns or (before != after and not min(before, after)):
            if high - low > _SNAKING:
                groups.append([])
                low = high = step.last.z[-1]
            groups[-1].append(step)
    return groups
