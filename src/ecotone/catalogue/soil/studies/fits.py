"""Fits to measured respiration. A factor converts from fmol per site to the unit of the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.fit import fit
from ecotone.analysis.simulate import simulate
from ecotone.base.errors import InputError
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.soil.measured import MOIST, REWETTED
from ecotone.catalogue.soil.sample import DAY
from ecotone.catalogue.soil.studies.runs import end_of
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, literal, panels

_FREE = {"u": (0.01, 2), "k_cat": (0.02, 5), "P": (20, 5000)}
_FLUX, _CARBON = "co2_this_hour", 12 / 44
_FIRST_DAYS = 3.96  # in the jars of Beem-Miller and others, the first period
_CHECKED_SIDE = 50


def _incubated(setup: Setup) -> Model:
    """Soil in a jar gets no fresh substrate."""
    return setup.model(side=30 if setup.full else 16, input=0, spinup=10, drought=14, cycles=1)


def _fitted(setup: Setup, model: Model, sets: Mapping[str, Any], **options: Any) -> xr.Dataset:
    free = {name: ends for name, ends in _FREE.items() if name not in setup.values}
    effort = {"starts": 8, "replicates": 2} if setup.full else {"starts": 4, "replicates": 1}
    shared = {"seed": setup.seed, "workers": setup.workers, "progress": setup.progress, **effort, **options}
    return fit(model, sets, free, columns={_FLUX: "CO2"}, time="Time", relative=_FLUX, **shared)


def _method(model: Model) -> str:
    now = model.values
    return (
        f"The fit is on {now['side']:g} x {now['side']:g} sites, with an input of {now['input']:g}, "
        f"{now['spinup']:g} moist days and {now['drought']:g} dry ones before the rain. That history is illustrative. "
        "The curve shown is a fresh run on a larger grid. "
        "A curve of respiration says little about each parameter, so this is no calibration."
    )


def _estimates(result: xr.Dataset) -> pd.DataFrame:
    return result[["estimate", "se"]].to_dataframe().reset_index()


def _afresh(setup: Setup, model: Model, result: xr.Dataset, data: Mapping[str, Any], output: str) -> np.ndarray:
    """Return an output at 0 and a set's times, in a larger run with new noise, which the fit cannot have exploited."""
    *values, (_, factor) = _estimate(result).items()
    changes = {"side": max(_CHECKED_SIDE, model.values["side"]), **dict(values), **data.get("values", {})}
    times, places = np.unique([0, *data["data"]["Time"]], return_inverse=True)
    run = simulate(model.replace(changes), times=times, since=data["since"], outputs=output, seed=setup.seed + 1)
    return factor * run[output].values[places]


def _estimate(result: xr.Dataset) -> dict[str, float]:
    return dict(zip(result["parameter"].values.tolist(), result["estimate"].values.tolist(), strict=True))


def _miss(observed: Any, expected: Any) -> float:
    """Return the typical factor between two series: the exponential of their RMS log ratio."""
    with np.errstate(divide="ignore"):
        return float(np.exp(np.sqrt(np.mean(np.log(np.asarray(observed) / np.asarray(expected)) ** 2))))


def _quality(result: xr.Dataset, fresh: np.ndarray) -> tuple[str, dict[str, Any]]:
    values = joined(f"{name} = {num(value)}" for name, value in _estimate(result).items())
    own, miss = (_miss(result["observed"].values, each) for each in (result["fitted"].values, fresh))
    words = (
        f"The best fit found has {values}. It misses the data by a typical factor of {num(own)}, and a fresh run with "
        f"these values by {num(miss)}."
    )
    return words, {"estimate": _estimate(result), "miss_of_fit": own, "miss": miss}


def accumulated(columns: Mapping[str, Any], days: np.ndarray) -> pd.DataFrame:
    """Return each jar's mg of CO2-C per g of soil by each of some days, linearly between its readings."""
    jars = pd.DataFrame(columns).sort_values("time_d_cmtv").groupby(["Treatment", "ID", "SampleName"])
    curves = {
        key: np.interp(days, [0, *jar["time_d_cmtv"]], [0, *(_CARBON * jar["mgCO2_jar"] / jar["dw_g"])])
        for key, jar in jars
    }
    return pd.DataFrame(curves, index=days).T


