"""The account of a bifurcation diagram."""

from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.regimes import Regime, asked_range, branches_of, pieces, regimes
from ecotone.base.text import counted, listing
from ecotone.io.results import own, part, with_role
from ecotone.views.kinds import View
from ecotone.views.numbers import shown
from ecotone.views.steady_rows import eigenvalues, headline, held, is_spatial, named_values

# kind: (its label in figures, its name in sentences)
KINDS = {
    "fold": ("LP", "fold"),
    "branch": ("BP", "branch point"),
    "hopf": ("H", "Hopf point"),
    "period_doubling": ("PD", "period doubling"),
    "neimark_sacker": ("NS", "Neimark-Sacker point"),
    "cycle_fold": ("LPC", "fold of cycles"),
    "cycle_branch": ("BPC", "branch point of cycles"),
    "cycle_period_doubling": ("PD", "period doubling"),
    "cycle_neimark_sacker": ("NS", "torus bifurcation"),
    "cusp": ("CP", "cusp"),
    "bogdanov_takens": ("BT", "Bogdanov-Takens point"),
    "bautin": ("GH", "Bautin point"),
}
_ENDS = {
    "homoclinic": "ends at a homoclinic or heteroclinic orbit, where its period grows without bound, near",
    "hopf": "runs back into a Hopf point at",
    "unbounded": "grows without bound near",
    "zero": "reaches zero near",
    "long_period": "was left, with a very long period, at",
}


def plural(kind: str) -> str:
    """Name what a branch or a curve consists of."""
    return f"{KINDS[kind][1]}s" if kind in KINDS else {"equilibrium": "equilibria", "cycle": "cycles"}[kind]


def _row(diagram: xr.Dataset, index: int, stat: str = "final") -> xr.Dataset:
    return diagram.isel({with_role(diagram, "sample")[0]: index}).sel({with_role(diagram, "stat")[0]: stat})


def _at(diagram: xr.Dataset, index: int) -> dict[str, float]:
    return {name: float(diagram[name].values[index]) for name in with_role(diagram, "input")}


def _special(diagram: xr.Dataset) -> list[int]:
    return sorted(
        np.flatnonzero(own(diagram, "kind") != "").tolist(), key=lambda index: [*_at(diagram, index).values()]
    )


def _details(diagram: xr.Dataset, index: int) -> dict[str, Any]:
    found = {role: own(diagram, role)[index] for role in ("omega", "coefficient", "period") if with_role(diagram, role)}
    kind, steps = own(diagram, "kind")[index], diagram.attrs["time_steps"]
    names = {"period": "of_period"} if steps else {}
    if kind == "neimark_sacker":
        names |= {"omega": "angle", "coefficient": "d"}
    elif kind == "hopf":
        names |= {"coefficient": "l1"}
    elif kind != "bautin":
        del found["omega"]
    details = {names.get(key, key): value for key, value in found.items() if np.isfinite(value)}
    if "of_period" in details and details["of_period"] % 1 == 0:
        details["of_period"] = int(details["of_period"])
    return details | ({"criticality": word} if (word := own(diagram, "criticality")[index]) else {})


def _changes_stability(diagram: xr.Dataset, index: int) -> bool:
    """Tell whether a point has something stable next to it, on its own branch or on one that crosses there."""
    stable, numbers = own(diagram, "stable"), own(diagram, "branch")
    beside = [k for k in (index - 1, index + 1) if 0 <= k < len(stable) and numbers[k] == numbers[index]]
    if stable[beside].any() or own(diagram, "kind")[index] != "branch":
        return bool(stable[beside].any())
    name = with_role(diagram, "input")[0]
    x, near = diagram[name].values, 1e-7 * np.ptp(asked_range(diagram, name))
    return any(abs(each.start - x[index]) < near for each in regimes(diagram)[1:])


def table(diagram: xr.Dataset) -> pd.DataFrame:
    rows, line = [], part(diagram, "stable") is not None
    for index in _special(diagram):
        details, cyclic = _details(diagram, index), own(diagram, "solution")[index] == "cycle"
        words = [
            details.pop("criticality", ""),
            "of unstable states" * (line and not _changes_stability(diagram, index)),
        ]
        if "omega" in details:
            details["period"] = 2 * np.pi / details["omega"]
        words += [f"period {shown(details[key])}" for key in ("period", "of_period") if details.get(key, 1) != 1]
        state = headline(_row(diagram, index, "mean" if cyclic else "final"))
        kind, remark = own(diagram, "kind")[index], ", ".join(filter(None, [*words, "mean state" * cyclic]))
        rows.append({"kind of point": kind, **_at(diagram, index), **state, "remarks on it": remark})
    return pd.DataFrame(rows)


def _place(diagram: xr.Dataset, index: int, digits: int = 6) -> str:
    return listing(f"{name} = {shown(value, digits)}" for name, value in _at(diagram, index).items())


