"""The models that studies work on, and the sentence that says what they rest on."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.errors import EcotoneWarning
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup
from ecotone.stocks import StockModel

_CALIBRATING = ("estimates", "sardine_estimates", "anchovy_estimates", "fish", "gillnet", "matrix")


def stock(setup: Setup, **defaults: Any) -> StockModel:
    return cast(StockModel, setup.model(**defaults))


def unforced(setup: Setup, **defaults: Any) -> StockModel:
    """Return the model with each of the user's series replaced by its median. A climate index is taken as 0."""
    if not (series := setup.values.get("forcing")):
        return stock(setup, **defaults)
    plain = replace(setup, values={key: value for key, value in setup.values.items() if key != "forcing"})
    usual = stock(setup, **defaults).values
    return stock(plain, **defaults).replace(
        {name: usual[name] for name in {key.split("[")[0] for key in series} - {"index"}}
    )


@contextmanager
def quietly(quiet: bool = True) -> Iterator[None]:
    """Hold back notices that a study's findings give anyway, or that are about data which it made up itself."""
    with warnings.catch_warnings():
        if quiet:
            warnings.simplefilter("ignore", EcotoneWarning)
        yield


def basis(setup: Setup) -> str:
    if given := [name for name in _CALIBRATING if setup.values.get(name) is not None]:
        return f"This rests on your {joined(given)}. What those leave open has an illustrative default."
    return "This rests on illustrative defaults and simulated runs, not on samples of a real stock."


def means(grid: xr.Dataset, *outputs: str) -> pd.DataFrame:
    """Return the inputs of a sweep's runs beside the means of some outputs, over the tail and any replicates."""
    found = grid[list(outputs)].sel(stat="mean", drop=True)
    found = found.mean("replicate") if "replicate" in found.dims else found
    table = found.to_dataframe().reset_index().drop(columns="case", errors="ignore")
    return table[[*(name for name in table if name not in outputs), *outputs]]


def change(new: Any, old: Any) -> str:
    """Word a relative change, as in '12% lower'."""
    if not (old > 0 and np.isfinite(new)):
        return "not comparable"
    share = float(new / old - 1)
    size = f"{abs(share):.0%}" if abs(share) >= 0.095 else f"{abs(share):.1%}"
    return "the same" if abs(share) < 5e-4 else f"{size} {'higher' if share > 0 else 'lower'}"


def amount(value: Any) -> str:
    """Format a weight or a count to four digits, without an exponent."""
    rounded = float(f"{float(value):.4g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 1000 else f"{round(rounded, 6):g}"
