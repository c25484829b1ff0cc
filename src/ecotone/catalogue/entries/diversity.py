"""Individuals that compete and diversify in space."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "speciation",
        "individuals",
        "How do landscapes, dispersal, mate choice and environmental change drive or hinder speciation?",
        "ecotone.catalogue.speciation",
        {"landscape": "a raster of the local optimum's patchy part: a matrix, a table of x, y and value, or .asc"},
        files=("landscape",),
    ),
)
