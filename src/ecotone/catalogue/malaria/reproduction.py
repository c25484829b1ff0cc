"""A strain's Floquet exponent and its R0, among residents or in a population without malaria.

Both come from `fitness`, on the model with one more trait: a factor on the strain's transmission to hosts.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecotone.analysis.invasion import fitness
from ecotone.catalogue.malaria.equations import document
from ecotone.catalogue.malaria.variants import variant_of
from ecotone.engines.equations import declared_model
from ecotone.model.entries import Source
from ecotone.solving.brackets import roots_between

Traits = Mapping[str, Any]
_WIDEST = 8  # the logarithm of R0 is sought up to this size


class Reproduction:
    """`values` are those of `load`. Without a `resident`, the population is free of malaria."""

    def __init__(self, values: Mapping[str, Any], resident: Traits | None = None) -> None:
        variant, settings = variant_of(values)
        tables = document(variant, "factor*transmission")
        tables["parameters"]["factor"], tables["evolving"][0]["traits"]["factor"] = 1, [0, 1]
        self._model = declared_model(tables, Source("malaria"), "malaria").replace(settings)
        self._resident: Any = [] if resident is None else resident

    def exponent(self, strain: Traits, factor: Any = 1.0) -> np.ndarray:
        """Return the logarithm of a rare strain's growth in a year."""
        return np.asarray(fitness(self._model, {**strain, "factor": factor}, self._resident))

    def number(self, strain: Traits) -> np.ndarray:
        """Return R0: what transmission to hosts must be divided by to make that zero. NaN if none is found."""
        shape = np.broadcast_shapes(*map(np.shape, strain.values()))
        flat = {name: np.broadcast_to(values, shape).ravel() for name, values in strain.items()}

        def exponent(log_number: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self.exponent({name: values[rows] for name, values in flat.items()}, np.exp(-log_number))

        rows = np.arange(int(np.prod(shape)))
        ends = np.zeros((2, len(rows)))
        at_ends = np.tile(exponent(ends[0], rows), (2, 1))
        for reach in np.geomspace(0.5, _WIDEST, 5):
            if len(short := np.flatnonzero(at_ends.prod(axis=0) > 0)):
                ends[:, short] = ends[1, short], reach * np.sign(at_ends[0, short])
                at_ends[:, short] = at_ends[1, short], exponent(ends[1, short], short)
        found, rows = np.full(len(rows), np.nan), np.flatnonzero(at_ends.prod(axis=0) <= 0)
        found[rows] = roots_between(lambda x, open_: exponent(x, rows[open_]), ends[:, rows], at_ends[:, rows], 1e-7)
        return np.exp(found).reshape(shape)
