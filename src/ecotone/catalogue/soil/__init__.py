"""Microbes on a grid, and the pulse of CO2 after rewetting."""

from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.catalogue.soil import limits
from ecotone.catalogue.soil.measured import read_jars, read_respiration
from ecotone.catalogue.soil.quantities import IN_WORDS, OUTPUTS, PARAMETERS, STATES
from ecotone.catalogue.soil.rules import Soil
from ecotone.catalogue.soil.sample import DAY
from ecotone.individuals import IndividualModel, Raster, read_raster
from ecotone.model.base import Model

_SPINUP, _DROUGHT, _MOIST = (f"floor({days}*{DAY}/dt + 0.5)" for days in ("spinup", "drought", "moist"))  # in steps
_UNTIL = f"dt*({_SPINUP} + where(cycles > 1e15, 1, max(cycles, 1))*({_DROUGHT} + {_MOIST}))"
_SHAPING = ("side", "dt")  # the maps and the tail follow these
_MOST_CELLS = 128  # along a side of a recorded map
_NOTE = (
    "The source gives no equations or values. This is a model of the same structure as those of Kaiser et al. (2014) "
    "and Evans et al. (2016), but it is not theirs, and it is not calibrated. The ranking of the mechanisms depends "
    "on illustrative values."
)


def build(substrate_map: Any = None, jars: Any = None, respiration: Any = None, **values: Any) -> Model:
    raster = None if substrate_map is None else _checked(read_raster(substrate_map, name="substrate_map"))
    options: dict[str, Any] = {"substrate_map": raster.rows} if raster else {}
    reading = {key: values.pop(key) for key in ("columns", "where") if key in values}
    if jars is None and respiration is None and any(reading.values()):
        raise InputError("columns and where say how to read jars or respiration, so they need such a file.")
    options |= dict.fromkeys(reading) | ({} if jars is None else {"jars": read_jars(jars, **reading)})
    options |= {} if respiration is None else {"respiration": read_respiration(respiration, **reading)}
    given = _declared(raster, 1, 1).replace(values)
    now = given.values
    limits.SITES.check(now["side"] * now["side"], f"side = {now['side']:g}")
    model = _declared(raster, min(int(now["side"]), _MOST_CELLS), now["dt"])
    options |= {key: value for key, value in given.settings.items() if key in _SHAPING}
    return model.replace(given.settings).with_origin(options=options)


def _checked(raster: Raster) -> Raster:
    rows = np.array(raster.rows)
    if len(wrong := np.argwhere((rows < 0) | (rows.max() <= 0))):
        row, column = wrong[0]
        raise InputError(
            f"substrate_map must be at least 0, and somewhere above it, but row {row + 1}, column {column + 1} has "
            f"{rows[row, column]:g}."
        )
    return raster


def _declared(raster: Raster | None, cells: int, dt: float) -> Model:
    from_map = {"value": float(raster.field.mean()), "origin": "from the map"} if raster else {}
    return IndividualModel(
        "soil",
        Soil,
        parameters=PARAMETERS,
        states=[replace(each, **from_map) if each.name == "P" else each for each in STATES],  # type: ignore[arg-type]
        outputs=OUTPUTS,
        size="side",
        cells=cells,
        length_unit="sites",
        dt="dt",
        shown=("B_map", "DOC_map", "co2_this_hour", "co2_control", "w", "DOC", "DIN", "B", "share"),
        forcible=("w_in", "input"),
        data={"substrate_map": raster} if raster else {},
        equations=IN_WORDS,
        title="Soil microbes and the CO2 pulse after rewetting",
        doc="Three groups of microbes on a grid live on what their enzymes dissolve, and cycle carbon and nitrogen. "
        "Drought slows them. Four mechanisms, each with a switch, can make a pulse of CO2 when rain returns.",
        source="Sarah Evans, Modeling soil microbial dynamics in carbon and nitrogen cycling, IIASA Young Scientists "
        "Summer Program 2012",
        time_unit="h",
        until=_UNTIL,
        tail=dt / 2,  # only the end, where the metrics are known
        notes=(_NOTE,),
    )
