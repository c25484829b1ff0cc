"""The shipped models. Each is a declaration on a shared engine, and its studies."""

from ecotone.catalogue.entry import Entry

_ENTRIES = (
    Entry(
        "fished-chain",
        "fisheries",
        "How hard can the top of a food chain be fished, and what does an open market do to it?",
        "ecotone.catalogue.fished_chain",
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
    ),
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
    Entry(
        "public-goods",
        "evolution",
        "When do players who can invest in two public goods cooperate, and when do they divide the labour?",
        "ecotone.catalogue.public_goods",
        {
            "N": "number of players (default 1000)",
            "side": "in place of N, put a player on each site of a torus with this side",
            "goods": "2 (default), or 1 for the game with one good",
            "punishment": "on adds a third trait, h, with which players fine those who invest less (default off)",
            "preset": "a two-player game with one good: branching, ESS, repellor, defection or cooperation",
            "strategies": "x and y of each of several strategies in turn, for their replicator dynamics",
        },
    ),
    Entry(
        "corruption",
        "evolution",
        "Which ways of paying and punishing an enforcer curb bribery and keep a group cooperating?",
        "ecotone.catalogue.corruption",
        {
            "mode": "who pays the enforcer: A fees (default), B fees and fines, C an authority, D fees for several",
            "punishment": "who exposes a bribed enforcer: members, audit or rivals; by default the mode's own",
            "n": "players in a group (default 5, at most 40)",
            "fee": "voluntary (default) or compulsory",
            "enforcers": "mixed (default), or honest for no corrupt ones",
            "strategies": "the letters of those in play, such as PB (default CPDB)",
            "form": "pure (default); for evolve, probabilities or bribe",
        },
    ),
    Entry(
        "malaria",
        "evolution",
        "Why does vivax malaria incubate for either a month or a year?",
        "ecotone.catalogue.malaria",
        {
            "form": "simple (default) for hosts only, or full for mosquitoes too",
            "incubation": "exponential (default), staged, fixed, or release at the start of the next season",
            "k": "number of stages (default 20 if incubation is staged, which k implies)",
            "strategy": "single (default) for one time T, hedging, plastic-share or plastic-time",
            "traits": "what differs between strains (default T, or q, or a0 and a1); may include T_short and T_long",
            "types": "number of strains in a simulation (default 1, or 2 under coinfection)",
            "coinfection": "yes to let a host carry several strains (which eps implies)",
        },
    ),
)
CATALOGUE = {entry.name: entry for entry in _ENTRIES}
