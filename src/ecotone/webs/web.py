"""A food web as a value: who eats whom."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import counted, quoted, suggestion
from ecotone.webs import checks, graph

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, init=False, repr=False)
class Web:
    """Species and their feeding links.

    `prey_of[i]` holds the positions of the species that species i eats, and `weights[i]` the weights of those
    links. `weights`, `mass` and `category` are None for a web without them, and the last two hold None for a species
    without one. `notes` says what a reader dropped
    or assumed. `basal` marks the producers. By default they are the species without prey, but a consumer
    that has lost all its prey is not one.
    """

    species: tuple[str, ...]
    prey_of: tuple[tuple[int, ...], ...]
    title: str
    weights: tuple[tuple[float, ...], ...] | None
    mass: tuple[float | None, ...] | None
    category: tuple[str | None, ...] | None
    notes: tuple[str, ...]
    basal: tuple[bool, ...]

    def __init__(
        self,
        species: Iterable[str],
        prey_of: Iterable[Iterable[int]],
        *,
        title: str = "",
        weights: Iterable[Iterable[float]] | None = None,
        mass: Iterable[float | None] | None = None,
        category: Iterable[str | None] | None = None,
        notes: Iterable[str] = (),
        basal: Iterable[bool] | None = None,
    ) -> None:
        names = checks.names(species)
        given = checks.diets(prey_of, names)
        diets = tuple(tuple(sorted(set(prey))) for prey in given)
        vars(self).update(
            species=names,
            prey_of=diets,
            title=str(title),
            weights=None if weights is None else checks.weights(weights, names, given),
            mass=None if mass is None else checks.masses(mass, names),
            category=None if category is None else checks.categories(category, names),
            notes=tuple(map(str, checks.sequence(notes, "notes"))),
            basal=checks.basal_flags(basal, names, diets),
        )

    def __repr__(self) -> str:
        title = f" {quoted(self.title)}" if self.title else ""
        return f"<Web{title}: {len(self.species):,} species, {counted(self.links, 'link')}>"

    @cached_property
    def predators_of(self) -> tuple[tuple[int, ...], ...]:
        """For each species, the positions of those that eat it."""
        return graph.reverse(self.prey_of)

    @property
    def links(self) -> int:
        """The number of feeding links, cannibal links included."""
        return sum(map(len, self.prey_of))

    @property
    def producers(self) -> tuple[str, ...]:
        """The names of the basal species."""
        return tuple(name for name, basal in zip(self.species, self.basal, strict=True) if basal)

    @property
    def starving(self) -> tuple[str, ...]:
        """The names of the consumers that no food chain from a producer reaches."""
        return tuple(name for i, name in enumerate(self.species) if i not in self._links_from_producers)

    @property
    def is_connected(self) -> bool:
        """Whether the links, in either direction, join all species into one web."""
        return len(self.components()) == 1

    def components(self) -> tuple[tuple[int, ...], ...]:
        """Return the positions of the species in each separate part of the web, the largest first."""
        return graph.components(self.prey_of)

    def index(self, name: str) -> int:
        """Find a species by its exact name, or else by its name in another letter case."""
        name = str(name)
        if name in self.species:
            return self.species.index(name)
        folded = name.strip().casefold()
        matches = [i for i, known in enumerate(self.species) if known.casefold() == folded]
        if len(matches) == 1:
            return matches[0]
        containing = [known for known in self.species if folded and folded in known.casefold()]
        hint = suggestion(name, containing or self.species)
        raise InputError(f"The web has no species {quoted(name)}. {hint}")

    def trophic_levels(self) -> np.ndarray:
        """Return (T1 + T2)/2 for each species: 1 for producers, NaN for starving consumers."""
        return (self.shortest_levels() + self.prey_averaged_levels()) / 2

    def shortest_levels(self) -> np.ndarray:
        """Return T1: one more than the number of links in the shortest chain from a producer."""
        steps = self._links_from_producers
        return np.array([1.0 + steps.get(i, np.nan) for i in range(len(self.species))])

    def prey_averaged_levels(self, *, weighted: bool = False) -> np.ndarray:
        """Return T2: one more than the mean T2 of the prey, itself included and starving ones left out.

        With `weighted`, each prey counts by the weight of its link.
        """
        if weighted and self.weights is None:
            raise InputError("This web has no link weights, so its trophic levels cannot be weighted.")
        # Every species in the system is fed from a producer, so its matrix is never singular.
        fed = sorted(self._links_from_producers)
        row_of = {species: row for row, species in enumerate(fed)}
        system = np.eye(len(fed))
        for row, species in enumerate(fed):
            diet = {row_of[j]: weight if weighted else 1.0 for j, weight in self._diet(species) if j in row_of}
            system[row, list(diet)] -= np.array(list(diet.values())) / sum(diet.values())
        levels = np.full(len(self.species), np.nan)
        # Rounding keeps whole levels whole, for rules such as "level 3 or above".
        levels[fed] = np.linalg.solve(system, np.ones(len(fed))).round(12)
        return levels

    def subset(self, indices: Iterable[int]) -> Web:
        """Keep the species at these positions, in this order. A consumer left without prey starves."""
        kept = checks.positions(indices, len(self.species), "the species to keep")
        return self._regrouped([[i] for i in dict.fromkeys(kept)], notes=())

    def lumped(self) -> Web:
        """Merge the species that have the same prey and the same predators into trophic species.

        A merged species is named 'A + B'. It has the geometric mean of the known masses, and a category
        if its members agree on one. Weights are summed over merged prey, and averaged over merged predators.
        """
        return self._regrouped(self.trophic_species(), notes=self.notes)

    def trophic_species(self) -> list[list[int]]:
        """Group the positions of the species that have the same prey and the same predators."""
        groups: dict[tuple[Any, ...], list[int]] = {}
        for i, role in enumerate(zip(self.prey_of, self.predators_of, self.basal, strict=True)):
            groups.setdefault(role, []).append(i)
        return list(groups.values())

    def to_dict(self) -> dict[str, Any]:
        """Return the web as plain JSON data, which `from_dict` reads."""
        return {field.name: _as_lists(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Web:
        """Make a web from the data that `to_dict` gives. Only species and prey_of are required."""
        if not isinstance(data, Mapping) or not {"species", "prey_of"} <= data.keys():
            raise InputError("Food web: expected a mapping with the keys species and prey_of.")
        known = [field.name for field in fields(cls)]
        for key in data:
            if key not in known:
                raise InputError(f"Food web: unknown key {quoted(key)}. {suggestion(str(key), known)}")
        return cls(**data)

    def to_networkx(self) -> networkx.DiGraph:
        """Return a directed graph whose edges run from resource to consumer."""
        import networkx

        network = networkx.DiGraph(name=self.title)
        columns = {"basal": self.basal, "mass": self.mass, "category": self.category}
        for i, name in enumerate(self.species):
            known = {key: values[i] for key, values in columns.items() if values and values[i] is not None}
            network.add_node(name, **known)
        for i, name in enumerate(self.species):
            for j, weight in self._diet(i):
                network.add_edge(self.species[j], name, **({"weight": weight} if self.weights else {}))
        return network

    @classmethod
    def from_networkx(cls, graph: networkx.DiGraph) -> Web:
        """Read a graph whose edges run from resource to consumer, with its weights, masses and categories."""
        if not graph.is_directed():
            raise InputError("Food web: the graph must be directed, with edges from resource to consumer.")
        position = {node: i for i, node in enumerate(graph)}
        prey_of = [[position[prey] for prey in graph.predecessors(node)] for node in graph]
        weights = [[graph[prey][node].get("weight") for prey in graph.predecessors(node)] for node in graph]
        attributes = [graph.nodes[node] for node in graph]
        return cls(
            [str(node) for node in graph],
            prey_of,
            title=graph.name,
            weights=weights if any(weights) and all(map(checks.is_weight, chain(*weights))) else None,
            mass=_unless_unknown([known.get("mass", known.get("M")) for known in attributes]),
            category=_unless_unknown([known.get("category") for known in attributes]),
            basal=[not prey and known.get("basal", True) for prey, known in zip(prey_of, attributes, strict=True)],
        )

    @cached_property
    def _links_from_producers(self) -> dict[int, int]:
        return graph.distances(self.predators_of, (i for i, basal in enumerate(self.basal) if basal))

    def _diet(self, species: int) -> Iterable[tuple[int, float]]:
        """Pair each prey with the weight of its link, which is 1 in a web without weights."""
        return zip(self.prey_of[species], self.weights[species] if self.weights else repeat(1.0), strict=False)

    def _merged_weights(self, group: Sequence[int], position: Mapping[int, int]) -> list[float]:
        return [weight / len(group) for member in group for j, weight in self._diet(member) if j in position]

    def _regrouped(self, groups: Sequence[Sequence[int]], notes: Iterable[str]) -> Web:
        """Make a web with one species for each group, which eats what the group's members eat."""
        position = {member: i for i, group in enumerate(groups) for member in group}
        mass, category = self.mass, self.category
        return Web(
            [" + ".join(self.species[i] for i in group) for group in groups],
            [[position[j] for member in group for j in self.prey_of[member] if j in position] for group in groups],
            title=self.title,
            weights=self.weights and [self._merged_weights(group, position) for group in groups],
            mass=mass and [_typical_mass([mass[i] for i in group]) for group in groups],
            category=category and [_shared_category([category[i] for i in group]) for group in groups],
            notes=notes,
            basal=[self.basal[group[0]] for group in groups],
        )


def _typical_mass(masses: list[float | None]) -> float | None:
    known = [mass for mass in masses if mass is not None]
    return statistics.geometric_mean(known) if len(known) > 1 else next(iter(known), None)


def _shared_category(categories: list[str | None]) -> str | None:
    known = set(categories) - {None}
    return known.pop() if len(known) == 1 else None


def _unless_unknown(values: list[Any]) -> list[Any] | None:
    return values if any(value is not None for value in values) else None


def _as_lists(value: Any) -> Any:
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value
