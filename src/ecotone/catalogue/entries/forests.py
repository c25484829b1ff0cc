"""Forests of individual trees."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "forest",
        "individuals",
        "How do disturbance regimes shape a forest's structure, its species and their traits?",
        "ecotone.catalogue.forest",
        {
            "variant": "stand (default), tree for the rates of one tree, or lone-tree for its growth curve",
            "species": "names of species, or their number; lma, h_mat and share then take a value for each",
            "species_table": "a table of species, lma, h_mat and optionally share",
            "stems": "a table of x, y, height and, with several, species: the trees at the start",
            "columns": "the columns of the stems, where their names do not tell, as height=H,x=gx",
            "where": "the rows of the stems to use, as COLUMN=VALUE",
        },
        files=("species_table", "stems"),
    ),
)
