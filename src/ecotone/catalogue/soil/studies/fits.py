"""Fits to measured respiration. A factor converts from fmol per site to the unit of the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.fit import fit
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.soil.measured import MOIST, REWETTED
from ecotone.catalogue.soil.rules import DAY
from ecotone.catalogue.soil.studies.runs import end_of
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, literal, panels

_FREE = {"u": (0.01, 2), "k_cat": (0.02, 5), "P": (20, 5000)}
_FLUX, _CARBON = "co2_this_hour", 12 / 44
_FIRST_DAYS = 3.96


def _incubated(setup: Setup) -> Model:
    """Soil in a jar gets no fresh substrate."""
    return setup.model(side=20 if setup.full else 10, input=0, spinup=10, drought=14, cycles=1)


def _fitted(setup: Setup, model: Model, sets: Mapping[str, Any], **options: Any) -> xr.Dataset:
    free = {name: ends for name, ends in _FREE.items() if name not in setup.values}
    effort = {"starts": 8, "replicates": 4} if setup.full else {"starts": 4, "replicates": 2}
    shared = {"seed": setup.seed, "workers": setup.workers, "progress": setup.progress, **effort, **options}
    return fit(model, sets, free, columns={_FLUX: "CO2"}, time="Time", relative=_FLUX, likelihood="lognormal", **shared)


def _method(model: Model) -> str:
    now = model.values
    return (
        f"A lognormal fit on {now['side']:g} x {now['side']:g} sites, with an input of {now['input']:g}, "
        f"{now['spinup']:g} moist days and {now['drought']:g} dry ones before the rain. That history is illustrative. "
        "A curve of respiration says little about each parameter, so this is no calibration."
    )


def _estimates(result: xr.Dataset) -> pd.DataFrame:
    return result[["estimate", "se"]].to_dataframe().reset_index()


def _quality(result: xr.Dataset) -> tuple[str, dict[str, Any]]:
    estimate = dict(zip(result["parameter"].values.tolist(), result["estimate"].values.tolist(), strict=True))
    error = float(np.sqrt(np.mean(np.log(result["observed"].values / result["fitted"].values) ** 2)))
    values = joined(f"{name} = {num(value)}" for name, value in estimate.items())
    words = f"The best fit found has {values}. It misses the data by a typical factor of {num(np.exp(error))}."
    return words, {"estimate": estimate, "rms_log_error": error}


def accumulated(columns: Mapping[str, Any], days: np.ndarray) -> pd.DataFrame:
    """Return each jar's mg of CO2-C per g of soil by each of some days, linearly between its readings."""
    jars = pd.DataFrame(columns).sort_values("time_d_cmtv").groupby(["Treatment", "ID", "SampleName"])
    curves = {
        key: np.interp(days, [0, *jar["time_d_cmtv"]], [0, *(_CARBON * jar["mgCO2_jar"] / jar["dw_g"])])
        for key, jar in jars
    }
    return pd.DataFrame(curves, index=days).T


def jars(setup: Setup) -> Section:
    columns, model = setup.values["jars"], _incubated(setup)
    readings = pd.DataFrame(columns).groupby(["Treatment", "ID", "SampleName"])["time_d_cmtv"]
    last = float(readings.max().min())
    early, sets = min(_FIRST_DAYS, last), dict[str, Any]()
    for treatment, changes in ((REWETTED, {}), (MOIST, {"drought": 0})):
        own = max((each.to_numpy() for key, each in readings if key[0] == treatment), key=len)
        days = np.unique(np.clip([0, *own], 0, last))
        amounts, hours = np.diff(accumulated(columns, days).loc[treatment].mean()), DAY * days
        sets[treatment] = {
            "data": {"Time": hours[1:], "CO2": amounts},
            "spans": np.column_stack([hours[:-1], hours[1:]]).tolist(),
            "values": changes,
            "since": -end_of(model, moist=0, **changes),
        }
    result = _fitted(setup, model, sets, totals=_FLUX)
    fitted = dict(zip(sets, np.split(result["fitted"].values, [len(sets[REWETTED]["spans"])]), strict=True))
    modelled = {k: np.interp(DAY * early, [0, *sets[k]["data"]["Time"]], [0, *np.cumsum(fitted[k])]) for k in sets}
    totals = accumulated(columns, np.array([early]))[early]
    means, sites = totals.groupby(level=0).mean(), totals.groupby(level=[0, 1]).mean()
    ratios = (sites[REWETTED] / sites[MOIST]).dropna()
    words, numbers = _quality(result)
    findings = [
        f"Over the first {early:g} days, rewetted soil gave {num(means[REWETTED])} and field-moist soil "
        f"{num(means[MOIST])} mg CO2-C per g, a ratio of {num(means[REWETTED] / means[MOIST])}."
        + (f" By site the ratio is {num(ratios.min())} to {num(ratios.max())}." if len(ratios) > 1 else ""),
        words,
        f"The fitted model gives {num(modelled[REWETTED])} and {num(modelled[MOIST])}, a ratio of "
        f"{num(modelled[REWETTED] / modelled[MOIST])}.",
    ]
    numbers |= {"days": early, "measured": means.to_dict(), "ratios": ratios.to_dict(), "modelled": modelled}
    return Section(
        "Jars of rewetted and of moist soil",
        findings,
        {"Mean rates between readings.": _steps(sets, fitted)},
        {"Estimates": _estimates(result)},
        numbers,
        f"The data are the mean CO2 between readings. Both treatments share the factor. {_method(model)}",
    )


