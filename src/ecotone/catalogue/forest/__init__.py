"""A forest of individual trees that shade each other, under disturbance and with evolving traits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.catalogue.forest import quantities as declared
from ecotone.catalogue.forest.census import Forest
from ecotone.catalogue.forest.lone_tree import LoneTree, Tree, TreeModel
from ecotone.catalogue.forest.reading import read_species, read_stems, species_names
from ecotone.catalogue.forest.stand import HECTARE
from ecotone.individuals import IndividualModel
from ecotone.model.base import Model
from ecotone.model.quantities import Axis

_BY_SPECIES = ("lma", "h_mat", "share")
_SHAPING = ("side", "p_mut", "rate")  # the declaration depends on these, so a recipe must load with them
_CELL, _FEWEST_CELLS, _MOST_CELLS = 1.5625, 8, 128  # of recorded maps: 32 along the default side
_ABOUT: dict[str, Any] = {
    "source": "Maud Comboul, Ecological and evolutionary impacts of disturbance regimes on vegetation structures, "
    "IIASA Young Scientists Summer Program 2010; the physiology is model FF16 of the R package plant",
    "time_unit": "yr",
}
_NOTE = (
    "The source gives no equations, values or results. Published values are the defaults of plant; those of the "
    "stand are illustrative. Only the share thin of seeds is simulated, and more seeds give a denser forest."
)


def build(
    variant: str = "stand", species: Any = None, species_table: Any = None, stems: Any = None, **values: Any
) -> Model:
    variant = lookup(str(variant), ("stand", "tree", "lone-tree"), "variant of forest")
    reading = {key: values.pop(key) for key in ("columns", "where") if key in values}
    if stems is None and any(reading.values()):
        raise InputError("columns and where say how to read stems, so they need that file.")
    if variant != "stand":
        if any(each is not None for each in (species, species_table, stems)):
            raise InputError(f"species, species_table and stems describe a stand, not the variant {variant}.")
        return _one_tree(variant == "lone-tree").replace(values).with_origin(options={"variant": variant})
    if species is not None and species_table is not None:
        raise InputError("Give either species or species_table.")
    table = {} if species_table is None else read_species(species_table)
    names = table.get("species") or _names(species, values)
    mapped = {} if stems is None else read_stems(stems, names, **reading)
    given = _stand(names, table, mapped).replace(values)
    options = {"species_table": table} if table else {"species": names} if names else {}
    model = _stand(names, table, mapped, given).replace(given.settings)
    shaping = {key: value for key, value in given.settings.items() if key in _SHAPING}
    return model.with_origin(options=options | shaping | dict.fromkeys(reading) | ({"stems": mapped} if mapped else {}))


def _names(species: Any, values: Mapping[str, Any]) -> list[str]:
    """Return the names of the species. Lists of traits imply species, and one kind of tree needs no name."""
    if species is not None:
        return species_names(species)
    several = [values[key] for key in _BY_SPECIES if np.iterable(values.get(key)) and not isinstance(values[key], str)]
    if not several:
        return []
    return species_names(list(several[0].keys()) if hasattr(several[0], "keys") else len(several[0]))


def _stand(
    names: Sequence[str], table: Mapping[str, Any], stems: Mapping[str, Any], like: Model | None = None
) -> Model:
    """Declare the stand. The values of `like` decide its maps, what is shown, and which of rate and intensity leads."""
    parameters = {each.name: each for each in (*declared.PHYSIOLOGY, *declared.STAND)}
    outputs, density, now = list(declared.STAND_OUTPUTS), declared.DENSITY, like.values if like else {}
    if names:
        axis = Axis("species", tuple(names))
        parameters["share"] = declared.SHARE
        for key in _BY_SPECIES:
            own = {"value": table[key], "origin": "from the table"} if key in table else {}
            parameters[key] = replace(parameters[key], axis=axis, **own)
        if stems:
            del parameters["share"]
        outputs += [*(replace(each, axis=axis) for each in declared.SPECIES_OUTPUTS), declared.RICHNESS]
    if by_rate := bool(like and "rate" in like.settings):
        parameters["rate"] = replace(parameters["rate"], value=0)
        parameters["intensity"] = replace(parameters["intensity"], value=declared.INTENSITY_FROM_RATE)
    if stems:
        density = replace(density, value=f"{len(stems['x']) * HECTARE}/side^2", origin="from the stems")
        places = {name: place for place, name in enumerate(names)}
        stems = {**stems, "species": [places[name] for name in stems.get("species", ())] or 0}
    cells = min(max(round(now.get("side", 0) / _CELL), _FEWEST_CELLS), _MOST_CELLS)
    traits = ["lma_shares", "h_mat_shares", "mean_lma", "mean_h_mat"] if now.get("p_mut") else []
    series = ["lai", "live_mass_kg_m2", "species_lai" if names else "heartwood_kg_m2", "trees_per_ha"]
    return IndividualModel(
        "forest",
        Forest,
        parameters=list(parameters.values()),
        states=[density],
        outputs=[*outputs, replace(declared.TREES, columns=declared.TREES.columns + ("species",) * bool(names))],
        size="side",
        cells=cells,
        length_unit="m",
        dt="dt",
        every="dt*ceil(1/dt - 1e-9)",
        shown=["trees", "ground_light", "heights", *series, *traits],
        forcible=("rate", "p1"),
        data={"cells": cells, "stems": stems, "given_by_rate": by_rate},
        equations=declared.TREE_EQUATIONS + declared.STAND_EQUATIONS,
        title="Forest of individual trees under disturbance",
        doc="Trees on a torus grow, seed and die by their carbon budgets, and taller crowns shade shorter ones. "
        "Disturbances range from tree fall to wind. Leaf mass per area and height at maturation can evolve.",
        until=300.0,
        tail=150.0,
        notes=(_NOTE,),
        **_ABOUT,
    )


def _one_tree(growing: bool) -> Model:
    return TreeModel(
        "forest",
        LoneTree if growing else Tree,
        parameters=[*declared.PHYSIOLOGY, *declared.TREE, *([] if growing else [declared.HEIGHT])],
        states=[declared.GROWING_HEIGHT] if growing else [],
        outputs=declared.LIFE_OUTPUTS * growing + declared.TREE_OUTPUTS,
        every=0.1 if growing else 1,
        equations=declared.TREE_EQUATIONS,
        title="A lone tree in constant light" if growing else "The rates of one tree",
        doc="One tree of the forest model, in light of a given openness. " + "It keeps its size." * (not growing),
        until=100.0 if growing else 1.0,
        **_ABOUT,
    )
