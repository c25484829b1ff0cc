"""Figures of harvest curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecotone.catalogue.fished_chain.drawing import name_axes
from ecotone.catalogue.fished_chain.managed import HarvestCurve
from ecotone.catalogue.fished_chain.regimes import CYCLE, EQUILIBRIUM, EXTINCT, FAILED
from ecotone.catalogue.fished_chain.scenarios import SPECIES, effort_cost
from ecotone.catalogue.reporting import legend
from ecotone.views.style import COLOURS, panels

_REGIME_COLOURS = {EQUILIBRIUM: "#DDDDDD", CYCLE: "#E69F00", EXTINCT: "#000000", FAILED: "#CC79A7"}


def biomass_figure(curves: list[HarvestCurve]) -> Figure:
    """Draw the three species, and the regimes as bars."""
    figure, (*axes, bars) = panels(4, columns=2, width=4.8)
    for curve, colour in zip(curves, COLOURS, strict=False):
        for ax, name in zip(axes, SPECIES[::-1], strict=True):
            _curve(ax, curve, name, colour)
            low, high = (curve.grid[name].sel(stat=stat) for stat in ("min", "max"))
            ax.fill_between(curve.grid.H, low, high, color=colour, alpha=0.13, linewidth=0)
        if curve.model.values["target"] == "carnivore":
            axes[0].plot(curve.grid.H, curve.logistic_stock(curve.grid.H.values), ":", color=colour)
    for ax in axes:
        ax.set_ylim(-0.03 * ax.dataLim.ymax, 1.06 * ax.dataLim.ymax)
    _regime_bars(bars, curves)
    legend(figure, 4)
    return figure


def fishery_figure(curves: list[HarvestCurve]) -> Figure:
    """Draw catch and profit, with effort on a second axis."""
    figure, (catch, profit) = panels(2, width=4.8, height=3.8)
    q = curves[0].model.values["q"]
    for curve, colour in zip(curves, COLOURS, strict=False):
        for ax, name in ((catch, "Y"), (profit, "profit")):
            _curve(ax, curve, name, colour)
            ax.plot(*curve.best(name)[:2], "o", color=colour)
        if curve.model.values["target"] == "carnivore":
            _logistic(catch, profit, curve, colour)
    for ax in (catch, profit):
        ax.axhline(0, color="0.6", linewidth=0.6)
        ax.secondary_xaxis(
            "top", functions=(lambda H: np.divide(H, q), lambda E: np.multiply(E, q)), xlabel="employment, E (effort)"
        )
    legend(figure)
    return figure


def _curve(ax: Axes, curve: HarvestCurve, name: str, colour: str) -> None:
    ax.plot(curve.grid.H, curve.means(name), color=colour, label=f"x_T = {curve.model.values['x_T']:g}")
    name_axes(ax, curve.model, "H", name)


def _logistic(catch: Axes, profit: Axes, curve: HarvestCurve, colour: str) -> None:
    values, rates = curve.model.values, np.linspace(0, max(1.15 * curve.logistic.at, curve.collapse), 100)
    yields = rates * curve.logistic_stock(rates)
    catch.plot(rates, yields, ":", color=colour)
    if values["price"] == "fixed":
        costs = effort_cost(curve.model) * rates / values["q"] + values["fixed_cost"]
        profit.plot(rates, values["a"] * yields - costs, ":", color=colour)


def _regime_bars(ax: Axes, curves: list[HarvestCurve]) -> None:
    edge = max(curve.grid.H.values[-1] for curve in curves)
    for row, curve in enumerate(curves):
        for name, start, end in curve.regimes:
            width = (edge if end == curve.regimes[-1].end else end) - start
            ax.barh(row, width, 0.6, left=start, color=_REGIME_COLOURS[name], label=name)
        for start, end in curve.hydra:
            ax.barh(row, end - start, 0.3, left=start, color="#8C2D04", label="hydra effect")
    ax.set_yticks(range(len(curves)), [f"{curve.model.values['x_T']:g}" for curve in curves])
    ax.set(xlim=(-0.05 * edge, 1.05 * edge), ylim=(-1, len(curves)))
    name_axes(ax, curves[0].model, "H", "x_T")