def findings(diagram: xr.Dataset) -> list[str]:
    branches, solutions, ends = branches_of(diagram), own(diagram, "solution"), own(diagram, "end")
    counts = Counter(solutions[rows[0]] for rows in branches)
    if part(diagram, "stable") is None:
        return [*_curves(diagram, counts), *held(diagram)]
    listed = listing(f"{counted(count, 'branch', 'branches')} of {plural(kind)}" for kind, count in counts.items())
    found = [f"{counted(len(_special(diagram)), 'special point')}, on {listed}."]
    for rows in branches:
        for index in rows[-1:] if ends[rows[0]] == "hopf" else rows[[0, -1]]:
            if ends[index] in _ENDS:
                found.append(f"A branch of {plural(solutions[index])} {_ENDS[ends[index]]} {_place(diagram, index)}.")
    return [*dict.fromkeys(found), *held(diagram), *_regimes(diagram)]


def _curves(diagram: xr.Dataset, counts: Mapping[str, int]) -> list[str]:
    """Count the curves in a plane, and say where those run on which a stable equilibrium is lost."""
    if not counts:
        return ["No special point was found in these ranges."]
    listed = listing(f"{counted(count, 'curve')} of {plural(kind)}" for kind, count in counts.items())
    special = len(_special(diagram))
    borders = [
        f"A stable equilibrium is lost at {plural(own(diagram, 'solution')[piece[0]])}, "
        f"roughly from {_place(diagram, piece[0], 3)} to {_place(diagram, piece[-1], 3)}."
        for rows in branches_of(diagram)
        for piece, tipping in pieces(rows, own(diagram, "tipping"))
        if tipping and len(piece) > 2
    ]
    first = f"{listed}, with {counted(special, 'special point')}." if special else f"{listed}."
    return [first, *dict.fromkeys(borders if len(borders) <= 8 else ())]


def _regimes(diagram: xr.Dataset) -> list[str]:
    """Word what is stable over each stretch of the input."""
    solutions = own(diagram, "solution")

    def worded(regime: Regime) -> str:
        kinds = Counter(solutions[rows[0]] for rows in regime.stable)
        nouns = (("equilibrium", "equilibria"), ("cycle", "cycles"))
        return " and ".join(counted(kinds[one], one, many) for one, many in nouns if kinds[one]) or "nothing found"

    groups = [(text, list(alike)) for text, alike in groupby(regimes(diagram), worded)]
    parts = [f"{text} from {shown(each[0].start, 5)} to {shown(each[-1].end, 5)}" for text, each in groups]
    return [f"Stable along {with_role(diagram, 'input')[0]}: {'; '.join(parts)}."] if len(parts) <= 12 else []


def _solution(diagram: xr.Dataset, index: int) -> dict[str, Any]:
    row = _row(diagram, index)
    found = {"at": _at(diagram, index), "state": named_values(row, "state"), "outputs": named_values(row, "output")}
    if own(diagram, "solution")[index] == "cycle":
        for stat in ("mean", "min", "max"):
            found[stat] = named_values(_row(diagram, index, stat), "state") | named_values(
                _row(diagram, index, stat), "output"
            )
        found["multipliers"] = eigenvalues(row)  # type: ignore[assignment]
    return found


def _branch(diagram: xr.Dataset, rows: np.ndarray) -> dict[str, Any]:
    part_of = diagram.isel({with_role(diagram, "sample")[0]: rows})
    found = {
        "kind": own(part_of, "solution")[0],
        "ends": [{"reason": own(diagram, "end")[index], "at": _at(diagram, index)} for index in rows[[0, -1]]],
        "at": {name: part_of[name].values for name in with_role(diagram, "input")},
        **{role: own(part_of, role) for role in ("stable", "period", "tipping") if part(diagram, role) is not None},
    }
    single = [
        name
        for name in with_role(diagram, "state", "output")
        if diagram[name].ndim == 2 and not is_spatial(diagram[name])
    ]
    stats = ("mean", "min", "max") if found["kind"] == "cycle" else ("mean",)
    return found | {
        stat: {name: part_of[name].sel({with_role(diagram, "stat")[0]: stat}).values for name in single}
        for stat in stats
    }


def data(diagram: xr.Dataset) -> dict[str, Any]:
    kinds, numbers = own(diagram, "kind"), own(diagram, "branch")
    points = [
        {"kind": kinds[index], **_solution(diagram, index), **_details(diagram, index), "branch": numbers[index]}
        for index in _special(diagram)
    ]
    return {"points": points, "branches": [_branch(diagram, rows) for rows in branches_of(diagram)]}


VIEW = View("Thresholds", "The bifurcation diagram.", "diagrams:draw_diagram", table, findings, data)
