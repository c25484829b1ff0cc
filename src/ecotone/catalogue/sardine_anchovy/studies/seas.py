"""What the studies measure: alternation, and the temperatures at which both species persist."""

from typing import Any

import numpy as np
import xarray as xr

from ecotone.catalogue.sardine_anchovy.quantities import NAMES
from ecotone.catalogue.stock_shared.records import correlation, lagged_correlations
from ecotone.catalogue.study import Setup
from ecotone.solving.brackets import roots_between
from ecotone.stocks import StockModel, invasion_rates

_RARE = 1e-4  # of the other species' biomass


def needs_both(setup: Setup) -> str:
    return "" if str(setup.values.get("species", "both")).lower() == "both" else "it needs both species"


def alone(model: StockModel, species: str) -> StockModel:
    """Return the model in which only one species has fish."""
    return model.replace({f"N_{each.name}": 0 for each in model.species if each.name != species})


def alternation(run: xr.Dataset, years: int) -> dict[str, Any]:
    """Describe the last years of a run. A lag is how long after the temperature that suits it a species peaks."""
    biomass = {name: run[f"B_{name}"].values[-years:] for name in NAMES}
    present = [name for name in NAMES if biomass[name].max() > _RARE * max(each.max() for each in biomass.values())]
    logs = {name: np.log(np.maximum(biomass[name], 1e-300)) for name in present}
    swing = max((np.ptp(each) for each in logs.values()), default=0)
    r = correlation(*logs.values()) if len(present) == 2 else np.nan
    period = _period(max(logs.values(), key=np.ptp)) if swing > 0.1 else np.nan
    found = {"outcome": _outcome(present, swing, r), "correlation": r if swing > 0.1 else np.nan, "period": period}
    for name, sign in zip(NAMES, (-1, 1), strict=True):
        found |= {f"{name} min": biomass[name].min(), f"{name} max": biomass[name].max(), f"{name} lag": np.nan}
        if name in present and period <= run.sizes["time"] - years:
            lagged = lagged_correlations(biomass[name], sign * run.temperature.values, range(int(period * 0.75)))
            found[f"{name} lag"] = float(np.nanargmax(lagged)) if np.isfinite(lagged).any() else np.nan
    return found


def _outcome(present: list[str], swing: float, r: float) -> str:
    if len(present) < 2:
        return f"only {present[0]}" if present else "neither"
    return "steady coexistence" if swing <= 0.1 else "alternation" if r < -0.5 else "fluctuation without alternation"


def _period(values: np.ndarray) -> float:
    """Return the period with most power once a trend is removed, if at least two fit in."""
    years = np.arange(len(values))
    power = np.abs(np.fft.rfft(values - np.polyval(np.polyfit(years, values, 1), years)))
    return len(values) / peak if (peak := int(power.argmax())) >= 2 else np.nan


def rates(model: StockModel, seed: int, **cases: Any) -> np.ndarray:
    """Return the invasion rates, (species, case), over a whole number of cycles."""
    period = model.values["T_period"]
    return (
        invasion_rates(model, cases, until=round(5 * period * np.ceil(100 / period)), seed=seed)[list(NAMES)]
        .to_numpy()
        .T
    )


def temperatures(model: StockModel, count: int) -> np.ndarray:
    optima = [model.values[f"T_opt_G_{name}"] for name in NAMES]
    return np.linspace(min(optima), max(optima), count)


def crossing(function: Any, grid: np.ndarray, values: np.ndarray) -> float:
    """Return where `function` of an array first changes sign along a grid on which it has `values`, or NaN."""
    if not len(left := np.flatnonzero(values[:-1] * values[1:] < 0)[:1]):
        return np.nan
    ends = np.array([left, left + 1])
    return float(roots_between(lambda x, _: function(x), grid[ends], values[ends], 1e-4)[0])
