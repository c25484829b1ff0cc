"""Step from one branch of equilibria onto another that meets it."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components

from ecotone.analysis.continuation.charts import Chart, Equilibria
from ecotone.solving.following import Sample, correct, length, pin
from ecotone.solving.linear import bordered, null_vector

_NEAR = 0.02  # of the range: how far from a branch point a new branch may be picked up


def sample_at(like: Equilibria, state: np.ndarray, place: float) -> Sample | None:
    """Solve for the equilibrium near a state, in the chart that suits it."""
    curve = Equilibria(Chart(like.family, state), like.places(np.array([place])), like.free)
    found = pin(curve, np.append(curve.chart.coordinates(state), place), -1, place)
    return found if found and like.family.keeps_totals(curve.state(found.z)[None], curve.value(found.z)[None]) else None


def invaders(sample: Sample) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each group of absent populations whose growth is zero here, with its composition."""
    curve: Equilibria = sample.curve
    absent = np.flatnonzero(curve.chart.absent & ~curve.family.excluded)
    if not len(absent):
        return []
    family, sizes = curve.family, curve.family.sizes[absent]
    block = family.jacobian(curve.state(sample.z)[None], curve.value(sample.z)[None])[0][np.ix_(absent, absent)]
    block = np.nan_to_num(block * sizes / sizes[:, None], posinf=1e30)
    count, labels = connected_components(block != 0, connection="strong")
    found = []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        own = block[np.ix_(members, members)]
        if np.abs(np.linalg.eigvals(own)).min() < 1e-5 * max(family.rate, np.abs(own).max() * (len(own) > 1)):
            fed = np.isin(np.arange(len(absent)), members)
            for _ in absent:
                fed |= (block[:, fed] != 0).any(axis=1)
            shape = null_vector(block[np.ix_(fed, fed)], np.ones(fed.sum()))
            found.append((absent[fed], shape / shape[np.abs(shape).argmax()]))
    return found


def invaded(sample: Sample, members: np.ndarray, shape: np.ndarray) -> Sample | None:
    """Return an equilibrium near a branch point that has a little of the invaders."""
    old: Equilibria = sample.curve
    for amount in (1e-4, 1e-8, 1e-16, 1e-32):  # under a power such as x^1.2, a population sets in very gradually
        state = old.state(sample.z)
        state[members] = amount * shape * old.family.sizes[members]
        if old.family.forbidden(state):
            return None
        curve = Equilibria(Chart(old.family, state), old.places(sample.z), old.free)
        z = np.append(curve.chart.coordinates(state), sample.z[-1])
        index = int(np.searchsorted(curve.chart.present, members[np.abs(shape).argmax()]))
        found = pin(curve, z, index, z[index])
        if found and 0 <= found.z[-1] <= 1 and abs(found.z[-1] - z[-1]) < _NEAR:
            return found
    return None


def crossing_branch(sample: Sample) -> Iterator[Sample]:
    """Yield an equilibrium on each side of a branch point, on the branch that the sample is not on."""
    old: Equilibria = sample.curve
    state, place = old.state(sample.z), sample.z[-1]
    whole = Equilibria(Chart(old.family, state, symmetric=False), old.places(sample.z), old.free)
    z = np.append(whole.chart.coordinates(state), place)
    along = (
        np.append(
            whole.chart.coordinates(old.state(sample.z + 1e-6 * sample.tangent)), place + 1e-6 * sample.tangent[-1]
        )
        - z
    )
    along *= whole.weights(z) ** 2 / length(whole, z, along)
    guess = np.cos(np.arange(1.0, len(z) + 1) ** 2)
    for order in old.family.problem.mirrors:  # of two modes that differ by a shift, take the symmetric one
        guess[:-1] += guess[:-1][order]
    aside = null_vector(bordered(whole.equations(z)[1], along), guess)
    aside /= length(whole, z, aside)
    for sign in (1, -1):
        for size in (5e-3, 5e-4):
            near = correct(whole, z + sign * size * aside, sign * aside * whole.weights(z) ** 2, 12)
            if near and 0 <= near.z[-1] <= 1 and length(whole, z, near.z - z) < 2 * _NEAR:
                yield _in_own_chart(near)
                break


def _in_own_chart(sample: Sample) -> Sample:
    old: Equilibria = sample.curve
    chart = Chart(old.family, old.state(sample.z))
    kept = np.append(np.searchsorted(old.chart.present, chart.present), -1)
    curve = Equilibria(chart, old.places(sample.z), old.free)
    return Sample(curve, sample.z[kept], sample.tangent[kept] / length(curve, sample.z[kept], sample.tangent[kept]))


def dwindling(sample: Sample, count: int, drift: float) -> np.ndarray:
    """Return which of the first `count` coordinates are populations near zero that fall while the input stays.

    `drift` is how far the input may move as they fall by a factor e.
    """
    u, heading = sample.z[:count], sample.tangent[:count]
    small = sample.curve.chart.logged & (u < np.log(3e-3)) & (heading < 0)
    fastest = -heading[small].min(initial=0)
    still = np.abs(sample.tangent[-sample.curve.bounded :]).max() < drift * fastest
    return small & (heading < -0.02 * fastest) & still


def landing(sample: Sample) -> Sample | None:
    """Return the branch point on the boundary that a branch is about to reach, if there is one."""
    curve: Equilibria = sample.curve
    lost = curve.chart.present[dwindling(sample, curve.chart.count, 3e-4)]
    if not len(lost) or not curve.family.vanishing[lost].all():
        return None
    state, place, found = curve.state(sample.z), sample.z[-1], {}
    state[lost] = 0

    def growth(place: float) -> float:
        near = found[place] = sample_at(curve, state, place)
        if near is None:
            return np.nan
        slopes = curve.family.jacobian(near.curve.state(near.z)[None], near.curve.value(near.z)[None])[0]
        return float(np.linalg.det(slopes[np.ix_(lost, lost)] / curve.family.rate))

    try:
        place = brentq(growth, max(place - 4e-3, 0), min(place + 4e-3, 1), xtol=1e-13)
    except (ValueError, RuntimeError):
        return None
    near = found.get(place)
    close = near and np.all(np.abs(near.curve.state(near.z) - state) < 0.1 * (np.abs(state) + curve.family.sizes))
    return near if close else None
