"""What an estimator finds, and how that becomes a result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from ecotone.fisheries.samples import Sample
from ecotone.io.recipe import stamp


class Value(NamedTuple):
    """An estimate, with its standard error and 95% interval where those exist."""

    estimate: float
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    unit: str = ""


@dataclass
class Found:
    """Parameters, single statistics, labelled arrays as (dimensions, values[, attributes]), and sentences."""

    parameters: dict[str, Value]
    statistics: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)


def axis(name: str, unit: str = "") -> dict[str, str]:
    return {"long_name": name, "units": unit}


def observations(sample: Sample, x: str, y: str, fitted: np.ndarray, residual: np.ndarray) -> dict[str, tuple]:
    """Return the arrays that set each row of a sample beside its fitted value."""
    fish = sample.values.get("count", sample.values.get("averaged"))
    return {
        "line": ("observation", sample.lines),
        "x": ("observation", sample[x], axis(x, sample.units.get(x, ""))),
        "y": ("observation", sample[y], axis(y, sample.units.get(y, ""))),
        "fitted": ("observation", fitted),
        "residual": ("observation", residual),
    } | ({} if fish is None else {"fish": ("observation", fish)})


def band(x: np.ndarray, middle: np.ndarray, low: np.ndarray, high: np.ndarray) -> dict[str, tuple]:
    """Return the arrays of a fitted curve with its 95% confidence band."""
    names = ("curve_x", "curve_y", "curve_low", "curve_high")
    return {name: ("along", values) for name, values in zip(names, (x, middle, low, high), strict=True)}


def point_out(sample: Sample, residual: np.ndarray, sigma: float) -> int:
    """Note the rows that lie more than 4 sigma from the fit, and count them."""
    far = np.abs(residual) > max(4 * sigma, 1e-9)
    if count := int(far.sum()):
        lie = "1 residual exceeds" if count == 1 else f"{count:,} residuals exceed"
        sample.note(f"{sample.place(far)}: {lie} 4 sigma. Such rows stay in the fit; check them for errors.")
    return count


def note_overdispersion(sample: Sample, deviance: float, df: int) -> None:
    if df > 0 and chdtrc(df, deviance) < 0.01:
        sample.note(
            f"The catches are overdispersed: the deviance is {deviance:.1f} on {df} degrees of freedom. The standard "
            f"errors do not allow for that, and are about {math.sqrt(deviance / df):.2g} times too small."
        )


def with_unit(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}".strip()


def as_result(found: Found, sample: Sample, recipe: Mapping[str, Any]) -> xr.Dataset:
    *numbers, units = zip(*found.parameters.values(), strict=True)
    variables: dict[str, Any] = {"parameter": ("parameter", list(found.parameters))}
    variables |= {
        name: ("parameter", np.array(each, float)) for name, each in zip(Value._fields, numbers, strict=False)
    }
    variables |= {"unit": ("parameter", list(units)), **found.statistics, **found.arrays}
    if sample.dropped:
        variables["dropped_line"] = ("dropped", np.unique(sample.dropped))
    result = xr.Dataset(variables)
    for name, variable in list(result.variables.items()):
        if variable.dtype.kind == "U":
            result[name] = variable.dims, variable.values.astype(object), variable.attrs
    result.attrs = stamp("estimate", recipe, ["parameter"], sample.notes) | {
        "method": recipe["model"]["name"],
        "findings": "\n".join(found.findings),
        "length_unit": sample.units.get("length", ""),
        "weight_unit": sample.units.get("weight", ""),
    }
    if "n" in found.statistics:
        result.attrs["n"] = found.statistics["n"]
    return result
