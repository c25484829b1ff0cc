"""The stock that the studies share, and samples drawn from it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from ecotone import stocks
from ecotone.catalogue.stock_shared.samples import simulated_fish
from ecotone.catalogue.stock_shared.setups import unforced
from ecotone.catalogue.study import Setup

LONG_RUN: dict[str, Any] = {"until": 600, "tail": 100}


def angled(setup: Setup) -> stocks.StockModel:
    """Return the stock at F = 0.5, unless the user or their estimates give F."""
    model = unforced(setup)
    return model if "F" in model.settings else model.replace(F=0.5)


def edges_of(model: stocks.StockModel) -> np.ndarray:
    return np.array(model.recipe()["options"]["edges"])


def midpoints(model: stocks.StockModel) -> np.ndarray:
    return (edges_of(model)[1:] + edges_of(model)[:-1]) / 2


def drawn_fish(model: stocks.StockModel, random: np.random.Generator, count: int) -> pd.DataFrame:
    """Draw fish of the unfished stock, which enter the first class at age 1 and mature by length alone."""
    life = model.values
    t0 = 1 + np.log1p(-min(midpoints(model)[0] / life["L_inf"], 0.9)) / life["k"]

    def mature(age: np.ndarray, length: np.ndarray) -> np.ndarray:
        return expit((length - life["L50_mat"]) / life["mat_width"])

    return simulated_fish(random, count, life | {"t0": t0}, np.full(20, np.exp(-life["M"])), mature)


def needs_life_history(setup: Setup) -> str:
    return "" if setup.values.get("matrix") is None else "a matrix of your own has no growth curve"
