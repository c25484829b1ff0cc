"""Find the special points on lines across the plane of two inputs, and follow each through the plane."""

import numpy as np

from ecotone.analysis.continuation import switching
from ecotone.analysis.continuation.branches import MOST_POPULATIONS, Explorer
from ecotone.analysis.continuation.charts import Chart
from ecotone.analysis.continuation.diagram import Diagram, Point
from ecotone.analysis.continuation.loci import Locus
from ecotone.analysis.continuation.search import search
from ecotone.solving.following import CLOSED, Path, Sample, Step, follow, pin

_LINES = (0.0213, 0.2871, 0.6180, 0.9719)  # places that no one would choose, so that none is special
_MOST_CURVES = 40


def explore_plane(diagram: Diagram, own: np.ndarray) -> bool:
    """`own` has the places of the model's own values. Return whether only the more stable branches were followed."""
    family, selective = diagram.family, False
    fixed = (_LINES[1:3] if family.problem.costly or family.n > 12 else _LINES, own + 1e-4 * np.sqrt(2))
    lines = [(free, at) for free in (0, 1) for at in [fixed[1][1 - free], *fixed[0]] if 0 < at < 1]
    spots = _LINES[1::2] if family.guided else _LINES
    places = np.array([np.roll([along, at], free) for free, at in lines for along in spots])
    found = search(family, family.values(places), MOST_POPULATIONS)
    for number, (free, _) in enumerate(lines):
        line, selective = Diagram(family, diagram.meter), not found.thorough
        Explorer(line, free, selective).explore(
            [root for root in found.roots if root.row // len(spots) == number], places
        )
        for point in line.points:
            if family.guided and point.omega > 0 and point.unstable:  # a structured population has endlessly many
                diagram.note("Of Hopf points, only those at which a stable equilibrium is lost are followed.")
            elif not (selective and point.unstable > 1):
                _trace(diagram, _start(point, free))
    for point in diagram.points:  # a curve of Hopf points may be too short for any line to cross it
        if point.kind == "bogdanov_takens" and point.sample.curve.kind == "fold" and "hopf" not in point.reached:
            _trace(diagram, _hopf_from(point))
    return selective


def _start(point: Point, across: int) -> Sample | None:
    family = point.sample.curve.family
    if point.omega > 0 and np.isnan(point.coefficient) and not family.guided:
        return None
    groups = switching.invaders(point.sample) if point.kind == "branch" and not family.sparse else []
    chart = Chart(family, point.state, symmetric=point.kind == "fold")
    pace = point.omega if point.kind in ("hopf", "neimark_sacker") else family.rate
    curve = Locus(point.kind, chart, pace, across, groups[0][0] if groups else None)
    z = np.concatenate([chart.coordinates(point.state), [float(curve.oscillating)] * curve.extra, point.places])
    return pin(curve.bordering(z), z, -1 - across, z[-1 - across])


def _hopf_from(point: Point) -> Sample | None:
    old: Locus = point.sample.curve
    curve, z = Locus("hopf", old.chart, old.pace, 0), np.insert(point.sample.z, -2, 0.0)
    near = (pin(curve.bordering(z), z, -3, square) for square in (1e-4, 1e-7))
    return next((each for each in near if each and np.abs(each.z[-2:] - 0.5).max() < 0.5), None)


def _is_known(diagram: Diagram, sample: Sample) -> bool:
    curve: Locus = sample.curve
    for branch in diagram.branches:
        other = branch.samples[0].curve
        if branch.kind == curve.kind and other.chart.key == curve.chart.key and other.extra == curve.extra:
            z = sample.z.copy()
            if curve.oscillating:
                z[-3] *= (curve.pace / other.pace) ** 2
            if any(step.passes(z, 1e-3) for step in branch.steps):
                return True
    return False


def _stop(path: Path) -> str:
    last = path.last
    curve: Locus = last.curve
    if curve.oscillating and last.z[-3] < 0:
        return "bogdanov_takens" if curve.kind == "hopf" else "resonance"
    if curve.kind == "neimark_sacker" and curve.omega(last.z) > np.pi - 0.03:
        return "resonance"
    if np.any(np.abs(curve.state(last.z)) > 1e8 * curve.family.sizes):
        return "unbounded"
    return "zero" if switching.dwindling(last, curve.chart.count, 1e-5).any() else ""


def _trace(diagram: Diagram, start: Sample | None) -> None:
    if start is None or _is_known(diagram, start):
        return
    if len(diagram.branches) >= _MOST_CURVES:
        diagram.note(f"There are more than {_MOST_CURVES} curves. The rest are left out.")
        return
    paths = [follow(start, _stop, 600)]
    if paths[0].end != CLOSED:
        paths.insert(0, follow(start.reversed(), _stop, 600))
    inside = {step: _special(diagram, step) for path in paths for step in path.steps}
    for path in paths:
        if path.end == "bogdanov_takens" and (found := inside.pop(last := path.steps[-1])):
            path.steps[-1] = Step(last.first, found[0])
    diagram.add(start.curve.kind, paths, inside, [None, None])


def _special(diagram: Diagram, step: Step) -> list[Sample]:
    found = []
    curve: Locus = step.first.curve
    for kind, test in curve.tests().items():
        before, after = test(step.first.z), test(step.last.z)
        if not before * after < 0:
            continue
        sample = step.locate(lambda part, theta, test=test: test(part.at(theta)))  # type: ignore[misc]
        if sample and abs(test(sample.z)) < 1e-2 * min(abs(before), abs(after)) + 1e-6 * abs(before - after):  # no pole
            if kind == "bautin" and not (curve.coefficient(step.first.z, True) or curve.coefficient(step.last.z, True)):
                continue
            point = diagram.point(Point(kind, sample, omega=curve.omega(sample.z) if kind == "bautin" else np.nan))
            point.reached.add(curve.kind)
            found.append(sample)
    return found
