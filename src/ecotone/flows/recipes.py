"""Make a result on flow networks again, from its recipe."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from ecotone.flows.collapses import impacts
from ecotone.flows.comparison import compare_networks
from ecotone.flows.dynamics import collapse_model
from ecotone.flows.ecopath import Ecopath
from ecotone.flows.network import from_dict
from ecotone.flows.reading import Collection
from ecotone.flows.summary import summarize


def again(recipe: Mapping[str, Any], workers: int | None) -> xr.Dataset:
    model, options = recipe["model"], recipe["options"]
    if options["what"] == "impacts":
        made = collapse_model(from_dict(model["options"]["network"]), model["values"], model["options"]["balance"])
        return impacts(made.with_origin(**{key: model[key] for key in model.keys() & {"catalogue"}}), workers=workers)
    if options["what"] == "summary":
        network = from_dict(options["network"])
        source = Ecopath(pd.DataFrame(options["groups"]), network) if "groups" in options else network
        return summarize(source, **model["values"])
    networks = Collection.from_dict(options["networks"])
    if options["what"] == "table":
        return summarize(networks, **model["values"])
    return compare_networks(networks, workers=workers, **model["values"])
