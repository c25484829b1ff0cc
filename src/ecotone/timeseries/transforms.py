"""Transforms of data columns, kept so that they can be repeated on future values."""

from collections.abc import Callable, Sequence

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.timeseries.series import Columns

_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"log": np.log, "log10": np.log10, "sqrt": np.sqrt}
TRANSFORMS = (*_FUNCTIONS, "demean", "zscore")

Place = Callable[[int, int], str]  # names the cell of a step and a column


def transformed(
    raw: Columns, transforms: Sequence[str], offset: float, blank: bool, place: Place, source: str
) -> Columns:
    """Apply transforms in order, after adding `offset`. With `blank`, a value that has no logarithm becomes missing."""
    found, count = raw, len(raw.names)
    for name in ["offset"] * bool(offset) + list(transforms):
        centre, spread = np.full(count, -offset if name == "offset" else 0.0), np.ones(count)
        if name in ("demean", "zscore"):
            centre, spread = _moments(found, name == "zscore", source)
        step = (f"{name} or blank" if blank and name in _FUNCTIONS else name, centre.tolist(), spread.tolist())
        found = Columns(raw.names, repeated(found.values, [step], place), (*found.applied, step))
    return found


def repeated(values: np.ndarray, applied: Sequence[tuple[str, list[float], list[float]]], place: Place) -> np.ndarray:
    for step, centre, spread in applied:
        name = step.removesuffix(" or blank")
        if name not in _FUNCTIONS:
            values = (values - centre) / spread
            continue
        outside = values < 0 if name == "sqrt" else values <= 0
        if outside.any() and name == step:
            row, column = np.argwhere(outside)[0]
            others = f" Nor have {outside.sum() - 1:,} more values." * int(outside.sum() > 1)
            raise InputError(
                f"{place(row, column)}: {values[row, column]:g} has no {name}.{others} "
                'Set nonpositive = "blank" to treat such values as missing, or add an offset, as in offset = 1.'
            )
        values = _FUNCTIONS[name](np.where(outside, np.nan, values))
    return values


def _moments(columns: Columns, scaled: bool, source: str) -> tuple[np.ndarray, np.ndarray]:
    found = []
    for name, column in zip(columns.names, columns.values.T, strict=True):
        values = column[~np.isnan(column)]
        if scaled and len(values) and not np.ptp(values):
            raise InputError(f"{source}: the column {quoted(name)} does not vary, so it cannot be z-scored.")
        found.append((values.mean(), values.std(ddof=1) if scaled else 1.0) if len(values) else (0.0, 1.0))
    return np.array(found)[:, 0], np.array(found)[:, 1]
