"""The account of a best policy."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted
from ecotone.views.kinds import View
from ecotone.views.numbers import shown


def _best(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs["found"])["values"]


def table(result: xr.Dataset) -> pd.DataFrame:
    texts = {name: result[name].values for name in ("unit", "bound") if any(result[name].values)}
    return pd.DataFrame({"parameter": result.parameter.values, "best": list(_best(result).values()), **texts})


def objective_name(result: xr.Dataset) -> str:
    options = json.loads(result.attrs["recipe"])["options"]
    return f"{'present value of ' * (options['discount'] is not None)}{options['maximize'] or options['minimize']}"


def findings(result: xr.Dataset) -> list[str]:
    options, count = json.loads(result.attrs["recipe"])["options"], int(result.attrs["replicates"])
    discounted, unit = options["discount"] is not None, result.attrs["objective_unit"]
    first = options["since"] if discounted else options["until"] - options["tail"]
    value = shown(float(result.objective)) + f" {unit}" * bool(unit and not discounted)
    noise = f" ± {shown(float(result.objective_se), 2)} (SE of {counted(count, 'new run')})" * (count > 1)
    lines = [
        f"The {'largest' if options['maximize'] else 'smallest'} {objective_name(result)} is {value}{noise}, over "
        f"t = {first:.10g} to {options['until']:.10g}. The search took {counted(int(result.attrs['runs']), 'run')}."
    ]
    for text, slack, binding, broken in zip(
        *(result[name].values for name in ("constraint", "slack", "binding", "broken")), strict=True
    ):
        if count > 1:
            state = f"is broken in {broken:.0%} of the new runs{', and binds' * bool(binding)}"
        else:
            state = (
                f"is missed by {shown(-slack, 4)}"
                if slack < 0
                else "binds"
                if binding
                else f"is met with {shown(slack, 4)} to spare"
            )
        lines.append(f"{text} {state}.")
    return lines


def data(result: xr.Dataset) -> dict[str, Any]:
    constraints = {name: result[name].values for name in ("constraint", "slack", "binding", "broken")}
    return {
        "best": _best(result),
        **{name: result[name].item() for name in ("objective", "objective_se")},
        "feasible": bool(result.feasible),
        "on_bound": {key: end for key, end in zip(result.parameter.values, result.bound.values, strict=True) if end},
        "constraints": pd.DataFrame(constraints).astype({"binding": np.bool_}),
    }


VIEW = View(
    "Best policy",
    "The objective along each input, with the others at their best. Dotted where a constraint is broken.",
    "optimum_figure:draw_optimum",
    table,
    findings,
    data,
)
