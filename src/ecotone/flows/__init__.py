"""Flow networks: reading, balancing and measuring them, and what follows when a compartment collapses."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecotone.flows.balancing import balance
from ecotone.flows.economy import InputOutputTable, read_input_output
from ecotone.flows.ecopath import Ecopath, read_ecopath
from ecotone.flows.indices import flow_indices
from ecotone.flows.levels import trophic_levels
from ecotone.flows.measures import local_structure, structure
from ecotone.flows.network import FlowNetwork
from ecotone.flows.reading import read_flows, read_networks

if TYPE_CHECKING:
    from ecotone.flows.collapses import impacts
    from ecotone.flows.comparison import compare_networks
    from ecotone.flows.summary import summarize

__all__ = [
    "Ecopath",
    "FlowNetwork",
    "InputOutputTable",
    "balance",
    "compare_networks",
    "flow_indices",
    "impacts",
    "local_structure",
    "read_ecopath",
    "read_flows",
    "read_input_output",
    "read_networks",
    "structure",
    "summarize",
    "trophic_levels",
]

# These need xarray, so they load on first use.
_HOMES = {"compare_networks": "comparison", "impacts": "collapses", "summarize": "summary"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"ecotone.flows.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ecotone.flows' has no attribute {name!r}")
