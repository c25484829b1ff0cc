"""What the compiled loops over lives and over cohorts share."""

from pathlib import Path
from typing import Any

import numpy as np

from ecotone.engines.lanes.cache import callable_from_python, source_digest
from ecotone.engines.lanes.functions import Rows, call_kernel, pointer_to, rows_from
from ecotone.engines.lanes.kernels import on_lanes


def part(function: Any, inline: bool = False) -> Any:
    """Mark a function of compiled code that makes no arrays, so that those it gets need not be counted."""
    compiled = on_lanes(function, inline)
    compiled.targetoptions["_nrt"] = False
    return compiled


def inlined(function: Any) -> Any:
    """Mark a `part` that is called so often that passing its arguments would show."""
    return part(function, inline=True)


def entry(function: Any, source: str) -> Any:
    """Return a `part` for Python to call. `source` is the file or folder of all that it calls."""
    return callable_from_python(function, source_digest(Path(source), Path(__file__)))


@inlined
def as_rows(block: np.ndarray) -> Rows:
    """Return a (row, lane) array as rows of vectors."""
    return rows_from(pointer_to(block), 0)


@inlined
def compute(
    kernel: int, job: int, t: np.ndarray, y: np.ndarray, p: np.ndarray, out: np.ndarray, data: np.ndarray
) -> None:
    """Do a job of a model's kernel on (row, lane) arrays."""
    call_kernel(kernel, job, as_rows(t), as_rows(y), as_rows(p), pointer_to(data), as_rows(out), as_rows(out))


@inlined
def splines_at(even: float, grid: np.ndarray) -> tuple[int, float, float, float, float]:
    """Return the first of the four splines that reach a size, given on the grid's even scale, and their values."""
    place = (even - grid[0]) / grid[1]
    place = min(place, grid[2]) if place > 0 else 0.0
    cell = min(int(place), int(grid[2]) - 1)
    f = place - cell
    g, sixth = 1 - f, 1 / 6
    return (
        cell,
        g * g * g * sixth,
        4 * sixth - f * f * (1 + g) * 0.5,
        4 * sixth - g * g * (1 + f) * 0.5,
        f * f * f * sixth,
    )
