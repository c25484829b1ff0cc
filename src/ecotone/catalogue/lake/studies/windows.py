"""One shift from clear to turbid, seen through windows of three sizes."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.coarsen import coarsen
from ecotone.analysis.simulate import simulate
from ecotone.catalogue.lake.studies.lakes import coarse, intervals_of, lasting, needs_space
from ecotone.catalogue.reporting import claim, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import panels

_PLACES = ((0.23, 0.24), (0.20, 0.26))  # as shares of the length
_BAND = (0.8, 1.2)  # in units of K


def answer(setup: Setup) -> Section:
    model, count = coarse(setup), 40 if setup.full else 10
    values, until = model.values, lasting(model, 600)
    band = (_BAND[0] * values["K"], _BAND[1] * values["K"])
    runs = [simulate(model, until, every=until / 600, outputs="P", seed=count * setup.seed + k) for k in range(count)]
    seen = [coarsen(run, _windows(model), between=band).sel(quantity="P") for run in runs]
    table = seen[0][["nodes"]].to_dataframe()[["nodes"]].reset_index()
    for name in ("share_between", "sharpness", "noise"):
        table[name] = np.mean([each[name] for each in seen], axis=0)
    times = np.array([_turned_at(each["series"][-1], values["K"]) for each in seen])
    _, (ax,) = panels(width=8, height=3.6)
    return Section(
        "One shift at three scales",
        _findings(setup, table, times, until),
        {
            "Phosphorus over time and space in the first run, as in the source's Figure 6.": draw(runs[0], ax),
            "The same run through each window, as in Figure 7. The band is the middle of the jump.": _figure(seen[0]),
        },
        {f"Means of {count} runs": table},
        {"windows": table, "turned_at": times},
        f"{count} runs on {intervals_of(model):,} intervals, sampled 601 times. Sharpness is the share of time outside "
        f"{band[0]:g} < P < {band[1]:g}, and noise is the SD of successive differences. A finer grid turns sooner.",
    )


def _windows(model: Model) -> list[tuple[float, float] | str]:
    length = model.values["L"]
    return [*((low * length, high * length) for low, high in _PLACES), "whole"]


def _turned_at(series: xr.DataArray, level: float) -> float:
    times = series["time"].values[series.values >= level]
    return float(times[0]) if len(times) else np.nan


def _findings(setup: Setup, table: pd.DataFrame, times: np.ndarray, until: float) -> list[str]:
    turned, sizes = times[times > 0], f"windows of {nums(table['nodes'][:-1])} nodes and the whole lake"
    quieter = claim(
        setup,
        "averaging removes noise.",
        np.all(np.diff(table["noise"]) < 0),
        f"In {sizes}, the noise level is {nums(table['noise'])}.",
    )
    if not len(turned):
        return [f"No run turns from a mean P below K to one above it by t = {until:g}: there is no jump.", quieter]
    return [
        f"Mean P reaches K in {len(turned)} of {len(times)} runs, at t = {turned.mean():.0f} on average, and "
        f"between {turned.min():g} and {turned.max():g}.",
        claim(
            setup,
            "averaging blurs the jump.",
            np.all(np.diff(table["share_between"]) > 0),
            f"In {sizes}, the share of time in the middle of the jump is {nums(table['share_between'])}.",
        ),
        quieter,
    ]


def _figure(seen: xr.Dataset) -> Figure:
    figure, axes = panels(seen.sizes["window"], columns=1, width=8, height=1.8)
    for ax, window in zip(axes, seen["window"].values, strict=True):
        one = seen.sel(window=window)
        ax.axhspan(one["band_low"].item(), one["band_high"].item(), color="0.92")
        ax.plot(one["time"], one["series"], linewidth=0.9)
        ax.set(ylabel="P", ylim=(min(0, seen["series"].min().item()), 1.05 * seen["series"].max().item()))
        ax.set_title(f"{window}: sharpness {one['sharpness']:.2f}, noise {one['noise']:.3f}", loc="left", size="small")
    axes[-1].set_xlabel("time")
    return figure


def _unfit(setup: Setup) -> str:
    return needs_space(setup) or "its smallest window needs 100 intervals" * (intervals_of(coarse(setup)) < 100)


STUDY = Study("windows", "How does the scale of observation change how sharp the shift looks?", answer, unfit=_unfit)
