"""Follow every branch of cycles: from Hopf and flip points, from their own doublings, and from simulation."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from ecotone.analysis.continuation import births
from ecotone.analysis.continuation.crossings import Crossing, crossings
from ecotone.analysis.continuation.cycles import Cycles
from ecotone.analysis.continuation.diagram import Branch, Diagram, Point
from ecotone.solving.following import CLOSED, Path, Sample, Step, follow, pin

MOST_UNKNOWNS = 64
_MOST_BRANCHES, _MOST_WORK = 24, 400_000  # the work is the number of unknowns, summed over the steps
_SMALL = 6e-3  # a shrinking cycle ends at this departure


class CycleExplorer:
    def __init__(self, diagram: Diagram, selective: bool) -> None:
        self.diagram, self.family, self.selective = diagram, diagram.family, selective
        self._doublings = 4 if self.family.discrete else 3
        self._flip = "period_doubling" if self.family.discrete else "cycle_period_doubling"
        self._waiting: deque[Point | tuple[Cycles, np.ndarray] | Sample] = deque()
        self._count = self._done = 0
        self._loose: list[tuple[Branch, int]] = []  # ends, 0 or -1, that have run into a point not yet found

    def explore(self, guesses: Iterable[tuple[Cycles, np.ndarray]]) -> None:
        born = [point for point in self.diagram.points if point.kind in ("hopf", "period_doubling")]
        born.sort(key=lambda point: point.unstable)
        self._waiting += born
        self._work()
        for guess in guesses:
            self._waiting.append(guess)
            self._work()

    def _work(self) -> None:
        while self._waiting:
            task = self._waiting.popleft()
            self.diagram.meter.total += 1
            if isinstance(task, Point) and task.kind == "cycle_branch":
                self._across(task)
            elif isinstance(task, Point):
                self._from_point(task)
            elif isinstance(task, Sample):
                self._from_sample(task)
            elif not self._is_known(*task, 0.03):
                self._from_sample(pin(*task, -1, task[1][-1]))
            self.diagram.meter.add(1)

    def _from_point(self, point: Point) -> None:
        on_cycle = isinstance(point.sample.curve, Cycles)
        if "cycles" in point.reached or (not on_cycle and np.isnan(point.coefficient)):
            return
        if point.unstable > (0 if on_cycle or self.selective else 99) or self.family.unreachable(point.state):
            return
        if on_cycle and point.sample.curve.doublings >= self._doublings:
            self.diagram.note("Period doubling goes on beyond the cycles that were followed, and may end in chaos.")
            return
        if self._ties_up(point) or (on_cycle and self._is_spent()):
            return
        point.reached.add("cycles")
        tip, start = births.at_doubling(point) if on_cycle else births.at_equilibrium(point)
        if start is None or not np.isfinite(start.rates).all():
            where = self.diagram.where(point.sample.curve, point.sample.z)
            self.diagram.note(f"The cycles that are born at {where}, could not be followed.")
            return
        path = follow(start, self._stop, 400)
        path.origin, tip.rates = point.kind, start.rates
        self._keep([path], tip)

    def _ties_up(self, point: Point) -> bool:
        """Join a branch to the point that it ended at before that was found, and tell whether there is one."""
        for branch, side in self._loose:
            if branch.ends[side] == point.kind and (tip := _born_at(point, branch.samples[side])):
                branch.samples.insert(len(branch.samples) if side else 0, tip)
                self._loose.remove((branch, side))
                return True
        return False

    def _across(self, point: Point) -> None:
        """Follow the other cycles through a branch point, as when two patches fall out of step."""
        if "cycles" in point.reached:
            return
        point.reached.add("cycles")
        for tip, start in births.at_branch(point.sample):
            if start and np.isfinite(start.rates).all() and not self._is_spent():
                path = follow(start, lambda path: self._stop(path) or _closes(path), 400)
                far = max(
                    (step.last for step in path.steps), key=lambda each: abs(each.z[-1] - tip.z[-1]), default=None
                )
                if far and not self._is_known(far.curve, far.z, 3e-3):
                    path.origin, tip.rates = point.kind, start.rates
                    self._keep([path], tip)

    def _from_sample(self, sample: Sample | None) -> None:
        if sample is None or np.linalg.norm(sample.curve.departure(sample.z, True)) < 2 * _SMALL:
            return
        if not np.isfinite(sample.rates).all() or self._is_known(sample.curve, sample.z, 0.01):
            return
        if np.abs(sample.rates).min(initial=1) < 1e-6:
            self.diagram.note("Some cycles form a continuum, so they make no branch and are left out.")
            return
        if self._is_spent(2):
            return
        paths = [follow(sample, lambda path: self._stop(path) or _closes(path), 400)]
        if paths[0].end != CLOSED:
            paths.insert(0, follow(sample.reversed(), self._stop, 400))
        self._keep(paths, None)

    def _is_spent(self, allowance: int = 1) -> bool:
        spent = self._count >= _MOST_BRANCHES or self._done > allowance * _MOST_WORK
        if spent:
            self.diagram.note("There are more branches of cycles than were followed. A narrower range shows more.")
        return spent

    def _is_known(self, curve: Cycles, z: np.ndarray, within: float) -> bool:
        steps = (step for branch in self.diagram.branches if branch.kind == "cycle" for step in branch.steps)
        return any(_passes(step, curve, z, within) for step in steps)

    def _stop(self, path: Path) -> str:
        self.diagram.meter.add(0)
        step, last = path.steps[-1], path.last
        curve: Cycles = last.curve
        for from_half, reason in ((False, "period_doubling" if self.family.discrete else "hopf"), (True, self._flip)):
            before, now = (float(np.linalg.norm(curve.departure(each.z, from_half))) for each in (step.first, last))
            if now < min(before, _SMALL):
                return reason
        if np.abs(curve.chart.state(curve.nodes(last.z)) / self.family.sizes).max() > 1e6:
            return "unbounded"
        if len(_fading(step)):
            return "cycle_branch"
        if np.any(curve.chart.logged & (curve.nodes(last.z) < -500)):
            return "zero"
        if (self.selective and last.unstable > path.start.unstable + 1) or (
            curve.doublings > 1 and last.rates[0].real > 4
        ):
            return "unstable"
        return "" if self.family.discrete else _endless(path)

    def _keep(self, paths: list[Path], first: Sample | None) -> None:
        self._count += 1
        self._done += sum(len(step.last.z) for path in paths for step in path.steps)
        inside: dict[Step, list[Sample]] = {}
        for crossing in (each for path in paths for step in path.steps for each in crossings(step)):
            inside.setdefault(crossing.step, []).append(crossing.sample)
            if kind := self._kind(crossing):
                omega = crossing.rate.imag if crossing.rate else np.nan
                point = self.diagram.point(Point(kind, crossing.sample, crossing.unstable, omega))
                if kind == self._flip:
                    self._waiting.append(point)
                elif kind == "cycle_branch" and not point.unstable:
                    self._waiting += list(births.invaded(crossing.sample)) or [point]
        tips = [self._tip(path) for path in paths]
        tips = tips if len(tips) == 2 else [first, tips[0]]
        branch = self.diagram.add("cycle", paths, inside, tips)
        self._loose += [(branch, side) for side in (0, -1) if not tips[side]]

    def _kind(self, crossing: Crossing) -> str:
        """Name a crossing. A turn alone is only the mesh's error, where the input all but stands still."""
        if crossing.rate is None:
            return ""
        step, prefix = crossing.step, "" if self.family.discrete else "cycle_"
        if crossing.rate:
            return prefix + ("period_doubling" if crossing.rate.imag == np.pi else "neimark_sacker")
        invasion = np.abs(step.first.curve.multipliers(crossing.sample.z)[1]).min(initial=1) < 1e-5
        upright = min(abs(step.first.tangent[-1]), abs(step.last.tangent[-1])) < 1e-4
        return "cycle_fold" if (crossing.turns or upright) and not invasion else "cycle_branch"

    def _tip(self, path: Path) -> Sample | None:
        """Return the point that a path has run into, as a cycle, and see that what lies beyond is followed."""
        last = path.last
        curve: Cycles = last.curve
        if path.end == "cycle_branch":
            self._waiting.append(births.in_chart(last, curve.chart.present[_fading(path.steps[-1])], 0.0))
        if path.end not in ("hopf", self._flip):
            return None
        for point in self.diagram.points:
            if point.kind == path.end and (tip := _born_at(point, last)):
                return tip
        if path.end == self._flip and curve.period(last.z) != 2:
            half, z = curve.halved(last.z)
            self._waiting.append((half, z))
        return None


