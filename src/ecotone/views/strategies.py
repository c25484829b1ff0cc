"""The account of singular strategies along one input."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.regimes import branches_of
from ecotone.io.results import own, with_role
from ecotone.views.evolution import entry, rows_of, strategy
from ecotone.views.kinds import View
from ecotone.views.numbers import shown

CHANGES = {
    "disruptive": "selection turns between stabilising and disruptive",
    "fold": "two singular strategies meet and vanish",
    "branch": "it gains or loses its attraction",
    "hopf": "evolution starts or stops cycling around it",
    "bound": "it leaves or reaches a bound",
}


def stretches(result: xr.Dataset) -> list[tuple[str, np.ndarray]]:
    """Split the branches by kind. A row at which the kind changes belongs to both sides."""
    kinds, changes, found = own(result, "kind"), own(result, "change"), []
    for rows in branches_of(result):
        plain = [kinds[b] if changes[a] or kinds[a] in ("neutral", "boundary") else kinds[a] for a, b in pairwise(rows)]
        plain = [
            kinds[a] if changes[b] and not changes[a] else kind
            for kind, a, b in zip(plain, rows, rows[1:], strict=False)
        ]
        for kind, places in groupby(range(len(plain)), plain.__getitem__):
            first, *others = places
            found.append((kind, rows[first : first + len(others) + 2]))
    return found


def table(result: xr.Dataset) -> pd.DataFrame:
    name, rows = with_role(result, "input")[0], rows_of(result)
    return pd.DataFrame(
        [
            {
                "kind of strategy": kind,
                f"{name} from": result[name].values[first],
                f"{name} to": result[name].values[last],
            }
            | {f"{trait} from": value for trait, value in strategy(rows[first]).items()}
            | {f"{trait} to": value for trait, value in strategy(rows[last]).items()}
            for kind, stretch in stretches(result)
            for first, last in [sorted(stretch[[0, -1]], key=result[name].values.__getitem__)]
        ]
    )


def findings(result: xr.Dataset) -> list[str]:
    name, changes = with_role(result, "input")[0], own(result, "change")
    found = [
        f"At {name} = {shown(result[name].values[k])} {CHANGES[changes[k]]}." for k in np.flatnonzero(changes != "")
    ]
    return list(dict.fromkeys(found)) or [
        "No strategy changes its kind." if len(changes) else "No singular strategy was found."
    ]


def data(result: xr.Dataset) -> dict[str, Any]:
    name = with_role(result, "input")[0]
    rows = [
        entry(row) | {"at": {name: row[name].values}, "branch": own(row, "branch"), "change": own(row, "change").item()}
        for row in rows_of(result)
    ]
    return {"singular": rows, "points": [row for row in rows if row["change"]]}


VIEW = View(
    "Evolution", "Singular strategies: solid where they attract.", "invasibility:draw_strategies", table, findings, data
)
