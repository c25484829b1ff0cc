"""The account of a model's evolution at its own values."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.io.results import own, part, row_dimensions, with_role
from ecotone.views.kinds import View
from ecotone.views.numbers import shown

MEANINGS = {
    "css": "attracts and resists nearby mutants",
    "branching": "attracts, and then selection is disruptive",
    "repellor": "repels",
    "garden_of_eden": "resists nearby mutants, but repels",
    "saddle": "attracts in some directions and repels in others",
    "neutral": "is neutral: in some direction selection, or its curvature, vanishes",
    "boundary": "attracts, against a bound",
}


def rows_of(result: xr.Dataset) -> list[xr.Dataset]:
    dims = row_dimensions(result)
    return [result.isel({dims[0]: k}) for k in range(result.sizes[dims[0]])] if dims else [result]


def traits_of(result: xr.Dataset, values: np.ndarray) -> dict[str, float]:
    """Name some traits' values. NaN stands for a trait of another guild."""
    names = own(result, "trait").tolist()
    return {name: value for name, value in zip(names, values.tolist(), strict=True) if not np.isnan(value)}


def strategy(row: xr.Dataset) -> dict[str, float]:
    """Return a row's traits, with what is only rounding taken as zero."""
    spans = np.ptp(own(row, "bounds"), axis=1)
    values = np.array([row[name].item() for name in own(row, "trait")])
    return traits_of(row, np.where(np.abs(values) < 1e-10 * spans, 0, values))


def _digits(result: xr.Dataset, least: int) -> int:
    """Return how many digits show a thousandth of the narrowest trait's range, however far from zero that lies."""
    bounds = own(result, "bounds")
    return max(least, 3 + int(np.ceil(np.log10(np.abs(bounds).max(axis=1) / np.ptp(bounds, axis=1)).max())))


def worded(traits: dict[str, float], digits: int = 5) -> str:
    return listing(f"{name} = {shown(value, digits)}" for name, value in traits.items())


def table(result: xr.Dataset) -> pd.DataFrame:
    rows, digits = [], _digits(result, 6)
    for row in rows_of(result):
        cells: dict[str, Any] = {name: shown(x, digits) if digits > 6 else x for name, x in strategy(row).items()}
        cells["kind of strategy"] = own(row, "kind").item()
        if own(row, "jacobian").size == 1:
            slope, curvature = own(row, "jacobian").item(), own(row, "hessian").item()
            cells["slope of the gradient"] = slope
            cells["fitness curvature"] = 0.0 if abs(curvature) < 1e-9 * abs(slope) else curvature
        far = "only from afar" if own(row, "uninvadable") else "yes"
        rows.append(cells | {"can be invaded": far if own(row, "invadable") else "no"})
    return pd.DataFrame(rows)


def _about(row: xr.Dataset) -> str:
    kind, ends, digits = own(row, "kind").item(), own(row, "line"), _digits(row, 5)
    if not np.isnan(ends).all():
        first, last = (worded(traits_of(row, end), digits) for end in ends)
        return f"The singular points form a line, along which nothing selects: from {first} to {last} at least."
    text = f"{worded(strategy(row), digits)} {MEANINGS[kind]}."
    if kind == "neutral" and own(row, "convergent"):
        text += " It attracts."
    if own(row, "convergent") and not own(row, "strongly_convergent"):
        text += " Whether it attracts depends on the covariance of mutations."
    if own(row, "uninvadable") and own(row, "invadable"):
        best = worded(traits_of(row, own(row, "best_mutant")), digits)
        text += f" But a distant mutant, {best}, invades it with fitness {shown(own(row, 'best_fitness').item(), 4)}."
    return text


def survivors(result: xr.Dataset) -> list[dict[str, Any]]:
    """Return the types that evolution ends with."""
    if part(result, "path") is None or not len(own(result, "path")):
        return []
    spans, pairs = (
        np.ptp(own(result, "bounds"), axis=1),
        zip(own(result, "path")[-1], own(result, "path_abundance")[-1], strict=True),
    )
    found = [
        (np.where(np.abs(each) < 1e-10 * spans, 0, each), amount) for each, amount in pairs if not np.isnan(amount)
    ]
    found.sort(key=lambda pair: np.nan_to_num(pair[0], nan=np.inf).tolist())
    return [{"traits": traits_of(result, each), "abundance": amount} for each, amount in found]


def _ending(result: xr.Dataset) -> list[str]:
    types, ending = survivors(result), result.attrs["ending"]
    if not types:
        return []
    splits = int(np.sum(own(result, "parent") >= 0)) // 2
    branching = f"branches { {1: 'once', 2: 'twice'}.get(splits, counted(splits, 'time')) } and "
    verb = {"resting": "comes to rest with", "most_types": "would branch " + "again " * bool(splits) + "after"}.get(
        ending, "reaches"
    )
    text = f"From the model's own traits, evolution {branching * bool(splits)}{verb} "
    text += "; ".join(filter(None, (worded(each["traits"], _digits(result, 5)) for each in types)))
    text += f" at time {shown(own(result, 'time')[-1])}." if ending == "until" else "."
    if ending == "resting" and result.attrs.get("final_invadable"):
        best, fitness = worded(traits_of(result, own(result, "final_best_mutant"))), result.attrs["final_best_fitness"]
        text += f" Small steps go no further, but {best} could invade there with fitness {shown(fitness, 4)}."
    return [text]


def findings(result: xr.Dataset) -> list[str]:
    found = list(map(_about, rows_of(result))) or ["No singular strategy was found, and no bound attracts."]
    if (both := part(result, "coexistence")) is not None:
        share = both.values.mean()
        found.append(
            f"Two types invade each other in {share:.1%} of the plot."
            if share
            else "No two types in the plot invade each other."
        )
    return found + _ending(result)


def entry(row: xr.Dataset) -> dict[str, Any]:
    """Return a strategy as plain data."""
    roles = ("convergent", "strongly_convergent", "uninvadable", "kink", "jacobian", "hessian", "attractor")
    found = {"traits": strategy(row), "kind": own(row, "kind"), **{role: own(row, role) for role in roles}}
    found["abundance"] = dict(zip(own(row, "guild"), own(row, "abundance"), strict=True))
    found["outputs"] = {name: row[name].values for name in with_role(row, "output")}
    if own(row, "jacobian").size == 1:
        found |= {"gradient_slope": own(row, "jacobian").item(), "curvature": own(row, "hessian").item()}
    return found


def data(result: xr.Dataset) -> dict[str, Any]:
    singular = [
        entry(row)
        | {"invadable": own(row, "invadable"), "best_mutant": traits_of(row, own(row, "best_mutant"))}
        | {"best_fitness": own(row, "best_fitness")}
        | ({} if np.isnan(own(row, "line")).all() else {"line": [traits_of(row, end) for end in own(row, "line")]})
        for row in rows_of(result)
    ]
    times = own(result, "time") if survivors(result) else [None]
    return {
        "singular": singular,
        "final": {"types": survivors(result), "time": times[-1], "ending": result.attrs["ending"]},
    }


VIEW = View(
    "Evolution",
    "Who can invade whom, and the course of evolution.",
    "invasibility:draw_evolution",
    table,
    findings,
    data,
)
