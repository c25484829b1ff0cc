"""Where risk aversion goes under imitation, from several starts and in several shock regimes."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import claim, joined, legend, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import runs
from ecotone.engines.firms.model import FirmsModel
from ecotone.views.report import Section
from ecotone.views.style import panels

_STARTS, _Q = (0.1, 1.0, 3.0), (0.02, 0.1, 0.3)


def answer(setup: Setup) -> Section:
    model = runs.economy(setup)
    until, count = (100_000, 10) if setup.full else (20_000, 4)
    size = {"until": until, "tail": 5000, "replicates": count}
    grid = runs.means(setup, model, {"q": _Q, "r": _STARTS}, ("r_mean", "r_sd"), **size)
    drift = runs.means(setup, model.replace(s=0), {"r": _STARTS}, ("r_mean",), **size)["r_mean"]
    ends = runs.mean(grid["r_mean"])
    left = np.ptp(ends, axis=1) / np.ptp(_STARTS)
    findings = [
        f"At q = {q:g}, mean r goes from {nums(_STARTS)} to {joined(map(runs.estimate, grid['r_mean'].sel(q=q)))}."
        for q in _Q
    ]
    findings += [
        f"If imitation ignores profit, errors alone take it to {joined(map(runs.estimate, drift))}.",
        claim(
            setup,
            "r has an attractor that depends on the shock regime.",
            left.max() < 0.25,
            f"After {until:,} steps, {nums(100 * left)}% of the gap between the starts is left. "
            "Less than 25% would count as settled.",
        ),
    ]
    table = runs.summary(grid)
    return Section(
        "Where risk aversion settles",
        findings,
        {"Mean r in one run from each start, with the range among firms.": _figure(setup, model, grid, until)},
        {"By regime and starting r": table},
        {"learning": table, "drift": runs.summary(drift.to_dataset())},
        f"Means over the last 5,000 of {until:,} steps. ± is the standard error over {count} replicates.",
    )


def _figure(setup: Setup, model: FirmsModel, grid: xr.Dataset, until: int) -> Figure:
    figure, axes = panels(len(_Q), width=3.8)
    for ax, q in zip(axes, _Q, strict=True):
        for r in _STARTS:
            names = ["r_mean", "r_min", "r_max"]
            run = simulate(model.replace(q=q, r=r), until, every=until // 100, outputs=names, seed=setup.seed)
            (line,) = ax.plot(run["time"], run["r_mean"], linewidth=1.2, label=f"from r = {r:g}")
            ax.fill_between(run["time"], run["r_min"], run["r_max"], color=line.get_color(), alpha=0.2, linewidth=0)
            ends = grid["r_mean"].sel(q=q, r=r)
            ax.plot(np.full(len(ends), 1.03 * until), ends, "k_", label="ends of the replicates")
        ax.set(xlabel="step", ylabel=runs.LABELS["r"], ylim=(0, None))
        ax.set_title(f"q = {q:g}", fontsize="medium")
    legend(figure)
    return figure


STUDY = Study(
    "learning",
    "Where does risk aversion settle under each shock regime?",
    answer,
    ("q", "r", "learning", "tolerant"),
    runs.needs_choice,
)
