"""Look for every equilibrium, at some values of the inputs: by simulation, from many starts, and on each boundary."""

from dataclasses import dataclass, replace
from typing import Protocol, cast, runtime_checkable

import numpy as np

from ecotone.model.base import Batch
from ecotone.model.capabilities import STATISTICS, Plan, Runs, Status
from ecotone.solving.family import FAINT, Family
from ecotone.solving.guided import Guided
from ecotone.solving.roots import linearised, relax, solve_from


@dataclass
class Root:
    """An equilibrium."""

    state: np.ndarray
    row: int  # of the values
    hits: int  # how many starts led to it
    simulated: bool  # whether the model's own run ends near it
    singular: bool = False
    continuum: bool = False


@dataclass(frozen=True)
class Search:
    roots: list[Root]
    starts: int
    thorough: bool  # whether every combination of absent populations was tried


@runtime_checkable
class Proposes(Protocol):
    """A steady problem that knows its populations, and so where to look, better than probing would."""

    def candidates(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return roots, for every combination of absent populations, and their rows of `values`.

        The first states are those that the model's own start leads to, one for each row. NaN marks a failed try.
        """


def search(family: Family, values: np.ndarray, most_populations: int) -> Search:
    """Search at each row of `values`, and set the family's sizes by what is found."""
    if family.sparse:
        return _profiles(family, values)
    if isinstance(family.problem, Proposes):
        return _proposed(family, values, *family.problem.candidates(values))
    if family.guided:
        return _as_guided(family, family.guided, values)
    ends = _run_ends(family, values)
    seen = np.median(np.abs(np.nan_to_num(ends)), axis=0)
    family.set_sizes(
        np.where(family.problem.start(values).any(axis=0) | (seen < 1e-9) | (seen > 1e12), family.sizes, seen)
    )
    if not family.signed.all():  # what swings about zero has no size in where it ends
        family.set_sizes(np.where(family.signed, family.sizes, _swings(family, values)))
    count = int(np.sum(family.vanishing & ~family.excluded))
    thorough = count <= (min(most_populations, 4) if family.problem.costly else most_populations)
    states, rows = _starts(family, values, _faces(family, thorough))
    own = np.vstack([ends, np.where(ends < 1e-7 * family.sizes, ends * ~family.vanishing, ends)])
    states = np.vstack([own, family.problem.start(values), states])
    rows = np.concatenate([np.tile(np.arange(len(values)), 3), rows])
    if len(values) == 1 and isinstance(family.model, Runs) and not len(family.laws):  # other stable states, perhaps
        scattered = family.sizes * ~family.excluded * 10 ** family.random.uniform(-2, 1, (15, family.n))
        states, rows = np.vstack([states, _run_ends(family, values[[0] * 15], scattered)]), np.append(rows, [0] * 15)
    crossing = (np.arange(len(rows)) % 3 == 2) & (np.arange(len(rows)) >= len(own))
    found = solve_from(family, states, values[rows], crossing & thorough, not thorough)
    # Beside an absent population, one as faint as the stand-in for zero is absent too.
    found[(found == 0).any(axis=1, keepdims=True) & (np.abs(found) < 1e10 * FAINT * family.sizes)] = 0
    roots = _without_repeats(family, _distinct(family, found, rows, len(own)), values)
    roots = [root for root in roots if not _is_refilled(family, root, values)]
    family.set_sizes(_typical(family, roots))
    return Search(roots, len(rows), thorough)


def _proposed(family: Family, values: np.ndarray, states: np.ndarray, rows: np.ndarray) -> Search:
    roots = _distinct(family, states, rows, len(values))
    family.set_sizes(_typical(family, roots))
    return Search(_without_repeats(family, roots, values), len(rows), True)


def _is_refilled(family: Family, root: Root, values: np.ndarray) -> bool:
    """Tell whether a stage was dropped on the way to this root, although the other stages feed it."""
    if not (absent := family.vanishing & (root.state == 0) & ~family.excluded).any():
        return False
    rates = family.residual(root.state[None], values[[root.row]])[0]
    return bool(np.any(np.abs(rates[absent]) > 1e-12 * family.rate * family.sizes[absent]))


def _as_guided(family: Family, problem: Guided, values: np.ndarray) -> Search:
    roots = [Root(state, row, 2, False) for row, value in enumerate(values) for state in problem.steady_states(value)]
    if roots:
        family.set_sizes(problem.sizes(np.array([root.state for root in roots])))
    return Search(roots, 0, True)


def batch_from(family: Family, values: np.ndarray, states: np.ndarray | None = None) -> Batch:
    """Return the runs at some values of the inputs, from the model's start or else from `states`."""
    batch = family.model.batch(list(zip(family.varied, values.T, strict=True)), len(values))
    if states is None:
        return batch
    quantities = list(family.model.states.values())
    blocks = np.hsplit(states, np.cumsum([each.size for each in quantities])[:-1])
    starts = {each.name: block if each.axis else block[:, 0] for each, block in zip(quantities, blocks, strict=True)}
    return replace(batch, values={**batch.values, **starts})


def quick_plan(family: Family, until: float | np.ndarray) -> Plan:
    """Plan runs that only have to show where to look."""
    return Plan(0.0, until, tuple(family.model.states), rtol=1e-7, solver="explicit", most_steps=3e4)


def _run_ends(family: Family, values: np.ndarray, starts: np.ndarray | None = None) -> np.ndarray:
    """Return where runs end: the mean of a flow's tail, with the dead at zero."""
    model = family.model
    if not isinstance(model, Runs):
        return family.problem.start(values)
    until = np.ceil(model.about.until)
    plan = replace(quick_plan(family, until), tail_from=np.floor(0.8 * until))
    outcome = cast(Runs, model).run(batch_from(family, values, starts), plan)
    means = outcome.summary[:, STATISTICS.index("mean")]
    settled = np.isfinite(means) & (outcome.state != 0) & (family.discrete == model.discrete)
    ends = np.where(settled, means, outcome.state)
    return family.problem.from_run(
        np.where(np.isin(outcome.status, [Status.ok, Status.stalled])[:, None], ends, np.nan)
    )


def _swings(family: Family, values: np.ndarray) -> np.ndarray:
    """Return how far from zero each unknown typically gets in a run."""
    if not isinstance(family.model, Runs) or family.problem.costly:
        return family.sizes
    plan = replace(quick_plan(family, np.ceil(family.model.about.until)), tail_from=0.0)
    outcome = family.model.run(batch_from(family, values), plan)
    extremes = outcome.summary[outcome.status == Status.ok][:, [STATISTICS.index("min"), STATISTICS.index("max")]]
    found = np.quantile(np.abs(extremes).max(axis=1), 0.8, axis=0) if len(extremes) else family.sizes
    return np.where((found > 0) & (found < 1e7 * family.sizes.max()), found, family.sizes)


def _faces(family: Family, thorough: bool) -> np.ndarray:
    """Return sets of populations that can be absent together, as (set, unknown)."""
    free = np.flatnonzero(family.vanishing & ~family.excluded)
    picks = np.arange(2 ** len(free))[:, None] >> np.arange(len(free)) & 1 if thorough else [[0], [1]]
    absent = np.tile(family.excluded, (len(picks), 1))
    absent[:, free] = picks
    return np.unique(family.lasting_absence(absent), axis=0)


def _starts(family: Family, values: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draw starts on each face, most of them within two decades of the usual sizes. Return them and their rows."""
    budget = (6 if family.problem.costly else 1500 if len(values) == 1 else 300) * min(1, 40 / family.n**2)
    present = (~faces).sum(axis=1)
    counts = np.where(present > 0, np.maximum(budget * present / max(1, present.sum()), 3), 1).astype(int)
    absent = np.tile(np.repeat(faces, counts, axis=0), (len(values), 1))
    random, shape = family.random, absent.shape
    reach = 1.0 if family.problem.costly else random.choice([0.5, 1.2, 2, 3.5], (len(absent), 1))
    common = random.uniform(-8, 8, (len(absent), 1)) * (random.random((len(absent), 1)) < 0.2 * (reach != 1))
    states = family.sizes * 10 ** (common + reach * random.uniform(-1, 1, shape))
    negative = np.where(family.signed, (np.arange(len(absent))[:, None] % 5 == 4) & ~family.problem.positive, True)
    states *= np.where(negative & (random.random(shape) < 0.5), -1, 1)
    return np.where(absent, 0, states), np.repeat(np.arange(len(values)), counts.sum())


def _apart(family: Family, states: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Return the largest relative difference of each of `states` from one state."""
    floor = np.where(family.logged, 1e-300, 1e-4 * family.sizes)
    return (np.abs(states - state) / (np.abs(states) + np.abs(state) + floor)).max(axis=1)


def _distinct(family: Family, found: np.ndarray, rows: np.ndarray, simulated: int) -> list[Root]:
    roots, tolerance = [], 1e-4 if family.problem.costly else 1e-6
    for row in np.unique(rows).tolist():
        left = np.flatnonzero((rows == row) & np.isfinite(found).all(axis=1))
        while len(left):
            same = _apart(family, found[left], found[left[0]]) < tolerance
            if not family.forbidden(found[left[0]]):
                roots.append(Root(found[left[0]], row, int(same.sum()), bool(left[0] < simulated)))
            left = left[~same]
    return roots


def _without_repeats(family: Family, roots: list[Root], values: np.ndarray) -> list[Root]:
    """Mark the singular roots. Keep one of those that rounding has scattered, and one of each continuum."""
    if roots:
        _mark_singular(family, roots, values[[root.row for root in roots]])
    kept: list[Root] = []
    alike: dict[tuple[int, bytes, bool], list[Root]] = {}
    for root in roots:
        others = alike.setdefault((root.row, np.sign(root.state * family.logged).tobytes(), root.continuum), [])
        if root.singular and _is_short_of_a_face(family, root, roots):
            continue
        if root.singular:
            near = (each for each in others if root.continuum or _apart(family, each.state[None], root.state) < 1e-3)
            if twin := next(near, None):
                twin.hits += root.hits
                continue
            others.append(root)
        kept.append(root)
    return kept


def _is_short_of_a_face(family: Family, root: Root, roots: list[Root]) -> bool:
    """Where a branch meets a boundary, Newton's method stops just beside the root that lies on it."""
    faint = family.vanishing & (root.state != 0) & (np.abs(root.state) < 1e-7 * family.sizes)
    peers = np.array([each.state for each in roots if each.row == root.row])
    return bool(faint.any() and _apart(family, peers, np.where(faint, 0, root.state)).min() < 1e-4)


def _mark_singular(family: Family, roots: list[Root], values: np.ndarray) -> None:
    states = np.array([root.state for root in roots])
    _, slopes, size = linearised(family, states, values)
    absent = (states == 0) & family.vanishing
    nearby = linearised(family, states + 0.03 * size * ~absent * np.cos(np.arange(family.n)), values)[1]
    rows = np.fmax(np.abs(slopes).max(axis=2), np.abs(nearby).max(axis=2))[:, :, None] + 1e-300
    _, strengths, directions = np.linalg.svd(np.nan_to_num(slopes / rows, posinf=1, neginf=1))
    singular = np.flatnonzero(strengths[:, -1] < 1e-6)
    if not len(singular):
        return
    aside = (states + 0.02 * size * ~absent * directions[:, -1])[singular]
    again = solve_from(family, aside, values[singular])
    flat = (np.abs(again - aside) < 0.008 * size[singular]).all(axis=1)
    for index, continuum in zip(singular, flat, strict=True):
        roots[index].singular, roots[index].continuum = True, bool(continuum)


def _typical(family: Family, roots: list[Root]) -> np.ndarray:
    """Return the size of each unknown among the equilibria that a run could reach, if it ever differs from zero."""
    sizes = np.abs([root.state for root in roots if not family.unreachable(root.state)]).reshape(-1, family.n)
    found = np.array([np.quantile(each[each > 0], 0.7) if each.any() else 0.0 for each in sizes.T])
    return np.where(found > 0, found, family.sizes)


def _profiles(family: Family, values: np.ndarray) -> Search:
    """Let a field settle from its own start and from even levels far below and above it."""
    factors = (0.0, 0.2, 3.0, 20.0)
    states = [[start, *np.outer(factors, family.sizes)] for start in family.problem.start(values)]
    found = [
        relax(family, state, value, pace)
        for starts, value in zip(states, values, strict=True)
        for state, pace in [*((each, 4 * family.rate) for each in starts), (starts[0], 0.0)]
    ]
    rows = np.repeat(np.arange(len(values)), len(factors) + 2)
    roots = _distinct(family, np.array(found), rows, 0)
    family.set_sizes(_typical(family, roots))
    return Search(roots, len(rows), False)
