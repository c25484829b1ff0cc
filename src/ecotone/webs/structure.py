"""The structural properties of a food web, and of one species' place in it."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ecotone.webs import checks, graph
from ecotone.webs.chains import chain_moments
from ecotone.webs.web import Web

Values = dict[str, float | int | None]

PROPERTIES = {
    "Top": "fraction of species that are consumers without predators",
    "Int": "fraction of species that are consumers with predators",
    "Bas": "fraction of species that are basal",
    "Can": "fraction of species that eat their own kind",
    "Herb": "fraction of species that eat only basal species",
    "Omn": "fraction of species whose prey differ in trophic level",
    "Loop": "fraction of species in a feeding loop of two or more",
    "ChLen": "mean length of the food chains, in links",
    "ChSD": "standard deviation of the chains' lengths",
    "ChNum": "log10 of the number of food chains",
    "TL": "mean trophic level",
    "MaxSim": "mean similarity of each species to the one most like it",
    "VulSD": "standard deviation of the number of predators, over its mean",
    "GenSD": "standard deviation of the number of prey, over its mean",
    "LinkSD": "standard deviation of the number of links, over its mean",
    "Path": "mean shortest distance between two species, ignoring direction",
    "Clust": "mean fraction of the possible links among a species' neighbours that exist",
}
_EXTRAS = ("n_chains", "Loop_with_consumers", "Path_over_S_squared", "mean_T2", "trophic_species")
_KEYS = ("S", "L", "C", *PROPERTIES, *_EXTRAS)

_BLOCK = 500  # rows of a matrix product held at once


def structure(web: Web) -> Values:
    """Return S, L, C, the 17 `PROPERTIES` and five variants of them that other authors report.

    A value is None where it is undefined, such as the mean level of a web without producers. The four
    chain values are also None if the web's loops hold too many chains to count.
    """
    size = len(web.species)
    values: Values = {"S": size, "L": web.links, "trophic_species": len(web.trophic_species())}
    if size:
        values["C"] = web.links / size**2
        for part in (_roles, _levels, _loops, _chains, _spreads, _paths, _neighbourhoods):
            values |= part(web)
    return {key: values.get(key) for key in _KEYS}


def local_structure(web: Web, species: str | int) -> dict[str, float | int | bool | None]:
    """Describe the place of one species, given by name or position.

    Vulnerability is the number of predators, generality the number of prey and degree their sum. Each is
    given for the species, and as a mean over its prey and over its predators (None if it has none).
    A cannibal is among its own prey and predators.
    """
    i = web.index(species) if isinstance(species, str) else _position(web, species)
    prey, predators = web.prey_of[i], web.predators_of[i]
    values = {"trophic_level": _mean([web.trophic_levels()[i]]), **_role(web, i)}
    generality, vulnerability = _degrees(web)
    counts = {"vulnerability": vulnerability, "generality": generality, "degree": vulnerability + generality}
    for name, count in counts.items():
        values[name] = int(count[i])
        values[f"prey_{name}"] = _mean(count[list(prey)])
        values[f"predator_{name}"] = _mean(count[list(predators)])
    return values


def _position(web: Web, species: int) -> int:
    return checks.positions([species], len(web.species), "species")[0]


def _mean(values: Iterable[float]) -> float | None:
    known = [float(value) for value in values if not math.isnan(value)]
    return math.fsum(known) / len(known) if known else None


def _degrees(web: Web) -> tuple[np.ndarray, np.ndarray]:
    return np.array(list(map(len, web.prey_of))), np.array(list(map(len, web.predators_of)))


def _role(web: Web, i: int) -> dict[str, bool]:
    prey, eaten = web.prey_of[i], bool(web.predators_of[i])
    return {
        "basal": web.basal[i],
        "top": not web.basal[i] and not eaten,
        "intermediate": not web.basal[i] and eaten,
        "herbivore": bool(prey) and all(web.basal[j] for j in prey),
        "cannibal": i in prey,
    }


def _roles(web: Web) -> Values:
    roles = [_role(web, i) for i in range(len(web.species))]
    flags = {"Top": "top", "Int": "intermediate", "Bas": "basal", "Can": "cannibal", "Herb": "herbivore"}
    return {key: sum(role[flag] for role in roles) / len(roles) for key, flag in flags.items()}


def _levels(web: Web) -> Values:
    averaged = web.prey_averaged_levels()
    level = {i: value for i, value in enumerate(averaged.tolist()) if not math.isnan(value)}
    diets = ([level[j] for j in prey if j != i and j in level] for i, prey in enumerate(web.prey_of))
    omnivores = sum(max(diet) - min(diet) > 1e-9 for diet in diets if diet)
    return {
        "Omn": omnivores / len(web.species),
        "TL": _mean((web.shortest_levels() + averaged) / 2),
        "mean_T2": _mean(averaged),
    }


def _loops(web: Web) -> Values:
    members = [i for group in graph.strong_components(web.prey_of) if len(group) > 1 for i in group]
    fed_by_loops = graph.distances(web.predators_of, members)
    size = len(web.species)
    return {"Loop": len(members) / size, "Loop_with_consumers": len(fed_by_loops) / size}


def _chains(web: Web) -> Values:
    moments = chain_moments(web)
    if moments is None:
        return {}
    count, length, square = moments
    values: Values = {"n_chains": count}
    if count > 0:
        values |= {"ChLen": length / count, "ChNum": math.log10(count)}
    if count > 1:
        values["ChSD"] = math.sqrt((count * square - length**2) / (count * (count - 1)))
    return values


def _spreads(web: Web) -> Values:
    if len(web.species) < 2 or not web.links:
        return {}
    generality, vulnerability = _degrees(web)
    counts = {"GenSD": generality, "VulSD": vulnerability, "LinkSD": generality + vulnerability}
    return {key: float(count.std(ddof=1) / count.mean()) for key, count in counts.items()}


def _paths(web: Web) -> Values:
    """Search from all species at once: `within[i]` has a bit for each species found so far from i."""
    size = len(web.species)
    neighbours = graph.undirected(web.prey_of)
    within = [1 << i for i in range(size)]
    growing = list(range(size))
    pairs = total = distance = 0
    while growing:
        distance += 1
        before = within.copy()
        for i in growing:
            for j in neighbours[i]:
                within[i] |= before[j]
        growing = [i for i in growing if within[i] != before[i]]
        found = sum((within[i] ^ before[i]).bit_count() for i in growing)
        pairs += found
        total += found * distance
    return {"Path": total / pairs, "Path_over_S_squared": total / pairs * (size - 1) / size} if pairs else {}


def _neighbourhoods(web: Web) -> Values:
    size = len(web.species)
    eats = np.zeros((size, size), dtype=np.float32)  # exact for the counts that arise here
    for i, prey in enumerate(web.prey_of):
        eats[i, list(prey)] = 1
    similarity = _mean(_largest_similarities(eats)) if size > 1 else None
    np.fill_diagonal(eats, 0)
    return {"MaxSim": similarity, "Clust": _mean(_clustering(eats))}


def _largest_similarities(eats: np.ndarray) -> Iterator[float]:
    degree = eats.sum(axis=0, dtype=float) + eats.sum(axis=1, dtype=float)
    factor = _for_products(eats)
    for start in range(0, len(eats), _BLOCK):
        rows = slice(start, start + _BLOCK)
        shared = eats[rows] @ factor.T + eats.T[rows] @ factor
        similarity = shared / np.maximum(degree[rows, None] + degree - shared, 1)
        np.fill_diagonal(similarity[:, rows], 0)
        yield from similarity.max(axis=1)


def _clustering(eats: np.ndarray) -> Iterator[float]:
    factor = _for_products(eats)
    for start in range(0, len(eats), _BLOCK):
        rows = slice(start, start + _BLOCK)
        near = np.maximum(eats[rows], eats.T[rows])
        count = near.sum(axis=1, dtype=float)
        yield from ((near @ factor) * near).sum(axis=1, dtype=float) / np.maximum(count * (count - 1), 1)


def _for_products(matrix: np.ndarray) -> Any:
    """Return the matrix in the form that multiplies fastest: sparse if it is large and has few links."""
    if len(matrix) <= _BLOCK or matrix.mean() > 0.03:
        return matrix
    from scipy.sparse import csr_array

    return csr_array(matrix)
