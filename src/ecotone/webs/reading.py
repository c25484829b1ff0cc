"""Reading a food web from files, a data frame or a graph."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, lookup, printable, quoted
from ecotone.io.grid import Grid, frame_grid
from ecotone.io.sources import DataFile, data_file
from ecotone.io.tables import Table, read_grid
from ecotone.webs import headings, review
from ecotone.webs.edge_lists import read_edge_list
from ecotone.webs.links import PREDATOR_FIRST, PREY_FIRST, Links
from ecotone.webs.matrices import read_matrix
from ecotone.webs.node_tables import with_nodes
from ecotone.webs.web import Web

_OF_LINKS, _OF_NODES = ("prey", "predator", "weight"), ("species", "mass", "category")


def read_web(
    source: Any,
    *,
    nodes: Any = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    orientation: str | None = None,
    lump: bool = False,
) -> Web:
    """Read an edge list, a matrix or a cheddar folder, or take a data frame, a NetworkX graph or a Web.

    `nodes` is a file or data frame with the species' masses and categories. Either file may be a `DataFile`.
    `columns` names the column of the prey, predator or weight in an edge list, and of the species, mass or category
    in `nodes`. `where` picks the rows of an edge list. `orientation` is
    "prey-first" if the first column (or the rows of a matrix) holds the prey, or "predator-first". By
    default the header decides, and otherwise prey come first. `lump` merges species that have the same
    prey and predators. Species without links are dropped. The web's `notes` say what was dropped or
    assumed, and a web that looks transposed also gives a warning.
    """
    if orientation not in (None, PREY_FIRST, PREDATOR_FIRST):
        raise InputError(f"The orientation must be {PREY_FIRST} or {PREDATOR_FIRST}, not {quoted(orientation)}.")
    of_links, of_nodes = _roles(columns, nodes is not None or _is_folder(source))
    if not isinstance(where := where or {}, Mapping):
        raise InputError(f"where takes {{column: value}}, not {quoted(where)}.")
    title = None
    if _is_folder(source):
        source, own_nodes, title = _cheddar_parts(data_file(source))
        nodes = own_nodes if nodes is None else nodes
    if isinstance(source, Web) or hasattr(source, "is_directed"):
        if of_links or where:
            raise InputError("columns and where pick from a table, and this web is a graph.")
        if isinstance(source, Web) and nodes is None and orientation != PREDATOR_FIRST:
            return _lumped(source) if lump else source
        web, place = _from_graph(source, orientation), "The graph"
    else:
        links = _links_of(source, of_links, where)
        stem = printable(Path(source).stem) if isinstance(source, str | os.PathLike) else ""
        web, place = links.to_web(orientation, title or stem), links.source
    if not web.links:
        raise InputError(f"{place}: there are no feeding links in it.")
    if nodes is not None:
        web = with_nodes(web, _grid_of(nodes, (*headings.NODE_TABLE, *of_nodes.values())), of_nodes)
    web = _reviewed(_without_unlinked(web))
    return _lumped(web) if lump else web


def _is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).is_dir()


def _roles(columns: Any, has_nodes: bool) -> tuple[dict[str, str], dict[str, str]]:
    """Split the user's columns into those of the links and those of the node table."""
    if not isinstance(columns := columns or {}, Mapping):
        raise InputError(f"columns takes {{name: column}}, not {quoted(columns)}.")
    given = {lookup(str(role), _OF_LINKS + _OF_NODES, "kind of column"): str(name) for role, name in columns.items()}
    of_links, of_nodes = ({role: given[role] for role in roles if role in given} for roles in (_OF_LINKS, _OF_NODES))
    if of_nodes and not has_nodes:
        raise InputError(f"The column of the {listing(of_nodes)} belongs to a node table, so it needs --nodes.")
    return of_links, of_nodes


def _from_graph(source: Any, orientation: str | None) -> Web:
    if orientation != PREDATOR_FIRST:
        return source if isinstance(source, Web) else Web.from_networkx(source)
    graph = (source if isinstance(source, Web) else Web.from_networkx(source)).to_networkx().reverse()
    for _, known in graph.nodes(data=True):
        del known["basal"]
    return Web.from_networkx(graph)


def _links_of(source: Any, columns: Mapping[str, str], where: Mapping[str, Any]) -> Links:
    named = (*columns.values(), *where)
    grid = _grid_of(source, named or headings.LINK_TABLE)
    matrix = None if named else read_matrix(grid)
    return matrix or read_edge_list(grid, None if isinstance(source, str | os.PathLike) else True, columns, where)


def _grid_of(source: Any, expect: Collection[str]) -> Grid:
    if isinstance(source, str | os.PathLike):
        return read_grid(source, expect=expect)
    if not hasattr(source, "itertuples"):
        raise InputError(
            f"A food web cannot be read from a {type(source).__name__}. "
            "Give a path, a pandas data frame or a NetworkX graph."
        )
    labels = list(map(str, source.index))
    names_rows = source.index.dtype.kind not in "iu" or sorted(labels) == sorted(map(str, source.columns))
    return frame_grid(source, index=names_rows or source.index.name is not None)


def _cheddar_parts(given: DataFile) -> tuple[DataFile, DataFile | None, str]:
    """Return the links file, the nodes file and the title of a community saved by the R package cheddar."""
    folder = Path(given)
    try:
        files = {path.name.casefold(): replace(given, path=path) for path in sorted(folder.iterdir())}
    except OSError as error:
        raise InputError(f"{printable(folder)}: the folder cannot be read ({error.strerror}).") from None
    if "trophic.links.csv" not in files:
        raise InputError(
            f"{printable(folder)}: a cheddar folder needs the file trophic.links.csv. "
            f"This one holds {listing(Path(path).name for path in files.values()) or 'nothing'}."
        )
    titles = []
    if "properties.csv" in files and (grid := read_grid(files["properties.csv"])).rows:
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
