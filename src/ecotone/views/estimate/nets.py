"""Panels of gillnet selectivity."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from ecotone.views.estimate.curves import caption, legend
from ecotone.views.style import COLOURS, literal


def selectivity(ax: Axes, result: xr.Dataset) -> None:
    meshes = result["mesh"].values
    for i, colour in enumerate(colormaps["viridis"](np.linspace(0, 0.9, len(meshes)))):
        ax.plot(result["curve_x"], result["curve_y"].values[:, i], color=colour, label=f"{meshes[i]:g}")
    if len(meshes) <= 16:
        style = {"columnspacing": 0.8, "handlelength": 1, "fontsize": "x-small", "title_fontsize": "small"}
        ax.legend(title="mesh", ncols=min(len(meshes), 6), loc="upper center", frameon=False, **style)
    name = literal(result["curve"].item())
    ax.set(xlabel=caption(result["length"]), ylabel=f"selectivity ({name})", ylim=(0, 1.35), yticks=[0, 0.5, 1])


def residuals(ax: Axes, result: xr.Dataset) -> None:
    values = result["residual"].values
    length, mesh = np.meshgrid(result["length"], result["mesh"], indexing="ij")
    largest = max(np.nanmax(np.abs(values)), 2)
    for rows, colour in ((values > 0, COLOURS[0]), (values < 0, COLOURS[1])):
        area = np.abs(values[rows]) / largest * min(150, 3000 / len(values))
        ax.scatter(length[rows], mesh[rows], s=area, color=colour, alpha=0.8, linewidths=0)
    ax.set_title(
        f"Deviance residuals, up to {np.nanmax(np.abs(values)):.1f} (blue: more than fitted)", fontsize="small"
    )
    ax.set(xlabel=caption(result["length"]), ylabel="mesh")


def corrected(ax: Axes, result: xr.Dataset) -> None:
    caught = result["catch"].sum("mesh")
    ax.plot(result["length"], caught / caught.sum(), "o-", color="0.6", markersize=4, label="in the nets")
    ax.plot(result["length"], result["abundance"], "o-", color=COLOURS[0], markersize=4, label="corrected")
    ax.set(xlabel=caption(result["length"]), ylabel="share of fish", ylim=(0, None))
    legend(ax)
