"""Fish stocks."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
