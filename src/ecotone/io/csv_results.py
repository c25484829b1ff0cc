"""Results as plain CSV, with the recipe, units and shapes in a JSON file beside it."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, printable
from ecotone.io.files import read_bytes, writing
from ecotone.io.recipe import parse_recipe
from ecotone.io.results import check_flat, columns, fields_of, kind_of, pieces, row_dimensions, to_table, with_role
from ecotone.io.tables import Table, read_table

_ACTIVE = ("=", "+", "-", "@", "\t", "\r", "'")  # a spreadsheet would run text that starts with one of these
_SPECIAL = {"": math.nan, "inf": math.inf, "-inf": -math.inf}


def companion(path: Path) -> Path:
    return path.with_suffix(".recipe.json")


def _inert(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and cell.lstrip(" ").startswith(_ACTIVE) else cell


def write_table(table: pd.DataFrame, draft: Path, append: bool = False) -> None:
    """Write a table so that spreadsheets show its text as text."""
    texts = {name: table[name].map(_inert) for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    table.assign(**texts).rename(columns=_inert).to_csv(
        draft, mode="a" if append else "w", header=not append, index=False, encoding="utf-8", lineterminator="\n"
    )


def _fitting(result: xr.Dataset) -> xr.Dataset:
    """Leave out of a run what does not fit a row for each time: snapshots, distributions, and large or rare fields."""
    large = with_role(result, "snapshot", "distribution")
    try:
        check_flat(result)
    except InputError:
        large = large or fields_of(result)
    large = list(dict.fromkeys([*fields_of(result), *large])) if large else []
    small = [name for name in with_role(result, "state", "output") if name not in large]
    if kind_of(result) != "simulation" or not (large and small):
        return result
    notify(f"A CSV file holds the series, and leaves out {listing(large)}. A .nc file keeps everything.")
    unused = {dim for name in large for dim in result[name].dims} - {dim for name in small for dim in result[name].dims}
    return result.drop_dims(unused)


def write_csv(result: xr.Dataset, path: Path, force: bool) -> None:
    check_flat(result := _fitting(result))
    tabled = {name for _, name, _ in columns(result) if name not in result.coords}
    outline = {
        "attributes": {key: np.asarray(value).tolist() for key, value in result.attrs.items()},
        "variables": {
            str(name): {
                "coordinate": name in result.coords,
                "sizes": dict(variable.sizes),
                "type": "text" if variable.dtype.kind in "OU" else variable.dtype.name,
                "attributes": variable.attrs,
                "values": None if name in tabled else [_finite(value) for value in variable.values.ravel().tolist()],
            }
            for name, variable in result.variables.items()
        },
    }
    with writing(path, force) as draft, writing(companion(path), force) as beside:
        for number, piece in enumerate(pieces(result)):
            write_table(to_table(piece), draft, append=number > 0)
        beside.write_text(json.dumps(outline, indent=1), encoding="utf-8")


def _finite(value: Any) -> Any:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def read_outline(path: Path) -> dict[str, Any]:
    """Read and check the file beside a CSV result."""
    beside = companion(path)
    if not beside.is_file():
        raise InputError(f"{printable(path)}: its recipe, {printable(beside.name)}, is not beside it.")
    try:
        outline = json.loads(read_bytes(beside, limits.TABLE_BYTES))
        recipe = outline["attributes"]["recipe"]
    except (json.JSONDecodeError, UnicodeError, TypeError, KeyError, RecursionError):
        outline, recipe = {}, None
    parse_recipe(recipe, printable(beside))
    return outline


def read_csv(path: Path) -> xr.Dataset:
    outline, table = read_outline(path), read_table(path)
    try:
        result = _skeleton(outline, table.source)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{printable(companion(path))}: the file is damaged.") from None
    sizes = {name: result.sizes[name] for name in row_dimensions(result)}
    if len(table) != math.prod(sizes.values()):
        raise InputError(f"{table.source}: it has {len(table)} rows, and its recipe made {math.prod(sizes.values())}.")
    for heading, name, place in columns(result):
        variable = result.variables[name]
        cells = xr.Variable(list(sizes), _cells(table, _inert(heading), variable.dtype).reshape(list(sizes.values())))
        if name not in result.coords:
            variable[place] = cells.isel({dim: 0 for dim in sizes if dim not in variable.dims})
        elif not _same(cells.values, variable.isel(place).set_dims(sizes).values):
            raise InputError(
                f"{table.source}: column {printable(heading)} differs from the recipe. Were rows sorted or edited?"
            )
    return result


def _same(cells: np.ndarray, expected: np.ndarray) -> bool:
    return bool(np.all(cells == expected) if cells.dtype == object else np.allclose(cells, expected, rtol=1e-6, atol=0))


def _skeleton(outline: dict[str, Any], source: str) -> xr.Dataset:
    entries = outline["variables"]
    limits.RESULT_VALUES.check(sum(math.prod(entry["sizes"].values()) for entry in entries.values()), source)
    variables = {}
    for name, entry in entries.items():
        kind, shape = (object if entry["type"] == "text" else np.dtype(entry["type"]), list(entry["sizes"].values()))
        values = np.zeros(shape, kind) if entry["values"] is None else np.array(entry["values"], kind).reshape(shape)
        variables[name] = xr.Variable(list(entry["sizes"]), values, entry["attributes"])
    coordinates = {name: variables.pop(name) for name, entry in entries.items() if entry["coordinate"]}
    return xr.Dataset(variables, coordinates, outline["attributes"])


def _cells(table: Table, heading: str, kind: np.dtype) -> np.ndarray:
    texts = table.text(heading)
    if kind.kind == "O":
        return np.array([text.removeprefix("'") for text in texts], dtype=object)
    if kind.kind == "b":
        for row in (row for row, text in enumerate(texts) if text.casefold() not in ("true", "false")):
            raise InputError(f"{table.where(row, heading)}: the cell must hold True or False.")
        return np.array([text.casefold() == "true" for text in texts], dtype=bool)
    try:
        return np.array([_SPECIAL[text] if text in _SPECIAL else float(text) for text in texts])
    except ValueError:  # saved again with other conventions
        return table.numbers(heading, allow_missing=True)
