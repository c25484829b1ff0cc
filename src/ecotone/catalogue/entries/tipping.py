"""Systems that tip."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "lake",
        "tipping",
        "When does a lake turn turbid, and how do its size, noise and the scale of observation change that?",
        "ecotone.catalogue.lake",
        {
            "intervals": "intervals of the grid (default 400); 0 for a well-mixed lake",
            "boundary": "zero (default), no-flux or periodic",
            "preset": "report: the coarse grid and step that reproduce the source's figures",
        },
    ),
    Entry(
        "grazing",
        "tipping",
        "How far does lumping competing producers shift or blur the threshold at which their consumer dies out?",
        "ecotone.catalogue.grazing",
        {
            "N": "number of producers (default 3, or as many as the lists have)",
            "form": "general (default), two-prey for the source's equation 7, or lumped for one mean producer",
            "r": "all growth rates r_i: a list, or one number for all",
            "K": "all K_i_j: N x N numbers, row by row, or one for all",
            "g": "all grazing rates g_i, as r (in the two-prey form it is one parameter)",
            "e": "all efficiencies e_i, as r",
            "x": "all starting biomasses x_i, as r",
            "width": "draw a random set in which the producers differ by up to this much (the source has 0.005)",
            "seed": "seed of that set (default 0)",
        },
    ),
    Entry(
        "lattice",
        "tipping",
        "At which spatial scale are the cycles of predators and prey clearest?",
        "ecotone.catalogue.lattice",
        {"side": "sites along each edge (default 700); 0 for the mean-field equations"},
    ),
)