def _born_at(point: Point, last: Sample) -> Sample | None:
    """If a shrinking cycle is the one that a point gives birth to, mark the point and return it as such a cycle."""
    other, z = point.sample.curve, point.sample.z
    on_cycle = isinstance(other, Cycles)
    period, mean = (2 * other.period(z), other.signature(z)) if on_cycle else (2 * np.pi / point.omega, point.state)
    if abs(z[-1] - last.z[-1]) > 0.01 or not _gap(last.curve, last.z, period, mean) < 0.05:
        return None
    point.reached.add("cycles")
    tip = (births.at_doubling(point) if on_cycle else births.at_equilibrium(point))[0]
    tip.rates = last.rates
    return tip


def _gap(curve: Cycles, z: np.ndarray, period: float, mean: np.ndarray) -> float:
    """Return how far a cycle is from having a period and a mean."""
    own = curve.signature(z)
    return float(
        max(abs(curve.period(z) / period - 1), np.max(np.abs(own - mean) / (np.abs(own) + curve.family.sizes)))
    )


def _passes(step: Step, curve: Cycles, z: np.ndarray, within: float) -> bool:
    """Tell whether a step has a cycle like the given one, at the same place."""
    own, (first, last) = step.first.curve, (step.first.z[-1], step.last.z[-1])
    if own.chart.key != curve.chart.key or not min(first, last) - 1e-4 <= z[-1] <= max(first, last) + 1e-4:
        return False
    thetas = np.linspace(0, 1, 41)
    there = step.at(thetas[np.abs([step.at(theta)[-1] - z[-1] for theta in thetas]).argmin()])
    swings = np.linalg.norm(own.departure(there, False)), np.linalg.norm(curve.departure(z, False))
    return bool(
        _gap(own, there, curve.period(z), curve.signature(z)) < within and np.ptp(swings) < 5 * within * max(swings)
    )


