"""Fish stocks."""

from ecotone.catalogue.entry import Entry

_START = "given, or equilibrium for that of a usual year (default {})"
_ESTIMATES = "results of ecotone estimate to take parameters from: a saved one, or a folder of them"
_FISH = "a sample with a row for each fish (age, length, weight, maturity), to estimate parameters from"
_READING = {
    "columns": "the columns of these tables, where their names do not tell, as ROLE=COLUMN,ROLE=COLUMN",
    "where": "the rows of them to use, as COLUMN=VALUE",
}

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "whitefish",
        "fisheries",
        "Which mix of stocking and angling gives the best yield from a warming lake?",
        "ecotone.catalogue.whitefish",
        {
            "edges": "the edges of the length classes in cm, as a list or low:high:count (default 12:40:15)",
            "start": _START.format("given"),
            "estimates": _ESTIMATES,
            "fish": _FISH,
            "gillnet": "counts by length and mesh, whose corrected lengths become the starting distribution",
            "matrix": "your own projection matrix of the unfished stock at low density; columns are origins",
            **_READING,
        },
        files=("estimates", "fish", "gillnet", "matrix"),
    ),
    Entry(
        "seabass",
        "fisheries",
        "What do river flow, floods and weirs do to a fish that grows up in estuaries?",
        "ecotone.catalogue.seabass",
        {
            "a_max": "the oldest age (default 12)",
            "start": _START.format("equilibrium"),
            "estimates": _ESTIMATES,
            "fish": _FISH,
            "landings": "for the studies: a table of year, landings, and winter and summer discharge",
            **_READING,
        },
        files=("estimates", "fish", "landings"),
        for_studies=("landings",),
    ),
    Entry(
        "sardine-anchovy",
        "fisheries",
        "What makes sardine and anchovy take turns, and how does fishing select on them?",
        "ecotone.catalogue.sardine_anchovy",
        {
            "species": "both, sardine or anchovy (default both)",
            "A": "the oldest age of both species",
            "A_sardine": "the oldest age of sardine (default 8)",
            "A_anchovy": "the oldest age of anchovy (default 4)",
            "start": _START.format("given"),
            "estimates": f"{_ESTIMATES}, for a model of one species",
            "sardine_estimates": "such results for sardine",
            "anchovy_estimates": "such results for anchovy",
            "landings": "for the studies: a table of year, each species' landings, and a temperature or climate index",
            **_READING,
        },
        files=("estimates", "sardine_estimates", "anchovy_estimates", "landings"),
        for_studies=("landings",),
    ),
)
