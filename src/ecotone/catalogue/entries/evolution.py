"""Evolution and games."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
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
            "mosquitoes": "a table of counts by date or by year and week, to which b and c are fitted (implies "
            "form=full)",
            "onsets": "for the study seasons: a table of cases by date or by year and month (default: Korea, "
            "2013-2025)",
            "columns": "the columns of these two, where their names do not tell, as time=Day,cases=Total",
            "where": "the rows of them to use, as COLUMN=VALUE",
        },
        files=("mosquitoes", "onsets"),
        for_studies=("onsets",),
    ),
)
