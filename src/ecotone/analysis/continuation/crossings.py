"""Find where a path turns back, and where a growth rate changes its sign."""

from dataclasses import dataclass

import numpy as np

from ecotone.analysis.continuation.following import Sample, Step

_SNAKING = 3e-3  # of the range: how far a field's branch may wiggle and still count as one fold


@dataclass(frozen=True)
class Crossing:
    """`rate` is the growth rate on the imaginary axis, or None if the path only turns."""

    step: Step
    sample: Sample
    rate: complex | None
    turns: bool
    unstable: int  # the fewer of the unstable directions before and after
    wiggles: int = 0


def _turns(step: Step) -> bool:
    return bool((step.first.tangent[-1] > 0) != (step.last.tangent[-1] > 0))


def _heading(step: Step, theta: float) -> float:
    return float(step.heading(theta)[-1])


def crossings(step: Step) -> list[Crossing]:
    """Return what happens within one step, in order."""
    low, high = sorted((step.first.unstable, step.last.unstable))
    found, index = [], low
    while index < min(high, len(step.first.rates), len(step.last.rates)):
        sample = step.locate(lambda part, theta, index=index: _growth(part, theta, index))  # type: ignore[misc]
        rate = sample.rates[index] if sample else 0j
        ends = abs(step.first.rates[index].real) + abs(step.last.rates[index].real)
        if sample and abs(rate.real) < 1e-3 * min(ends, 1 + abs(rate)):  # and not a jump
            found.append(Crossing(step, sample, complex(0, abs(rate.imag)), False, index))
        index += 2 if rate.imag > 0 and rate.imag != np.pi else 1
    found.sort(key=lambda each: step.fraction(each.sample.z))
    if not _turns(step):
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


def field_crossings(steps: list[Step]) -> list[Crossing]:
    """Return a field's folds, and its changes between stable and unstable.

    As fronts move, the input can stay the same to the last digit, or wiggle as they catch on each node. Each
    such stretch is one fold at most.
    """
    found: list[Crossing] = []
    for group in _stretches(steps):
        turning = [step for step in group if _turns(step)]
        ends = (group[0].first, group[-1].last)
        if len(group) > 2 or (len(group) == 2 and len(turning) == 1 and not _is_isolated(group[0], group[1])):
            if len(turning) % 2:
                farthest = np.array([each.last.z[-1] for each in turning]) * np.sign(ends[0].tangent[-1])
                outer = np.flatnonzero(farthest > farthest.max() - 0.02 * np.ptp(farthest) - 1e-12)
                step = turning[outer[-1 if ends[1].unstable < ends[0].unstable else 0]]  # on the side of the stable
                fewest = min(each.unstable for each in ends)
                found.append(Crossing(step, step.locate(_heading) or step.last, 0j, True, fewest, len(turning)))
            continue
        for step in group:
            exchange = not min(step.first.unstable, step.last.unstable)
            if exchange:
                found += [each for each in crossings(step) if each.unstable == 0 or each.turns]
            elif turn := step.locate(_heading):
                odd = (step.first.unstable + step.last.unstable) % 2 or step.first.unstable >= len(step.first.rates)
                found.append(Crossing(step, turn, 0j if odd else None, True, 1))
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
        if _turns(step) or (before != after and not min(before, after)):
            if high - low > _SNAKING:
                groups.append([])
                low = high = step.last.z[-1]
            groups[-1].append(step)
    return groups
