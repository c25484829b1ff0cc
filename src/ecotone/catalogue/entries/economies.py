"""Networks of firms."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "supply-chain",
        "networks",
        "How far do failures spread among firms that choose their own suppliers?",
        "ecotone.catalogue.supply_chain",
        {
            "table": "an input-output table, whose sectors take the place of tiers",
            "links": "a network of firms that make one good: a table with the columns supplier and buyer",
            "primary": "the primary firms of that network (default: those without a supplier)",
            "tiers": "number of tiers, of which the first is primary (default 3; 0: a ring with no primary firm)",
            "firms": "firms in each tier or sector: one number, or one for each (default 10; with a table 1)",
            "report": "sectors (the default), or firms to report on single firms too",
        },
        files=("table", "links"),
    ),
)
