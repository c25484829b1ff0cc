"""Individuals that live on a resource in space."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
