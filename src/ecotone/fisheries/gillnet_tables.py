"""Read gillnet catches: a column for each mesh, a row for each length and mesh, or a row for each fish."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.fisheries import headings, limits
from ecotone.fisheries.options import numbers
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request, Sheet
from ecotone.io.numerals import is_number

_SIZE = re.compile(r"(?:(\d+)[ _-])?(\d+)/([1-9]\d*)|(\d+(?:[.,_]\d+)?)")


def read(request: Request, *, meshes: Any = None) -> Sample:
    sheet = request.sheet("length", "mesh", "count")
    length = sheet.numbers("length")
    if "mesh" not in sheet.found and not headings.candidates(sheet.free, "mesh", loose=False):
        return _wide(sheet, length, meshes)
    if meshes is not None:
        raise InputError(f"{sheet.table.source}: it has a column of mesh sizes, so leave out the option meshes.")
    values = {"length": length, "mesh": _mesh_cells(sheet)}
    cells = set(zip(*values.values(), strict=True))
    values |= sheet.effort()
    full = len(cells) == len(length) > len(set(length)) * len(set(values["mesh"])) / 2  # a table, and no list of fish
    if sheet.count_of_table() if full else sheet.find_count():
        return sheet.sample(values | {"count": sheet.numbers("count")}, optional=["count"])
    sheet.notes.append("There is no column of counts, so each row was counted as one fish.")
    return sheet.sample(values | {"count": np.ones(len(length))})


def _mesh_cells(sheet: Sheet) -> np.ndarray:
    """Return a column of mesh sizes, which may be written as '38 mm' or 'mesh_38'."""
    texts = sheet.table.text(sheet.column("mesh"))
    found = {text: _SIZE.findall(text) for text in set(texts)}
    worded = any(each and not is_number(text) for text, each in found.items())
    if not worded or len({_family(text) for text in found}) > 1 or any(len(each) != 1 for each in found.values()):
        return sheet.numbers("mesh")
    return np.array([_size(*found[text][0]) for text in texts])


def _family(name: str) -> str:
    return "".join(headings.words(_SIZE.sub("", name)))


def _wide(sheet: Sheet, length: np.ndarray, meshes: Any) -> Sample:
    names = _mesh_columns(sheet)
    limits.MESHES.check(len(names), sheet.table.source)
    sizes = _sizes(sheet, names, meshes)
    counts = np.column_stack([sheet.table.numbers(name, allow_missing=True) for name in names])
    if np.isnan(counts).any() and not np.any(counts == 0):
        sheet.notes.append("The table has empty cells and no zeros, so empty cells were read as zero fish.")
        counts = np.where(np.isnan(counts).all(axis=0), np.nan, np.nan_to_num(counts))  # but for a mesh never set
    rows = sheet.sample({"length": length, "row": np.arange(len(length), dtype=float)})
    cells = rows.take(np.repeat(np.arange(len(rows)), len(names)))
    values = {"mesh": np.tile(sizes, len(rows)), "count": counts[rows["row"].astype(int)].ravel()}
    return replace(cells, values={"length": cells["length"], **values})


def _mesh_columns(sheet: Sheet) -> list[str]:
    """Return the largest family of headings that differ only in a number."""
    families: dict[str, list[str]] = {}
    for name in sheet.free:
        if _SIZE.search(name) and not re.fullmatch(r"column \d+", name):
            families.setdefault(_family(name), []).append(name)
    names = max(families.values(), key=len, default=[])
    if len(names) < 2:
        raise InputError(
            f"{sheet.table.source}: there is no column for 'mesh', nor a column for each mesh with its size in the "
            f"heading, such as mesh_25. The columns are {listing(map(quoted, sheet.table.columns), most=30)}."
        )
    if others := [name for name in sheet.free if name not in names and sheet.is_numeric(name)]:
        sheet.notes.append(f"{sheet.table.source}: not taken for meshes: {listing(map(quoted, others))}.")
    return names


def _sizes(sheet: Sheet, names: list[str], meshes: Any) -> np.ndarray:
    if meshes is not None:
        if len(sizes := numbers("meshes", meshes)) != len(names) or sizes.min() <= 0:
            raise InputError(f"meshes takes a size above 0 for each of the columns {listing(map(quoted, names))}.")
        return sizes
    found = [_SIZE.findall(name) for name in names]
    sizes = np.array([_size(*each[0]) for each in found])
    if max(map(len, found)) > 1 or np.array_equal(sizes - sizes[0], np.arange(len(names))) & (sizes[0] <= 1):
        raise InputError(
            f"{sheet.table.source}: the headings {listing(map(quoted, names))} may number the meshes and not give "
            "their sizes. Give the sizes in that order (--meshes 25,30,38)."
        )
    return sizes


def _size(whole: str, above: str, below: str, decimal: str) -> float:
    return float(re.sub("[,_]", ".", decimal)) if decimal else float(whole or 0) + float(above) / float(below)
