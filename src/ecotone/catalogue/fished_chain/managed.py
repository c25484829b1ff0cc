"""The harvest curve of a managed fishery, and the rates that stand out on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.curves import Peak, Stretch, beside_peak, changes, peak, ranges_above, refined
from ecotone.catalogue.fished_chain.regimes import CYCLE, collapse_rate, growth_limit, labels_at, regimes
from ecotone.catalogue.fished_chain.scenarios import SPECIES, STATES, mean
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

METHOD = "Means are over the whole periods in the last 400 of 5,000 days, with rates added near each peak and crossing."


@dataclass(frozen=True)
class HarvestCurve:
    """The long-run state of one model at each harvest rate, from zero to past the loss of the fish."""

    model: Model
    regimes: list[Stretch]
    grid: xr.Dataset

    @property
    def collapse(self) -> float:
        return collapse_rate(self.regimes)

    @property
    def unfished(self) -> float:
        return mean(self.grid).B_T[0].item()

    @property
    def hydra(self) -> list[tuple[float, float]]:
        """The ranges of rates at which the mean stock is above the unfished one."""
        return ranges_above(self.grid.H, _stock_gain(self.grid))

    @property
    def profitable(self) -> list[tuple[float, float]]:
        return ranges_above(self.grid.H, self.means("profit"))

    @property
    def logistic(self) -> Peak:
        """The highest catch of a lone logistic stock with the fish's top growth rate and unfished biomass."""
        growth = growth_limit(self.model)
        return Peak(growth / 2, growth * self.unfished / 4, False)

    def logistic_stock(self, rates: np.ndarray) -> np.ndarray:
        return self.unfished * np.maximum(0, 1 - rates / growth_limit(self.model))

    def means(self, name: str) -> xr.DataArray:
        """Return a mean at each rate. Profit is left out where no catch can last: an isoelastic price makes one up."""
        values = mean(self.grid)[name]
        if name == "profit" and self.model.values["price"] == "isoelastic":
            return values.where((self.grid.H > 0) & (self.collapse > self.grid.H))
        return values

    def best(self, name: str) -> Peak:
        """Return the highest mean among the rates that the fish survives.

        Just short of its loss a run takes far longer to settle than it is given, so those rates are left out.
        """
        fish = self.grid.B_T
        drifting = (self.grid.period == 0) | self.grid.period.isnull()
        drifting &= fish.sel(stat="min") < 0.98 * fish.sel(stat="max")
        unsettled = drifting & (0.9 * self.collapse < self.grid.H)
        return peak(self.grid.H, self.means(name).where((self.collapse > self.grid.H) & ~unsettled))

    def table(self) -> pd.DataFrame:
        columns = {"H": self.grid.H.values, "regime": labels_at(self.regimes, self.grid.H.values)}
        for name in SPECIES:
            columns |= {f"{name} {stat}": self.grid[name].sel(stat=stat).values for stat in ("mean", "min", "max")}
        columns |= {name: self.means(name).values for name in ("Y", "profit", "E")}
        table = pd.DataFrame({**columns, "period": self.grid.period.values})
        side = np.where(_stock_gain(self.grid) > 0, ", stock above unfished", ", stock below unfished")
        return table.assign(regime=table.regime.where(table.regime != CYCLE, CYCLE + pd.Series(side)))


def harvest_curve(setup: Setup, model: Model) -> HarvestCurve:
    def run(rates: np.ndarray) -> xr.Dataset:
        return setup.sweep(model, {"H": rates}, whole_cycles=True, outputs=[*STATES, "Y", "profit"], rtol=1e-8)

    found = regimes(model)
    rates = np.linspace(0, 1.1 * collapse_rate(found), 200 if setup.full else 64)
    return HarvestCurve(model, found, refined(run, "H", rates, _landmarks, parts=6))


def _stock_gain(grid: xr.Dataset) -> np.ndarray:
    """Return the mean stock over the unfished one, less 1 and less the error of a mean."""
    stock = mean(grid).B_T.values
    return stock / stock[0] - 1 - 1e-6


def _landmarks(grid: xr.Dataset) -> np.ndarray:
    means = mean(grid)
    peaks = [beside_peak(means[name]) for name in ("B_T", "Y", "profit")]
    return np.any([*peaks, changes(_stock_gain(grid) > 0), changes(means.profit > 0), changes(grid.period > 0)], axis=0)
