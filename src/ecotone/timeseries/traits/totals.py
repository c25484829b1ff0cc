"""Add a survey's taxa up by their traits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing
from ecotone.io.tables import as_table
from ecotone.timeseries.traits.coding import fuzzy_code
from ecotone.timeseries.traits.relatives import Taxonomy, match_taxa
from ecotone.timeseries.traits.samples import read_samples, weight_of
from ecotone.timeseries.traits.tables import TAXON, amounts, needed, unique_names


@dataclass(frozen=True, eq=False)
class TraitSeries:
    """`totals` has a row for each sampled (site, year) and a column for each (trait, modality).

    `coverage` is the share of each row's weight that has traits. `taxa` has the `rank` and `name` that gave each
    taxon its traits, `how`, and its `share` of the whole weight.
    """

    totals: pd.DataFrame
    coverage: pd.Series
    taxa: pd.DataFrame
    weight: str = "biomass"

    @property
    def means(self) -> pd.DataFrame:
        """Community-weighted means: each modality's fraction of the weight that has its trait."""
        return self.totals / self.totals.T.groupby(level="trait").transform("sum").T

    @property
    def all_years(self) -> pd.DataFrame:
        """The mean of `totals` over the years, for each site."""
        return self.totals.groupby(level="site").mean()

    @property
    def unmatched(self) -> pd.Series:
        """The share of the whole weight in each taxon that has no traits, largest first."""
        return _unmatched(self.taxa)


def trait_series(
    samples: Any,
    traits: Any,
    modalities: Any = None,
    *,
    taxonomy: Any = None,
    stations: Any = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    weight: str = "biomass",
    unknown: str = "fill",
) -> TraitSeries:
    """Return the biomass or density in each modality, by site and year, averaged over the replicates.

    Args:
        samples: One or more tables with a year, a site or station, and optionally a replicate. Long tables have
            the columns taxon and biomass or density. Wide ones have a column for each taxon.
        traits, modalities, unknown: As for `fuzzy_code`.
        taxonomy: A table of taxon, genus, family, order, class and phylum, to match taxa to their relatives.
        stations: A table that gives each station its site. The stations are then the site's replicates.
        columns: The headings of site, station, year, date, replicate, taxon, biomass or density, if they have others.
        where: The rows of the samples to use, as {column: value}.
    """
    weight, known = weight_of(weight), Taxonomy(taxonomy)
    coded = fuzzy_code(traits, modalities, taxonomy=known, unknown=unknown)
    means = read_samples(samples, [weight], stations, columns, where)[weight].groupby(level=["site", "year"]).mean()
    fractions, report = _matched(means, coded, known, weight)
    totals = pd.DataFrame(means.to_numpy() @ fractions.fillna(0).to_numpy(), means.index, coded.columns)
    coverage = means.loc[:, (report["how"] != "unmatched").to_numpy()].sum(axis=1) / means.sum(axis=1)
    return TraitSeries(totals, coverage.rename("coverage"), report, weight)


def _unmatched(report: pd.DataFrame) -> pd.Series:
    return report.loc[report["how"] == "unmatched", "share"].sort_values(ascending=False)


def _matched(
    amount: pd.DataFrame, coded: pd.DataFrame, taxonomy: Taxonomy, weight: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    values, report = match_taxa(amount.columns, coded, taxonomy=taxonomy)
    report["share"] = amount.sum().to_numpy() / (amount.to_numpy().sum() or 1)
    lost = _unmatched(report)
    if len(lost) == len(report):
        raise InputError(f"No sampled taxon is in the table of traits: {listing(lost.index, 5)}. Is a taxonomy needed?")
    if len(lost):
        notify(
            f"{counted(len(lost), 'taxon has', 'taxa have')} no traits and no coded relative, which leaves out "
            f"{100 * lost.sum():.3g}% of the {weight}: "
            f"{listing(f'{name} ({100 * each:.3g}%)' for name, each in lost.items())}."
        )
    return values, report


def bioturbation(
    samples: Any,
    scores: Any,
    *,
    taxonomy: Any = None,
    stations: Any = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
) -> pd.Series:
    """Return the community bioturbation potential of each (site, year, replicate).

    BPc is the sum over taxa of sqrt(biomass x density) x Mi x Ri. `scores` has the columns taxon, Mi and Ri.
    """
    table = as_table(scores, expect=[*TAXON, "Mi", "Ri"])
    given = {name: amounts(table, needed(table, [name]), allow_missing=True) for name in ("Mi", "Ri")}
    coded = pd.DataFrame(given, unique_names(table, table.find(*TAXON) or table.columns[0])).dropna()
    found = read_samples(samples, ["biomass", "density"], stations, columns, where)
    values, _ = _matched(found["biomass"], coded, Taxonomy(taxonomy), "biomass from BPc")
    activity = np.nan_to_num((values["Mi"] * values["Ri"]).to_numpy())
    return (np.sqrt(found["biomass"] * found["density"]) @ activity).rename("BPc")
