"""Food webs: reading them, drawing random ones, measuring their structure, and fishing them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecotone.webs.generate import cascade_web, niche_web
from ecotone.webs.reading import read_web
from ecotone.webs.responses import HarvestResponse
from ecotone.webs.structure import local_structure, structure
from ecotone.webs.web import Web

if TYPE_CHECKING:
    from ecotone.webs.fishing import harvest_response
    from ecotone.webs.removals import species_removal

__all__ = [
    "HarvestResponse",
    "Web",
    "cascade_web",
    "harvest_response",
    "local_structure",
    "niche_web",
    "read_web",
    "species_removal",
    "structure",
]

# These need the solver, so they load on first use.
_HOMES = {"harvest_response": "fishing", "species_removal": "removals"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"ecotone.webs.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ecotone.webs' has no attribute {name!r}")
