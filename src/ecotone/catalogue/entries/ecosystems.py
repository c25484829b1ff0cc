"""Flow networks of ecosystems."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
