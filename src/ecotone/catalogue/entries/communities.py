"""Community time series."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
