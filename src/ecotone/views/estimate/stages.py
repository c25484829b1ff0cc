"""Panels of matrices."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ecotone.views.estimate.curves import caption, legend
from ecotone.views.style import COLOURS, literal


def _name(axis: Axis, labels: np.ndarray) -> None:
    places = np.arange(0, len(labels), -(-len(labels) // 15))
    texts = [literal(label)[:18] for label in labels[places]]
    slanted = axis.axis_name == "x" and sum(map(len, texts)) > 24  # type: ignore[attr-defined]
    style: dict = {"rotation": 40, "ha": "right"} if slanted else {}
    axis.set_ticks(places, texts, fontsize="small", **style)


def transitions(ax: Axes, result: xr.Dataset) -> None:
    edges = result["edges"].values
    cells = ax.pcolormesh(edges, edges, result["transitions"].values, cmap="Blues", vmin=0, rasterized=len(edges) > 70)
    ax.plot(edges[[0, -1]], edges[[0, -1]], color="0.5", linewidth=0.7)
    ax.figure.colorbar(cells, ax=ax, label="probability")
    ax.set(xlabel=caption(result["from"]), ylabel=caption(result["to"]))


def elasticity(ax: Axes, result: xr.Dataset) -> None:
    name = "elasticity" if result["elasticity"].notnull().all() else "matrix"
    ax.figure.colorbar(ax.imshow(result[name].values, cmap="Blues", vmin=0, aspect="auto"), ax=ax, label=name)
    _name(ax.xaxis, result["from"].values)
    _name(ax.yaxis, result["to"].values)
    ax.set(xlabel="from", ylabel="to")


def _bars(ax: Axes, values: xr.DataArray, label: str) -> None:
    ax.bar(np.arange(len(values)), values.fillna(0), color=COLOURS[0])
    _name(ax.xaxis, values[values.dims[0]].values)
    ax.set_ylabel(label)
    if values.isnull().all():
        ax.text(0.5, 0.7, "not defined", transform=ax.transAxes, ha="center")


def stable(ax: Axes, result: xr.Dataset) -> None:
    _bars(ax, result["stable_stage"], "stable share")


def reproductive(ax: Axes, result: xr.Dataset) -> None:
    _bars(ax, result["reproductive_value"], "reproductive value")


def rates(ax: Axes, result: xr.Dataset) -> None:
    ax.plot(result["growth_rate"].values, "o", color=COLOURS[0], label="each matrix alone")
    ax.axhline(result["estimate"].sel(parameter="lambda_s").item(), color=COLOURS[1], label="in random order")
    _name(ax.xaxis, result["matrix"].values)
    ax.set(ylabel="growth rate, λ", xmargin=0.15)
    legend(ax)


def runs(ax: Axes, result: xr.Dataset) -> None:
    growth = result["run_growth"].values
    ax.hist(growth, 25, range=(growth.min() - 1e-6, growth.max() + 1e-6), color="0.82")
    lines = {"log_lambda_s": "their mean", "tuljapurkar": "Tuljapurkar", "log_lambda_mean_matrix": "mean matrix"}
    for (name, label), colour, dashes in zip(lines.items(), COLOURS[1:], ("-", "--", ":"), strict=False):
        ax.axvline(result["estimate"].sel(parameter=name).item(), color=colour, linestyle=dashes, label=label)
    ax.set(xlabel="mean yearly log growth of a run", ylabel="runs")
    ax.locator_params(axis="x", nbins=5)
    legend(ax)
