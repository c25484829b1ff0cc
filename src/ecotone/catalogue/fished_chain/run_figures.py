"""Time series and phase plots of single runs."""

from collections.abc import Mapping

import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.fished_chain.drawing import name_axes
from ecotone.model.base import Model
from ecotone.views.style import COLOURS, panels


def portraits(model: Model, runs: Mapping[str, xr.Dataset], days: float = 600) -> Figure:
    """Draw a row for each run: its first `days`, then its whole path in two planes, with the last tenth dark."""
    figure, axes = panels(3 * len(runs), width=3.7, height=2.6)
    for row, (title, run) in enumerate(runs.items()):
        series, *planes = axes[3 * row : 3 * row + 3]
        early, late = run.sel(time=slice(0, days)), run.sel(time=slice(0.9 * run.time.values[-1], None))
        series.plot(early.time, early.B_T, linewidth=0.8, label="fish (ugC/L)")
        series.plot(early.time, early.E, linewidth=0.8, label="employment (effort)")
        series.set(xlabel="time (d)", ylabel="B_T (ugC/L), E (effort)")
        series.set_title(title, fontsize="medium", loc="left")
        for ax, (x, y) in zip(planes, (("B_T", "E"), ("B_B", "B_I")), strict=True):
            ax.plot(run[x], run[y], color="0.75", linewidth=0.4)
            ax.plot(late[x], late[y], color=COLOURS[6], linewidth=0.8)
            ax.plot(late[x][-1], late[y][-1], "o", color=COLOURS[6], markersize=3)
            name_axes(ax, model, x, y)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


CAPTION = "Left: the first days. Middle and right: the whole path in grey, and its last tenth in black."
