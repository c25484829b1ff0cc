"""Networks of firms."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
