"""Put the blocks of a sweep together: in memory, or piece by piece in a file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.design import Design
from ecotone.analysis.labelling import Labeller, attributes, shaped
from ecotone.analysis.sweeping.blocks import Block
from ecotone.io.netcdf import open_lazily, write_in_pieces
from ecotone.model.capabilities import STATISTICS
from ecotone.model.quantities import State


def label_design(design: Design, labeller: Labeller) -> list[str]:
    """Add a coordinate for each input that changes. Return the dimensions."""
    names = []
    for dimension in design.dimensions:
        on_grid = dimension.kind == "grid"
        names.append(
            dimension.columns[0][0].key if on_grid else labeller.dimension(dimension.kind, np.arange(dimension.length))
        )
        for address, values in dimension.columns:
            quantity = address.quantity
            doc = f"starting {quantity.doc or 'value'}" if isinstance(quantity, State) else quantity.doc
            labeller.coordinates[address.key] = (
                [names[-1], *(labeller.axis_of(quantity) if values.ndim > 1 else [])],
                np.array(quantity.plain(values))
                if quantity.choices
                else shaped(quantity, values)
                if values.ndim > 1
                else values,
                attributes("input", doc, quantity.unit),
            )
    return names


class Assembly:
    def __init__(self, design: Design, record: Sequence[str], periods: bool) -> None:
        self.design, self._periods = design, periods
        self._frame = Labeller(design.model, record, design.keys)
        self.dimensions = label_design(design, self._frame)
        self._stat, self._whole = self._frame.dimension("stat", STATISTICS), dict[str, Any]()
        self._coordinates = self._frame.coordinates

    def _variables(self, block: Block) -> dict[str, Any]:
        """Return a block's variables with the dimensions that they will have. Their arrays have one for the runs."""
        labeller, dims, arrays = self._frame.copy(), self.dimensions, block.arrays
        reasons = np.full(len(block), "", dtype=object)
        reasons[list(map(int, block.texts["reasons"]))] = list(block.texts["reasons"].values())
        labeller.add_recorded([*dims, self._stat], arrays["summary"])
        labeller.add_status(dims, arrays["status"], reasons)
        labeller.add(
            "solver",
            dims,
            np.array(block.texts["solvers"], dtype=object)[arrays["solver"]],
            "the method that did the run",
        )
        if self._periods:
            labeller.add(
                "period", dims, arrays["period"], "period of the cycle; NaN if none", self.design.model.about.time_unit
            )
        labeller.add_extinctions(dims, arrays["extinct_at"])
        if block.texts["events"]:
            event = labeller.dimension("event", block.texts["events"])
            labeller.add("event_count", [*dims, event], arrays["event_counts"], "how often the event happened")
        self._coordinates = labeller.coordinates
        return labeller.variables

    def add(self, block: Block) -> None:
        """Keep a block in memory."""
        for name, (dims, values, attrs) in self._variables(block).items():
            if name not in self._whole:
                self._whole[name] = dims, np.empty((self.design.size, *values.shape[1:]), values.dtype), attrs
            self._whole[name][1][block.first : block.first + len(block)] = values

    def in_memory(self, attrs: dict[str, Any]) -> xr.Dataset:
        variables = {
            name: (dims, values.reshape(*self.design.shape, *values.shape[1:]), labels)
            for name, (dims, values, labels) in self._whole.items()
        }
        return xr.Dataset(variables, self._coordinates, attrs)

    def on_disk(self, blocks: Iterable[Block], attrs: dict[str, Any], path: Path) -> xr.Dataset:
        """Write the result, and return it open. Its values are read as they are needed."""
        pieces = ((block.first, self._variables(block)) for block in blocks)
        write_in_pieces(lambda: xr.Dataset({}, self._coordinates, attrs), self.design.shape, pieces, path)
        return open_lazily(path, xr.Dataset({}, self._coordinates, attrs))
