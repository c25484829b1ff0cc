"""Turn the traits of residents and mutants into members of a structured model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.structured.lives import Member, members_of
from ecotone.model.base import Address
from ecotone.model.capabilities import ATTRACTORS

if TYPE_CHECKING:
    from ecotone.engines.structured.model import StructuredModel

EQUILIBRIUM, _, FLUCTUATING, UNSTABLE, NONE = ATTRACTORS


class Invasion:
    """A point is the traits of every guild's first type, and then the varied inputs. Each type has its own."""

    mutation_factor = 1.0  # abundance is a birth rate

    def __init__(self, model: "StructuredModel", varied: Sequence[Address], ranges: np.ndarray) -> None:
        if bad := [each.key for each in varied if each.quantity.name in model.states]:
            raise InputError(f"{bad[0]} is a starting value, which cannot be varied while traits evolve.")
        self.model, self.program, self.guilds = model, model.program, model.guilds
        traits = [Address(model.parameters[name]) for guild in self.guilds for name in guild.traits]
        self.batch, self.ranges = model.varying([*traits, *varied]), ranges
        edges = np.cumsum([0, *(len(guild.traits) for guild in self.guilds)])
        self.columns = [slice(*edges[k : k + 2]) for k in range(len(self.guilds))]
        names = [each.name for each in self.program.populations]
        self.populations = [names.index(guild.name) for guild in self.guilds]
        self.others = [k for k in range(len(names)) if k not in self.populations]

    def points(self, counts: Sequence[int], traits: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return (community, member, input). The types come first, and then the populations that do not evolve."""
        owners = np.repeat(np.arange(len(counts)), counts).tolist()
        own = np.hsplit(traits, np.cumsum([len(self.guilds[guild].traits) for guild in owners])[:-1])
        firsts = [own[first] for first in np.searchsorted(owners, np.arange(len(counts)))]
        point = np.hstack([*firsts, np.broadcast_to(values, (len(traits), values.shape[1]))])
        found = point[:, None].repeat(len(owners) + len(self.others), axis=1)
        for k, guild in enumerate(owners):
            found[:, k, self.columns[guild]] = own[k]
        return found

    def kinds(self, counts: Sequence[int]) -> list[int]:
        return [*np.repeat(self.populations, counts).tolist(), *self.others]

    def members(self, counts: Sequence[int], point: np.ndarray) -> list[Member]:
        pairs = zip(self.kinds(counts), point, strict=True)
        return [members_of(self.program, kind, self.batch(own[None]))[0] for kind, own in pairs]

    def mutants(self, guild: int, points: np.ndarray, traits: np.ndarray) -> list[Member]:
        points = points.copy()
        points[:, self.columns[guild]] = traits
        return members_of(self.program, self.populations[guild], self.batch(points))
