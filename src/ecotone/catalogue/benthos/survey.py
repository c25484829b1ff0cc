"""The community that the model and its studies work on: from the user's files, or simulated."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ecotone.base.errors import EcotoneWarning, InputError, notify
from ecotone.base.text import listing, lookup
from ecotone.catalogue.entries.communities import ENTRIES
from ecotone.model.quantities import Parameter
from ecotone.timeseries.traits import community, simulated, trait_series
from ecotone.timeseries.traits.coding import modalities_beside
from ecotone.timeseries.traits.community import Community
from ecotone.timeseries.traits.tables import several
from ecotone.timeseries.traits.totals import TraitSeries

OPTIONS = tuple(ENTRIES[0].options)

# The simulated design: six states in three traits, of which only A acts on the others.
TRAITS, EFFECT, SD, MEMORY = ("A", "A", "B", "B", "C", "C"), 0.1, 0.3, 0.4
NULL = MEMORY * np.eye(6)
PLANTED = NULL + np.pad([[0.4, 0], [0, -0.4], [-0.3, 0], [0, 0.3]], ((2, 0), (0, 4)))

_TABLES = ("samples", "traits", "modalities", "taxonomy", "stations")
_READING = (*_TABLES, "columns", "where", "weight", "unknown")


@dataclass(frozen=True)
class Survey:
    community: Community
    series: TraitSeries | None  # None if it is simulated
    pattern: str


def survey_of(values: Mapping[str, Any], seed: int = 0) -> Survey:
    options = {name: values[name] for name in OPTIONS if values.get(name) is not None}
    pattern = lookup(
        str(options.pop("interactions", "unconstrained")), ("unconstrained", "diagonal", "zero"), "interactions"
    )
    options.pop("scenario", None)
    if not options:
        return Survey(simulated(PLANTED, TRAITS, C=EFFECT, sd=SD, seed=seed), None, pattern)
    if absent := [name for name in _TABLES[:2] if name not in options]:
        raise InputError(f"With {listing(options)}, benthos also needs {' and '.join(f'--{name}' for name in absent)}.")
    series = _series({name: options[name] for name in _READING if name in options})
    chosen = {name: options[name] for name in ("covariates", "years", "sites", "months") if name in options}
    least = Parameter("min_share", 0).numbers(options.get("min_share", 0.01)).tolist()
    return Survey(community(series, use=options.get("use"), min_share=least, **chosen), series, pattern)


def _series(options: dict[str, Any]) -> TraitSeries:
    """Every study asks for the series, so those of files that have not changed are read once."""
    options = options if "modalities" in options else {**options, "modalities": modalities_beside(options["traits"])}
    if not all(isinstance(each, str | os.PathLike) for each in options.values()):
        return trait_series(**options)
    files = [Path(path) for name in _TABLES if name in options for path in several(options[name], "sample")]
    if not all(map(os.path.isfile, files)):
        return trait_series(**options)
    stamps = tuple((path.resolve(), path.stat().st_mtime_ns, path.stat().st_size) for path in files)
    series, notes = _read(tuple(options.items()), stamps)
    for note in notes:
        notify(note)
    return series


@lru_cache(maxsize=1)
def _read(options: tuple[tuple[str, Any], ...], stamps: Any) -> tuple[TraitSeries, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EcotoneWarning)
        series = trait_series(**dict(options))
    return series, [str(each.message) for each in caught if each.category is EcotoneWarning]
