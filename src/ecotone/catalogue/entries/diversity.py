"""Individuals that compete and diversify in space."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
