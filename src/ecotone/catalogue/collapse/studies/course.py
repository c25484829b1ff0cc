"""How does one collapse unfold?"""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.base.errors import ComputationError
from ecotone.base.text import counted, listing
from ecotone.catalogue.collapse.studies.shared import CONTROLS, model_of, needs_one, variant, words
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.flows.rates import MODES
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, literal, panels

_NAMED = 7


def answer(setup: Setup) -> Section:
    model = model_of(setup)
    inputs, names = model.inputs(), model.network.names
    chosen = bool(inputs["collapsed"])
    lost = int(inputs["collapsed"]) - 1 if chosen else int(variant(setup, model)["impact_rank"].values.argmin())
    runs, findings = {}, [f"{names[lost]} collapses{'' if chosen else ', which does most harm under donor control'}."]
    for mode in MODES:
        try:
            runs[mode] = simulate(model.replace(collapsed=names[lost], control=mode)).drop_isel(compartment=lost)
            findings.append(_outcome(mode, runs[mode], lost))
        except ComputationError as error:
            findings.append(f"Under {words(mode)} control the run fails. {error}")
    return Section(
        "The course of one collapse",
        findings,
        {"Stocks relative to their equilibrium. The dotted line is theta.": _figure(runs, inputs["theta"])}
        if runs
        else {},
        numbers={"collapsed": names[lost], "final": {mode: run["s"][-1].to_series() for mode, run in runs.items()}},
        method=f"{counted(int(inputs['horizon_steps']), 'step')} of {inputs['dt']:.4g} time units.",
    )


def _outcome(mode: str, run: xr.Dataset, lost: int) -> str:
    times = np.delete(run["extinct_at"].values, lost)
    order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    named = listing((f"{run['compartment'].values[i]} (step {times[i]:.0f})" for i in order), 4)
    extinct = f"{counted(len(order), 'compartment falls', 'compartments fall')} below theta: {named}"
    total = run["total_stock"].values
    return (
        f"Under {words(mode)} control, {extinct if len(order) else 'no compartment falls below theta'}. "
        f"The total stock of the rest ends at {num(total[-1] / total[0])} times its start."
    )


def _figure(runs: dict[str, xr.Dataset], theta: float) -> Figure:
    figure, axes = panels(len(runs), width=3.8, height=4)
    moved = np.max([abs(np.log(np.clip(run["s"].values, theta, 1 / theta))).mean(axis=0) for run in runs.values()], 0)
    named = np.sort(np.argsort(-moved, kind="stable")[:_NAMED])
    for ax, (mode, run) in zip(axes, runs.items(), strict=True):
        _panel(ax, run, named, theta)
        ax.set_title(words(mode), fontsize="medium")
    axes[0].set_ylabel("relative stock")
    legend(figure, 4)
    return figure


def _panel(ax: Axes, run: xr.Dataset, named: np.ndarray, theta: float) -> None:
    time, stocks = run["elapsed"].values, np.maximum(run["s"].values, theta / 100)
    ax.plot(time, stocks, color="0.8", linewidth=0.5)
    for colour, i in zip(COLOURS, named, strict=False):
        ax.plot(time, stocks[:, i], color=colour, linewidth=1.3, label=literal(run["compartment"].values[i])[:30])
    ax.axhline(theta, color="0.3", linestyle=":", linewidth=1)
    ax.set(yscale="log", ylim=(theta / 10, min(2 * stocks.max(), 100 / theta)), xlabel="time, in the unit of the data")


STUDY = Study("course", "How does one collapse unfold over time?", answer, CONTROLS, needs_one)
