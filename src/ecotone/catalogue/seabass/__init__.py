"""Japanese seabass, whose young grow up in a river or in the surf zone."""

from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.analysis.simulate import simulate
from ecotone.base.errors import notify
from ecotone.catalogue.seabass import life, quantities
from ecotone.catalogue.stock_shared.calibration import from_estimates, from_fish, overridden
from ecotone.catalogue.stock_shared.landings import read_landings
from ecotone.catalogue.stock_shared.options import FISH_ROLES, Reading, oldest_age
from ecotone.model.quantities import Axis, State
from ecotone.stocks import Species, StockModel

_ABOUT: dict[str, Any] = {
    "title": "Japanese seabass: river flow, floods and weirs",
    "doc": "An age-structured stock. Winter discharge helps its larvae, and floods and crowding kill the juveniles "
    "that go up the river. A run starts at the equilibrium of a usual year.",
    "source": "Fuji (2012), Effects of climate-induced changes in river flows on Japanese seabass",
    "until": 100.0,
    "tail": 40.0,
    "notes": (
        "The defaults are not a calibration to the Tango Sea, whose data were not available.",
        "Weirs have no effect in the source's printed equations (gamma_r=0). Crowding in the river is added.",
    ),
}


ROLES = (*FISH_ROLES, "year", "landings", "winter", "summer")
_OLDEST = 12
_LIFE_HISTORY = ("L_inf", "k", "t0", "lw_a", "lw_b", "L50_mat", "mat_width", "sex_ratio", "M", "t_max", "Z")
_CATCHES = {"landings": "landing|catch|yield"}
_FLOWS = {"winter": "winter|feb", "summer": "summer|spring|may|jun|jul"}


def build(
    start: str = "equilibrium",
    estimates: Any = None,
    fish: Any = None,
    landings: Any = None,
    columns: Any = None,
    where: Any = None,
    **values: Any,
) -> StockModel:
    reading = Reading.of(columns, where, ROLES, {"fish": fish, "landings": landings})
    read = {
        "estimates": from_estimates(estimates, "seabass"),
        "landings": read_landings(landings, reading, _CATCHES, _FLOWS),
    }
    sampled = from_fish(fish, reading if landings is None else replace(reading, where={}), "seabass")
    values = overridden(sampled | read["estimates"], values)
    oldest = oldest_age("a_max", values.pop("a_max", _OLDEST))
    if sampled or read["estimates"]:
        values = _able_to_grow(oldest, values)
    model = _declared(oldest, start).replace(values)
    if np.all(model.values["Z"]) and {"M", "t_max"} & set(values):
        notify("Z gives the mortality of every age, so M is not used.")
    options = {"a_max": oldest, "start": start} | {name: each for name, each in read.items() if each}
    return model.with_origin(options=options)


def _able_to_grow(oldest: int, values: dict[str, Any]) -> dict[str, Any]:
    """Samples say nothing of the larvae. If the unfished stock cannot grow, find a fecundity at which it can."""
    if {"larvae_per_g", "z0"} & set(values):
        return values
    own = _unfished_R0(oldest, {name: value for name, value in values.items() if name in _LIFE_HISTORY})
    if not 0 < own <= 1:
        return values
    usual = _unfished_R0(_OLDEST, {})
    larvae = float(f"{_declared(oldest, 'given').values['larvae_per_g'] * usual / own:.4g}")
    notify(
        f"With these estimates the stock could not grow, so larvae_per_g is set to {larvae:g}, for the default "
        f"unfished R0 of {usual:.3g}. If this fish lives longer than {oldest} years, set a_max and M."
    )
    return values | {"larvae_per_g": larvae}


def _unfished_R0(oldest: int, values: dict[str, Any]) -> float:
    return float(simulate(_declared(oldest, "given").replace(values, F_max=0), 1, outputs="R0")["R0"][0])


def _declared(oldest: int, start: str) -> StockModel:
    ages = Axis("age", tuple(map(str, range(1, oldest + 1))))
    seabass = Species(
        State("N", np.round(3e6 * 0.6 ** np.arange(oldest)).tolist(), axis=ages, doc="fish at each age"),
        parameters=quantities.parameters(ages),
        outputs=quantities.outputs(ages),
        conditions=life.conditions,
        impact=life.impact,
        advance=life.advance,
        observe=life.observe,
        rules=life.RULES,
        traits={"c": (0.0, 1.0)},
    )
    return StockModel(
        "seabass", seabass, drivers=quantities.DRIVERS, start=start, equations=quantities.EQUATIONS, **_ABOUT
    )
