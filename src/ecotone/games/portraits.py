"""Where do the shares of a game come to rest, and from which starts?"""

import math
import warnings
from typing import Any, cast

import numpy as np
import xarray as xr
from scipy.stats import qmc

from ecotone.analysis.continuation.search import batch_from, search
from ecotone.analysis.options import finite, whole
from ecotone.analysis.sweep import sweep
from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Progress
from ecotone.base.text import counted
from ecotone.games.dynamics import replicator
from ecotone.games.game import Game
from ecotone.games.labelling import PortraitSheet
from ecotone.games.rests import reached, rests_of, unstable_start
from ecotone.games.written import with_fixed_totals
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Model
from ecotone.model.capabilities import Plan, Runs, Settles, require
from ecotone.solving.family import Family

_MOST_SHARES = 10  # up to this many, every face is searched
_STARTS, _RTOL = 2500, 1e-8
_PATHS, _PATH_TIMES, _PATH_STEPS = 25, 1500, 300


def portrait(
    game: Game | Model,
    *,
    starts: int | None = None,
    until: float | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Find the rest points of replicator dynamics, their stability and their basins. `plot` draws the simplex.

    Args:
        game: A game, or a model from `replicator`, or any other whose states are shares.
        starts: About how many starts to spread evenly over the shares, to measure the basins by. By default 2,500.
        until: How long each runs. By default 200 times as long as a typical start needs to cross the simplex.
    """
    count = _STARTS if starts is None else whole("starts", starts, 1)
    limits.RUNS.check(count, "starts")
    model = _model(game)
    until = None if until is None else finite("until", until, above=0)
    recipe = make_recipe("portrait", model.recipe(), {"starts": count, "until": until})
    with np.errstate(all="ignore"):
        family = Family(model)
        if not _has_totals(family):
            family = Family(model := with_fixed_totals(model))
        populations = _populations(family)
        found = search(family, np.empty((1, 0)), _MOST_SHARES)
        rests = rests_of(family, np.array([root.state for root in found.roots]))
        spread = _spread(populations, count)
        until = until or 200 / _speed(family, spread)
        cases = dict(zip(model.states, spread.T, strict=True))
        ends: dict[str, Any] = {"until": until, "tail": 1e-6 * until, "outputs": list(cases), "rtol": _RTOL}
        runs = sweep(model, cases=cases, workers=workers, progress=progress, **ends)
        fates = reached(family, rests, np.column_stack([runs[name].values[:, -1] for name in cases]))
    notes = list(filter(None, [unstable_start(model), _unsettled(fates, until), _INCOMPLETE * (not found.thorough)]))
    for note in notes:
        notify(note)
    sheet = PortraitSheet(model, populations, rests)
    sheet.add_rests(fates)
    sheet.add_runs(spread, fates, _paths(family, _spread(populations, _PATHS)))
    return sheet.dataset(stamp("portrait", recipe, sheet.rows, notes))


_INCOMPLETE = "The list of rest points may be incomplete: there are too many sets of strategies to try them all."


def _model(game: Game | Model) -> Model:
    if not isinstance(game, Game):
        require(game, Settles, "portrait")
        return game
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the portrait has its own word on the start
        return replicator(game)


def _has_totals(family: Family) -> bool:
    """Tell whether each state is a single number, and a part of exactly one conserved total."""
    laws, single = family.laws.round(6), not any(each.axis for each in family.model.states.values())
    return bool(single and np.isin(laws, (0, 1)).all() and np.all(laws.sum(axis=0) == 1))


def _populations(family: Family) -> tuple[tuple[int, ...], ...]:
    """Tell the populations apart by their conserved totals. In a game where nothing moves, each share is one."""
    laws, name = family.laws.round(6), family.model.about.name
    if family.frozen.any():
        raise InputError(f"{name}: all strategies of a population always earn the same, so its shares never change.")
    if not _has_totals(family):
        raise InputError(
            f"portrait needs states that are shares, which start at a total of 1 and keep it. {name} has others: try "
            "equilibria or attractors."
        )
    if np.abs(family.problem.start(np.empty((1, 0))) @ laws.T - 1).max() > 1e-9:
        raise InputError(f"{name}: the starting shares of each population must add up to 1.")
    return tuple(sorted(tuple(np.flatnonzero(law).tolist()) for law in laws))


def _spread(populations: tuple[tuple[int, ...], ...], count: int) -> np.ndarray:
    """Return (start, share): the centres of equal cells, or with more than two dimensions a Halton sequence."""
    sizes = [len(each) - 1 for each in populations]
    side = count if sizes == [1] else math.isqrt(count)
    cells = np.indices([side] * min(sum(sizes), 2)).reshape(min(sum(sizes), 2), -1).T
    if sizes == [2]:  # the upper half of the square folds on to the triangles that the lower half leaves
        cube = (cells + np.array([1, 2]) / 3) / side
    else:
        cube = (cells + 0.5) / side if sum(sizes) <= 2 else qmc.Halton(sum(sizes), seed=0).random(count)
    starts = np.empty((len(cube), sum(sizes) + len(sizes)))
    for columns, cuts in zip(populations, np.hsplit(cube, np.cumsum(sizes)[:-1]), strict=True):
        starts[:, columns] = np.diff(np.sort(cuts, axis=1), prepend=0, append=1)
    return starts


def _speed(family: Family, starts: np.ndarray) -> float:
    changes = family.residual(starts, np.empty((len(starts), 0)))
    return float(np.median(np.linalg.norm(changes, axis=1)) or family.rate)


def _paths(family: Family, starts: np.ndarray) -> np.ndarray:
    model, values = family.model, np.empty((len(starts), 0))
    times = np.linspace(0, 6 / _speed(family, starts), _PATH_TIMES)
    plan = Plan(0.0, times[-1], tuple(model.states), times, rtol=_RTOL)
    return np.array(list(map(_evenly, cast(Runs, model).run(batch_from(family, values, starts), plan).series)))


def _evenly(path: np.ndarray) -> np.ndarray:
    """Return points at equal distances along a path."""
    along = np.append(0, np.cumsum(np.nan_to_num(np.linalg.norm(np.diff(path, axis=0), axis=1))))
    return np.column_stack([np.interp(np.linspace(0, along[-1], _PATH_STEPS), along, share) for share in path.T])


def _unsettled(fates: np.ndarray, until: float) -> str:
    if not (count := int(np.sum(fates < 0))):
        return ""
    return (
        f"{count:,} of {counted(len(fates), 'start')} had not settled by time {until:g}. They cycle, are still "
        "on their way, or lie on the edge between two basins."
    )
