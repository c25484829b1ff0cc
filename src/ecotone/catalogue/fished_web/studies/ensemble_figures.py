"""What predicts the rate that halves a target."""

import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.fished_web.studies.survey import LOCAL
from ecotone.views.style import COLOURS, panels

NAMES = {
    "unfished": "unfished biomass",
    "x": "metabolic rate x",
    "prey_vulnerability": "prey vulnerability",
    "trophic_level": "trophic level",
}
_AXES = {"x": ("1/d", "linear"), "prey_vulnerability": ("predators per prey", "linear"), "unfished": ("ugC/L", "log")}


def predictor_figure(targets: pd.DataFrame, ranks: pd.Series) -> Figure:
    figure, axes = panels(len(_AXES), width=3.7, height=3.3)
    for ax, (key, (unit, scale)) in zip(axes, _AXES.items(), strict=True):
        ax.plot(targets[key], targets["halving_rate"], "o", markersize=3.5, alpha=0.6)
        ax.set(xscale=scale, yscale="log", xlabel=f"{NAMES[key]} ({unit})", ylabel="halving rate (1/d)")
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)
        ax.set_title(f"rank correlation {ranks[key]:+.2f}", fontsize="medium")
    return figure


def correlation_figure(ranks: pd.Series, webs: int) -> Figure:
    figure, (ax,) = panels(width=7.5, height=5.4)
    groups = {"of the target": ranks[list(LOCAL)], "of its web": ranks.drop(list(LOCAL))}
    for (label, group), colour in zip(groups.items(), COLOURS, strict=False):
        ordered = group.sort_values(key=abs, ascending=False)
        ax.barh([NAMES.get(key, key) for key in ordered.index], ordered, color=colour, label=label)
    chance = 2 / webs**0.5
    ax.axvspan(-chance, chance, color="0.92", zorder=0, label=f"chance, for a property of {webs} webs")
    ax.axvline(0, color="0.2", linewidth=0.6)
    ax.set(xlabel="rank correlation with the halving rate", xlim=(-1, 1), ylim=(len(ranks) - 0.4, -0.6))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
