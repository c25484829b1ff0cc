"""Random sets of nearly identical producers, against the curve of one producer."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.grazing import build
from ecotone.catalogue.grazing.draws import drawn_sets
from ecotone.catalogue.grazing.forms import names_of
from ecotone.catalogue.grazing.studies.histogram import takes_only
from ecotone.catalogue.reporting import claim, legend
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

WIDTH = 5e-3
_GONE, _SHORT, _SHOWN = 1e-6, 100, 12
_LABELS = {"X": "all producers, X", "Z": "consumer, Z", "gZ": "grazing pressure, g Z"}


def answer(setup: Setup) -> Section:
    counts = [len(setup.model().states) - 1] if "N" in setup.values else [2, 3]
    width, size = float(setup.values.get("width", WIDTH)), 2000 if setup.full else 500
    sets = {count: pd.DataFrame(drawn_sets(count, width, size, setup.seed)) for count in counts}
    ends = {count: outcomes(setup, count, cases) for count, cases in sets.items()}
    rows = [_row(count, ends[count], outcomes(setup, count, cases, _SHORT)) for count, cases in sets.items()]
    return Section(
        "Random sets of producers",
        [*map(_finding, rows), _verdict(setup, pd.concat(ends.values()))],
        {
            "Some of the runs, as in the source's Figures 13 and 14.": _runs(sets),
            "Where each set ends, as in Figures 15 and 16. e and g are the means of a set.": _scatter(ends),
        },
        {"Shares of the sets, and distances from the curve of one producer": pd.DataFrame(rows)},
        {str(row["N"]): row for row in rows},
        f"{size:,} sets for each N, run to t = {setup.model().about.until:,g}. Each r, g, e and K off the diagonal is "
        f"uniform over a width of {width:g}: around 1 for r and K, and around a random middle for g and e. The "
        f"consumer is extinct if Z < {_GONE:g} and it is still falling.",
    )


def outcomes(setup: Setup, count: int, cases: pd.DataFrame, until: float | None = None) -> pd.DataFrame:
    """Run each set, and measure its end against X = min(1, d/eg) and gZ = max(0, 1 - d/eg)."""
    final = setup.sweep(build(N=count), cases=cases, until=until).sel(stat="final")
    g, e = (cases[names_of(name, count)].to_numpy() for name in "ge")
    growth = (e * g * final[names_of("x", count)].to_array().values.T).sum(axis=1) - cases["d"]
    ends = pd.DataFrame({"d": cases["d"], "X": final["X"].values, "Z": final["Z"].values})
    ends["ratio"], ends["gZ"] = ends["d"] / (e.mean(axis=1) * g.mean(axis=1)), g.mean(axis=1) * ends["Z"]
    expected = np.minimum(1, ends["ratio"])
    ends["off"] = np.maximum(np.abs(ends["X"] - expected), np.abs(ends["gZ"] - (1 - expected)))
    return ends.assign(extinct=(ends["Z"] < _GONE) & (growth < 0))


def _row(count: int, ends: pd.DataFrame, early: pd.DataFrame) -> dict[str, Any]:
    return {
        "N": count,
        "extinct": ends["extinct"].mean(),
        "predicted": (ends["ratio"] > 1).mean(),
        "extinct_at_small_d": ends["extinct"][ends["d"] < 0.1].mean(),
        "extinct_below_threshold": ends["extinct"][ends["ratio"] < 1].mean(),
        "alive_above_threshold": (ends["Z"][ends["ratio"] > 1.02] > 1e-3).mean(),
        "distance_99": ends["off"].quantile(0.99),
        "largest_early_distance": early["off"].max(),
    }


def _finding(row: dict[str, Any]) -> str:
    return (
        f"With N = {row['N']} the consumer dies out in {row['extinct']:.1%} of the sets, and in "
        f"{row['extinct_at_small_d']:.0%} of those with d < 0.1. One producer predicts {row['predicted']:.1%} of all, "
        f"the share with d > e g. 99% of the sets end within {row['distance_99']:.2g} of its curve, but at "
        f"t = {_SHORT} some are still {row['largest_early_distance']:.2g} away."
    )


def _verdict(setup: Setup, ends: pd.DataFrame) -> str:
    viable = ends[ends["ratio"] < 1]
    lost = viable["ratio"][viable["extinct"]]
    evidence = f"It died out in {len(lost)} of the {len(viable)} sets with d < e g"
    evidence += f", at the lowest with d = {lost.min():.3f} e g." if len(lost) else "."
    if not (holds := bool((lost < 0.8).any())):
        evidence += " Extinction at a small d comes from a small e g, which a plot against d alone hides."
    return claim(setup, "several producers make the consumer die out at much smaller mortalities.", holds, evidence)


def _runs(sets: dict[int, pd.DataFrame]) -> Figure:
    figure, axes = panels(2 * len(sets), columns=2, width=5, height=2.6)
    for row, (count, cases) in enumerate(sets.items()):
        model, viable = build(N=count), cases["d"] < cases["e_1"] * cases["g_1"]
        for case in cases.groupby(viable).head(_SHOWN // 2).to_dict("records"):
            run = simulate(model.replace(case), 3 * _SHORT, every=0.5)
            for ax, name in zip(axes[2 * row :], "XZ", strict=False):
                ax.plot(run["time"], run[name], linewidth=0.9)
                ax.set(xlabel="time", ylabel=_LABELS[name], title=f"N = {count}")
    return figure


def _scatter(ends: dict[int, pd.DataFrame]) -> Figure:
    figure, axes = panels(4, columns=2, width=5, height=3)
    ratios = np.geomspace(1e-2, 1e2, 401)
    for (raw, scaled), name, curve in ((axes[:2], "X", ratios.clip(max=1)), (axes[2:], "gZ", 1 - ratios.clip(max=1))):
        for colour, (count, each) in zip(COLOURS, ends.items(), strict=False):
            raw.plot(each["d"], each[name], ".", color=colour, markersize=3.5, label=f"N = {count}")
            scaled.plot(each["ratio"], each[name], ".", color=colour, markersize=3.5)
        scaled.plot(ratios, curve, color="black", linewidth=0.8, label="one producer")
        raw.set(xlabel="consumer mortality, d", ylabel=_LABELS[name])
        scaled.set(xlabel="d/(e g)", ylabel=_LABELS[name], xscale="log", xlim=ratios[[0, -1]])
    legend(figure)
    return figure


STUDY = Study(
    "ensemble",
    "Do several nearly identical producers harm the consumer?",
    answer,
    unfit=lambda setup: takes_only(setup, "N", "width"),
)
