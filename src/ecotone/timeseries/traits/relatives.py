"""Give a taxon the traits of its nearest coded relatives."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError
from ecotone.io import cells
from ecotone.io.tables import as_table
from ecotone.timeseries.traits.tables import TAXON, folded, names_in

RANKS = ("genus", "family", "order", "class", "phylum")

Lineage = list[tuple[str, str]]  # (rank, name), from the lowest up, without blank ranks


class Taxonomy:
    """Each rank is found by its heading, so a blank one shifts nothing. Letter case does not matter."""

    def __init__(self, given: Any = None) -> None:
        self._above: dict[str, Lineage] = {}
        if given is None:
            return
        table = as_table(given, expect=[*TAXON, *RANKS])
        ranks = {rank: table.text(column) for rank in RANKS if (column := table.find(rank))}
        if not ranks:
            raise InputError(f"{table.source}: a taxonomy needs a column for one of {', '.join(RANKS)}.")
        for row, taxon in enumerate(names_in(table, table.find(*TAXON) or table.columns[0])):
            above = [(rank, names[row]) for rank, names in ranks.items() if not cells.is_missing(names[row])]
            if self._above.setdefault(folded(taxon), above) != above:
                raise InputError(f"{table.where(row)}: an earlier row classifies this taxon differently.")

    def lineage(self, taxon: str) -> Lineage:
        return [("taxon", taxon), *self._above.get(folded(taxon), ())]


class Relatives:
    """The rows of a table of traits, by name and by the groups that they belong to."""

    def __init__(self, taxa: Sequence[str], values: np.ndarray, taxonomy: Taxonomy) -> None:
        self._values, self._taxonomy = values, taxonomy
        coded = [(row, taxon) for row, taxon in enumerate(taxa) if not np.isnan(values[row]).all()]
        self._own = {folded(taxon): row for row, taxon in coded}
        self._members: dict[str, list[int]] = {}
        for row, taxon in coded:
            for name in {folded(name) for _, name in taxonomy.lineage(taxon)}:
                self._members.setdefault(name, []).append(row)

    def nearest(self, taxon: str) -> tuple[np.ndarray, tuple[str, str, str]]:
        """Return a taxon's values, with the rank and name that gave them and whether they are coded or a mean."""
        for rank, name in self._taxonomy.lineage(taxon):
            if (key := folded(name)) in self._own:
                return self._values[self._own[key]], (rank, name, "coded")
            if key in self._members:
                block = self._values[self._members[key]]
                counts = np.sum(~np.isnan(block), axis=0)
                return np.nansum(block, axis=0) / np.where(counts, counts, np.nan), (rank, name, "mean")
        return np.full(self._values.shape[1], np.nan), ("", "", "unmatched")


def match_taxa(taxa: Iterable[str], coded: pd.DataFrame, *, taxonomy: Any = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the traits of some taxa, and for each the `rank` and `name` that gave them, and `how`.

    A taxon's own name is tried first, and then its genus, family, order, class and phylum. At each name it takes
    that row of `coded`, or else the plain mean of all rows that belong to that name. Unmatched taxa are NaN.
    """
    index = pd.Index(list(dict.fromkeys(map(str, taxa))), name="taxon")
    known = taxonomy if isinstance(taxonomy, Taxonomy) else Taxonomy(taxonomy)
    relatives = Relatives(list(map(str, coded.index)), coded.to_numpy(float), known)
    found = [relatives.nearest(taxon) for taxon in index]
    return (
        pd.DataFrame([values for values, _ in found], index, coded.columns),
        pd.DataFrame([report for _, report in found], index, ["rank", "name", "how"]),
    )
