"""Flow networks of ecosystems."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "collapse",
        "networks",
        "What else falls when one compartment of an ecosystem collapses, and which structures are vulnerable?",
        "ecotone.catalogue.collapse",
        {
            "network": "a flow network's file, or FILE#3 for the third in it (default: Cone Spring)",
            "compartments": "a table with the network's names, stocks, living flags or boundary flows",
            "diet": "the diets of an Rpath model, if they are not beside its base file",
            "networks": "a folder or file of many networks, for the studies that compare them",
            "balance": "boundary (the default), or AVG2 first for a network that is 5% or more out of balance",
            "weak_share": "share of its recipient's inflow below which the studies call a link weak (default 0.1)",
        },
        files=("network", "compartments", "diet", "networks"),
        for_studies=("networks",),
    ),
)
