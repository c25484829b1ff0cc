"""The study of a sample of fish: the user's, or one drawn from the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.base.errors import ComputationError, InputError, notify
from ecotone.catalogue.stock_shared.calibration import estimated, possible_methods
from ecotone.catalogue.stock_shared.options import Reading
from ecotone.catalogue.study import Setup
from ecotone.views.figures import draw
from ecotone.views.kinds import view_of


def simulated_fish(
    random: np.random.Generator, count: int, life: Mapping[str, Any], survival: np.ndarray, mature: Any
) -> pd.DataFrame:
    """Draw fish from a steady stock. `survival` is that of each age from 1, and `mature(age, length)` a chance."""
    alive = np.cumprod(np.append(1, survival[:-1]))
    age = random.choice(np.arange(1, len(alive) + 1), count, p=alive / alive.sum())
    length = life["L_inf"] * -np.expm1(-life["k"] * (age - life["t0"])) * random.lognormal(-0.0032, 0.08, count)
    weight = life["lw_a"] * length ** life["lw_b"] * random.lognormal(-0.005, 0.1, count)
    maturity = np.where(random.random(count) < mature(age, length), "mature", "immature")
    return pd.DataFrame({"age": age, "length_cm": length, "weight_g": weight, "maturity": maturity})


def reading_of(setup: Setup, roles: Any) -> Reading:
    """Return how to read the user's sample. Beside landings, `where` is for those."""
    where = setup.values.get("where") if setup.values.get("landings") is None else None
    own = setup.values.get("fish") is not None
    return Reading.of(setup.values.get("columns"), where, roles, {"fish": True}) if own else Reading({}, {})


@dataclass
class Findings:
    """What some estimates show, for a section of a report."""

    results: dict[str, xr.Dataset] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)

    def add(self, name: str, result: xr.Dataset, label: str) -> None:
        self.results[name] = result
        title = result.attrs["title"].partition(":")[0]
        said = [line for line in view_of(result).findings(result) if not line.startswith("Read:")]
        self.sentences.append(f"{title}: {' '.join(said[:2])}")
        self.figures[f"{title}, from {label}."] = draw(result)

    def add_fish(self, fish: Any, reading: Reading, methods: Mapping[str, Mapping[str, Any]], label: str) -> None:
        """Make each estimate for which the sample has the columns and enough fish."""
        for method in (each for each in possible_methods(fish, reading) if each in methods):
            try:
                self.add(method, estimated(method, fish, reading, **methods[method]), label)
            except (InputError, ComputationError) as error:
                notify(f"The estimate {method} is left out. {error}")

    def value(self, method: str, name: str) -> float:
        return float(self.results[method].estimate.sel(parameter=name))

    @property
    def table(self) -> pd.DataFrame:
        columns = ["estimate", "se", "low", "high"]
        parts = {name: each[columns].to_dataframe()[columns] for name, each in self.results.items()}
        return pd.concat(parts, names=["method"]).reset_index()
