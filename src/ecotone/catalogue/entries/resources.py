"""Individuals that live on a resource in space."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "harvesters",
        "individuals",
        "How do mobile harvesters evolve, and which policy keeps their harvest sustainable?",
        "ecotone.catalogue.harvesters",
        {
            "variant": "published, or proposal for the rules of the research proposal as defaults (default published)",
            "growth_map": "a raster of the resource's growth rate r",
            "capacity_map": "a raster of the resource's carrying capacity K",
            "cap_zone": "a raster with 1 where the cap holds, and 0 elsewhere",
            "no_take_zone": "a raster with 1 where nothing may be taken, and 0 elsewhere",
            "no_go_zone": "a raster with 1 where nobody may go, and 0 elsewhere",
        },
        files=("growth_map", "capacity_map", "cap_zone", "no_take_zone", "no_go_zone"),
    ),
    Entry(
        "soil",
        "individuals",
        "Which mechanisms make the pulse of CO2 when a dry soil is rewetted?",
        "ecotone.catalogue.soil",
        {
            "substrate_map": "a raster of primary substrate at the start; its input follows the same pattern",
            "jars": "for the studies: CO2 accumulated in jars of rewetted and of field-moist soil",
            "respiration": "for the studies: CO2 production by the hour since rewetting",
            "columns": "the columns of these two, where their names do not tell, as Time=hours,CO2=flux",
            "where": "the rows of them to use, as COLUMN=VALUE",
        },
        files=("substrate_map", "jars", "respiration"),
        for_studies=("jars", "respiration"),
    ),
)
