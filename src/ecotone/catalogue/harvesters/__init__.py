"""Mobile consumers of a spatial renewable resource."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import lookup
from ecotone.catalogue.harvesters.quantities import IN_WORDS, OUTPUTS, PARAMETERS, PROPOSAL, TRAITS
from ecotone.catalogue.harvesters.rules import Harvesters, cells_along
from ecotone.catalogue.harvesters.zones import ZONES
from ecotone.individuals import IndividualModel, Raster, read_raster
from ecotone.model.base import Model

_MEANS = {"growth_map": "r", "capacity_map": "K"}
_SHAPING = ("side", "cell", "cap", *(f"evolve_{name}" for name in TRAITS))  # the maps, figure and notices follow these
_MOST_CELLS = 128  # along a side of a recorded map
_NOTE = (
    "Published values are from the authors' program and parameter files, not from the paper's table. By default the "
    "world has a quarter of their area, at the same density, and runs for a fifth of their time."
)


def build(variant: str = "published", **values: Any) -> Model:
    variant = lookup(str(variant), ("published", "proposal"), "variant of harvesters")
    files = {name: values.pop(name, None) for name in (*_MEANS, *ZONES)}
    maps = {name: _checked(name, read_raster(each, name=name)) for name, each in files.items() if each is not None}
    defaults: dict[str, Any] = {key: float(maps[name].field.mean()) for name, key in _MEANS.items() if name in maps}
    defaults |= ({"cap_share": 0} if "cap_zone" in maps else {}) | (PROPOSAL if variant == "proposal" else {})
    given = _declared(defaults, maps, 1, ()).replace(values)
    now = given.values
    if now["cap"] == "inf" and ("cap_zone" in maps or "cap_share" in given.settings):
        notify("The cap's area is given, but cap is inf, so it has no effect unless cap is set or varied.")
    traits = [name for name in TRAITS if now[f"evolve_{name}"] == "on"]
    shown = ["resource", "harvesters", *(f"{name}_shares" for name in traits), "yield_over_msy", "stock_over_K"]
    shown += [*(f"mean_{name}" for name in traits), "move_rate", "gini"]
    cells = min(cells_along(now["side"], now["cell"]), _MOST_CELLS)
    options = {"variant": variant, **{name: each.rows for name, each in maps.items()}}
    options |= {key: value for key, value in given.settings.items() if key in _SHAPING}
    return _declared(defaults, maps, cells, shown).replace(given.settings).with_origin(options=options)


def _checked(name: str, raster: Raster) -> Raster:
    rows = np.array(raster.rows)
    wrong, wanted = {
        "growth_map": ((rows < 0) | (rows.max() <= 0), "at least 0, and somewhere above it"),
        "capacity_map": (rows <= 0, "above 0"),
    }.get(name, ((rows < 0) | (rows > 1), "1 inside the zone and 0 outside"))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(f"{name} must be {wanted}, but row {row + 1}, column {column + 1} has {rows[row, column]:g}.")
    return raster


def _declared(defaults: Mapping[str, Any], maps: Mapping[str, Raster], cells: int, shown: Sequence[str]) -> Model:
    def origin(name: str) -> str:
        return "from the map" if name in _MEANS.values() else "illustrative" if name == "c_move" else "published"

    return IndividualModel(
        "harvesters",
        Harvesters,
        parameters=[
            replace(each, value=defaults[each.name], origin=origin(each.name)) if each.name in defaults else each
            for each in PARAMETERS
        ],
        outputs=OUTPUTS,
        size="side",
        cells=cells,
        dt="dt",
        shown=shown,
        forcible=("b_H", "c_H", "c_sigma", "c_D", "c_move"),
        data=maps,
        equations=IN_WORDS,
        title="Mobile harvesters of a renewable resource",
        doc="Consumers on a torus harvest a resource that regrows logistically, and jump away when it runs low. They "
        "copy the harvesting and dispersal of those who earn more. Caps, no-take areas and no-go areas restrain them.",
        source="Jaideep Joshi, Ecological public goods in spatially heterogeneous environments, IIASA Young "
        "Scientists Summer Program 2015; Joshi, Brännström and Dieckmann (2020), PLOS Computational Biology 16",
        until=15_000.0,
        tail=3_750.0,
        notes=(_NOTE,),
    )
