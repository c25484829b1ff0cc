"""The first cycle of a branch: next to the point where it is born, or from a simulation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from ecotone.analysis.continuation.charts import Chart
from ecotone.analysis.continuation.collocation import Orbits
from ecotone.analysis.continuation.cycles import Cycles, Iterates
from ecotone.analysis.continuation.diagram import Point
from ecotone.analysis.continuation.mesh import Mesh
from ecotone.analysis.continuation.normal_forms import Oscillation
from ecotone.analysis.continuation.search import Root, batch_from, quick_plan
from ecotone.analysis.cycles import last_cycles
from ecotone.model.capabilities import Runs
from ecotone.solving.family import Family
from ecotone.solving.following import Sample, correct, length, pin

_LOOKS = 1501
_LONGEST_OF_A_MAP = 16


def at_equilibrium(point: Point) -> tuple[Sample, Sample | None]:
    """Return the cycle of no amplitude at a Hopf or flip point, and a small one."""
    chart, z = point.sample.curve.chart, point.sample.z
    family = chart.family
    shape = Oscillation(family, point.state, point.sample.curve.value(z), point.omega).shape
    shape = shape[chart.present] / chart.spans(z[:-1])
    shape = shape / shape[np.abs(shape).argmax()]
    mesh = Mesh(np.linspace(0, 1, 13))
    wave = (shape * np.exp(2j * np.pi * (np.array([0, 0.5]) if family.discrete else mesh.nodes))[:, None]).real
    curve = Iterates(chart, 2, 1) if family.discrete else Orbits(chart, mesh, z[:-1] + 1e-3 * wave)
    extras = [z[-1]] if family.discrete else [np.log(2 * np.pi / point.omega), z[-1]]
    return _beside(curve, np.append(z[:-1] + 0 * wave, extras), wave.ravel())


def at_doubling(point: Point) -> tuple[Sample, Sample | None]:
    """Return a cycle that is about to double as one of twice the period, and one whose two halves differ."""
    curve, z = point.sample.curve.twice(point.sample.z)
    count, last = len(z) - curve.extras, np.eye(1, len(z), len(z) - 1)[0]
    slopes, mode = curve.equations(z + 1e-9 * last)[1], np.cos(np.arange(count) ** 2.0)  # just short of singular
    for _ in range(3):
        odd = np.append(mode - np.roll(mode, count // 2), np.zeros(curve.extras))
        mode = curve.solve(slopes, last, odd[:, None])[:count, 0]
        mode /= np.abs(mode).max()
    return _beside(curve, z, mode - np.roll(mode, count // 2))


def at_branch(sample: Sample) -> Iterator[tuple[Sample, Sample | None]]:
    """Yield a branch point of cycles with a cycle on each side of it, on the branch that crosses there."""
    curve, z = sample.curve, sample.z
    count, along = len(z) - curve.extras, sample.tangent * curve.weights(z) ** 2
    slopes, mode = curve.equations(z + 1e-9 * sample.tangent)[1], np.cos(np.arange(count) ** 2.0)
    for _ in range(3):
        mode = curve.solve(slopes, along, np.append(mode, np.zeros(curve.extras))[:, None])[:count, 0]
        mode /= np.abs(mode).max()
    for sign in (1, -1):
        yield _beside(curve, z, sign * mode)


def _beside(curve: Cycles, z: np.ndarray, mode: np.ndarray) -> tuple[Sample, Sample | None]:
    heading = np.append(mode, np.zeros(curve.extras))
    heading /= length(curve, z, heading)
    for size in (8e-3, 2e-3, 4e-4):
        found = correct(curve, z + size * heading, heading * curve.weights(z) ** 2, 10)
        if found and 0 <= found.z[-1] <= 1 and abs(found.z[-1] - z[-1]) < 1.6e-5 / size:
            return Sample(curve, z, heading), found
    return Sample(curve, z, heading), None


def in_chart(sample: Sample, changed: np.ndarray, amount: float) -> tuple[Cycles, np.ndarray]:
    """Return a cycle with some populations set to a share of their size, or to zero."""
    old: Cycles = sample.curve
    states = old.chart.state(old.nodes(sample.z))
    states[:, changed] = amount * old.family.sizes[changed]
    chart = Chart(old.family, states[0])
    return old.like(chart, chart.coordinates(states)), np.append(chart.coordinates(states), sample.z[-old.extras :])


def invaded(sample: Sample) -> Iterator[Sample]:
    """Yield the cycles near this one that have a little of a population, or of all that are absent."""
    chart = sample.curve.chart
    absent = np.flatnonzero(chart.absent & ~chart.family.excluded)
    for members in [*absent[:, None], *([absent] if len(absent) > 1 else [])]:
        for amount in (1e-4, 1e-12):
            curve, z = in_chart(sample, members, amount)
            index = int(np.searchsorted(curve.chart.present, members[0]))
            if (found := pin(curve, z, index, z[index])) and abs(found.z[-1] - z[-1]) < 0.01 and 0 < found.z[-1] < 1:
                yield found
                return


def simulated(family: Family, roots: list[Root], places: np.ndarray) -> Iterator[tuple[Cycles, np.ndarray]]:
    """Yield roughly the cycles that runs end on, from the model's start and from beside the unstable equilibria."""
    model, values = family.model, family.values(places)
    if not isinstance(model, Runs) or family.discrete != model.discrete:
        return
    starts = list(enumerate(family.problem.start(values)))
    for root in (each for each in roots if not family.unreachable(each.state)):
        rates = family.spectrum(root.state, values[root.row])
        if np.any((rates.real > 0) & (rates.imag != 0)):
            aside = 0.05 * root.state * np.cos(np.arange(family.n)) + 0.01 * family.sizes * ~family.logged
            starts.append((root.row, root.state + aside * ~family.frozen))
    rows, states = map(np.array, zip(*starts[:48], strict=True))
    for row, times, path in zip(rows, *_tails(family, values[rows], states), strict=True):
        period, count = last_cycles(times, path, model.discrete) if np.isfinite(path).all() else (np.nan, 0)
        swings = count and np.max(np.ptp(path, axis=0) / family.sizes) > 1e-3
        if swings and (found := _from_path(family, times, path, period, places[row, 0])):
            yield found


