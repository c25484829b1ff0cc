"""The account of a model's attractors."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.io.results import to_table, with_role
from ecotone.views.canvas import chosen
from ecotone.views.kinds import View
from ecotone.views.longrun.parts import elements, needed, options, spread
from ecotone.views.numbers import shown

ATTRACTING = ("equilibrium", "cycle", "torus", "chaos")
_ROLES = ("attractor", "type", "share", "period", "exponent", "continuum", "remark")


def entries(result: xr.Dataset) -> list[dict[str, Any]]:
    columns = (np.atleast_1d(needed(result, role).values).tolist() for role in _ROLES)
    return [dict(zip(_ROLES, row, strict=True)) for row in zip(*columns, strict=True)]


def _table(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each attractor: its means and, if there is room, its extremes."""
    table, stat = pd.DataFrame(entries(result)).drop(columns="remark"), needed(result, "stat").name
    table["type"] += np.where(table.pop("continuum"), " (continuum)", "")
    table = table.dropna(axis="columns", how="all")
    found = elements(result, chosen(result, None)) or elements(result, with_role(result, "output"))
    resting = needed(result, "type").isin(["equilibrium", "diverged", "failed"]).all()
    values = {
        f"{each.name}" if resting else f"{each.name}_{name}": np.atleast_1d(each.sel({stat: name}).values)
        for each in found
        for name in (("mean",) if resting or len(found) > 3 else ("mean", "min", "max"))
    }
    return pd.concat([table, pd.DataFrame(values).rename(columns=lambda name: name + "_" * (name in table))], axis=1)


def _findings(result: xr.Dataset) -> list[str]:
    found, given = entries(result), options(result)
    real, starts = [each for each in found if each["type"] in ATTRACTING], needed(result, "basin").size
    kinds = listing(f"{each['type']} ({each['share']:.1%})" for each in real)
    first = f"{counted(len(real), 'attractor')} from {counted(starts, 'start')}: {kinds}." if real else ""
    findings = [first or f"None of {counted(starts, 'start')} reached an attractor."]
    findings += [
        f"Number {each['attractor']} is no attractor ({each['type']}, {each['share']:.1%}). {each['remark']}"
        for each in found
        if each["type"] not in ATTRACTING
    ]
    ranges = listing(
        (
            f"{name} from {spread(result[name])}"
            for name in with_role(result, "input")
            if result[name].dtype.kind == "f"
        ),
        6,
    )
    how = (
        "were given"
        if given["vary"]
        else f"were {'drawn' if given['draw'] else 'picked'} with seed {shown(given['seed'])}"
    )
    return [*findings, f"The starts {how}: {ranges}. Shares are of these starts, and a basin may lie outside them."]


def _data(result: xr.Dataset) -> dict[str, Any]:
    found, stat = entries(result), needed(result, "stat")
    quantities = elements(result, with_role(result, "state", "output"))
    for name in stat.values.tolist():
        values = {each.name: np.atleast_1d(each.sel({stat.name: name}).values) for each in quantities}
        for place, entry in enumerate(found):
            entry |= {name: {key: each[place] for key, each in values.items()}, "continuum": bool(entry["continuum"])}
    return {"attractors": found, "starts": to_table(result)}


VIEW = View(
    "Attractors",
    "The attractors, and the starts that lead to each. Hollow or grey marks are no attractors.",
    "longrun.attractors_figure:draw_attractors",
    _table,
    _findings,
    _data,
)
