"""Compare the model with landings, and fit variants of it to them."""

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.fit import fit
from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import num
from ecotone.catalogue.sardine_anchovy.quantities import NAMES
from ecotone.catalogue.sardine_anchovy.studies.seas import needs_both
from ecotone.catalogue.stock_shared import records
from ecotone.catalogue.stock_shared.records import Record, correlation, over_years
from ecotone.catalogue.stock_shared.setups import quietly, stock, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.stocks import StockModel
from ecotone.views.report import Section

_SPIN_UP, _ERROR = 50, 0.3
_NO_CLIMATE = "the model without climate"
_VARIANTS: dict[str, dict[str, object]] = {
    "the whole model": {},
    "temperature on growth only": {"temperature_on_mortality": "off"},
    "temperature on mortality only": {"temperature_on_growth": "off"},
    _NO_CLIMATE: {"index_slope": 0},
}
_REGRESSION = "regression on climate"


def answer(setup: Setup) -> Section:
    found = _record(setup)
    model, climate = _driven(setup, found)
    landings = found.table[list(NAMES)].loc[climate.index[0] : climate.index[-1]].dropna(how="all")
    run, logs = simulate(model, seed=setup.seed), np.log(landings)
    unfitted = [correlation(logs[name], _log(over_years(run, f"catch_{name}")[landings.index])) for name in NAMES]
    fits = {name: _fitted(setup, model.replace(each), landings) for name, each in _VARIANTS.items()}
    table = _ranking(fits, logs, climate)
    rows = table.set_index("description")
    best = next(name for name in rows.index if name in fits)
    explained, between = fits[best].r_squared.values, correlation(*logs.T.to_numpy())
    findings = [
        f"These landings are SIMULATED: the model's own catch, with an error of {_ERROR:g} in its logarithm. They are "
        "no evidence for the model. Give your own as --landings."
        if found.simulated
        else f"The landings are those of {found.label}.",
        f"Over {len(landings)} years the log landings of the two species correlate at {num(between)}.",
        f"Unfitted, the model's log catches correlate with them at {num(unfitted[0])} for sardine and "
        f"{num(unfitted[1])} for anchovy. So it {'follows' if np.min(unfitted) > 0.5 else 'does not reproduce'} them.",
        f"The best fit ({best}) explains {explained[0]:.0%} of the variance for sardine and {explained[1]:.0%} for "
        f"anchovy. Its AICc is {rows.loc[best, 'AICc'] - rows.loc[_REGRESSION, 'AICc']:+.1f} against a {_REGRESSION}.",
    ]
    if (gain := rows.loc[_NO_CLIMATE, "AICc"] - rows.loc[best, "AICc"]) < 4:
        findings.append(
            f"Climate gains the model only {gain:.1f} in AICc. So any trend that it fits comes from the slow change "
            "after its arbitrary start, and is no cycle."
        )
    if (memory := float(np.nanmax(fits[best].autocorrelation))) > 0.5:
        findings.append(
            f"Its residuals have an autocorrelation of up to {num(memory)}, so AICc and the standard errors overstate "
            "the evidence. Effort is constant in the model, and real landings also follow effort."
        )
    labels = [f"landings of {name}" + " (t/yr)" * found.simulated for name in NAMES]
    return Section(
        "The model against landings",
        findings,
        {f"The best fit, to {found.label}.": records.fit_figure(fits[best], labels)},
        {"The rivals, best first": table, "The estimates of each fit": records.estimates_table(fits)},
        {"simulated": found.simulated, "observed_correlation": between, "unfitted": unfitted, "ranking": table},
        "Temperature is T + index_slope times the climate series. A measured temperature counts from its median, with "
        f"slope 1. Runs begin at least {_SPIN_UP} years before the landings, at the median where the series has not "
        "begun. Each fit frees T, index_slope, rho and a factor for each species, by least squares on logarithms.",
    )


def _log(values: pd.Series) -> np.ndarray:
    return np.log(np.maximum(values.to_numpy(), 1e-300))


