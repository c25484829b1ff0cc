"""Winter discharge: its lasting effect, and the delay with which the catch follows it."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import claim, num
from ecotone.catalogue.seabass.studies.rivers import LONG_RUN, driven, needs_discharge, record
from ecotone.catalogue.stock_shared.records import lagged_correlations
from ecotone.catalogue.stock_shared.setups import amount, basis, change, means, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.stocks import StockModel
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels


def answer(setup: Setup) -> Section:
    model = unforced(setup)
    Q, period = model.values["Q_winter"], model.values["Q_winter_period"]
    amplitude = model.values["Q_winter_amplitude"] or 0.375 * Q
    grid = setup.sweep(model.replace(Q_winter_amplitude=0), {"Q_winter": Q * np.arange(17) / 8}, **LONG_RUN)
    table = means(grid, "catch_t", "ssb_t", "recruits", "river_share")
    low, usual, high = (table.iloc[row] for row in (5, 8, 11))
    span = int(np.ceil(max(100, 5 * period)))
    run = simulate(model.replace(Q_winter_amplitude=amplitude), 2 * span - 1, seed=setup.seed)
    catch, lags = run.catch_t.values[span:], np.arange(int(period * 0.75) + 1)
    r = lagged_correlations(catch, run.winter_discharge.values, lags)
    findings = [
        f"At a winter discharge of {num(low['Q_winter'])}, {num(Q)} and {num(high['Q_winter'])} m³/s the catch settles "
        f"at {amount(low['catch_t'])}, {amount(usual['catch_t'])} and {amount(high['catch_t'])} t. The last is "
        f"{change(high['catch_t'], low['catch_t'])} than the first.",
        f"Under a simulated cycle of ±{num(amplitude)} m³/s and {period:g} years, the catch swings between "
        f"{amount(catch.min())} and {amount(catch.max())} t.",
    ]
    delay = int(np.nan_to_num(r, nan=-2).argmax())
    if np.isfinite(r[delay]):
        evidence = f"The catch follows discharge by {delay} years (r = {r[delay]:.3f}). With no lag r is {r[0]:.3f}."
        findings.append(claim(setup, "a plain regression hardly detects the effect.", r[0] < r[delay] / 2, evidence))
    return Section(
        "Winter discharge",
        [*findings, *_under_own_series(setup), basis(setup)],
        {
            "The lasting effect, and the delay under a cycle.": _figure(
                table, run.isel(time=slice(-int(3 * period), None)), r
            )
        },
        {"The long run at each discharge": table},
        {"equilibria": table, "delay": delay, "correlations": r, "catch_min": catch.min(), "catch_max": catch.max()},
        "No delay is put in: it arises because larvae take years to grow into the catch.",
    )


def _under_own_series(setup: Setup) -> list[str]:
    if not (setup.values.get("landings") or "Q_winter" in setup.values.get("forcing", ())) or needs_discharge(setup):
        return []
    model, remark = driven(setup, record(setup))
    catch, usual = (
        simulate(each, seed=setup.seed).catch_t for each in (model, model.replace(b_winter=0, z0=_usual_loss(model)))
    )
    share = (catch / usual).values
    return [
        f"Under your discharge, the winters alone move the model's catch between {share.min():.0%} and "
        f"{share.max():.0%} of what usual winters would give. {remark}".strip()
    ]


def _usual_loss(model: StockModel) -> float:
    values = model.values
    return max(values["z0"] - values["b_winter"] * values["Q_winter"], 0)


def _figure(table: pd.DataFrame, run: xr.Dataset, r: np.ndarray) -> Figure:
    figure, (left, middle, right) = panels(3, width=3.7)
    left.plot(table["Q_winter"], table["catch_t"])
    left.set(xlabel="winter discharge (m³/s)", ylabel="long-run catch (t/yr)", ylim=0)
    for name, label in (("winter_discharge", "discharge"), ("catch_t", "catch")):
        middle.plot(run["time"], run[name] / run[name].mean(), label=label)
    middle.set(xlabel="year", ylabel="relative to the mean")
    middle.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    right.bar(np.arange(len(r)), r, color=COLOURS[0])
    right.set(xlabel="lag (years)", ylabel="correlation of catch and discharge", ylim=(-1, 1))
    return figure


STUDY = Study("winter", "Does winter river discharge affect the stock, and with what delay?", answer)
