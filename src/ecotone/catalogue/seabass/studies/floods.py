"""Floods in the river nursery: one, and more frequent or stronger ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.seabass.studies.rivers import driven, needs_discharge, record
from ecotone.catalogue.stock_shared.records import as_series
from ecotone.catalogue.stock_shared.setups import amount, basis, change, means, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_CHANCES = [0, 0.1, 0.2, 0.3, 0.5, 0.75, 1]
_YEARS = 16


def answer(setup: Setup) -> Section:
    model, count = unforced(setup), 200 if setup.full else 20
    usual = model.values["Q_summer"]
    flood = model.values["Q_flood"] if "Q_flood" in setup.values else 3 * usual
    strengths = np.unique(usual + (flood - usual) * np.array([0.25, 1, 2]))
    grid = setup.sweep(
        model,
        {"Q_flood": strengths, "flood_probability": _CHANCES},
        replicates=count,
        until=1100,
        tail=1000,
        outputs=["catch_t", "ssb_t", "river_share"],
    )
    table = means(grid, "catch_t", "ssb_t", "river_share")
    catch = table[np.isclose(table["Q_flood"], flood)].set_index("flood_probability")["catch_t"]
    once = model.with_forcing({"Q_summer": as_series("Q_summer", pd.Series([flood] + [usual] * _YEARS))})
    shares = simulate(once, _YEARS, seed=setup.seed)[["recruits", "catch_t"]] / simulate(model, _YEARS, seed=setup.seed)
    findings = [
        f"One flood of {num(flood)} m³/s, against the usual {num(usual)}, leaves {float(shares.recruits[1]):.0%} of "
        f"the next year's recruits. The catch is lowest {int(np.nan_to_num(shares.catch_t).argmin())} years later, at "
        f"{float(shares.catch_t.min()):.1%} of normal.",
        f"With such a flood in 10%, 30% and 50% of years, the mean catch goes from {amount(catch[0])} t to "
        f"{joined(amount(catch[chance]) for chance in (0.1, 0.3, 0.5))} t.",
        f"With one every year it is {amount(catch[1])} t: {change(catch[1], catch[0])}. At a flood of "
        f"{num(strengths[-1])} m³/s it is {amount(table['catch_t'].iloc[-1])} t. Floods spare the surf zone.",
    ]
    return Section(
        "Floods",
        [*findings, *_under_own_series(setup), basis(setup)],
        {"The wake of one flood, and the mean catch under simulated random floods.": _figure(shares, table)},
        {"Means under random floods": table},
        {"floods": table, "recruits_after_one": float(shares.recruits[1]), "lowest_catch": float(shares.catch_t.min())},
        f"Floods come independently. Each mean is over {count} runs of 1,000 years, on the same random numbers.",
    )


def _under_own_series(setup: Setup) -> list[str]:
    own = setup.values.get("landings") or "Q_summer" in setup.values.get("forcing", ())
    if not own or needs_discharge(setup) or "summer" not in (found := record(setup)).table:
        return []
    model, remark = driven(setup, found)
    series = model.forcing["Q_summer"]
    capped = replace(series, values=np.minimum(series.values, np.median(series.values)))
    wet, dry = (
        float(simulate(each, seed=setup.seed).catch_t.mean())
        for each in (model, model.with_forcing({"Q_summer": capped}))
    )
    return [f"Under your discharge, summers above the median make the mean catch {change(wet, dry)}. {remark}".strip()]


def _figure(shares: xr.Dataset, table: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(2)
    for name, label in (("recruits", "recruits"), ("catch_t", "catch")):
        left.plot(shares["time"], shares[name], "o-", markersize=3, label=label)
    left.set(xlabel="years after the flood", ylabel="share of normal")
    left.legend(frameon=False)
    for strength, rows in table.groupby("Q_flood"):
        right.plot(rows["flood_probability"], rows["catch_t"], "o-", markersize=3, label=f"{num(strength)} m³/s")
    right.set(xlabel="yearly chance of a flood", ylabel="mean catch (t/yr)", ylim=0)
    right.legend(frameon=False, title="flood")
    return figure


STUDY = Study("floods", "Will more frequent or stronger floods reduce the stock?", answer, ("flood_probability",))
