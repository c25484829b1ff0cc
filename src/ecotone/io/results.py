"""Find the parts of a result, and lay it out as a table.

Any name is the user's. So where a model has a quantity called `time` or `status`, our own variable
of that name gets a trailing underscore, and code finds it by its `role` attribute.
"""

import itertools
import json
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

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


def kind_of(result: Any) -> str:
    attributes = getattr(result, "attrs", {})
    if "ecotone_kind" not in attributes:
        raise InputError(f"Expected a result of an ecotone verb, not this {type(result).__name__}.")
    return str(attributes["ecotone_kind"])


def row_dimensions(result: "xr.Dataset") -> list[str]:
    return [name for name in json.loads(result.attrs["rows"]) if name in result.dims]


def columns(result: "xr.Dataset") -> Iterator[tuple[str, str, dict[str, int]]]:
    """Yield the heading, the variable and the place along its other dimensions, for each column of the table."""
    rows, stats, taken = row_dimensions(result), with_role(result, "stat"), set[str]()
    for name in dict.fromkeys([*rows, *result.coords, *with_role(result, "status", "reason"), *result.data_vars]):
        variable = result[name]
        if not set(rows) & set(variable.dims) and (rows or name in result.coords):
            continue
        others = sorted((str(dim) for dim in variable.dims if dim not in rows), key=stats.__contains__)
        labels = [
            [f"_{label}" if dim in stats else f"[{label}]" for label in result[dim].values.tolist()] for dim in others
        ]
        for place in itertools.product(*(range(len(each)) for each in labels)):
            heading = free_name(str(name) + "".join(each[i] for each, i in zip(labels, place, strict=True)), taken)
            taken.add(heading)
            yield heading, str(name), dict(zip(others, place, strict=True))


def to_table(result: "xr.Dataset") -> "pd.DataFrame":
    """Lay a result out flat: a row for each time or run, and columns such as `N_mean` or `B[cod]`."""
    import pandas as pd

    kind_of(result)
    sizes = {name: result.sizes[name] for name in row_dimensions(result)}
    return pd.DataFrame(
        {
            heading: np.ravel(result.variables[name].isel(place).set_dims(sizes).values)
            for heading, name, place in columns(result)
        }
    )
