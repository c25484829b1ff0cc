"""What the chain does in the long run at each harvest rate, found by simulation."""

import numpy as np
import xarray as xr

from ecotone.analysis.curves import Stretch, changes, refined, stretches
from ecotone.catalogue.fished_chain.scenarios import fish_metabolism, mean, unfished
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

EQUILIBRIUM, CYCLE, EXTINCT, FAILED = "equilibrium", "cycle", "fish extinct", "failed"
_DAYS = 20_000  # transients fade slowly near a boundary
_SWING, _GONE = 0.02, 1e-3
METHOD = (
    f"Regime boundaries come from runs of {_DAYS:,} days and are good to about 1%. A run cycles if the herbivore's "
    f"SD is over {_SWING:.0%} of its mean, and the fish counts as extinct below {_GONE:.1%} of its unfished stock."
)


def regimes(setup: Setup, model: Model) -> list[Stretch]:
    """Return the regimes in order of harvest rate, up to a rate that the target cannot survive."""
    stock = mean(unfished(setup, model)).B_T.item()

    def run(rates: np.ndarray) -> xr.Dataset:
        grid = setup.sweep(model, {"H": rates}, until=_DAYS, outputs=["B_I", "B_T"], rtol=1e-7)
        swinging = grid.B_I.sel(stat="sd") > _SWING * mean(grid).B_I
        gone = mean(grid).B_T / stock <= _GONE
        tests = [grid.status != "ok", gone, swinging]
        return xr.Dataset({"regime": ("H", np.select(tests, [FAILED, EXTINCT, CYCLE], EQUILIBRIUM))}, {"H": rates})

    found = refined(run, "H", np.linspace(0, growth_limit(model), 46), lambda grid: changes(grid.regime), parts=9)
    return stretches(found.H, found.regime)


def growth_limit(model: Model) -> float:
    """Return the growth rate of the harvested species when its food is unlimited."""
    values = model.values
    return (fish_metabolism(model) if values["target"] == "carnivore" else values["x_I"]) * (values["y"] - 1)


def collapse_rate(found: list[Stretch]) -> float:
    """Return the harvest rate above which the fish never persists."""
    return found[-1].start if found[-1].label == EXTINCT else found[-1].end


def labels_at(found: list[Stretch], rates: np.ndarray) -> list[str]:
    return [found[place - 1].label for place in np.searchsorted([each.start for each in found], rates, side="right")]
