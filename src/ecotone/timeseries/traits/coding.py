"""Fuzzy coding: turn affinity scores into each taxon's fractions within each trait."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.options import finite
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, lookup, quoted
from ecotone.io.sources import DataFile
from ecotone.io.tables import Table, as_table
from ecotone.timeseries.traits.relatives import RANKS, Relatives, Taxonomy
from ecotone.timeseries.traits.tables import TAXON, amounts, folded, names_in, needed, unique_names

_COLUMN = ("colname", "column", "code", "modality")


def fuzzy_code(
    scores: Any, modalities: Any = None, *, taxonomy: Any = None, unknown: str = "fill", scale: float = 1.0
) -> pd.DataFrame:
    """Scale each taxon's scores to sum to `scale` within each trait. Columns of the result are (trait, modality).

    Args:
        scores: A table with a row for each taxon, and a column of scores of 0 or more for each modality.
        modalities: A table with the columns colname and trait, or {trait: [columns]}. By default the file
            NAME_modalities beside the scores.
        unknown: What becomes of a trait whose scores are all 0 or blank. "fill" takes it from relatives in
            `taxonomy`, or else from the mean of the coded taxa. "omit" leaves it NaN.
    """
    fill = lookup(str(unknown), ("fill", "omit"), "choice of unknown") == "fill"
    table = as_table(scores, expect=TAXON)
    first = table.find(*TAXON) or table.columns[0]
    taxa, traits = (
        unique_names(table, first),
        _traits(table, modalities_beside(scores) if modalities is None else modalities),
    )
    listed = {first, *map(table.find, RANKS), *(column for columns in traits.values() for column in columns)}
    if others := [column for column in table.columns if column not in listed]:
        notify(f"{table.source}: no trait has the columns {listing(others)}, so they are left out.")
    known = taxonomy if isinstance(taxonomy, Taxonomy) else Taxonomy(taxonomy)
    blocks, gaps = [], list[str]()
    for trait, columns in traits.items():
        raw = np.nan_to_num(np.column_stack([amounts(table, column, allow_missing=True) for column in columns]))
        if not (sums := raw.sum(axis=1, keepdims=True)).any():
            raise InputError(f"{table.source}: no taxon has a score for {quoted(trait)}.")
        block = raw / np.where(sums, sums, np.nan)
        gaps += [f"{taxa[row]} ({trait})" for row in np.flatnonzero(sums == 0)]
        blocks.append(_filled(block, taxa, known) if fill else block)
    if gaps:
        done = "filled from relatives, or with the mean" if fill else "left out"
        notify(
            f"{table.source}: {counted(len(gaps), 'trait is', 'traits are')} unknown, and {done}: {listing(gaps, 5)}."
        )
    pairs = [(trait, column) for trait, columns in traits.items() for column in columns]
    heads = pd.MultiIndex.from_tuples(pairs, names=["trait", "modality"])
    return pd.DataFrame(np.hstack(blocks) * finite("scale", scale, above=0), pd.Index(taxa, name="taxon"), heads)


def _filled(block: np.ndarray, taxa: list[str], taxonomy: Taxonomy) -> np.ndarray:
    if not len(rows := np.flatnonzero(np.isnan(block[:, 0]))):
        return block
    relatives, filled = Relatives(taxa, block, taxonomy), block.copy()
    filled[rows] = [relatives.nearest(taxa[row])[0] for row in rows]
    return np.where(np.isnan(filled), np.nanmean(block, axis=0), filled)


def modalities_beside(scores: Any) -> Any:
    if isinstance(scores, str | os.PathLike):
        stem = Path(scores).stem
        if (path := Path(scores).with_stem(f"{stem}_modalities")).is_file():
            return replace(scores, path=path) if isinstance(scores, DataFile) else path
    raise InputError(
        "modalities is needed: a table with the columns colname and trait, which says what each score is of."
    )


def _traits(scores: Table, modalities: Any) -> dict[str, list[str]]:
    if isinstance(modalities, Mapping) and not {"trait", "colname"} <= set(modalities):
        pairs = [(str(column), str(trait)) for trait, columns in modalities.items() for column in columns]
        modalities = {"colname": [column for column, _ in pairs], "trait": [trait for _, trait in pairs]}
    table, found = as_table(modalities, expect=["trait", *_COLUMN]), dict[str, list[str]]()
    column, traits = needed(table, _COLUMN), names_in(table, needed(table, ["trait"]))
    for row, (name, trait) in enumerate(zip(unique_names(table, column), traits, strict=True)):
        if not (heading := scores.find(name)):
            raise InputError(f"{table.where(row, column)}: {scores.source} has no column {quoted(name)}.")
        found.setdefault(next((each for each in found if folded(each) == folded(trait)), trait), []).append(heading)
    if not found:
        raise InputError(f"{table.source}: it lists no modality.")
    return found
