"""Follow every branch of equilibria, from what the search finds and from each branch point on the way."""

import heapq
import itertools
from collections.abc import Callable, Iterable

import numpy as np

from ecotone.analysis.continuation import switching
from ecotone.analysis.continuation.charts import Chart, Equilibria
from ecotone.analysis.continuation.crossings import Crossing, crossings, field_crossings
from ecotone.analysis.continuation.diagram import Diagram, Point
from ecotone.analysis.continuation.normal_forms import Oscillation
from ecotone.analysis.continuation.search import Root
from ecotone.solving.following import CLOSED, Path, Sample, Step, follow

MOST_BRANCHES = 60
MOST_POPULATIONS = 6  # with more, the combinations are too many for all to be followed
_MANY_TURNS = 20


class Explorer:
    """Fills a diagram with the equilibria along one input, the most stable first.

    A selective explorer leaves out the branches that are far from stable.
    """

    def __init__(self, diagram: Diagram, free: int, selective: bool) -> None:
        self.diagram, self.family, self.free, self.selective = diagram, diagram.family, free, selective
        self._waiting: list[tuple[int, int, Callable[[], Iterable[Sample | None]]]] = []
        self._order = itertools.count()
        self._landings: dict[int, Sample] = {}
        self._least = 0  # unstable directions
        self._pinned: list[tuple[float, float]] = []  # the stretches in which a coarse grid holds fronts at any node

    def explore(self, roots: Iterable[Root], places: np.ndarray) -> None:
        """`places` has a row for each row of values that the roots were found at."""
        seeds = [(root, self._seed(root, places[root.row])) for root in roots]
        self._least = min((sample.unstable for _, sample in seeds if sample), default=0)
        for root, sample in seeds:
            if sample:
                self._add(0 if root.simulated else sample.unstable, lambda sample=sample: [sample])  # type: ignore[misc]
        while self._waiting:
            rank, _, task = heapq.heappop(self._waiting)
            if self.selective and rank > self._least:
                break
            for sample in filter(None, task()):
                if self._is_new(sample) and not self._is_pinned(sample):
                    if len(self.diagram.branches) >= MOST_BRANCHES:
                        self.diagram.note(
                            f"There are more than {MOST_BRANCHES} branches. The least stable are left out."
                        )
                        return
                    self._trace(sample)
            self.diagram.meter.add(1)

    def _add(self, rank: int, task: Callable[[], Iterable[Sample | None]]) -> None:
        self.diagram.meter.total += 1
        heapq.heappush(self._waiting, (rank, next(self._order), task))

    def _seed(self, root: Root, places: np.ndarray) -> Sample | None:
        if root.continuum:
            self.diagram.note("Some equilibria form a continuum, so they make no branch and are left out.")
        if root.singular:
            return None
        like = Equilibria(Chart(self.family, root.state), places, self.free)
        found = switching.sample_at(like, root.state, places[self.free])
        if found and np.isnan(found.rates).any():
            where = self.diagram.where(found.curve, found.z).partition(", where ")[2] or "a profile"
            self.diagram.note(f"Stability is undefined at {where}, since the equations are not smooth. It is left out.")
            return None
        return found

    def _is_new(self, sample: Sample) -> bool:
        state = sample.curve.state(sample.z)
        if self.family.forbidden(state) or not np.isfinite(sample.rates).all():
            return False
        if self.family.unreachable(state) and not self._matters_though_negative(sample):
            return False
        for branch in self.diagram.branches:
            chart = branch.steps[0].first.curve.chart if branch.steps else None
            if chart and chart.holds(state):
                z = np.append(chart.coordinates(state), sample.z[-1])
                near = (step for step in branch.steps if abs(step.first.z[-1] - z[-1]) < 0.1)
                if any(step.passes(z) for step in near):
                    return False
        return True

    def _is_pinned(self, sample: Sample) -> bool:
        """Tell whether a profile is one of the countless that a coarse grid makes, and say that they are left out."""
        if not any(low - 1e-3 < sample.z[-1] < high + 1e-3 for low, high in self._pinned):
            return False
        self.diagram.note(
            "Where fronts stick to the grid, each place of a front makes a branch of its own. Only the first was "
            "followed."
        )
        return True

    def _mark_pinned(self, steps: list[Step]) -> None:
        turns = [step.last for step in steps if step.turns]
        if len(turns) > _MANY_TURNS:
            middle, places = turns[len(turns) // 2], [each.z[-1] for each in turns]
            if self.family.problem.doubts(middle.curve.state(middle.z), middle.curve.value(middle.z)):
                self._pinned.append((min(places), max(places)))

    def _matters_though_negative(self, sample: Sample) -> bool:
        """Keep a stable state that no run can reach in a textbook's equation: of one unknown, or a mirror image."""
        if self.family.sparse or not sample.stable:
            return False
        state, value = np.abs(sample.curve.state(sample.z)), sample.curve.value(sample.z)
        mismatch = np.abs(self.family.residual(state[None], value[None])[0])
        return self.family.n == 1 or bool(np.all(mismatch <= 1e-7 * self.family.rate * state))

    def _stop(self, path: Path) -> str:
        self.diagram.meter.add(0)
        last = path.last
        chart, state = last.curve.chart, last.curve.state(last.z)
        if np.any(np.abs(state) > 1e8 * self.family.sizes):
            return "unbounded"
        if (
            self.family.sparse
            and self.family.unreachable(state)
            and not self.family.unreachable(path.start.curve.state(path.start.z))
        ):
            return "zero"
        if found := switching.landing(last):
            self._landings[id(path)] = found
            return "branch"
        if switching.dwindling(last, chart.count, 1e-9).any() or np.any(chart.logged & (last.z[:-1] < -250)):
            return "zero"
        if self.selective and not self.family.sparse and last.unstable > max(self._least, path.start.unstable) + 2:
            return "unstable"
        return ""

    def _trace(self, start: Sample) -> None:
        most = 4000 if self.family.sparse else 1500
        paths = [follow(start, self._stop, most)]
        if paths[0].end != CLOSED:
            paths.insert(0, follow(start.reversed(), self._stop, most))
        steps = [step for path in paths for step in path.steps]
        tips = [self._landings.pop(id(path), None) for path in paths]
        if (
            steps
            and not self._is_new(max((step.last for step in steps), key=_prominence))
            and self._is_reachable(start)
        ):
            return
        inside: dict[Step, list[Sample]] = {}
        for crossing in self._crossings(paths):
            if point := self._point(crossing):
                inside.setdefault(crossing.step, []).append(crossing.sample)
                self._schedule(point, start)
        for tip in filter(None, tips):
            point = self.diagram.point(Point("branch", tip, tip.unstable))
            self._add(point.unstable, lambda tip=tip: [_beside(tip)])  # type: ignore[misc]
            self._schedule(point, start)
        branch = self.diagram.add("equilibrium", paths, inside, tips if len(tips) == 2 else [None, None])
        if self.family.sparse:
            self._mark_pinned(steps)
        if self.family.sparse and self._is_reachable(start):  # a field has no logarithms, so it steps over zero
            special = {id(each) for samples in inside.values() for each in samples}
            branch.samples = [each for each in branch.samples if id(each) in special or self._is_reachable(each)]

    def _is_reachable(self, sample: Sample) -> bool:
        return not self.family.unreachable(sample.curve.state(sample.z))

    def _crossings(self, paths: list[Path]) -> list[Crossing]:
        if not self.family.sparse:
            return [crossing for path in paths for step in path.steps for crossing in crossings(step)]
        back = {
            Step(step.last.reversed(), step.first.reversed()): step for step in paths[0].steps[::-1] if len(paths) > 1
        }
        found = field_crossings([*back, *paths[-1].steps])
        return [Crossing(**{**vars(each), "step": back.get(each.step, each.step)}) for each in found]

    def _point(self, crossing: Crossing) -> Point | None:
        sample, family = crossing.sample, self.family
        omega = crossing.rate.imag if crossing.rate else 0.0
        if crossing.rate is None and not _is_singular(sample):
            return None
        if crossing.wiggles > 4 and not sample.curve.family.problem.doubts(
            sample.curve.state(sample.z), sample.curve.value(sample.z)
        ):
            self.diagram.note(
                f"Near {self.diagram.where(sample.curve, sample.z)} fronts stand still, and the branch wiggles as they "
                "pass the nodes of the grid. That stretch is listed as one fold, whose place is as uncertain as the "
                "wiggles are wide."
            )
        if not omega:
            kind = "fold" if crossing.turns and crossing.rate is not None else "branch"
            return self.diagram.point(Point(kind, sample, crossing.unstable))
        kind = "hopf" if not family.discrete else "period_doubling" if omega == np.pi else "neimark_sacker"
        point = Point(kind, sample, crossing.unstable, omega)
        if family.dynamics and oscillates_in_absence(sample, omega):
            return None if crossing.unstable else self.diagram.point(point)
        if family.dynamics:
            point.coefficient = Oscillation(family, point.state, sample.curve.value(sample.z), omega).coefficient()
        return self.diagram.point(point)

    def _schedule(self, point: Point, arrived: Sample) -> None:
        """Put the other branches through a branch point on the list."""
        first = not point.reached
        point.reached.add(arrived.curve.chart.key)
        if point.kind == "branch" and first:
            self._add(point.unstable, lambda: self._others(point))

    def _others(self, point: Point) -> Iterable[Sample | None]:
        groups = [] if self.family.sparse else switching.invaders(point.sample)
        if not groups:
            yield from switching.crossing_branch(point.sample)
        for (members, shape), sign in itertools.product(groups, (1, -1)):
            state = point.state
            state[members] = sign * shape
            if Chart(self.family, state).key not in point.reached:
                yield switching.invaded(point.sample, members, sign * shape)


def _prominence(sample: Sample) -> float:
    """Rank samples by their rarest population, so that the best lies well away from a boundary."""
    return float(sample.z[:-1][sample.curve.chart.logged].min(initial=0)) - abs(sample.z[-1] - 0.5) * 1e-3


def _beside(tip: Sample) -> Sample | None:
    """Return an equilibrium next to a branch point on the boundary, from which to follow the boundary's branch."""
    return switching.sample_at(tip.curve, tip.curve.state(tip.z), tip.z[-1] + (1e-3 if tip.z[-1] < 0.5 else -1e-3))


def _is_singular(sample: Sample) -> bool:
    family = sample.curve.family
    return bool(np.abs(sample.rates).min(initial=np.inf) < 1e-4 * family.rate)


def oscillates_in_absence(sample: Sample, omega: float) -> bool:
    """Tell whether the mode is one of absent populations, so that it would take them below zero."""
    curve = sample.curve
    absent = curve.chart.absent & ~curve.family.excluded
    if not absent.any():
        return False
    matrix = curve.family.characteristic(curve.state(sample.z), curve.value(sample.z))(1j * omega)
    return bool(np.abs(np.linalg.eigvals(np.nan_to_num(matrix[np.ix_(absent, absent)]))).min() < 1e-6 * omega)
