"""What has been found so far: branches of solutions, and the special points on them."""

from dataclasses import dataclass, field

import numpy as np

from ecotone.base.progress import Meter
from ecotone.base.text import listing
from ecotone.solving.family import Family
from ecotone.solving.following import UNDEFINED, Path, Sample, Step


@dataclass(eq=False)
class Point:
    """A special point. Its kind is one of those in docs/thresholds.md."""

    kind: str
    sample: Sample
    unstable: int = 0  # the fewer of the unstable directions on its two sides
    omega: float = np.nan
    coefficient: float = np.nan
    reached: set[object] = field(default_factory=set)  # what has been followed from here, or up to here

    @property
    def state(self) -> np.ndarray:
        return self.sample.curve.state(self.sample.z)

    @property
    def places(self) -> np.ndarray:
        return self.sample.curve.places(self.sample.z)


@dataclass(eq=False)
class Branch:
    """A curve from one end to the other. `kind` is 'equilibrium', 'cycle' or the kind of its points."""

    kind: str
    samples: list[Sample]
    ends: tuple[str, str]
    steps: list[Step]


class Diagram:
    """`marks` are places of the one varied input at which every branch gets a sample.

    `meter` counts the leads that have been followed up. Its total grows as they turn up.
    """

    def __init__(self, family: Family, meter: Meter, marks: np.ndarray | None = None) -> None:
        self.family, self.meter, self.marks = family, meter, np.empty(0) if marks is None else marks
        self.branches: list[Branch] = []
        self.points: list[Point] = []
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def point(self, new: Point) -> Point:
        """Add a point, unless it is known. Return the one that stands for it."""
        for old in self.points:
            if old.kind == new.kind and np.abs(old.places - new.places).max() < 1e-6 and self._alike(old, new):
                old.unstable = min(old.unstable, new.unstable)
                return old
        self.points.append(new)
        return new

    def _alike(self, old: Point, new: Point) -> bool:
        first, second = (
            getattr(each.sample.curve, "signature", each.sample.curve.state)(each.sample.z) for each in (old, new)
        )
        sizes = np.resize(self.family.sizes, len(first))
        return bool(np.all(np.abs(first - second) < 1e-4 * (np.abs(first) + sizes)))

    def add(self, kind: str, paths: list[Path], inside: dict[Step, list[Sample]], tips: list[Sample | None]) -> Branch:
        """Join one or two paths that leave a common start, with the special samples `inside` their steps.

        `tips` are exact samples that the paths end at, or that a single path starts from and ends at.
        """
        halves = [[each for step in path.steps for each in self._along(step, inside.get(step, []))] for path in paths]
        back, ahead = halves if len(paths) == 2 else ([], halves[0])
        samples = [tips[0], *back[::-1], paths[0].start, *ahead, tips[1]]
        ends = (paths[0].end if len(paths) == 2 else paths[0].origin or paths[0].end, paths[-1].end)
        branch = Branch(kind, [each for each in samples if each], ends, [step for path in paths for step in path.steps])
        self.branches.append(branch)
        for path in paths:
            self._explain(kind, path)
        return branch

    def _along(self, step: Step, special: list[Sample]) -> list[Sample]:
        """Return the samples after a step's first: special ones, marks and its last."""
        corners = [step.first, *sorted(special, key=lambda each: step.fraction(each.z)), step.last]
        found = []
        for first, last in zip(corners, corners[1:], strict=False):  # noqa: RUF007
            low, high = sorted((first.z[-1], last.z[-1]))
            marks = self.marks[(self.marks > low + 1e-9) & (self.marks < high - 1e-9)]
            exact = (Step(first, last).where(-1, mark) for mark in marks[:: 1 if last.z[-1] > first.z[-1] else -1])
            found += [*filter(None, exact), last]
        return found

    def where(self, curve: object, z: np.ndarray) -> str:
        """Word a place on a curve: the inputs, and the state."""
        value, state, family = curve.value(z), curve.state(z), self.family  # type: ignore[attr-defined]
        inputs = listing(f"{address.key} = {number:.6g}" for address, number in zip(family.varied, value, strict=True))
        states = (f"{name} = {number:.6g}" for name, number in zip(family.problem.unknowns, state, strict=True))
        return inputs if family.sparse else f"{inputs}, where {listing(states, 6)}"

    def _explain(self, kind: str, path: Path) -> None:
        what = f"A branch of {dict(equilibrium='equilibria', cycle='cycles').get(kind, f'{kind} points')}"  # noqa: C408
        where = self.where(path.last.curve, path.last.z)
        if path.end == UNDEFINED:
            self.note(f"{what} ends at {where}: just beyond, the equations are not finite. It is kept up to there.")
        elif path.end == "stalled":
            self.note(f"{what} could not be followed beyond {where}. The equations may have a kink or a jump there.")
        elif path.end == "too_long":
            self.note(f"{what} was left after {len(path.steps)} steps, at {where}.")
