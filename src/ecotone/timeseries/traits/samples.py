"""Read the samples of a survey, from long or wide tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, lookup, quoted
from ecotone.io import cells
from ecotone.io.roles import named_roles, picked_table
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
_REPLICATE = tuple(
    f"{word} {suffix}".strip()
    for word in ("replicate", "rep", "grab", "sample", "core", "haul")
    for suffix in ("", "id", "no", "nr", "number", "code")
)
_ROLES = ("site", "station", "year", "date", "replicate", "taxon", *WEIGHTS)
_WITHIN_YEAR = ("date", "month", "day")
_SAMPLE = ["site", "year", "replicate"]


def weight_of(given: Any) -> str:
    word = lookup(str(given), [*WEIGHTS, "abundance"], "weight")
    return "density" if word == "abundance" else word


def read_samples(
    samples: Any, weights: Sequence[str], stations: Any, columns: Any, where: Any
) -> dict[str, pd.DataFrame]:
    """Return each weight with a row for each (site, year, replicate) and a column for each taxon.

    Repeated rows are added up, and a taxon that a replicate does not list is 0 in it.
    """
    places = None if stations is None else as_table(stations, expect=["station", *SITE])
    roles, expected = named_roles(columns, _ROLES), [*TAXON, *YEAR, *SITE, "station"]
    site = None if places is None else roles.pop("site", None)
    tables = [picked_table(each, expected, roles, where) for each in several(samples, "sample") or [None]]
    parts = [_long(table, weights, places, site).assign(file=number) for number, table in enumerate(tables)]
    rows = pd.concat(parts, ignore_index=True)
    if rows.empty:
        raise InputError(f"{listing(each.source for each in tables)}: there are no samples.")
    for name in ("site", "replicate", "taxon"):  # one spelling for each
        rows[name] = (
            rows[name].groupby(rows[name].map({each: folded(each) for each in rows[name].unique()})).transform("first")
        )
    limits.TRAIT_CELLS.check(rows.groupby(_SAMPLE).ngroups * rows["taxon"].nunique(), "samples")
    _check_overlap(tables, rows, weights[0])
    sums = rows.groupby([*_SAMPLE, "taxon"])[list(weights)].sum()
    return {weight: sums[weight].unstack(fill_value=0.0).drop(columns="", errors="ignore") for weight in weights}


def _check_overlap(tables: Sequence[Table], rows: pd.DataFrame, weight: str) -> None:
    """Tell of a taxon that two files list in one sample, as a file and its copy do."""
    listed = rows[rows[weight] > 0].drop_duplicates([*_SAMPLE, "taxon", "file"])
    if len(shared := listed[listed.duplicated([*_SAMPLE, "taxon"], keep=False)]):
        first = shared.iloc[0]
        notify(
            f"{listing(tables[each].source for each in shared['file'].unique())} list some of the same taxa in the "
            f"same samples, such as {quoted(first['taxon'])} at {quoted(first['site'])} in {first['year']}. "
            "They are added up, so a copy counts double."
        )


def _long(table: Table, weights: Sequence[str], places: Table | None, site: str | None) -> pd.DataFrame:
    sites, used = _sites(table, places, site)
    within = [name for name in dict.fromkeys(map(table.find, ("station", *_REPLICATE))) if name and name != used]
    within += [name for name in map(table.find, _WITHIN_YEAR) if name and table.find("year") != name]
    if places is not None and used:
        within.insert(0, used)
    replicates = [" ".join(row) for row in zip(*(table.text(name) for name in within), strict=True)] or ""
    keys = pd.DataFrame({"site": sites, "year": years_in(table), "replicate": replicates})
    _check_replicates(table, keys, [name for name in within if name in map(table.find, _REPLICATE)])
    labels = {used, *within, *map(table.find, YEAR)}
    if taxon := table.find(*TAXON):
        rows = keys.assign(**_listed(table, taxon, weights))
        _question_sums(table, rows, {*labels, taxon})
        return rows
    if len(weights) > 1:
        raise InputError(f"{table.source}: this needs a long table, with the columns taxon, biomass and density.")
    if table.find(*WEIGHTS[weights[0]]):
        needed(table, TAXON)
    return _melted(table, keys, {*labels, *map(table.find, SITE)}, weights[0])


def _check_replicates(table: Table, keys: pd.DataFrame, columns: Sequence[str]) -> None:
    """A blank among named replicates, as merged cells leave, would count as one more and lower the mean."""
    for column in columns:
        blank = pd.Series(table.text(column)) == ""
        for row in np.flatnonzero(blank & ~blank.groupby([keys["site"], keys["year"]]).transform("all")).tolist():
            raise InputError(f"{table.where(row, column)}: it is blank, but other rows of this site and year have one.")


def _question_sums(table: Table, rows: pd.DataFrame, used: set[str | None]) -> None:
    """Name the unread columns that tell repeated rows apart. They may be replicates or sites by another name."""
    keys, weights = [*_SAMPLE, "taxon"], tuple(word for words in WEIGHTS.values() for word in words)
    others = [name for name in table.columns if name not in used and not cells.key(name).startswith(weights)]
    distinct = len(rows.drop_duplicates(keys))
    if distinct < len(rows) and (
        telling := [name for name in others if len(rows[keys].assign(_=table.text(name)).drop_duplicates()) > distinct]
    ):
        notify(
            f"{table.source}: rows of one taxon and sample are added up, although they differ in "
            f"{listing(map(quoted, telling))}. Call a column replicate to average over it, or site to split by it."
        )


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
    values = np.column_stack([amounts(table, name, allow_missing=True) for name in taxa])
    taken = ~np.isnan(values).all(axis=1)
    if blank := np.flatnonzero(~taken).tolist():
        notify(f"{table.where_all(blank)}: a row with no values counts as not sampled. Write 0 if nothing was found.")
    keys, values = keys[taken], np.nan_to_num(values[taken])
    repeated = keys.loc[keys.index.repeat(len(taxa))]
    return repeated.assign(taxon=taxa * len(keys), **{weight: values.ravel()})


def _sites(table: Table, places: Table | None, site: str | None) -> tuple[list[str], str | None]:
    """Return each row's site, and the column that told it."""
    if places is None:
        column = table.find(*SITE, "station")
        return (names_in(table, column) if column else ["all"] * len(table)), column
    column, stations = needed(table, ["station"]), unique_names(places, needed(places, ["station"]))
    groups = names_in(places, needed(places, [site] if site else SITE))
    known = dict(zip(map(folded, stations), groups, strict=True))
    names = names_in(table, column)
    for row in (row for row, name in enumerate(names) if folded(name) not in known):
        raise InputError(f"{table.where(row, column)}: {places.source} has no station {quoted(names[row])}.")
    return [known[folded(name)] for name in names], column
