"""All that is measured on flow networks as they are, as a result that can be saved and drawn."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.labelling import attributes
from ecotone.base.errors import notify
from ecotone.flows.balancing import averaged, imbalance_note, is_open
from ecotone.flows.dynamics import PLACEHOLDERS, has_placeholders, missing_stocks
from ecotone.flows.ecopath import Ecopath
from ecotone.flows.indices import INDICES, flow_indices
from ecotone.flows.measures import LOCAL, MEASURES, WEAK_SHARE, checked_share, local_structure, structure
from ecotone.flows.network import FlowNetwork
from ecotone.flows.reading import Collection, Found, completed, one_or_many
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
    return {"living": int(network.living.sum()), **structure(network, weak_share=weak_share), **flow_indices(network)}


def row_of(network: FlowNetwork, weak_share: float) -> dict[str, Any]:
    return {"title": network.title, **measured(network, weak_share)}


def local_name(name: str) -> str:
    """Keep a compartment's value apart from the network's of the same name."""
    return {"living": "is_living"}.get(name, f"local_{name}") if name in OVERALL else name


def cautions(network: FlowNetwork) -> list[str]:
    unknown = missing_stocks(network.names, network.stocks) if network.stocks.any() else "No stocks are given."
    return list(filter(None, [imbalance_note(network), unknown, PLACEHOLDERS * has_placeholders(network)]))


def summarize(source: Any, *, weak_share: float = WEAK_SHARE) -> xr.Dataset:
    """Return the structure, flow indices and balance of a network, and of each compartment.

    `source` is anything that `read_flows` takes. A file of many networks, a folder, a list or a mapping from labels
    to networks gives the overall measures of each, along the dimension `network`.
    """
    found, weak_share = one_or_many(source), checked_share(weak_share)
    if isinstance(found, Collection):
        return _of_many(found, weak_share)
    return _of_one(
        found, found if found is source and isinstance(found, FlowNetwork) else completed(found, None), weak_share
    )


def _of_one(source: Found, network: FlowNetwork, weak_share: float) -> xr.Dataset:
    overall, local = measured(network, weak_share), local_structure(network, weak_share=weak_share)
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
    about = {"name": "flows", "title": network.title, "values": {"weak_share": weak_share}}
    notes = dict.fromkeys([*network.notes, *cautions(network)])
    attrs = stamp("flows", make_recipe("flows", about, options), ["compartment"], notes)
    return xr.Dataset(labelled(variables), coordinates, attrs)


def _of_many(found: Collection, weak_share: float) -> xr.Dataset:
    table = pd.DataFrame([row_of(network, weak_share) for network in found.networks.values()])
    variables = {name: ("network", table[name], doc) for name, doc in {"title": "title", **OVERALL}.items()}
    notes = [f"Skipped {label}. {reason}" for label, reason in found.unreadable.items()]
    for note in notes:
        notify(note)
    result = of_networks(
        "table", "Flow networks", found, {"weak_share": weak_share}, variables, found.unreadable, notes
    )
    return result.assign_coords(network=np.array(list(found.networks)))


def of_networks(
    what: str,
    title: str,
    found: Collection,
    values: Mapping[str, Any],
    variables: Variables,
    skipped: Mapping[str, str],
    notes: list[str],
) -> xr.Dataset:
    """Make a result on many networks, which names those that were skipped."""
    about = {"name": "flows", "title": title, "values": dict(values)}
    recipe, coordinates = make_recipe("flows", about, {"what": what, "networks": found.to_dict()}), {}
    if skipped:
        coordinates["skipped"] = np.array(list(skipped))
        variables = {**variables, "reason": ("skipped", list(skipped.values()), "why it is left out")}
    return xr.Dataset(labelled(variables), coordinates, stamp("flow_networks", recipe, ["network"], notes))
