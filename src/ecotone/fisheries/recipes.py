"""Make an estimate again from its recipe."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from ecotone.fisheries.estimating import from_sample
from ecotone.fisheries.methods import method_named
from ecotone.fisheries.samples import restored


def again(recipe: Mapping[str, Any], workers: int | None = None) -> xr.Dataset:
    options = {name: int(value) if name == "seed" else value for name, value in recipe["options"].items()}
    return from_sample(method_named(recipe["model"]["name"]), restored(recipe["model"]["sample"]), options)
