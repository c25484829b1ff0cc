"""The regimes, run lengths and wording that the studies of the stand share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecotone.catalogue.replicates import Factors, Replicated, replicated
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model
from ecotone.views.style import panels

REGIMES = {
    "undisturbed": {"intensity": 0.0, "radius": 5.0, "p_kill": 1.0},
    "wind": {"intensity": 0.03, "radius": 20.0, "p_kill": 0.1},
    "gaps": {"intensity": 0.03, "radius": 5.0, "p_kill": 1.0},
    "frequent gaps": {"intensity": 0.06, "radius": 5.0, "p_kill": 1.0},
}
REGIME_TEXT = "Wind kills a tenth of the trees within 20 m, and a gap all within 5 m, each at an intensity of 0.03/yr."
DISTURBANCE = ("disturbance", "intensity", "rate", "radius", "p_kill")
STRUCTURE = {
    "lai": "leaf area index",
    "live_mass_kg_m2": "live biomass (kg/m2)",
    "heartwood_kg_m2": "heartwood (kg/m2)",
    "trees_per_ha": "trees per ha",
}
TRAITS = {"lma": "kg/m2", "h_mat": "m"}
_WIDEST = 20.0


def some(*names: str) -> dict[str, dict[str, float]]:
    return {name: REGIMES[name] for name in names}


def stand(setup: Setup, **defaults: Any) -> Model:
    """Load the stand, with steps of half a year unless the study is run in full."""
    return setup.model(**{"dt": 0.25 if setup.full else 0.5} | defaults)


def small_stand(setup: Setup, **defaults: Any) -> Model:
    """Load the stand on the smallest plot that holds the wind, unless it is run in full or needs the usual one."""
    usual = setup.full or {"stems", "radius"} & set(setup.values)
    return stand(setup, **({} if usual else {"side": 2 * _WIDEST}) | defaults)


def means(
    setup: Setup, model: Model, factors: Factors, outputs: Sequence[str], until: float, tail: float
) -> Replicated:
    return replicated(setup, model, factors, outputs, "mean", until=until, tail=tail, replicates=replicates(setup))


def replicates(setup: Setup) -> int:
    return 8 if setup.full else 4


def settling(setup: Setup) -> tuple[float, float]:
    """Return the length of a run without evolution, and that of its tail."""
    return (300, 150) if setup.full else (200, 100)


def method(setup: Setup, model: Model, until: float, tail: float) -> str:
    now = model.values
    return (
        f"Means over the last {tail:g} of {until:,g} years, on a plot of side {now['side']:g} m with steps of "
        f"{now['dt']:g} yr. ± is the standard error of {replicates(setup)} replicates, and a difference is clear "
        "if its 95% interval leaves out 0."
    )


def evolving(setup: Setup) -> Model:
    """Load a stand with mutation. The quick study takes larger mutations, to see evolution in a shorter time."""
    return small_stand(setup, p_mut=0.1, **({} if setup.full else {"sd_mut": 0.2}))


def traits(setup: Setup, model: Model, factors: Factors, until: float) -> tuple[Replicated, Replicated]:
    """Return the traits' means and ranges in the last quarter of the runs, and their distributions."""
    ends = [f"{which}_{trait}" for trait in TRAITS for which in ("mean", "low", "high")]
    found = means(setup, model, factors, [*ends, *(f"{trait}_shares" for trait in TRAITS)], until, until / 4)
    values = found.values
    widths = {f"range_{trait}": values[f"high_{trait}"] - values[f"low_{trait}"] for trait in TRAITS}
    return Replicated(factors, {name: values[name] for name in ends} | widths), found


def trait_figure(model: Model, found: Replicated, cases: Mapping[str, tuple[str, ...]]) -> Figure:
    figure, axes = panels(len(TRAITS), width=5)
    for ax, (trait, unit) in zip(axes, TRAITS.items(), strict=True):
        declared: Any = model.recorded[f"{trait}_shares"]
        edges, used = declared.axis.edges(model.batch().values), np.zeros(declared.size, dtype=bool)
        for label, levels in cases.items():
            shares = np.nan_to_num([found.mean(name, *levels) for name in declared.elements])
            ax.plot(np.sqrt(edges[:-1] * edges[1:]), shares, label=label)
            used |= shares > 0.002
        if used.any():
            ax.set_xlim(0.9 * edges[:-1][used].min(), 1.1 * edges[1:][used].max())
        ax.set(xlabel=f"{trait} ({unit})", ylabel="share of trees in a bin")
    legend(figure)
    return figure


def mutation(model: Model) -> str:
    return f"Mutations have p_mut = {num(model.values['p_mut'])} and sd_mut = {num(model.values['sd_mut'])}."


def needs_stand(setup: Setup) -> str:
    now = setup.model().values
    if "side" not in now:
        return "it is about a stand, and the variant is one tree"
    return f"wind needs a side of at least {2 * _WIDEST:g} m" if now["side"] < 2 * _WIDEST else ""


def needs_mutation(setup: Setup) -> str:
    if reason := needs_stand(setup):
        return reason
    now = evolving(setup).values
    return "" if now["p_mut"] and now["sd_mut"] else "it needs mutation, and p_mut or sd_mut is 0"