def _steps(sets: Mapping[str, Any], fitted: Mapping[str, np.ndarray]) -> Figure:
    figure, (ax,) = panels(width=6, height=3.6)
    for colour, (name, each) in zip(COLOURS, sets.items(), strict=False):
        edges = np.unique(each["spans"]) / DAY
        rates = each["data"]["CO2"] / np.diff(edges)
        ax.plot(edges[1:] - np.diff(edges) / 2, rates, "o", color=colour, label=f"{name}, measured")
        ax.stairs(fitted[name] / np.diff(edges), edges, baseline=None, color=colour, label=f"{name}, fitted")
    ax.set(xlabel="days since wetting", ylabel="mg CO2-C per g and day", ylim=(0, None))
    legend(figure, 2)
    return figure


def respiration(setup: Setup) -> Section:
    table, model = pd.DataFrame(setup.values["respiration"]), _incubated(setup)
    data = table.sort_values("Time", kind="stable")
    since = -end_of(model, moist=0)
    result = _fitted(setup, model, {"respiration": {"data": data[["Time", "CO2"]], "since": since}}, repeats=True)
    hours, fitted = data["Time"].to_numpy(), result["fitted"].values
    peaks = table.loc[table.groupby("Bottle")["CO2"].idxmax(), "Time"]
    peak = float(hours[fitted.argmax()])
    words, numbers = _quality(result)
    flat = float(np.log(data["CO2"]).std(ddof=0))
    findings = [
        f"The highest measured rate comes {joined(dict.fromkeys(map(num, sorted(peaks))))} h after wetting, by bottle. "
        f"That of the fitted model comes after {num(peak)} h.",
        f"{words} A constant rate would miss them by {num(np.exp(flat))}.",
    ]
    figure, (ax,) = panels(width=6.5, height=3.6)
    for name, bottle in table.groupby("Bottle", sort=False):
        ax.plot(bottle["Time"], bottle["CO2"], ".", markersize=3, label=literal(f"bottle {name}"))
    ax.plot(hours, fitted, color="black", linewidth=1.2, label="fitted")
    ax.set(xlabel="hours since wetting", ylabel="CO2, in the unit of the data", ylim=(0, None))
    legend(figure)
    return Section(
        "Respiration after rewetting",
        findings,
        {"Measured and fitted rates.": figure},
        {"Estimates": _estimates(result)},
        numbers | {"measured_peaks": peaks.tolist(), "fitted_peak": peak, "rms_log_error_of_constant": flat},
        "Bottles count as repeated measurements of one soil. Successive readings are not independent, so the standard "
        f"errors are too small. {_method(model)}",
    )


def _needing(option: str) -> Any:
    return lambda setup: f"it needs measurements (--{option} FILE)" * (setup.values.get(option) is None)


STUDIES = (
    Study(
        "jars",
        "Can the model match CO2 from rewetted and from moist soil at once?",
        jars,
        ("cycles",),
        _needing("jars"),
    ),
    Study(
        "respiration",
        "Can the model match the course of respiration after rewetting?",
        respiration,
        ("cycles",),
        _needing("respiration"),
    ),
)
