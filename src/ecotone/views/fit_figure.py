"""The figure of a fit: data and model, residuals, and likelihood profiles."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone.base.text import lookup
from ecotone.views.canvas import Canvas, label
from ecotone.views.style import COLOURS, literal

_MOST_OUTPUTS, _PROFILES_IN_A_ROW = 4, 4


def draw_fit(
    result: xr.Dataset, canvas: Canvas, *, outputs: str | Sequence[str] | None = None, log: bool | None = None
) -> list[Axes]:
    known = list(dict.fromkeys(result.output.values.tolist()))
    asked = known[:_MOST_OUTPUTS] if outputs is None else [outputs] if isinstance(outputs, str) else outputs
    names = [lookup(name, known, "fitted output") for name in asked]
    if canvas.single:
        ax = canvas.axes(1)[0]
        _draw_series(result, ax, None, np.flatnonzero(np.isin(result.output.values, names)), log)
        return [ax]
    profiled = min(result.sizes["parameter"], 12) if "profile_value" in result else 0
    last = [min(_PROFILES_IN_A_ROW, profiled - first) for first in range(0, profiled, _PROFILES_IN_A_ROW)]
    rows = canvas.rows(
        [len(names)] * 2 + last, [3, 1.5] + [2] * len(last), width=max(7, 4.4 * len(names), 2.4 * max(last, default=0))
    )
    for name, ax, below in zip(names, *rows[:2], strict=True):
        _draw_series(result, ax, below, np.flatnonzero(result.output.values == name), log)
    for k, ax in enumerate(ax for row in rows[2:] for ax in row):
        _draw_profile(result.isel(parameter=k), ax)
    return [ax for row in rows for ax in row]


def _draw_series(result: xr.Dataset, ax: Axes, below: Axes | None, numbers: np.ndarray, log: bool | None) -> None:
    mixed, seen = (
        len(set(result.output.values[numbers])) > 1,
        result.observed.values[np.isin(result.series_of.values, numbers)],
    )
    for k, number in enumerate(numbers):
        one, colour = result.isel(series=number), COLOURS[k % len(COLOURS)]
        points = result.isel(observation=result.series_of.values == number)
        name = literal(one.output.item() if mixed else one.data_set.item())[:30] if len(numbers) > 1 else "data"
        dots: dict[str, Any] = {"color": colour if len(numbers) > 1 else "black"}
        dots["markersize"] = 3.5 if len(seen) < 300 else 1.5
        ax.plot(points.time, points.observed, "o", label=name, **dots)
        times, curve = (one.curve_time, one.curve) if np.isfinite(one.curve).any() else (points.time, points.fitted)
        ax.plot(times, curve, color=colour, label="model" if len(numbers) == 1 else None)
        ax.autoscale_view()
        if below:
            below.plot(points.time, points.residual, "o", **dots)
    if log or (
        log is None and set(result.likelihood.values[numbers]) == {"lognormal"} and seen.max() > 30 * seen.min()
    ):
        ax.set_yscale("log", nonpositive="mask")
    (low, high), level = ax.get_ylim(), json.loads(result.attrs["recipe"])["options"]["level"]
    for k, number in enumerate(numbers):
        one = result.isel(series=number)
        ax.fill_between(
            one.curve_time,
            np.maximum(one.curve_low, low),  # a log axis has no place for what is below zero
            np.maximum(one.curve_high, low),
            color=COLOURS[k % len(COLOURS)],
            alpha=0.18,
            label=f"{100 * level:g}% interval" if len(numbers) == 1 else None,
            linewidth=0,
        )
    first, epoch = result.isel(series=numbers[0]), json.loads(result.attrs["found"])["clock"]["epoch"]
    about = {"long_name": first.output_doc.item(), "units": first.output_unit.item()}
    clock = " ".join(filter(None, [result.attrs["time_unit"], epoch and f"since {epoch}"]))
    ax.set(ylim=(low, high), ylabel="value" if mixed else label(xr.DataArray(name=first.output.item(), attrs=about)))
    (below or ax).set_xlabel(literal("time" + f" ({clock})" * bool(clock)))
    if len(numbers) <= len(COLOURS):
        ax.legend(fontsize="small", frameon=False)
    if below:
        below.axhline(0, color="0.6", linewidth=0.8)
        below.set(xlim=ax.get_xlim(), ylabel="residual (SD)")


def _draw_profile(one: xr.Dataset, ax: Axes) -> None:
    limit = float(one.profile_limit)
    near = one.profile_drop.values < 3 * limit
    values = one.profile_value.values[near]
    ax.plot(values, one.profile_drop.values[near], ".-")
    ax.axhline(limit, color="0.5", linestyle="--", linewidth=0.8)
    if values.min() > 0 and values.max() > 30 * values.min():
        ax.set_xscale("log")
    elif np.ptp(values) > 1e3 * abs(float(one.estimate)) > 0:
        ax.set_xscale("symlog", linthresh=abs(float(one.estimate)))
    else:
        ax.locator_params(axis="x", nbins=4)
    unit = one.unit.item()
    ax.set(
        xlabel=literal(one.parameter.item() + f" ({unit})" * bool(unit)),
        ylabel="fall in log-likelihood",
        ylim=(-0.1 * limit, 1.5 * limit),
    )
