"""Reading a food web from files, a data frame or a graph."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, printable, quoted
from ecotone.io.grid import Grid, frame_grid
from ecotone.io.tables import Table, read_grid
from ecotone.webs import headings, review
from ecotone.webs.edge_lists import read_edge_list
from ecotone.webs.links import PREDATOR_FIRST, PREY_FIRST
from ecotone.webs.matrices import read_matrix
from ecotone.webs.node_tables import with_nodes
from ecotone.webs.web import Web


def read_web(
    source: Any,
    *,
    nodes: Any = None,
    orientation: str | None = None,
    lump: bool = False,
    encoding: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Web:
    """Read an edge list, a matrix or a cheddar folder, or take a data frame, a NetworkX graph or a Web.

    `nodes` is a file or data frame with the species' masses and categories. `orientation` is
    "prey-first" if the first column (or the rows of a matrix) holds the prey, or "predator-first". By
    default the header decides, and otherwise prey come first. `lump` merges species that have the same
    prey and predators. Species without links are dropped. The web's `notes` say what was dropped or
    assumed, and a web that looks transposed also gives a warning.
    """
    if orientation not in (None, PREY_FIRST, PREDATOR_FIRST):
        raise InputError(f"The orientation must be {PREY_FIRST} or {PREDATOR_FIRST}, not {quoted(orientation)}.")
    if isinstance(source, Web) and nodes is None and orientation != PREDATOR_FIRST:
        return _lumped(source) if lump else source
    title, reading = None, {"encoding": encoding, "separator": separator, "decimal": decimal}
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        source, own_nodes, title = _cheddar_parts(Path(source), encoding)
        nodes = own_nodes if nodes is None else nodes
    web = _links_of(source, orientation, title, reading | {"sheet": sheet})
    if nodes is not None:
        web = with_nodes(web, _grid_of(nodes, headings.NODE_TABLE, reading))
    web = _reviewed(_without_unlinked(web))
    return _lumped(web) if lump else web


def _links_of(source: Any, orientation: str | None, title: str | None, reading: Mapping[str, Any]) -> Web:
    if isinstance(source, Web) or hasattr(source, "is_directed"):
        web = source if isinstance(source, Web) else Web.from_networkx(source)
        where = "The graph"
        if orientation == PREDATOR_FIRST:
            web = Web(web.species, web.predators_of, web.title, web.mass, web.category)
    else:
        grid = _grid_of(source, headings.LINK_TABLE, reading)
        is_file = isinstance(source, str | os.PathLike)
        links = read_matrix(grid) or read_edge_list(grid, header=None if is_file else True)
        web = links.to_web(orientation, title or (printable(Path(source).stem) if is_file else ""))
        where = grid.source
    if not web.links:
        raise InputError(f"{where}: there are no feeding links in it.")
    return web


def _grid_of(source: Any, expect: Collection[str], reading: Mapping[str, Any]) -> Grid:
    if isinstance(source, str | os.PathLike):
        return read_grid(source, expect=expect, **reading)
    if not hasattr(source, "itertuples"):
        raise InputError(
            f"A food web cannot be read from a {type(source).__name__}. "
            "Give a path, a pandas data frame or a NetworkX graph."
        )
    labels = list(map(str, source.index))
    names_rows = source.index.dtype.kind not in "iu" or sorted(labels) == sorted(map(str, source.columns))
    return frame_grid(source, index=names_rows or source.index.name is not None)


def _cheddar_parts(folder: Path, encoding: str | None) -> tuple[Path, Path | None, str]:
    """Return the links file, the nodes file and the title of a community saved by the R package cheddar."""
    try:
        files = {path.name.casefold(): path for path in sorted(folder.iterdir())}
    except OSError as error:
        raise InputError(f"{printable(folder)}: the folder cannot be read ({error.strerror}).") from None
    if "trophic.links.csv" not in files:
        raise InputError(
            f"{printable(folder)}: a cheddar folder needs the file trophic.links.csv. "
            f"This one holds {listing(path.name for path in files.values()) or 'nothing'}."
        )
    titles = []
    if "properties.csv" in files and (grid := read_grid(files["properties.csv"], encoding=encoding)).rows:
        properties = Table(grid)
        titles = properties.text("title") if properties.find("title") else []
    title = next(filter(None, titles), printable(folder.resolve().name))
    return files["trophic.links.csv"], files.get("nodes.csv"), title


def _without_unlinked(web: Web) -> Web:
    linked = [bool(prey or predators) for prey, predators in zip(web.prey_of, web.predators_of, strict=True)]
    unlinked = [name for name, kept in zip(web.species, linked, strict=True) if not kept]
    if not unlinked:
        return web
    note = f"Left out {len(unlinked):,} species without any link: {listing(unlinked).removesuffix('.')}."
    return replace(web.subset(i for i, kept in enumerate(linked) if kept), notes=(*web.notes, note))


def _reviewed(web: Web) -> Web:
    warning = review.signs_of_transposition(web)
    if warning:
        notify(warning)
    notes = dict.fromkeys([*web.notes, *filter(None, [warning]), *review.oddities(web)])
    return replace(web, notes=tuple(notes))


def _lumped(web: Web) -> Web:
    lumped = web.lumped()
    if len(lumped.species) == len(web.species):
        return web
    note = f"Lumped {len(web.species):,} species into {len(lumped.species):,} trophic species."
    return replace(lumped, notes=(*web.notes, note))