def _treatments(model: Model, columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return a data set for each treatment: the mean CO2 between the readings of its most often read jar."""
    readings = pd.DataFrame(columns).groupby(["Treatment", "ID", "SampleName"])["time_d_cmtv"]
    sets = {}
    for treatment, changes in ((REWETTED, {}), (MOIST, {"drought": 0})):
        own = max((each.to_numpy() for key, each in readings if key[0] == treatment), key=len)
        days = np.unique(np.clip([0, *own], 0, readings.max().min()))
        amounts, hours = np.diff(accumulated(columns, days).loc[treatment].mean()), DAY * days
        if not (len(amounts) and amounts.min() > 0):
            raise InputError(f"jars: the mean CO2 of the {treatment} jars must rise from each reading to the next.")
        sets[treatment] = {
            "data": {"Time": hours[1:], "CO2": amounts},
            "spans": np.column_stack([hours[:-1], hours[1:]]).tolist(),
            "values": changes,
            "since": -end_of(model, moist=0, **changes),
        }
    return sets


def jars(setup: Setup) -> Section:
    columns, model = setup.values["jars"], _incubated(setup)
    sets = _treatments(model, columns)
    early = min(_FIRST_DAYS, float(sets[MOIST]["data"]["Time"][-1]) / DAY)
    result = _fitted(setup, model, sets, totals=_FLUX)
    fitted = {name: np.diff(_afresh(setup, model, result, each, "co2_total")) for name, each in sets.items()}
    modelled = {k: np.interp(DAY * early, [0, *sets[k]["data"]["Time"]], [0, *np.cumsum(fitted[k])]) for k in sets}
    totals = accumulated(columns, np.array([early]))[early]
    means, sites = totals.groupby(level=0).mean(), totals.groupby(level=[0, 1]).mean()
    ratios = (sites[REWETTED] / sites[MOIST]).dropna()
    words, numbers = _quality(result, np.concatenate(list(fitted.values())))
    findings = [
        f"Over the first {early:g} days, rewetted soil gave {num(means[REWETTED])} and field-moist soil "
        f"{num(means[MOIST])} mg CO2-C per g, a ratio of {num(means[REWETTED] / means[MOIST])}."
        + (f" By site the ratio is {num(ratios.min())} to {num(ratios.max())}." if len(ratios) > 1 else ""),
        words,
        f"That run gives {num(modelled[REWETTED])} and {num(modelled[MOIST])}, a ratio of "
        f"{num(modelled[REWETTED] / modelled[MOIST])}.",
    ]
    numbers |= {"days": early, "measured": means.to_dict(), "ratios": ratios.to_dict(), "modelled": modelled}
    return Section(
        "Jars of rewetted and of moist soil",
        findings,
        {"Mean rates between readings.": _steps(sets, fitted)},
        {"Estimates": _estimates(result)},
        numbers,
        f"The data are the mean CO2 between readings. As differences, they get normal errors. "
        f"Both treatments share the factor. {_method(model)}",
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
    whole = {"data": data[["Time", "CO2"]], "since": -end_of(model, moist=0)}
    result = _fitted(setup, model, {"respiration": whole}, repeats=True, likelihood="lognormal")
    hours, fitted = data["Time"].to_numpy(), _afresh(setup, model, result, whole, _FLUX)[1:]
    peaks = table.loc[table.groupby("Bottle")["CO2"].idxmax(), "Time"]
    peak = float(hours[fitted.argmax()])
    words, numbers = _quality(result, fitted)
    logs = np.log(data["CO2"])
    flat, least = (_miss(data["CO2"], np.exp(each)) for each in (logs.mean(), logs.groupby(hours).transform("mean")))
    findings = [
        f"The highest measured rate comes {joined(dict.fromkeys(map(num, sorted(peaks))))} h after wetting, by bottle. "
        f"That of the fitted model comes after {num(peak)} h.",
        f"{words} A constant rate would miss them by {num(flat)}"
        + f", and no one curve can miss the bottles by less than {num(least)}" * (least > 1 + 1e-9)
        + ".",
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
        numbers
        | {"measured_peaks": peaks.tolist(), "fitted_peak": peak, "miss_of_constant": flat, "least_miss": least},
        "Bottles count as repeated measurements of one soil, with lognormal errors. Successive readings are not "
        f"independent, so the standard errors are too small. {_method(model)}",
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