def _record(setup: Setup) -> Record:
    model = stock(setup)
    role = "index" if set(model.forcing) == {"index"} else "temperature"
    if model.forcing:
        run = simulate(model, seed=setup.seed)
        years = over_years(run, "temperature").index
        climate = (
            pd.Series(model.forcing["index"].in_steps().at(years), years) if role == "index" else over_years(run, role)
        )
    if stored := setup.values.get("landings"):
        found = Record.read(stored)
        if not model.forcing:
            return found
        return Record(found.table[list(NAMES)], found.label).beside(role, climate)
    if not model.forcing:
        run = simulate(model.replace(T_sd=model.values["T_sd"] or 0.3), 2017, since=1900, seed=setup.seed)
        climate = over_years(run, role)
    table = pd.DataFrame({name: over_years(run, f"landings_{name}") for name in NAMES}).iloc[len(climate) * 3 // 7 :]
    errors = np.random.default_rng(setup.seed).lognormal(0, _ERROR, table.shape)
    return Record(table * errors, "simulated landings", True).beside(role, climate)


def _driven(setup: Setup, found: Record) -> tuple[StockModel, pd.Series]:
    """Return the model under the record's climate, as an index whose level and slope can be fitted."""
    model = unforced(setup)
    if "temperature" in found.table:
        measured = found.table["temperature"].dropna()
        index, model = measured - measured.median(), model.replace(T=measured.median(), index_slope=1)
    else:
        index = found.table["index"].dropna()
    begun = found.table[list(NAMES)].loc[index.index[0] :].first_valid_index()
    before = pd.Series(index.median(), np.arange(begun - _SPIN_UP, index.index[0]), dtype=float)
    series = records.as_series("index", pd.concat([before, index]) if len(before) else index)
    return model.replace(index=index.median(), T_amplitude=0, T_sd=0).with_forcing({"index": series}), index


def _fitted(setup: Setup, model: StockModel, landings: pd.DataFrame) -> xr.Dataset:
    data, values = landings.add_prefix("catch_").rename_axis("year").reset_index(), model.values
    optima = [values[f"T_opt_G_{name}"] for name in NAMES]
    reach = 3 * max(abs(values["index_slope"]), 1)
    free = {"T": (min(optima) - 1, max(optima) + 1), "index_slope": (-reach, reach), "rho": (0, 1.2)}
    if not values["index_slope"]:
        del free["index_slope"]
    with quietly():
        return fit(
            model,
            data,
            free,
            likelihood="lognormal",
            relative=[f"catch_{name}" for name in NAMES],
            starts=60 if setup.full else 6,
            seed=setup.seed,
            workers=setup.workers,
        )


def _ranking(fits: dict[str, xr.Dataset], logs: pd.DataFrame, climate: pd.Series) -> pd.DataFrame:
    known = [logs[name].dropna() for name in NAMES]
    flat = np.array([records.line_squares(each.to_numpy()) for each in known])
    lines = [records.line_squares(each.to_numpy(), np.interp(each.index, climate.index, climate)) for each in known]
    rivals = {name: (records.fit_squares(each), each.sizes["parameter"]) for name, each in fits.items()}
    return records.ranking(rivals | {"constants": (flat, 2), _REGRESSION: (lines, 4)}, list(map(len, known)), flat)


def needs_climate(setup: Setup) -> str:
    if reason := needs_both(setup):
        return reason
    table = _record(setup).table
    if not (role := next((each for each in ("temperature", "index") if each in table), "")):
        return "it needs a temperature or an index: a column of landings, or --forcing T=FILE or index=FILE"
    enough = (table[[*NAMES, role]].dropna()[list(NAMES)] > 0).all(axis=1).sum() >= 10
    return "" if enough else "it needs ten years with both species' landings and the climate"


STUDY = Study(
    "catches",
    "Can the model reproduce observed catches, and which equations do that best?",
    answer,
    unfit=needs_climate,
)
