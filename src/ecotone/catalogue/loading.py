"""Build a catalogue model."""

from importlib import import_module
from typing import Any

from ecotone.catalogue.entry import Entry
from ecotone.engines.forcing import forced, split_forcing
from ecotone.model.base import Model


def build(entry: Entry, values: dict[str, Any]) -> Model:
    values, forcing = split_forcing(values)
    model: Model = import_module(entry.package).build(**values)
    return forced(model.with_origin(catalogue=entry.name).with_options(entry.options), forcing)