def _tails(family: Family, values: np.ndarray, states: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Run for some thousand steps, and return the times and states of the last few hundred."""
    model = cast(Runs, family.model)
    batch, first = batch_from(family, values, states), np.ceil(family.model.about.until)
    pace = first / np.maximum(model.run(batch, quick_plan(family, first)).steps, 1)  # the time of a step
    times, paths = [], []
    for run, step in enumerate(pace):
        looks = 3000.0 + np.arange(200) if family.discrete else step * np.linspace(3500, 4000, _LOOKS)
        plan = replace(quick_plan(family, looks[-1]), times=looks)
        times.append(looks)
        paths.append(model.run(batch.take(np.array([run])), plan).series[0])
    return times, paths


def _from_path(
    family: Family, times: np.ndarray, path: np.ndarray, period: float, place: float
) -> tuple[Cycles, np.ndarray] | None:
    last = path[times > times[-1] - period]
    path = np.where(family.vanishing & (np.abs(last).max(axis=0) < 1e-9 * family.sizes), 0, path)
    chart = Chart(family, path[-1])
    if not all(map(chart.holds, path[-len(last) :: max(1, len(last) // 20)])):
        return None
    if family.discrete:
        fits = period <= _LONGEST_OF_A_MAP
        return (Iterates(chart, len(last)), np.append(chart.coordinates(path[-len(last) :]), place)) if fits else None
    from scipy.interpolate import CubicSpline

    mesh = Mesh(np.linspace(0, 1, int(np.clip(len(last) / 4, 16, 120)) + 1))
    nodes = CubicSpline(times, chart.coordinates(path))(times[-1] + period * (mesh.nodes - 1))
    return Orbits(chart, mesh, nodes), np.append(nodes, [np.log(period), place])
