"""Alpine whitefish: a length-structured stock with stocking, angling and warming."""

from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing
from ecotone.catalogue.stock_shared.calibration import from_estimates, from_fish, overridden
from ecotone.catalogue.stock_shared.options import FISH_ROLES, Reading
from ecotone.catalogue.whitefish import adapting
from ecotone.catalogue.whitefish.declaration import declared
from ecotone.catalogue.whitefish.life import Life
from ecotone.stocks import StockModel

ROLES = (*FISH_ROLES, "period")
_OF_NOISE = ("sigma_q", "sd_S_littoral", "sd_S_pelagic", "habitat_corr")


def build(
    edges: Any = None,
    start: str = "given",
    estimates: Any = None,
    fish: Any = None,
    gillnet: Any = None,
    matrix: Any = None,
    columns: Any = None,
    where: Any = None,
    **values: Any,
) -> StockModel:
    values = {key: value for key, value in values.items() if not (key == "R_max" and _is_null(value))}
    reading, given = Reading.of(columns, where, ROLES, {"fish": fish}), from_estimates(estimates, "whitefish")
    found = from_fish(fish, reading, "whitefish") | adapting.from_gillnet(gillnet) | given
    values = overridden(found, values)
    edges, lengths = values.pop("edges", None) if edges is None else edges, values.pop("lengths", None)
    shares, options = values.pop("shares", None), {"start": start} | ({"estimates": given} if given else {})
    values.pop("edges", None)
    if matrix is None:
        edges, values = adapting.fitted_classes(edges, values, rescale="L_inf" in found)
        model = declared(Life(edges), start)
        values = adapting.able_to_grow(model, values) if found else values
    else:
        if fish is not None:
            raise InputError("A matrix holds growth, survival and fecundity already, so it cannot go with fish.")
        own = adapting.read_matrix(matrix)
        edges, options = adapting.classes_of_matrix(edges, len(own)), options | {"matrix": own.tolist()}
        model = adapting.of_matrix(own, edges, start)
    if lengths is not None and not {"n", "n(0)"} & set(values):
        values["n"] = adapting.rebinned(lengths, shares, edges) * np.sum(declared(Life(edges)).values["n"])
    model = model.replace(values)
    _note_idle_noise(model)
    return model.with_origin(options=options | {"edges": edges.tolist()})


def _is_null(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in ("null", "none"))


def _note_idle_noise(model: StockModel) -> None:
    """Someone who gives every default again has not asked for noise."""
    given = {name: value for name, value in model.settings.items() if name in _OF_NOISE}
    restated = given == {name: model.parameters[name].value for name in _OF_NOISE}
    if given and not (restated or model.random):
        notify(f"Runs use {listing(given)} only with noise=on.")
