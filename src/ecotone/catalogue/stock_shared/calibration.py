"""Parameters from a user's estimates and samples."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted
from ecotone.catalogue.stock_shared.options import Reading
from ecotone.io.tables import as_table

ROLES_OF = {
    "growth": ("age", "length"),
    "length-weight": ("length", "weight"),
    "ogive": ("length", "maturity"),
    "pmrn": ("age", "length", "maturity"),
    "catch-curve": ("age",),
}
_UNITS = {"length": "cm", "weight": "g"}


def from_estimates(estimates: Any, model: str) -> dict[str, Any]:
    """`estimates` is what `stock_parameters` takes or, as in a recipe, what it gave."""
    if estimates is None or type(estimates) is dict:
        return dict(estimates or {})
    from ecotone.fisheries import stock_parameters

    return stock_parameters(estimates, model=model)


def possible_methods(fish: Any, reading: Reading) -> list[str]:
    """Return the methods for which a sample of fish has the columns."""
    from ecotone.fisheries import headings

    roles = {role for own in ROLES_OF.values() for role in own}
    table = as_table(fish, expect=headings.expected(roles))
    present = {role for role in roles if role in reading.columns or headings.candidates(table.columns, role)}
    if not (found := [method for method, own in ROLES_OF.items() if present.issuperset(own) and len(own) > 1]):
        raise InputError(
            f"{table.source}: a sample of fish needs lengths, and ages, weights or maturity. "
            f"The columns are {listing(map(quoted, table.columns), most=30)}."
        )
    return found + ["catch-curve"] * ("age" in present)


def estimated(method: str, fish: Any, reading: Reading, **options: Any) -> xr.Dataset:
    from ecotone.fisheries import estimate

    columns = {role: name for role, name in reading.columns.items() if role in (*ROLES_OF[method], "count")}
    try:
        return estimate(method, fish, columns=columns, where=reading.where, **options)
    except InputError as error:
        message = str(error).replace("--column ", "--set columns=").replace("--where ", "--set where=")
        raise InputError(
            f"{message} For more options, save the result of 'ecotone estimate {method}' and give it as --estimates."
        ) from None


def from_results(results: list[xr.Dataset], model: str, group: str | None = None) -> dict[str, Any]:
    """Return the parameters of estimates, in which a column without a unit has the model's."""
    from ecotone.fisheries import stock_parameters

    for role, unit in _UNITS.items():
        needing = [each for each in results if role in ROLES_OF.get(each.attrs["method"], ("length",))]
        if not all(each.attrs[f"{role}_unit"] for each in needing):
            notify(f"The heading of the {role}s names no unit, so {unit} is assumed. Otherwise add it to the heading.")
    return stock_parameters(results, model=model, units=_UNITS, group=group)


def from_fish(fish: Any, reading: Reading, model: str) -> dict[str, Any]:
    if fish is None:
        return {}
    methods = [each for each in possible_methods(fish, reading) if each in ("growth", "length-weight", "ogive")]
    return from_results([estimated(method, fish, reading) for method in methods], model)


def overridden(calibrated: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Put the user's own values over those from data."""
    named = {key.removesuffix("(0)") for key in values}
    return {key: value for key, value in calibrated.items() if key not in named} | dict(values)
