"""Fitness and selection among chosen residents."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.evolution.landscape import Community, Landscape
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.model.base import Model
from ecotone.model.capabilities import Invades, require

Traits = Mapping[str, Any]


def fitness(model: Model, mutant: Traits, residents: Traits | Sequence[Traits] | None = None) -> Any:
    """Return the long-run growth rate of a rare mutant, or NaN where the residents cannot persist.

    Both are given as {trait: value}, and a trait that is left out has the model's value. Values may be arrays,
    which are broadcast together. `residents` may be a list of types that live together. An empty list leaves the
    mutant's guild out, for its growth where it is the first to arrive.
    """
    require(model, Invades, "fitness")
    with np.errstate(all="ignore"):
        landscape = Landscape(model)
        own = _by_guild(landscape, mutant)
        if len(own) != 1:
            raise InputError("A mutant has traits of one guild, and at least one of them.")
        ((guild, given),) = own.items()
        names = landscape.guilds[guild].traits
        columns = [given.get(name, model.values[name]) for name in names]
        if isinstance(residents, Sequence) and not residents:
            return _alone(landscape, guild, np.stack(_broadcast(columns), axis=-1))[()]
        community, cases = _community(landscape, residents)
        rows, *columns = _broadcast([cases, *columns])
        return community.fitness(community.shape.owners.index(guild), rows, np.stack(columns, axis=-1))[()]


def _alone(landscape: Landscape, guild: int, mutants: np.ndarray) -> np.ndarray:
    """Return the growth of mutants, (..., trait), where all but their own guild has settled."""
    if not getattr(landscape.problem, "allows_absence", False):
        raise InputError(
            f"{landscape.model.about.name} has fitness only among residents. A model of equations has it without too."
        )
    counts, values = [int(each != guild) for each in range(len(landscape.guilds))], landscape.model.values
    others = [
        values[name] for each, count in zip(landscape.guilds, counts, strict=True) if count for name in each.traits
    ]
    settled = landscape.problem.residents(counts, np.array([others], dtype=float), np.empty((1, 0)))
    flat = mutants.reshape(-1, mutants.shape[-1]).astype(float)
    return settled.fitness(guild, np.zeros(len(flat), dtype=int), flat).reshape(mutants.shape[:-1])


def selection(model: Model, residents: Traits | Sequence[Traits] | None = None) -> pd.DataFrame:
    """Return a row for each trait of each resident type, with its selection `gradient` and `curvature`.

    `below` and `above` are the slopes of fitness on each side, which differ at a kink. `rate` is that of the
    canonical equation. Where some type cannot persist its `abundance` is 0, and those are NaN.
    """
    require(model, Invades, "selection")
    with np.errstate(all="ignore"):
        if isinstance(residents, Sequence) and not residents:
            raise InputError("selection needs at least one resident type.")
        community, cases = _community(Landscape(model), residents)
        if cases.ndim:
            raise InputError("selection takes one number for each trait.")
        shape, gradients = community.shape, community.gradients()[0]
        found = {"type": shape.types, "trait": shape.names, "value": community.points[0], "gradient": gradients}
        found |= {name: slopes[0] for name, slopes in zip(("below", "above"), community.sides(), strict=True)}
        curvatures = np.where(community.kinks()[0], np.nan, np.diag(community.hessians()[0]))
        found |= {"curvature": curvatures, "rate": community.mobility()[0] @ gradients}
        return pd.DataFrame(found | {"abundance": community.residents.abundance[0, shape.types]})


def _by_guild(landscape: Landscape, given: Any) -> dict[int, dict[str, np.ndarray]]:
    if not isinstance(given, Mapping):
        raise InputError('Give a type as {trait: value}, as in {"x": 0.5}.')
    found: dict[int, dict[str, np.ndarray]] = {}
    for key, value in given.items():
        name = lookup(str(key), landscape.names, "evolving trait")
        guild = next(number for number, each in enumerate(landscape.guilds) if name in each.traits)
        found.setdefault(guild, {})[name] = landscape.model.parameters[name].numbers(value)
    return found


def _broadcast(arrays: list[Any]) -> Sequence[np.ndarray]:
    try:
        shape = np.broadcast_shapes(*map(np.shape, arrays))
    except ValueError:
        raise InputError("The arrays of trait values have shapes that do not go together.") from None
    limits.RUNS.check(np.prod(shape, dtype=float), "fitness")
    return np.broadcast_arrays(*arrays)


def _community(landscape: Landscape, residents: Any) -> tuple[Community, np.ndarray]:
    """Return the communities, and their numbers in the shape that the arrays of trait values have."""
    listed = [
        _by_guild(landscape, each) for each in (residents if isinstance(residents, Sequence) else [residents or {}])
    ]
    types = [[each[guild] for each in listed if guild in each] or [{}] for guild in range(len(landscape.guilds))]
    limits.TYPES.check(max(map(len, types)), "residents")
    values = landscape.model.values
    pairs = zip(landscape.guilds, types, strict=True)
    columns = _broadcast(
        [each.get(name, values[name]) for guild, own in pairs for each in own for name in guild.traits]
    )
    points = np.stack(columns, axis=-1).reshape(-1, len(columns)).astype(float)
    community = landscape.shape(list(map(len, types))).settle(points, np.empty((1, 0)))
    return community, np.arange(len(points)).reshape(columns[0].shape)
