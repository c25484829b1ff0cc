"""Fished food webs."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "fished-chain",
        "fisheries",
        "How hard can the top of a food chain be fished, and what does an open market do to it?",
        "ecotone.catalogue.fished_chain",
        {"firms": "the costs of several firms, as multiples of c0, such as 1,1.02,1.05 (default: one fleet)"},
        plain=True,
    ),
    Entry(
        "fished-web",
        "fisheries",
        "What happens to a whole food web when its big predators are fished?",
        "ecotone.catalogue.fished_web",
        {
            "web": "a food web's file or folder; without it, a web is generated",
            "generator": "niche or cascade (default niche)",
            "S": "number of species to generate (default 30)",
            "C": "connectance to generate (default 0.15)",
            "masses": "measured (the default if known), or from a lognormal or a constant predator-prey mass ratio",
            "seed": "seed of the web, its rates and its starting biomasses (default 0)",
            "burn_in": "days to run unfished before time 0 (default 0; the source has 2000)",
            "targets": "the species that H applies to",
            "firms": "the species that each open-access firm fishes (with an economic value set: one for each target)",
        },
        files=("web",),
    ),
)
