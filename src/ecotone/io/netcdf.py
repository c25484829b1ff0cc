"""Results as NetCDF files."""

import warnings
from pathlib import Path

import xarray as xr

from ecotone.base import limits
from ecotone.base.errors import InputError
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
