"""Find the parts of a result, and lay it out as a table.

Any name is the user's. So where a model has a quantity called `time` or `status`, our own variable
of that name gets a trailing underscore, and code finds it by its `role` attribute.
"""

import itertools
import json
import math
import os
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def free_name(name: str, taken: Collection[Any]) -> str:
    while name in taken:
        name += "_"
    return name


def with_role(result: "xr.Dataset", *roles: str) -> list[str]:
    """Return the names of the variables and coordinates that play one of the roles."""
    return [str(name) for name, variable in result.variables.items() if variable.attrs.get("role") in roles]


def part(result: "xr.Dataset", role: str) -> "xr.DataArray | None":
    """Return the variable that plays a role, if there is one."""
    return next((result[name] for name in with_role(result, role)), None)


def own(result: "xr.Dataset", role: str) -> np.ndarray:
    """Return the values of one of our own variables, which may have given way to a name of the user's."""
    return result[with_role(result, role)[0]].values


def kind_of(result: Any) -> str:
    attributes = getattr(result, "attrs", {})
    if "ecotone_kind" not in attributes:
        advice = " Read a saved one with ecotone.open_result." * isinstance(result, str | os.PathLike)
        raise InputError(f"Expected a result of an ecotone verb, not this {type(result).__name__}.{advice}")
    return str(attributes["ecotone_kind"])


def space_of(variable: "xr.DataArray") -> list[str]:
    """Return the dimensions of a variable that lie in space."""
    return [str(dim) for dim in variable.dims if variable[dim].attrs.get("role") == "space"]


def fields_of(result: "xr.Dataset") -> list[str]:
    """Return the states and outputs that have a value at each node of a grid."""
    return [name for name in with_role(result, "state", "output") if space_of(result[name])]


def spatial_mean(variable: "xr.DataArray") -> "xr.DataArray":
    """Average over space by the trapezoid rule. A part that was cut out of the space has no half cells at its cuts."""
    attributes = variable.attrs
    for dim in space_of(variable):
        ticks = variable[dim]
        ends = np.isclose(ticks.values / ticks.attrs["length"], [[0], [1]], rtol=0, atol=1e-12).any(axis=0)
        weights = np.where(ends & (ticks.attrs["boundary"] != "periodic"), 0.5, 1.0)
        axis = variable.get_axis_num(dim)
        means = np.einsum("...n,n->...", np.moveaxis(variable.values, axis, -1), weights) / weights.sum()
        variable = variable.isel({dim: 0}, drop=True).copy(data=means)
    return variable.assign_attrs(attributes)


def row_dimensions(result: "xr.Dataset") -> list[str]:
    return [name for name in json.loads(result.attrs["rows"]) if name in result.dims]


def columns(result: "xr.Dataset") -> Iterator[tuple[str, str, dict[str, int]]]:
    """Yield the heading, the variable and the place along its other dimensions, for each column of the table."""
    rows, stats, taken = row_dimensions(result), with_role(result, "stat"), set[str]()
    for name in dict.fromkeys([*rows, *result.coords, *with_role(result, "status", "reason"), *result.data_vars]):
        variable = result[name]
        if not set(rows) & set(variable.dims) and (rows or name in result.coords):
            continue
        if variable.attrs.get("role") == "series":  # it illustrates its row, and is too long to be columns
            continue
        others = sorted((str(dim) for dim in variable.dims if dim not in rows), key=stats.__contains__)
        labels = [
            [f"_{label}" if dim in stats else f"[{label}]" for label in result[dim].values.tolist()] for dim in others
        ]
        for place in itertools.product(*(range(len(each)) for each in labels)):
            heading = free_name(str(name) + "".join(each[i] for each, i in zip(labels, place, strict=True)), taken)
            taken.add(heading)
            yield heading, str(name), dict(zip(others, place, strict=True))


def check_flat(result: "xr.Dataset") -> None:
    """Refuse, before any work, fields that do not fit in a table with a column for each node."""
    rows, remedy = row_dimensions(result), "Save it as .nc, or keep only outputs without space, such as the means."
    fields = [result[name] for name in result.data_vars if set(space_of(result[name])) - set(rows)]
    if set(with_role(result, "frame")) & {dim for each in fields for dim in each.dims}:
        raise InputError(f"This result holds its fields at only some of its times, so it is not one table. {remedy}")
    widths = [math.prod(size for dim, size in each.sizes.items() if dim not in rows) for each in fields]
    limits.FIELD_COLUMNS.check(sum(widths), "A table of this result", remedy)
    limits.FIELD_CELLS.check(sum(each.size for each in fields), "A table of this result", remedy)


def to_table(result: "xr.Dataset") -> "pd.DataFrame":
    """Lay a result out flat: a row for each time or run, and columns such as `N_mean` or `B[cod]`."""
    import pandas as pd

    kind_of(result)
    check_flat(result)
    sizes = {name: result.sizes[name] for name in row_dimensions(result)}
    return pd.DataFrame(
        {
            heading: np.ravel(result.variables[name].isel(place).set_dims(sizes).values)
            for heading, name, place in columns(result)
        }
    )


def pieces(result: "xr.Dataset", rows: int = 50_000) -> Iterator["xr.Dataset"]:
    """Cut a result into parts of at most so many rows of its table, in order. A large one need never be read whole."""
    dims = [dim for dim in row_dimensions(result) if result.sizes[dim] > 1]
    if (size := row_count(result)) <= rows:
        yield result
        return
    step = max(1, rows * result.sizes[dims[0]] // size)
    for first in range(0, result.sizes[dims[0]], step):
        yield from pieces(result.isel({dims[0]: slice(first, first + step)}), rows)


def row_count(result: "xr.Dataset") -> int:
    return math.prod(result.sizes[dim] for dim in row_dimensions(result))


def sample(result: "xr.Dataset", rows: int = 5_000) -> "xr.Dataset":
    """Thin a large result evenly, along each dimension of its rows, to about so many rows."""
    if row_count(result) <= rows:
        return result
    sizes = {dim: result.sizes[dim] for dim in row_dimensions(result)}
    while math.prod(sizes.values()) > rows:
        longest = max(sizes, key=sizes.__getitem__)
        sizes[longest] = sizes[longest] // 2
    return result.isel({dim: slice(None, None, result.sizes[dim] // size) for dim, size in sizes.items()})
