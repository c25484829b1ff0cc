"""The figure of each estimator: a main panel, and others that show how far to trust it."""

from collections.abc import Callable, Sequence

import xarray as xr
from matplotlib.axes import Axes

from ecotone.views.canvas import Canvas
from ecotone.views.estimate import curves, nets, stages, years

Panel = Callable[[Axes, xr.Dataset], None]

_PANELS: dict[str, Sequence[Panel]] = {
    "select": (nets.selectivity, nets.residuals, nets.corrected),
    "growth": (curves.fitted, curves.residuals),
    "length-weight": (curves.on_logarithms, curves.residuals),
    "catch-curve": (curves.catch, curves.estimators),
    "length-converted": (curves.catch,),
    "mortality": (curves.lifespan,),
    "ogive": (curves.ogive,),
    "pmrn": (curves.reaction_norm, curves.maturing),
    "transitions": (stages.transitions,),
    "matrix": (stages.elasticity, stages.stable, stages.reproductive),
    "stochastic-growth": (stages.rates, stages.runs),
    "regression": (curves.fitted, years.slopes, years.residuals),
    "autocorrelation": (years.correlogram, years.series),
}


def draw_estimate(result: xr.Dataset, canvas: Canvas) -> list[Axes]:
    """Draw every panel or, on a single given axes, the main one."""
    panels = _PANELS[result.attrs["method"]][: 1 if canvas.single else None]
    axes = canvas.axes(len(panels), share=False, width=(6.2, 5.0, 4.4)[len(panels) - 1], height=3.9)
    for panel, ax in zip(panels, axes, strict=True):
        panel(ax, result)
    return axes
