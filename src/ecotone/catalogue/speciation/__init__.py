"""Dispersal, mate choice and branching in a complex landscape."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ecotone.catalogue.speciation.quantities import IN_WORDS, OUTPUTS, PARAMETERS, STATES
from ecotone.catalogue.speciation.rules import CELLS, Speciation
from ecotone.individuals import IndividualModel, Raster, read_raster
from ecotone.model.base import Model

_UNVERIFIED = (
    "The source gives no equations or values. The rates follow Doebeli and Dieckmann (2003) and Heinz et al. (2009) "
    "from memory, which is unverified, and every value is illustrative. The results are not those of these papers."
)
_SHOWN_IF = {"evolve_sigma_d": "dispersal", "evolve_sigma_m": "mating_distance", "evolve_m": "assortment"}


def build(landscape: Any = None, **values: Any) -> Model:
    raster = None if landscape is None else read_raster(landscape, name="landscape")
    given = _declared(raster, ()).replace(values)
    now = given.values
    shown = ["individuals", "optimum", "trait", *(name for key, name in _SHOWN_IF.items() if now[key] == "on")]
    shown += ["N", "clusters", "maladaptation", *(("F_ST", "isolation") if now["sexual"] == "on" else ("occupied",))]
    model = _declared(raster, shown).replace(given.settings)
    shaping = {key: now[key] for key in ("sexual", *_SHOWN_IF) if now[key] == "on"}
    return model.with_origin(options=shaping | ({"landscape": raster.rows} if raster else {}))


def _declared(raster: Raster | None, shown: Sequence[str]) -> Model:
    return IndividualModel(
        "speciation",
        Speciation,
        parameters=[replace(each, value=1) if raster and each.name == "amplitude" else each for each in PARAMETERS],
        states=STATES,
        outputs=OUTPUTS,
        boundary=("boundary", "periodic"),
        cells=CELLS,
        every="min(1, period/10)",
        shown=shown,
        data={"landscape": raster} if raster else {},
        equations=IN_WORDS,
        title="Dispersal, mate choice and speciation in a landscape",
        doc="Individuals on a unit square compete with those who are near and alike, and are fittest where their "
        "trait matches the local optimum. Gradients and patches can split them into clusters, and sexual clusters "
        "into species. Time is in lifetimes, and length in widths of the habitat.",
        source="Ben Haller, Dispersal and speciation in a complex habitat, IIASA Young Scientists Summer Program 2010",
        until=1000.0,
        tail=500.0,
        notes=(_UNVERIFIED,),
    )
