"""The account of a list of equilibria."""

from typing import Any

import pandas as pd
import xarray as xr

from ecotone.base.text import counted
from ecotone.io.results import own, with_role
from ecotone.views.kinds import View
from ecotone.views.numbers import shown
from ecotone.views.steady_rows import eigenvalues, headline, held, named_values


def rows_of(result: xr.Dataset) -> list[xr.Dataset]:
    dim = with_role(result, "equilibrium")[0]
    return [result.isel({dim: k}) for k in range(result.sizes[dim])] if dim in result.dims else [result]


def _leading(row: xr.Dataset) -> str:
    real, imaginary = next(iter(eigenvalues(row)), (None, 0))
    return shown(real, 4) + (f" ± {shown(abs(imaginary), 4)}i" if imaginary else "")


def table(result: xr.Dataset) -> pd.DataFrame:
    leading = f"leading {'multiplier' if result.attrs['time_steps'] else 'eigenvalue'}"
    return pd.DataFrame(
        [
            headline(row)
            | {"type of equilibrium": f"{own(row, 'type')}{'' if own(row, 'feasible') else ', infeasible'}"}
            | {leading: _leading(row)}
            for row in rows_of(result)
        ]
    )


def findings(result: xr.Dataset) -> list[str]:
    stable, feasible = own(result, "stable"), own(result, "feasible")
    what = ("seasonal orbit", None) if result.attrs["seasons"] else ("equilibrium", "equilibria")
    starts = result.attrs["starts"]  # none, if the model finds its own equilibria
    found = [f"{counted(stable.size, *what)}, {stable.sum()} stable{f', from {starts:,} starts' * bool(starts)}."]
    if result.attrs["seasons"]:
        found.append("Each is given by its state at the start of a period.")
    if not feasible.all():
        found.append(
            "An infeasible one is negative in a state that stays positive. Give that state min = 0 to leave it out."
        )
    if "undefined" in own(result, "type"):
        found.append("Where the type is undefined the equations are not smooth, as at 0/0.")
    if not stable.any():
        found.append(f"None is stable. The verb {'attractors' if starts else 'simulate'} shows what runs do instead.")
    return found + held(result)


def data(result: xr.Dataset) -> dict[str, Any]:
    rows = [
        {
            "state": named_values(row, "state"),
            "outputs": named_values(row, "output"),
            **{key: own(row, key).item() for key in ("stable", "type", "feasible")},
            "multipliers" if result.attrs["time_steps"] else "eigenvalues": eigenvalues(row),
        }
        for row in rows_of(result)
    ]
    return {"equilibria": rows, **{key: bool(result.attrs[key]) for key in ("continuum", "may_be_incomplete")}}


VIEW = View(
    "Equilibria",
    "The equilibria: filled if stable, hollow if not.",
    "phase_planes:draw_equilibria",
    table,
    findings,
    data,
)
