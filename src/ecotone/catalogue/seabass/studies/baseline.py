"""The statistical baseline: landings against earlier discharge, and against their own past."""

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import num
from ecotone.catalogue.seabass.studies.rivers import driven, needs_discharge, origin, record
from ecotone.catalogue.stock_shared.records import over_years
from ecotone.catalogue.stock_shared.setups import quietly
from ecotone.catalogue.study import Setup, Study
from ecotone.fisheries import estimate
from ecotone.views.figures import draw
from ecotone.views.report import Section

LAGS = range(9)


def answer(setup: Setup) -> Section:
    found = record(setup)
    data, simulated = (
        found.table.rename(columns={"winter": "winter discharge"}).reset_index(),
        ", simulated" * found.simulated,
    )
    columns = {"response": "landings", "covariate": "winter discharge"}
    with quietly():
        lines = estimate("regression", data, columns=columns, lags=LAGS, log=True)
    table = lines[["n", "slope", "slope_se", "p", "r2"]].to_dataframe().reset_index()
    best, p = table.loc[table["p"].idxmin()], float(lines.p_adjusted)
    model, remark = driven(setup, found)
    catch = over_years(simulate(model, seed=setup.seed), "catch_t")
    memories = {"the landings": _memory(found.table["landings"], "landings")}
    memories |= {"the model's catch": _memory(catch, "catch")} if np.ptp(catch) > 1e-6 * catch.max() else {}
    findings = [
        origin(found),
        f"Winter discharge has {'a' if p < 0.05 else 'no'} significant effect on log landings. The strongest of "
        f"{len(table)} lags is {best['lag']:.0f}, with a {'positive' if best['slope'] > 0 else 'negative'} slope that "
        f"explains {best['r2']:.0%} of the variance (p = {num(p)}, allowing for the number of lags).",
        f"That line rests on {best['n']:.0f} years. Its residuals have an autocorrelation of "
        f"{num(lines.residual_autocorrelation)}; the more that is above 0, the more p overstates the evidence.",
        *(_worded(name, each) for name, each in memories.items()),
    ]
    figures = {f"Log landings against winter discharge{simulated}.": draw(lines)}
    figures |= {f"The autocorrelation of {name}{simulated}.": draw(each) for name, each in memories.items()}
    return Section(
        "The baseline regression",
        findings,
        figures,
        {"Log landings on the winter discharge of earlier years": table},
        {"simulated": found.simulated, "lags": table, "p_adjusted": p},
        f"To regress on a climate index, name its column as the winter one. {remark}",
    )


def _memory(values: pd.Series, name: str) -> xr.Dataset:
    data = values.dropna().rename(name).rename_axis("year").reset_index()
    with quietly():
        return estimate("autocorrelation", data, log=True)


def _worded(name: str, memory: xr.Dataset) -> str:
    period = f"a period of {float(memory.period):g} years" if memory.period > 0 else "no clear period"
    return f"The autocorrelation of {name} is {num(memory.acf[0])} at lag 1, and shows {period}."


STUDY = Study("baseline", "What does a plain regression of landings on discharge show?", answer, unfit=needs_discharge)
