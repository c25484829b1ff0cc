"""The strains and variants that the studies compare, and their wording."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ecotone.catalogue.malaria.variants import OPTIONS
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model
from ecotone.solving.brackets import roots_between

Curve = Callable[[np.ndarray], np.ndarray]
Span = tuple[float, float]

LONG = 330.0
SHORT = {"simple": 0.0, "full": 25.0}  # the source's simple model has no exposed class for the short strain
INCUBATIONS: dict[str, dict[str, Any]] = {
    "exponential": {},
    "5 stages": {"k": 5},
    "20 stages": {"k": 20},
    "fixed delay": {"incubation": "fixed"},
}
# A study that compares variants sets all of these itself.
VARIANT = (*(name for name in OPTIONS if name != "form"), "eps", "T")
PRESENT = 1e-8  # the mean share of infectious hosts above which a strain counts as present


def incubations(setup: Setup) -> dict[str, dict[str, Any]]:
    return {name: options for name, options in INCUBATIONS.items() if setup.full or name != "20 stages"}


def form_of(model: Model) -> str:
    return "simple" if "Lambda" in model.parameters else "full"


def intensity(model: Model) -> str:
    """Name the parameter that scales transmission."""
    return "Lambda" if form_of(model) == "simple" else "m_peak"


def positive_ranges(curve: Curve, grid: np.ndarray, tolerance: float = 0.01) -> list[Span]:
    """Return where a curve lies above zero. Each change of sign on the grid is closed in on."""
    values = curve(grid)
    above = values > 0
    pairs = np.flatnonzero(above[1:] != above[:-1]) + np.array([[0], [1]])
    roots = roots_between(lambda x, _: curve(x), grid[pairs], values[pairs], tolerance)
    roots = np.where(np.isnan(roots), grid[pairs].mean(axis=0), roots)
    edges = np.concatenate([grid[:1][above[:1]], roots, grid[-1:][above[-1:]]]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def pair_after(setup: Setup, model: Model, years: float, vary: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Run two strains together, and return their mean shares of infectious hosts over the last six years."""
    year = model.values["P"]
    options: dict[str, Any] = {"until": years * year, "tail": 6 * year, "outputs": ["I_1", "I_2"], "rtol": 1e-7}
    runs = setup.sweep(model, vary, **options) if vary else setup.sweep(model, replicates=1, **options).squeeze()
    return runs[["I_1", "I_2"]].sel(stat="mean")


def both_persist(setup: Setup, model: Model, years: float = 1000) -> tuple[bool, float, float]:
    """Tell whether two strains are present after a long run, with neither halved in its second half."""
    earlier, later = (pair_after(setup, model, each).to_array().values for each in (years / 2, years))
    return bool(np.all((later > PRESENT) & (later > earlier / 2))), float(later[0]), float(later[1])


def contest(long_in_short: float, short_in_long: float) -> str:
    """Word the outcome of two invasion fitnesses. One is NaN if its resident cannot persist."""
    if np.isnan(long_in_short) or np.isnan(short_in_long):
        alive = [name for name, s in (("short", long_in_short), ("long", short_in_long)) if not np.isnan(s)]
        return f"only the {alive[0]} strain can persist" if alive else "neither strain can persist"
    words = [["whichever comes first wins", "the short strain wins"], ["the long strain wins", "the two coexist"]]
    return words[int(long_in_short > 0)][int(short_in_long > 0)]


def ranges(found: Iterable[Span]) -> str:
    return joined(f"{low:.1f} to {high:.1f}" for low, high in found)
