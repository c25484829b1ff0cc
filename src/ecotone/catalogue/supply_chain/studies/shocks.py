"""One shock to one sector of an undisturbed economy, as inputs range from substitutes to complements."""

from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.loading import build
from ecotone.catalogue.reporting import claim, legend, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.engines.firms.model import FirmsModel
from ecotone.views.report import Section
from ecotone.views.style import literal, panels

_H, _CUTS, _STEPS = (-1.0, 0.0, 1.0, 5.0, np.inf), (0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9), 400
_MOST_SECTORS = 20
_QUIET = {"q": 0, "p_rewire": 0, "learning": "off", "o": 1}
_EXAMPLE = {
    "sector": ["farms", "energy", "factories", "services", "imports", "value added", "output"],
    "farms": [10, 8, 16, 10, 6, 50, 100],
    "energy": [0, 15, 15, 15, 30, 75, 150],
    "factories": [50, 50, 100, 60, 40, 200, 500],
    "services": [5, 30, 60, 120, 15, 470, 700],
    "final demand": [35, 47, 309, 495, None, None, None],
}


def answer(setup: Setup) -> Section:
    own = bool({"table", "links", "tiers", "firms"} & set(setup.values))
    model = cast(FirmsModel, setup.model(**_QUIET) if own else _example(setup))
    ranking = _ranking(setup, model)
    hit = ranking.loc[ranking["total loss"].idxmax(), "sector"]
    key, several = f"sector_shock[{hit}]", len(model.economy.owner) > len(model.economy.firms)
    hs = _H if several else [0.0]
    grid = setup.sweep(model, {"h": hs, key: _CUTS}, until=_STEPS, tail=1, outputs=["loss_ratio", "activity"])
    grid = grid[["loss_ratio", "activity"]].sel(stat="final", drop=True).rename({key: "cut"})
    table = grid.to_dataframe().reset_index()
    caption = f"One step's cut in {hit}: its course at a cut of 50%, its total loss, and a cut of 10% in each sector."
    return Section(
        "A single shock",
        [*_findings(setup, grid, hit), _ranked(ranking)],
        {caption: _figure(setup, model, grid, key, ranking)},
        {f"Cuts in {hit}, after {_STEPS} steps": table, "A cut of 10% in each sector, at h = 0": ranking},
        {"cuts": table, "sectors": ranking, "sector": hit},
        f"Links are fixed and nothing else fails. Output lost over {_STEPS} steps is set against the direct loss. "
        + (
            f"Of more than {_MOST_SECTORS} sectors the largest are tried. "
            * (len(model.economy.sectors) > _MOST_SECTORS)
        )
        + ("" if own else "h needs several inputs, so this runs on an illustrative table. Give your own with --table."),
    )


def _example(setup: Setup) -> Any:
    shared = {name: value for name, value in setup.values.items() if name in ("o", "rationing", "inventories", "decay")}
    return build(setup.entry, {"table": pd.DataFrame(_EXAMPLE), **_QUIET, **shared})


def _ranking(setup: Setup, model: FirmsModel) -> pd.DataFrame:
    output = simulate(model, 1, outputs="output", seed=setup.seed)["output"].values[0]
    largest = np.argsort(-output, kind="stable")[:_MOST_SECTORS]
    cases = [{"sector_shock": (0.1 * (np.arange(len(output)) == each)).tolist()} for each in largest]
    ratio = setup.sweep(model, cases=cases, until=_STEPS, tail=1, outputs="loss_ratio")["loss_ratio"].sel(stat="final")
    table = pd.DataFrame({"sector": np.array(model.economy.sectors)[largest], "direct loss": 0.1 * output[largest]})
    table["total loss"], table["ratio"] = table["direct loss"] * ratio.values, ratio.values
    return table.sort_values("ratio", ascending=False, ignore_index=True)


def _findings(setup: Setup, grid: xr.Dataset, hit: str) -> list[str]:
    small, large = (grid["loss_ratio"].sel(cut=cut) for cut in (0.1, 0.5))
    heals = grid["activity"].sel(cut=0.5) > 1 - 1e-3
    faster, hs = large > small * (1 + 1e-6), grid["h"].values
    at = f"At h = {nums(hs[heals])}, a" if len(hs) > 1 else "A"
    findings = [
        f"{at} cut of 10% in {hit} costs {nums(small[heals])} times its direct loss, and a cut of 50% costs "
        f"{nums(large[heals])} times."
    ] * bool(heals.any())
    if not heals.all():
        findings.append(f"At h = {nums(hs[~heals])}, output has not recovered {_STEPS} steps after a cut of 50%.")
    least = f"The least ratio is {num(grid['loss_ratio'].min())}."
    where = (
        f"They do at h = {nums(hs[faster])}." if faster.any() else "A cut of 50% has no higher ratio than one of 10%."
    )
    return [
        *findings,
        claim(setup, "total losses exceed direct ones.", grid["loss_ratio"].min() > 1 + 1e-9, least),
        claim(setup, "losses grow faster than the shock.", faster.any(), where),
    ]


def _ranked(ranking: pd.DataFrame) -> str:
    first, last = ranking.iloc[0], ranking.iloc[-1]
    return (
        f"A cut is amplified most in {first['sector']}, {num(first['ratio'])} times, "
        f"and least in {last['sector']}, {num(last['ratio'])} times."
    )


def _figure(setup: Setup, model: FirmsModel, grid: xr.Dataset, key: str, ranking: pd.DataFrame) -> Figure:
    figure, (course, ratio, sectors) = panels(3, width=3.9, height=max(3.3, 0.2 * len(ranking)))
    for h in grid["h"].values:
        run = simulate(model.replace({"h": h, key: 0.5}), 40, outputs="activity", seed=setup.seed)
        course.plot(run["time"], run["activity"], label=f"h = {h:g}")
        ratio.semilogy(grid["cut"], grid["loss_ratio"].sel(h=h), "o-", markersize=3)
    course.set(xlabel="step", ylabel="production / undisturbed")
    ratio.set(xlabel="share of output cut", ylabel="total loss / direct loss")
    sectors.barh(
        range(len(ranking)),
        ranking["ratio"],
        color="0.6",
        tick_label=[literal(name)[:24] for name in ranking["sector"]],
    )
    sectors.set(xlabel="total loss / direct loss, h = 0")
    sectors.invert_yaxis()
    legend(figure)
    return figure


STUDY = Study(
    "shocks",
    "Does one shock cost more than its direct loss, and how does that depend on its size and on substitution?",
    answer,
    ("q", "h", "shock", "sector_shock", "shock_at", "prices", "activity"),
)
