"""Size-structured populations."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
