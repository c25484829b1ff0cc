"""All that is measured on flow networks as they are, as a result that can be saved and drawn."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.labelling import attributes
from ecotone.flows.balancing import averaged, imbalance_note, is_open
from ecotone.flows.dynamics import PLACEHOLDERS, has_placeholders, missing_stocks
from ecotone.flows.ecopath import Ecopath
from ecotone.flows.indices import INDICES, flow_indices
from ecotone.flows.measures import LOCAL, MEASURES, WEAK_SHARE, checked_share, local_structure, structure
from ecotone.flows.network import FlowNetwork
from ecotone.flows.reading import read_flows
from ecotone.io.recipe import make_recipe, stamp

OVERALL = {"n": MEASURES["n"], "living": "living compartments", "links": "links", **MEASURES, **INDICES}
_MOST_AVERAGED = 500  # compartments, beyond which AVG2 is too slow to be done unasked
Variables = Mapping[str, tuple[Any, Any, str]]


def labelled(variables: Variables) -> dict[str, Any]:
    """Turn the dimensions, values and meaning of each variable into what a Dataset takes."""
    return {
        name: (dims, np.array(values), attributes("output", doc)) for name, (dims, values, doc) in variables.items()
    }


def measured(network: FlowNetwork, weak_share: float) -> dict[str, Any]:
    return {"living": int(network.living.sum()), **structure(network, weak_share), **flow_indices(network)}


def local_name(name: str) -> str:
    """Keep a compartment's value apart from the network's of the same name."""
    return {"living": "is_living"}.get(name, f"local_{name}") if name in OVERALL else name


def cautions(network: FlowNetwork) -> list[str]:
    unknown = missing_stocks(network.names, network.stocks) if network.stocks.any() else "No stocks are given."
    return list(filter(None, [imbalance_note(network), unknown, PLACEHOLDERS * has_placeholders(network)]))


def summarize(source: Any, *, weak_share: float = WEAK_SHARE) -> xr.Dataset:
    """Return the structure, flow indices and balance of a network, and of each compartment.

    `source` is a network, an Ecopath model, or anything that `read_flows` takes.
    """
    network = source if isinstance(source, FlowNetwork) else read_flows(source)
    overall, local = measured(network, weak_share), local_structure(network, weak_share)
    variables: dict[str, Any] = {name: ((), overall[name], doc) for name, doc in OVERALL.items()}
    variables |= {local_name(name): ("compartment", local[name], doc) for name, doc in LOCAL.items()}
    for name in ("imports", "exports", "respiration"):
        variables[name] = ("compartment", getattr(network, name), name)
    variables["flow_to"] = (("compartment", "recipient"), network.flows, "flow to another compartment")
    names = np.array(network.names)
    coordinates, options = {"compartment": names, "recipient": names}, {"what": "summary", "network": network.to_dict()}
    if not overall["balanced_5pct"] and is_open(network) and len(network) <= _MOST_AVERAGED:
        coordinates["flow_index"] = np.array(list(INDICES))
        variables["after_AVG2"] = ("flow_index", list(flow_indices(averaged(network)).values()), "indices after AVG2")
    if isinstance(source, Ecopath):
        coordinates["Group"], options["groups"] = source.groups["Group"].to_numpy(str), source.groups.to_dict("list")
        variables |= {name: ("Group", source.groups[name], f"Ecopath's {name}") for name in source.groups.columns[1:]}
    about = {"name": "flows", "title": network.title, "values": {"weak_share": checked_share(weak_share)}}
    notes = dict.fromkeys([*network.notes, *cautions(network)])
    attrs = stamp("flows", make_recipe("flows", about, options), ["compartment"], notes)
    return xr.Dataset(labelled(variables), coordinates, attrs)
