"""The unfished chain over body sizes and productivity."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.curves import peak
from ecotone.catalogue.fished_chain.drawing import name_axes
from ecotone.catalogue.fished_chain.scenarios import SPECIES, levels, mean, needs
from ecotone.catalogue.fished_chain.wording import span
from ecotone.catalogue.reporting import claim, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_RANGES = {"x_T": (0.02, 0.08), "x_I": (0.02, 0.2), "r": (0.3, 2.1), "K": (200, 900)}


def answer(setup: Setup) -> Section:
    model, count = setup.model(H=0), 41 if setup.full else 13

    def run(**vary: object) -> xr.Dataset:
        return setup.sweep(model, vary, outputs=SPECIES, whole_cycles=True)

    curves = {name: run(**{name: np.linspace(*ends, count)}) for name, ends in _RANGES.items()}
    pairs = {
        pair: run(**{name: levels(setup, name, np.linspace(*_RANGES[name], count)) for name in pair})
        for pair in (("x_T", "x_I"), ("r", "K"))
    }
    heavy, light = mean(run(mass_factor=model.values["mass_factor"] * np.array([1, 1 / 3]))).B_T.values
    productive = mean(pairs["r", "K"]).B_T.values
    findings = [
        f"Unfished, the chain holds {num(heavy)} ugC/L of fish at x_T = {num(model.values['x_T'])}.",
        _optimum(setup, mean(curves["x_T"])),
        claim(
            setup,
            "a threefold lighter fish has 75% less biomass.",
            abs(light / heavy - 0.25) < 0.05,
            f"It has {1 - light / heavy:.0%} less.",
        ),
        _productivity(setup, productive if productive.size > 1 else [mean(curves[name]).B_T for name in ("r", "K")]),
        _stability(setup, [*curves.values(), *pairs.values()]),
    ]
    return Section(
        "The pristine chain",
        findings,
        {"Unfished biomass as one parameter changes. A run that still swings has a band.": _figure(model, curves)},
        {
            f"Mean biomass (ugC/L) over {' and '.join(pair)}": mean(grid)[list(SPECIES)].to_dataframe().reset_index()
            for pair, grid in pairs.items()
        },
        {"B_T": heavy, "B_T_threefold_lighter": light, "B_T_over_r_and_K": [productive.min(), productive.max()]},
        "Runs of 5,000 days. Each curve changes one parameter over the source's range and keeps the others. "
        "The tables change two together.",
    )


def _optimum(setup: Setup, means: xr.Dataset) -> str:
    top, product = peak(means.x_T, means.B_T), (means.x_T * means.B_T).values
    ratio = top.at / setup.model().values["x_I"]
    shape = "is proportional to 1/x_T, and " if np.ptp(product) < 1e-4 * product.max() else ""
    where = f"the edge of the range, x_T = {num(top.at)}" if top.on_bound else f"x_T/x_I = {num(ratio)}"
    holds = not top.on_bound and abs(ratio - 0.2) < 0.05
    return claim(setup, "fish biomass peaks near x_T/x_I = 0.2.", holds, f"It {shape}is highest at {where}.")


def _productivity(setup: Setup, stocks: object) -> str:
    values = np.asarray(stocks)
    holds = np.nanmin(values) > 0.9 * np.nanmax(values)
    return claim(
        setup, "r and K hardly matter.", holds, f"Over their ranges they move the fish from {span(values)} ugC/L."
    )


def _stability(setup: Setup, grids: list[xr.Dataset]) -> str:
    swinging = np.concatenate([(each.B_I.sel(stat="sd") > 0.01 * mean(each).B_I).values.ravel() for each in grids])
    evidence = f"{swinging.sum()} of {len(swinging)} runs still swing at the end."
    return claim(setup, "the unfished chain always settles.", not swinging.any(), evidence)


def _figure(model: Model, curves: dict[str, xr.Dataset]) -> Figure:
    figure, axes = panels(len(curves), columns=2)
    for ax, (name, grid) in zip(axes, curves.items(), strict=True):
        for state in SPECIES:
            ax.plot(grid[name], mean(grid)[state], label=grid[state].long_name)
            ax.fill_between(grid[name], grid[state].sel(stat="min"), grid[state].sel(stat="max"), alpha=0.15)
        name_axes(ax, model, name, "B_T")
        ax.set(ylabel="biomass (ugC/L)", ylim=(0, None))
        ax.locator_params(axis="x", nbins=6)
    legend(figure)
    return figure


STUDY = Study(
    "pristine", "How do body size and productivity shape the unfished chain?", answer, ("H", "E"), needs(mu=0)
)
