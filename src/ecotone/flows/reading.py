"""Reading flow networks from any of the formats. A file's content tells which, not its name."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from ecotone.base import limits as shared_limits
from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, printable, quoted
from ecotone.flows import economy, edge_lists, limits, rpath_files
from ecotone.flows.compartments import with_compartments
from ecotone.flows.ecopath import Ecopath, balanced_model
from ecotone.flows.lines import Text, text_of
from ecotone.flows.nea import is_nea, read_nea
from ecotone.flows.network import FlowNetwork, from_dict
from ecotone.flows.pajek import is_pajek, read_pajek
from ecotone.flows.scor import is_scor, read_scor
from ecotone.flows.sheets import grid_of, square_of, table_of
from ecotone.io import spreadsheets
from ecotone.io.decoding import decode
from ecotone.io.files import read_bytes
from ecotone.io.sources import DataFile, data_file

Found = FlowNetwork | Ecopath
_SOURCES = (FlowNetwork, Ecopath, economy.InputOutputTable, str, os.PathLike)


@dataclass(frozen=True)
class Collection:
    """Networks by their labels, such as 'oyster.dat' or 'DATALL.DAT#37', and why any file could not be read."""

    networks: dict[str, FlowNetwork] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        networks = {label: network.to_dict() for label, network in self.networks.items()}
        return {"networks": networks, "unreadable": self.unreadable}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Collection":
        found = cls(unreadable={str(label): str(reason) for label, reason in data["unreadable"].items()})
        for label, each in data["networks"].items():
            _add(found, label, [from_dict(each)])
        return found


def read_flows(source: Any, *, compartments: Any = None, diet: Any = None) -> FlowNetwork:
    """Read one flow network.

    Args:
        source: A SCOR, Pajek, NEA or Rpath file, an edge list, a labelled matrix or an input-output table.
            "FILE#3" is the third network of a file. A data frame or a NetworkX graph will also do.
        compartments: A table with some of the columns name, stock, living, imports, exports and respiration.
        diet: The diets of an Rpath model, if they are not in NAME_diet.csv beside NAME_base.csv.
    """
    found = read_all(source, diet)
    if len(found) > 1:
        name = printable(os.fspath(source))
        raise InputError(f"{name} holds {len(found)} networks. Choose one, as in {name}#1.")
    return completed(found[0], compartments)


def read_networks(source: Any) -> dict[str, FlowNetwork]:
    """Read every network of a file, a folder or a list of them, by labels such as 'DATALL.DAT#37'.

    A file in a folder that cannot be read gets a notice. What was assumed about a network is in its `notes`.
    """
    found = collect(source)
    for label, reason in found.unreadable.items():
        notify(f"Skipped {label}. {reason}")
    return found.networks


def completed(found: Found, compartments: Any) -> FlowNetwork:
    """Apply a table of compartments, and give notice of what was assumed."""
    network = found.network if isinstance(found, Ecopath) else found
    network = network if compartments is None else with_compartments(network, compartments)
    for note in network.notes:
        notify(note)
    return network


def one_or_many(source: Any, diet: Any = None) -> Found | Collection:
    """Read the one network of a source, or else all those of a file, a folder, a list or a mapping."""
    labelled = isinstance(source, Mapping) and all(isinstance(each, _SOURCES) for each in source.values())
    if labelled or is_folder(source) or isinstance(source, Collection | list | tuple):
        return collect(source)
    if len(found := read_all(source, diet)) == 1:
        return found[0]
    _add(many := Collection(), printable(_label(source)), cast(list[FlowNetwork], found))
    return many


def collect(source: Any) -> Collection:
    """Gather the networks of a file, a folder, a list of those, or a mapping from labels to networks."""
    if isinstance(source, Collection):
        return source
    if isinstance(source, Mapping) and source.keys() == {"networks", "unreadable"}:
        return Collection.from_dict(source)
    found, listed = Collection(), source if isinstance(source, list | tuple) else [source]
    for label, each in source.items() if isinstance(source, Mapping) else zip(map(_label, listed), listed, strict=True):
        if is_folder(each):
            _add_folder(found, data_file(each))
        else:
            _add(found, printable(label), _networks(each))
    if not found.networks:
        reason = next(iter(found.unreadable.values()), "")
        where = printable(os.fspath(source)) if isinstance(source, str | os.PathLike) else "networks"
        raise InputError(f"{where}: there is no flow network in it. {reason}".strip())
    return found


def is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isdir(source)  # noqa: PTH112 - this one never raises


def _label(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    return source.title if isinstance(source, FlowNetwork) and source.title else "network"


def _networks(source: Any) -> list[FlowNetwork]:
    return [each.network if isinstance(each, Ecopath) else each for each in read_all(source)]


def _add(found: Collection, name: str, networks: list[FlowNetwork]) -> None:
    while name in found.networks or f"{name}#1" in found.networks:
        name += "'"
    found.networks.update({name + f"#{k}" * (len(networks) > 1): each for k, each in enumerate(networks, 1)})
    limits.NETWORKS.check(len(found.networks), name)
    limits.MATRIX_CELLS.check(sum(len(each) ** 2 for each in found.networks.values()), name)


def _add_folder(found: Collection, folder: DataFile) -> None:
    for path in _files(Path(folder)):
        label, file = printable(path.relative_to(folder).as_posix()), replace(folder, path=path)
        if rpath_files.partner(file, of_base=False) is not None:
            continue
        try:
            networks = _networks(file)
        except InputError as error:
            found.unreadable[label] = str(error).replace(printable(path), label)
        else:
            _add(found, label, networks)


def _files(folder: Path) -> list[Path]:
    """List a folder and its subfolders, without what is hidden."""
    files: list[Path] = []
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__"))]
        files += [Path(root, name) for name in names if not name.startswith((".", "~$"))]
        limits.NETWORKS.check(len(files), printable(folder))
    return sorted(files, key=lambda path: (path.as_posix().casefold(), path))


def read_all(source: Any, diet: Any = None) -> list[Found]:
    """Read all that one source holds, without notices about it."""
    if isinstance(source, FlowNetwork | Ecopath):
        return [source]
    if isinstance(source, economy.InputOutputTable):
        return [_of_economy(source)]
    if isinstance(source, Mapping) and {"names", "links"} <= source.keys():
        return [from_dict(source)]
    if hasattr(source, "is_directed"):
        return [edge_lists.from_graph(source)]
    if not isinstance(source, str | os.PathLike):
        return [_of_table(source, diet)]
    file, name = data_file(source), os.fspath(source)
    picked = None if os.path.lexists(name) else re.fullmatch(r"(.+)#([0-9]{1,9})", name, re.DOTALL)
    if not picked:
        return _of_file(file, diet)
    found = _of_file(replace(file, path=picked[1]), diet)
    if not 1 <= int(picked[2]) <= len(found):
        raise InputError(f"{printable(picked[1])} holds {counted(len(found), 'network')}, so none is no. {picked[2]}.")
    return [found[int(picked[2]) - 1]]


def _of_file(file: DataFile, diet: Any) -> list[Found]:
    path, text = Path(file), _text(file)
    if text and is_pajek(text):
        found: Iterable[Found] = _limited(read_pajek(text), text)
    elif text and text.lines and (is_scor(text) or path.suffix.lower() == ".scor"):
        found = _limited(read_scor(text), text)
    else:
        found = [_of_table(file, diet)]
    return [_from_here(each, path) for each in found]


def _from_here(found: Found, path: Path) -> Found:
    """Title a network by its file if need be. Its notes go into recipes, so they name the file without its folder."""
    if isinstance(found, Ecopath):
        return Ecopath(found.groups, cast(FlowNetwork, _from_here(found.network, path)))
    folder = printable(str(path).removesuffix(path.name))
    notes = [note.removeprefix(folder) for note in found.notes]
    return found.replace(title=found.title or printable(path.stem), notes=notes)


def _text(file: DataFile) -> Text | None:
    """Return the lines of a file, unless it can only be a table."""
    data, source = read_bytes(Path(file), shared_limits.TABLE_BYTES), printable(os.fspath(file))
    if Path(file).suffix.lower() in (".scor", ".dat", ".paj", ".net"):
        limits.FILE_BYTES.check(len(data), source)
    if spreadsheets.is_workbook(data) or len(data) > limits.FILE_BYTES.most:
        return None
    if file.decimal not in (None, ".", ","):
        raise InputError(f"{source}: the decimal mark must be '.' or ',', not {quoted(file.decimal)}.")
    return text_of(decode(data, source, file.encoding), source, file.decimal)


def _limited(networks: Iterator[FlowNetwork], text: Text) -> Iterator[FlowNetwork]:
    cells = 0
    for count, network in enumerate(networks, 1):
        limits.NETWORKS.check(count, text.source)
        limits.MATRIX_CELLS.check(cells := cells + len(network) ** 2, text.source)
        yield network


def _of_table(source: Any, diet: Any) -> Found:
    grid = grid_of(source, (*rpath_files.COLUMNS, *edge_lists.HEADINGS))
    if rpath_files.is_base(grid):
        return balanced_model(rpath_files.read_inputs(source, diet, grid), rpath_files.title_of(source))
    if diet is not None:
        raise InputError(f"{grid.source}: diets go with the base file of an Ecopath model, and this is not one.")
    if (base := rpath_files.partner(source, of_base=False)) is not None:
        return balanced_model(rpath_files.read_inputs(base, source), rpath_files.title_of(base))
    if is_nea(grid):
        return read_nea(grid)
    if not edge_lists.has_link_header(grid) and not edge_lists.is_bare(grid):
        table = table_of(grid)
        square = square_of(table, economy.RESERVED | edge_lists.BORDER)
        if square and edge_lists.is_flow_matrix(square):
            return edge_lists.read_matrix(table, square)
        if square:
            return _of_economy(economy.accounts(table, square, ""))
    return edge_lists.read_edge_list(grid)


def _of_economy(table: economy.InputOutputTable) -> FlowNetwork:
    """Take primary inputs as imports and final demand as exports. A negative one counts as the other."""
    primary, final = table.output - table.intermediate.sum(axis=0), table.final_demand
    return FlowNetwork(
        table.sectors,
        table.intermediate,
        stocks=1.0,
        imports=np.maximum(primary, 0) + np.maximum(-final, 0),
        exports=np.maximum(final, 0) + np.maximum(-primary, 0),
        title=table.title,
        notes=(*table.notes, "In an input-output table, primary inputs count as imports and final demand as exports."),
    )
