"""The steady profiles along the lake, and what noise makes of them."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.equilibria import equilibria
from ecotone.analysis.simulate import simulate
from ecotone.catalogue.lake.studies.lakes import coarse, intervals_of, lasting, mixed, needs_fine_grid, resolved
from ecotone.catalogue.reporting import claim, joined, legend
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

STATED_NOISE = 1.6


def answer(setup: Setup) -> Section:
    fine, rough = resolved(setup, 10), coarse(setup)
    steady, even = _stable(equilibria(fine)), _stable(equilibria(mixed(setup)))
    means = steady["mean_P"].values
    noisy = {
        kappa: simulate(rough.replace(kappa=kappa), lasting(rough, 600), every=lasting(rough, 1), seed=setup.seed)
        for kappa in (rough.values["kappa"], STATED_NOISE)
    }
    loud = noisy[STATED_NOISE]["P"][100:, 1:-1]
    spread, negative = loud.std("x").mean().item(), (loud < 0).mean().item()
    findings = [
        f"Without noise the stable profiles have a mean P of {joined(f'{mean:.4f}' for mean in means)}. "
        f"The well-mixed lake has {joined(f'{level:.4f}' for level in even['P'].values)}.",
        claim(
            setup,
            f"with kappa = {STATED_NOISE} phosphorus stays near a steady state.",
            spread < fine.values["r"] / fine.values["s"] / 2,
            f"At that intensity P has an SD of {spread:.3g} along the lake, and is negative in {negative:.0%} of it.",
        ),
    ]
    return Section(
        "Profiles along the lake",
        findings,
        {"The stable profiles, and the end of a run with noise, as in the source's Figure 5.": _figure(steady, noisy)},
        numbers={"mean_P": means, "stated_noise_sd": spread, "stated_noise_negative": negative},
        method=f"Steady profiles have {intervals_of(fine):,} intervals, and runs {intervals_of(rough):,}.",
    )


def _stable(found: xr.Dataset) -> xr.Dataset:
    kept = found.isel(equilibrium=found["stable"].values)
    return kept.isel(equilibrium=np.argsort(kept.get("mean_P", kept["P"]).values))


def _figure(steady: xr.Dataset, noisy: dict[float, xr.Dataset]) -> Figure:
    figure, axes = panels(1 + len(noisy), width=3.6)
    for level, profile in zip(steady["mean_P"].values, steady["P"], strict=True):
        axes[0].plot(steady["x"], profile, label=f"stable profile, mean P = {level:.3g}")
    axes[0].set(title="no noise", ylabel="phosphorus, P")
    for ax, (kappa, run) in zip(axes[1:], noisy.items(), strict=True):
        ax.plot(steady["x"], steady["P"].T, linewidth=0.8)
        ax.plot(run["x"], run["P"][-1], color="black", linewidth=0.8, label="end of a run with noise")
        ax.set_title(f"kappa = {kappa:g}" + ", as stated" * (kappa == STATED_NOISE))
    for ax in axes:
        ax.set_xlabel("position, x")
    legend(figure)
    return figure


STUDY = Study("profiles", "What do the two states look like along the lake?", answer, unfit=needs_fine_grid)
