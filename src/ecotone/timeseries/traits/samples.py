"""Read the samples of a survey, from long or wide tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, lookup, quoted
from ecotone.io import cells
from ecotone.io.tables import Table, as_table
from ecotone.timeseries import limits
from ecotone.timeseries.traits.tables import (
    SITE,
    TAXON,
    YEAR,
    amounts,
    folded,
    names_in,
    needed,
    several,
    unique_names,
    years_in,
)

WEIGHTS = {"biomass": ("biomass", "weight", "afdw"), "density": ("density", "abundance", "count")}
_REPLICATE = ("replicate", "grab", "sample", "core")
_WITHIN_YEAR = ("date", "month", "day")


def weight_of(given: Any) -> str:
    word = lookup(str(given), [*WEIGHTS, "abundance"], "weight")
    return "density" if word == "abundance" else word


def read_samples(samples: Any, weights: Sequence[str], stations: Any, site: str | None) -> dict[str, pd.DataFrame]:
    """Return each weight with a row for each (site, year, replicate) and a column for each taxon.

    Repeated rows are added up, and a taxon that a replicate does not list is 0 in it.
    """
    places = None if stations is None else as_table(stations, expect=["station", *SITE])
    expected = [*TAXON, *YEAR, *SITE, "station"]
    tables = [as_table(each, expect=expected) for each in several(samples, "sample") or [None]]
    rows = pd.concat([_long(table, weights, places, site) for table in tables], ignore_index=True)
    if rows.empty:
        raise InputError(f"{listing(each.source for each in tables)}: there are no samples.")
    for name in ("site", "taxon"):  # one spelling for each
        rows[name] = (
            rows[name].groupby(rows[name].map({each: folded(each) for each in rows[name].unique()})).transform("first")
        )
    keys = ["site", "year", "replicate"]
    limits.TRAIT_CELLS.check(rows.groupby(keys).ngroups * rows["taxon"].nunique(), "samples")
    sums = rows.groupby([*keys, "taxon"])[list(weights)].sum()
    return {weight: sums[weight].unstack(fill_value=0.0).drop(columns="", errors="ignore") for weight in weights}


def _long(table: Table, weights: Sequence[str], places: Table | None, site: str | None) -> pd.DataFrame:
    sites, used = _sites(table, places, site)
    within = [name for name in dict.fromkeys(map(table.find, ("station", *_REPLICATE))) if name and name != used]
    within += [name for name in map(table.find, _WITHIN_YEAR) if name and table.find("year") != name]
    if places is not None and used:
        within.insert(0, used)
    replicates = [" ".join(row) for row in zip(*(table.text(name) for name in within), strict=True)] or ""
    keys = pd.DataFrame({"site": sites, "year": years_in(table), "replicate": replicates})
    if taxon := table.find(*TAXON):
        return keys.assign(**_listed(table, taxon, weights))
    if len(weights) > 1:
        raise InputError(f"{table.source}: this needs a long table, with the columns taxon, biomass and density.")
    if table.find(*WEIGHTS[weights[0]]):
        needed(table, TAXON)
    return _melted(table, keys, {used, *within, *map(table.find, (*YEAR, *SITE))}, weights[0])


def _listed(table: Table, taxon: str, weights: Sequence[str]) -> dict[str, Any]:
    """A row with no taxon and no amount stands for a replicate in which nothing was found."""
    names, found = table.text(taxon), {}
    for weight in weights:
        column = _weight_column(table, weight)
        values = amounts(table, column, allow_missing=True)
        for row in np.flatnonzero(np.where(np.array(names) == "", values > 0, np.isnan(values))).tolist():
            cause = f"the {weight} is blank. Write 0, or remove the row." if names[row] else "the taxon is blank."
            raise InputError(f"{table.where(row, column if names[row] else taxon)}: {cause}")
        found[weight] = np.nan_to_num(values)
    return {"taxon": names, **found}


def _weight_column(table: Table, weight: str) -> str:
    """Find a weight by its name, which a unit may follow, as in 'Biomass (g/m2)'."""
    begun = [name for name in table.columns if cells.key(name).startswith(WEIGHTS[weight])]
    return table.find(*WEIGHTS[weight]) or (begun[0] if len(begun) == 1 else needed(table, WEIGHTS[weight]))


def _melted(table: Table, keys: pd.DataFrame, labels: set[str | None], weight: str) -> pd.DataFrame:
    taxa = [name for name in table.columns if name not in labels]
    if totals := list(filter(cells.is_total, taxa)):
        notify(f"{table.source}: the column {listing(totals)} is taken to be a sum, and left out.")
    if not (taxa := [name for name in taxa if name not in totals]):
        needed(table, TAXON)
    for row in np.flatnonzero(keys.duplicated()).tolist():
        raise InputError(f"{table.where(row)}: an earlier row has this site and year. Add a column called replicate.")
    values = np.nan_to_num(np.column_stack([amounts(table, name, allow_missing=True) for name in taxa]))
    repeated = keys.loc[keys.index.repeat(len(taxa))]
    return repeated.assign(taxon=taxa * len(keys), **{weight: values.ravel()})


def _sites(table: Table, places: Table | None, site: str | None) -> tuple[list[str], str | None]:
    """Return each row's site, and the column that told it."""
    if places is None:
        column = needed(table, [site]) if site else table.find(*SITE, "station")
        return (names_in(table, column) if column else ["all"] * len(table)), column
    column, stations = needed(table, ["station"]), unique_names(places, needed(places, ["station"]))
    groups = names_in(places, needed(places, [site] if site else SITE))
    known = dict(zip(map(folded, stations), groups, strict=True))
    names = names_in(table, column)
    for row in (row for row, name in enumerate(names) if folded(name) not in known):
        raise InputError(f"{table.where(row, column)}: {places.source} has no station {quoted(names[row])}.")
    return [known[folded(name)] for name in names], column
