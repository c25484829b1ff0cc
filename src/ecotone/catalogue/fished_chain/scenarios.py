"""The source's settings, as defaults that give way to the user's values."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

SPECIES = ("B_B", "B_I", "B_T")
STATES = (*SPECIES, "E")
SAFE_RUSH = 10  # the source's rule: no depletion while p q B_T(0) stays below this


def levels(setup: Setup, name: str, defaults: Sequence[Any] | np.ndarray) -> list[Any]:
    """Return the values of an input to compare: the user's one, or else the study's own."""
    return [setup.model().values[name]] if name in setup.values else np.asarray(defaults).tolist()


def fish_sizes(setup: Setup) -> list[float]:
    return levels(setup, "x_T", [0.02, 0.04, 0.08])


def open_access(setup: Setup, **defaults: Any) -> Model:
    """Return the model with effort that follows profit."""
    chosen = {"mu": 0.3, "E": 10, **defaults}
    if "H" in setup.values:  # the user's way to give the starting effort
        del chosen["E"]
    return setup.model(**chosen)


def efforts(setup: Setup, defaults: Sequence[float]) -> list[float]:
    """Return the starting efforts to compare. The user may give one as E or as H."""
    return [setup.model().values["E"]] if {"E", "H"} & set(setup.values) else list(defaults)


def random_starts(setup: Setup, model: Model | None = None) -> dict[str, tuple[float, float]]:
    """Return the source's ranges for the starts that the user left open, within its safe rule for `model`."""
    most = min(100, SAFE_RUSH / (model.values["a"] * model.values["q"])) if model else 100
    ranges = {"B_B": (5, 500), "B_I": (2, 200), "B_T": (min(1, most / 2), most), "E": (1, 100)}
    given = {"E" if name == "H" else name for name in setup.values}
    return {name: span for name, span in ranges.items() if name not in given}


def unfished(setup: Setup, model: Model) -> xr.Dataset:
    """Return the summary of one run without fishing."""
    idle = model.replace(mu=0)
    return setup.sweep(idle, {"E": [0]}, outputs=SPECIES, whole_cycles=True).isel({"E(0)": 0}, drop=True)


def unfished_start(setup: Setup, model: Model) -> Model:
    """Return the model, started where the unfished chain ends up."""
    end = unfished(setup, model).sel(stat="final")
    return model.replace({name: end[name].item() for name in SPECIES})


def mean(grid: xr.Dataset) -> xr.Dataset:
    return grid.sel(stat="mean", drop=True)


def lost(grid: xr.Dataset, state: str = "B_T") -> xr.DataArray:
    """Tell which runs took a state to its extinction threshold."""
    return grid.extinct_at.sel(population=state, drop=True).notnull()


def effort_cost(model: Model) -> float:
    return (1 - model.values["subsidy"]) * model.values["c0"]


def break_even(model: Model) -> float:
    """Return the stock at which effort just pays at the price a."""
    return effort_cost(model) / (model.values["a"] * model.values["q"])


def fish_metabolism(model: Model) -> float:
    return model.values["x_T"] * model.values["mass_factor"] ** -0.25


def needs(*, market: bool = False, **required: Any) -> Callable[[Setup], str]:
    """Return a study's test of the user's values. With `market`, they must allow open access."""

    def unfit(setup: Setup) -> str:
        model = open_access(setup) if market else setup.model()
        values = model.values
        for name, value in required.items():
            if name in setup.values and values[name] != value:
                return f"it needs {name} = {value}"
        if market and not min(values["mu"], values["a"], values["E"], effort_cost(model)) > 0:
            return "open access needs mu, the price, the effort and its cost above zero"
        return "" if unfished(setup, model).B_T.sel(stat="final") > 1e-6 else "the fish dies out even without fishing"

    return unfit
