"""Fit the model to landings, and set it against a constant and a regression."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtrc

from ecotone.analysis.fit import fit
from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.seabass.studies.baseline import LAGS
from ecotone.catalogue.seabass.studies.rivers import driven, needs_discharge, origin, record
from ecotone.catalogue.stock_shared.records import (
    estimates_table,
    fit_figure,
    fit_squares,
    line_squares,
    over_years,
    ranking,
)
from ecotone.catalogue.stock_shared.setups import quietly
from ecotone.catalogue.study import Setup, Study
from ecotone.stocks import StockModel
from ecotone.views.report import Section

_CONSTANT, _BOTH = "a constant", "both fitted"


def answer(setup: Setup) -> Section:
    found = record(setup)
    model, remark = driven(setup, found)
    first, end = model.about.since, model.about.since + model.about.until
    landings = found.table["landings"].loc[first : end - 1].dropna()
    fits = {name: _fitted(setup, model, landings, free) for name, free in _choices(model).items()}
    y, rivals = (
        np.log(landings.to_numpy()),
        {name: (fit_squares(each)[0], each.sizes["parameter"]) for name, each in fits.items()},
    )
    lag, squares = _best_line(y, landings.index, found.table["winter"])
    regression = f"regression on winter discharge at lag {lag}"
    table = ranking(rivals | {_CONSTANT: (line_squares(y), 1), regression: (squares, 3)}, len(y), line_squares(y))
    rows = table.set_index("description")
    best = rows.loc[next(name for name in rows.index if name in fits)]
    findings = [
        origin(found),
        f"Over {len(y)} years, the best fit by AICc ({best.name}) explains {best['variance explained']:.0%} of the "
        f"variance of log landings, and the {regression} {rows.loc[regression, 'variance explained']:.0%}.",
        _verdict(best["AICc"], rows.loc[_CONSTANT, "AICc"], rows.loc[regression, "AICc"]),
        *(_determined(name, each) for name, each in fits.items()),
    ]
    if found.simulated:
        findings.append(_against_the_truth(setup, model, landings, fits[_BOTH]))
    return Section(
        "The model against landings",
        findings,
        {f"The best fit, to {found.label}.": fit_figure(fits[best.name], ["landings" + " (t/yr)" * found.simulated])},
        {"The rivals, best first": table, "The estimates of each fit": estimates_table(fits)},
        {"simulated": found.simulated, "ranking": table, "estimates": estimates_table(fits)},
        "Least squares on log landings, with a free factor for the share of the catch that they cover. Each trial "
        "starts at its own equilibrium under the median discharge. The regression takes that median for years before "
        f"the series, and its lag counts as an estimate. Standard errors are local, and can understate how little "
        f"landings say about fishing. {remark}",
    )


def _choices(model: StockModel) -> dict[str, dict[str, tuple[float, float]]]:
    values = model.values
    most = min((Z for Z in values["Z"] if Z), default=2.0)
    fishing = {"F_max": (0.01 * most, most), "a50": (1.0, len(values["N"]) * 2 / 3), "w": (0.1, 3.0)}
    flows = {"b_winter": (-4 / max(values["Q_winter"], 1e-9), 4 / max(values["Q_winter"], 1e-9))}
    if "Q_summer" in model.forcing:
        flows["b_flood"] = (0.0, 5 / max(values["Q_summer"] * values["days"], 1e-9))
    return {"fishing fitted": fishing, "river effects fitted": flows, _BOTH: fishing | flows}


def _fitted(setup: Setup, model: StockModel, landings: pd.Series, free: dict[str, tuple[float, float]]) -> xr.Dataset:
    data = {"year": landings.index.tolist(), "catch_t": landings.tolist()}
    with quietly():
        return fit(
            model,
            data,
            free,
            likelihood="lognormal",
            relative="catch_t",
            starts=60 if setup.full else 12,
            seed=setup.seed,
            workers=setup.workers,
        )


def _best_line(y: np.ndarray, years: pd.Index, winter: pd.Series) -> tuple[int, float]:
    squares = [line_squares(y, winter.reindex(years - lag).fillna(winter.median()).to_numpy()) for lag in LAGS]
    return LAGS[int(np.argmin(squares))], min(squares)


def _verdict(model: float, constant: float, regression: float) -> str:
    def against(rival: float, name: str) -> str:
        word = "better than" if model < rival - 2 else "worse than" if model > rival + 2 else "no better than"
        return f"{word} {name} (AICc {model - rival:+.1f})"

    return f"The model does {against(constant, _CONSTANT)}, and {against(regression, 'the regression')}."


def _determined(name: str, result: xr.Dataset) -> str:
    parts = [
        f"{key} = {num(value)} ({verdict})" if verdict else f"{key} = {num(value)} ± {num(se)}"
        for key, value, se, verdict in zip(
            *(result[each].values for each in ("parameter", "estimate", "se", "verdict")), strict=True
        )
        if not key.startswith("factor")
    ]
    behind = float(result.loglik) - result.start_loglik.values
    rivals = behind[(behind > 0.01) & (behind < 2)]
    doubt = (
        f" Other starts ended at another optimum, only {rivals.min():.2f} lower in log-likelihood, so these errors "
        "are too small."
        if len(rivals)
        else ""
    )
    return f"With {name}: {joined(parts)}.{doubt}"


def _against_the_truth(setup: Setup, model: StockModel, landings: pd.Series, result: xr.Dataset) -> str:
    """Test the values that the landings were simulated with, by the likelihood ratio."""
    free, true = _choices(model)[_BOTH], over_years(simulate(model, seed=setup.seed), "catch_t")
    squares = line_squares(np.log(landings / true[landings.index]).to_numpy())
    p = chdtrc(len(free), max(len(landings) * np.log(squares / fit_squares(result)[0]), 0))
    verdict = (
        "This draw of the errors happens to resemble a signal, which the fit follows. Try another --seed."
        if p < 0.05
        else "So the fit does not reject them, however far an estimate lies from its value."
    )
    truth = joined(f"{name} = {model.values[name]:g}" for name in free)
    return f"The landings were simulated with {truth}. The likelihood ratio gives those p = {num(p)}. {verdict}"


STUDY = Study(
    "fit", "How well can the model reproduce the fluctuations of the landings?", answer, unfit=needs_discharge
)