def _closes(path: Path) -> str:
    start, same_way = path.start, path.last.tangent[-1] * path.start.tangent[-1] > 0
    turned = any(step.last.tangent[-1] * start.tangent[-1] < 0 for step in path.steps)
    return CLOSED if turned and same_way and _passes(path.steps[-1], start.curve, start.z, 3e-3) else ""


def _fading(step: Step) -> np.ndarray:
    """Return the coordinates of populations that vanish from the whole cycle while the input stays."""
    curve: Cycles = step.last.curve
    before, now = (curve.nodes(each.z).max(axis=0) for each in (step.first, step.last))
    still = abs(step.last.z[-1] - step.first.z[-1]) < 1e-4 * (before - now)
    return np.flatnonzero(curve.chart.logged & (now < np.log(1e-3)) & still)


def _endless(path: Path) -> str:
    """Say so if the period grows without bound while the input stays, as the cycle nears an equilibrium."""
    last, shortest = path.last, min(step.first.z[-2] for step in path.steps)
    recent = [step for step in path.steps if step.last.z[-2] > last.z[-2] - 0.25]
    drift = np.ptp([each.z[-1] for step in recent for each in (step.first, step.last)])
    grown = last.z[-2] - shortest
    if grown > np.log(2) and (drift < 2e-6 or grown > np.log(150)) and last.curve.slowest(last.z) < 1e-3:
        return "homoclinic"
    return "long_period" if grown > np.log(1000) else ""
