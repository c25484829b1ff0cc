"""The record of landings and discharge that the studies share: the user's, or a simulated one."""

from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.stock_shared.records import Record, as_series, over_years
from ecotone.catalogue.stock_shared.setups import stock, unforced
from ecotone.catalogue.study import Setup
from ecotone.stocks import StockModel

LONG_RUN: dict[str, Any] = {"until": 200, "tail": 100}
FLOWS = {"winter": "Q_winter", "summer": "Q_summer"}
_YEARS = (1956, 2011)  # those of the source's landings
_ERROR = 0.05


def record(setup: Setup) -> Record:
    """Return landings and discharge. A series that the model follows takes the place of a column."""
    model = stock(setup)
    forced = {role: name for role, name in FLOWS.items() if name in model.forcing}
    if stored := setup.values.get("landings"):
        found, run = Record.read(stored), simulate(model, seed=setup.seed) if forced else None
        for role in forced:
            found = found.beside(role, over_years(run, f"{role}_discharge"))  # type: ignore[arg-type]
        return found
    if not model.forcing:
        Q = model.values["Q_winter"]
        model = model.replace(Q_winter_amplitude=0.375 * Q, Q_winter_sd=0.2 * Q, flood_probability=0.15)
        model = model.with_clock(since=_YEARS[0], until=_YEARS[1] - _YEARS[0])
    run = simulate(model, seed=setup.seed)
    table = pd.DataFrame({role: over_years(run, f"{role}_discharge") for role in FLOWS}).rename_axis("year")
    run = simulate(driven(setup, Record(table, "", True))[0], seed=setup.seed)  # from the start that a fit will take
    errors = np.random.default_rng(setup.seed).lognormal(0, _ERROR, len(table))
    return Record(table.assign(landings=over_years(run, "catch_t") * errors), "simulated landings", True)


def origin(found: Record) -> str:
    if not found.simulated:
        return f"The landings are those of {found.label}."
    return (
        f"These landings are SIMULATED: the model's own catch, with an error of {_ERROR:.0%}. They are no evidence for "
        "the model. Give your own as --landings."
    )


def driven(setup: Setup, found: Record) -> tuple[StockModel, str]:
    """Return the model under the record's discharge, and a remark on any change of scale.

    The defaults suit a small river, so a column of the landings' table is scaled unless its coefficient was given.
    """
    model, series, scaled = unforced(setup), {}, []
    for (role, name), coefficient in zip(FLOWS.items(), ("b_winter", "b_flood"), strict=True):
        if role in found.table:
            flow = found.table[role]
            if not (found.simulated or coefficient in setup.values or name in setup.values.get("forcing", ())):
                flow = flow * (factor := model.values[name] / flow.median())
                scaled.append(f"{role} discharge by {factor:.3g}")
            series[name] = as_series(name, flow)
    remark = f"To give it the model's median, the study multiplies {' and '.join(scaled)}." * bool(scaled)
    calm = {f"{name}_{term}": 0 for name in FLOWS.values() for term in ("amplitude", "trend", "sd")} | {
        "flood_probability": 0
    }
    return model.replace(calm).with_forcing(series), remark


def needs_discharge(setup: Setup) -> str:
    stored, series = setup.values.get("landings"), setup.values.get("forcing", ())
    if stored and "winter" not in stored["values"] and "Q_winter" not in series:
        return "it needs winter discharge: a column of landings (--column winter=NAME), or --forcing Q_winter=FILE"
    table = record(setup).table
    enough = "winter" in table and len(table[["landings", "winter"]].dropna().query("landings > 0")) >= 10
    return "" if enough else "it needs ten years with both landings and winter discharge"
