"""Results as NetCDF files."""

import errno
import itertools
import math
import shutil
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ecotone.base import limits
from ecotone.base.errors import ComputationError, InputError
from ecotone.base.text import printable
from ecotone.io.files import writing
from ecotone.io.recipe import parse_recipe

_SLASH = "\u2215"  # NetCDF names take no slash, so this look-alike stands in


def _renamed(result: xr.Dataset, old: str, new: str) -> xr.Dataset:
    return result.rename(
        {name: str(name).replace(old, new) for name in {*result.variables, *result.dims} if old in str(name)}
    )


def write_netcdf(result: xr.Dataset, path: Path, force: bool) -> None:
    with writing(path, force) as draft:
        _claim(draft, result.nbytes + len(result.attrs.get("recipe", "")) + 20_000)
        _renamed(result, "/", _SLASH).to_netcdf(draft, engine="h5netcdf")


def read_netcdf(path: Path) -> xr.Dataset:
    name = printable(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # A unit such as "days" must stay a label, and not turn numbers into dates.
            stored = xr.open_dataset(
                path, engine="h5netcdf", decode_times=False, decode_timedelta=False, create_default_indexes=False
            )
        with stored:
            parse_recipe(stored.attrs.get("recipe"), name)
            limits.RESULT_VALUES.check(sum(variable.size for variable in stored.variables.values()), name)
            result = stored.load().drop_encoding()
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(f"{name}: this is not an ecotone result, or the file is damaged.") from None
    indexed = result.assign_coords(
        {dim: (dim, result[dim].values, result[dim].attrs) for dim in result.dims if dim in result.coords}
    )
    return _renamed(indexed, _SLASH, "/")


def _boxes(first: int, end: int, shape: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    """Cut a stretch of a flattened array into boxes, in order."""
    while first < end:
        place = list(map(int, np.unravel_index(first, shape)))
        strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        axis = next(axis for axis, stride in enumerate(strides) if not first % stride and stride <= end - first)
        count = min((end - first) // strides[axis], shape[axis] - place[axis])
        yield (
            *(slice(k, k + 1) for k in place[:axis]),
            slice(place[axis], place[axis] + count),
            *map(slice, shape[axis + 1 :]),
        )
        first += count * strides[axis]


def write_in_pieces(
    frame: Callable[[], xr.Dataset], shape: Sequence[int], pieces: Iterator[tuple[int, Any]], path: Path
) -> None:
    """Write a result that is too large for memory.

    A piece is its first row, and {name: (dimensions, values, attributes)} with the leading dimensions, whose sizes are
    `shape`, flattened into rows. `frame()` gives the coordinates and attributes, once the first piece has been made.
    """
    import h5netcdf
    import h5py

    pieces = itertools.chain([head := next(pieces)], pieces)
    outline = _renamed(frame(), "/", _SLASH)
    try:
        # HDF5 does not recover from a full disk, so the room is claimed first. A text takes about 50 bytes.
        row = sum(64 if values.dtype == object else values[0].nbytes for _, values, _ in head[1].values())
        _claim(path, row * math.prod(shape) + 2 * outline.nbytes + len(outline.attrs["recipe"]) + 100_000)
        outline.to_netcdf(path, engine="h5netcdf")
        with h5netcdf.File(path, "a") as file:
            for name, (dims, values, attrs) in head[1].items():
                dims, kind = (
                    [dim.replace("/", _SLASH) for dim in dims],
                    h5py.string_dtype() if values.dtype == object else values.dtype,
                )
                file.create_variable(name, dims, kind).attrs.update(attrs)
        with h5py.File(path, "a") as file:
            stored = {name: file[name] for name in head[1]}
            for first, variables in pieces:
                done = 0
                for box in _boxes(first, first + len(next(iter(variables.values()))[1]), shape):
                    sizes = [each.stop - (each.start or 0) for each in box]
                    for name, (_, values, _) in variables.items():
                        stored[name][box] = values[done : done + math.prod(sizes)].reshape(*sizes, *values.shape[1:])
                    done += math.prod(sizes)
    except (OSError, RuntimeError) as error:
        path.unlink(missing_ok=True)
        raise ComputationError(
            f"{printable(path)}: cannot be written: {getattr(error, 'strerror', None) or error}."
        ) from None


def _claim(path: Path, size: int) -> None:
    with path.open("wb") as stream:
        if shutil.disk_usage(path.parent).free < size:
            raise OSError(errno.ENOSPC, f"it needs {size / 1e6:,.0f} MB of free space")
        stream.truncate(size)  # a limit on the size of files shows here


def open_lazily(path: Path, frame: xr.Dataset) -> xr.Dataset:
    """Give a frame the variables that `write_in_pieces` wrote, unread. `open_dataset` would read all the texts."""
    store = xr.backends.H5NetCDFStore.open(path)
    unread = {name: each for name, each in store.get_variables().items() if name.replace(_SLASH, "/") not in frame}
    for each in unread.values():
        each.dims, each.encoding = tuple(dim.replace(_SLASH, "/") for dim in each.dims), {}
    result = frame.assign(unread)
    result.set_close(store.close)
    result.encoding = {"lazy": True}
    return result
