"""Build a catalogue model."""

from importlib import import_module
from typing import Any

from ecotone.base.errors import notify
from ecotone.base.text import listing
from ecotone.catalogue.entry import Entry
from ecotone.engines.forcing import forced, split_forcing
from ecotone.model.base import Model


def build(entry: Entry, values: dict[str, Any], for_study: bool = False) -> Model:
    values, forcing = split_forcing(values)
    model: Model = import_module(entry.package).build(**values)
    if not for_study and (idle := [name for name in entry.for_studies if values.get(name) is not None]):
        notify(
            f"Only the studies of {entry.name} use {listing(idle)}, so the model is unchanged. "
            "To match it to data use fit, and to drive it with a series use forcing."
        )
    return forced(model.with_origin(catalogue=entry.name).with_options(entry.options), forcing)
