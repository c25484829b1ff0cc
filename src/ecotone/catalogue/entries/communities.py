"""Community time series."""

from ecotone.catalogue.entry import Entry

_FILES = {
    "samples": "the survey: tables of year, station, taxon and biomass; a folder or a 'pattern*' gives several. "
    "Without it the community is simulated",
    "traits": "a table of taxa and their fuzzy scores",
    "modalities": "a table of colname and trait (default: NAME_modalities beside the traits)",
    "taxonomy": "a table of taxon, genus, family, order, class and phylum, to match taxa to relatives",
    "stations": "a table that gives each station its site",
    "covariates": "tables of temperature or other covariates, by year or month",
    "bioturbation": "a table of taxon, Mi and Ri, for the observed bioturbation potential",
    "scenario": "a table of the covariates' departures from their means in each future year, for the study functioning",
}

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "benthos",
        "communities",
        "Which traits drive a seabed community, and what does warming do to it?",
        "ecotone.catalogue.benthos",
        {
            **_FILES,
            "columns": "the columns of the samples, where their names do not tell, as site=Zone,taxon=Name",
            "where": "the rows of the samples to use, as COLUMN=VALUE,COLUMN=VALUE",
            "weight": "biomass (default) or density",
            "unknown": "fill (default) or omit a trait that a taxon has no scores for",
            "use": "the traits to model (default: Lifespan, Feeding mode and Mobility, or all if those are absent)",
            "years": "FIRST:LAST (default: the longest run of years with samples at every site)",
            "sites": "the sites to use (default: all)",
            "min_share": "the least share of its trait that a modality needs (default 0.01)",
            "months": "the season of monthly covariates (default 12,1,2)",
            "interactions": "the B of the model and of its projections: unconstrained (default), diagonal or zero",
        },
        files=tuple(_FILES),
        for_studies=("bioturbation", "scenario"),
    ),
)
