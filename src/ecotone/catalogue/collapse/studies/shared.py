"""What the studies share: their model, their matrices of impacts, and when they apply."""

import warnings
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.errors import EcotoneWarning
from ecotone.catalogue.study import Setup
from ecotone.flows import impacts
from ecotone.flows.correlations import spearman
from ecotone.flows.dynamics import CollapseModel
from ecotone.flows.indicators import INDICATORS

CONTROLS = ("control", "control_LL", "control_NL", "control_NN")
START = ("collapsed", "s")
QUICK = 1.5e10  # links times steps times collapses that a study may spend without --full


def needs_one(setup: Setup) -> str:
    many = setup.values.get("networks") is not None and setup.values.get("network") is None
    return "it is about one network, which --network names" * many


def needs_many(setup: Setup) -> str:
    return "it compares networks, from a folder that --networks names" * (setup.values.get("networks") is None)


def model_of(setup: Setup) -> CollapseModel:
    return cast(CollapseModel, setup.model())


def parameters(setup: Setup) -> dict[str, Any]:
    return {key: value for key, value in setup.values.items() if key not in setup.entry.options}


def variant(setup: Setup, model: CollapseModel, **values: Any) -> xr.Dataset:
    """Return the impacts under a study's own settings, whose outcomes the study reports itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EcotoneWarning)
        return impacts(model, workers=setup.workers, progress=False, **values)


def indicator_row(result: xr.Dataset) -> dict[str, Any]:
    worst = result["compartment"].values[result["impact_rank"].values.argmin()]
    lost = int(result["infinite"] + result["undecided"])
    return {**{name: result[name].item() for name in INDICATORS}, "most_damaging": str(worst), "not_finite": lost}


def agreement(first: xr.Dataset, second: xr.Dataset) -> float:
    """Return the rank correlation of two rankings by impact."""
    return spearman(first["impact_rank"].values, second["impact_rank"].values)


def words(name: str) -> str:
    return name.replace("_", " ")


def headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=words)


def two(value: float) -> str:
    return f"{value:.2f}" if np.isfinite(value) else "undefined"
