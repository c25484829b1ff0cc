"""Weirs, which shrink the river nursery."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.seabass.studies.rivers import LONG_RUN
from ecotone.catalogue.stock_shared.setups import amount, basis, change, means, stock, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_SHARES = [0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1]


def answer(setup: Setup) -> Section:
    model = unforced(setup).replace(weir_year=0)
    table = means(setup.sweep(model, {"weir_share": _SHARES}, **LONG_RUN), "catch_t", "ssb_t", "river_share")
    printed = means(setup.sweep(model.replace(gamma_r=0), {"weir_share": [0.1, 0.5, 1]}, **LONG_RUN), "catch_t")[
        "catch_t"
    ]
    catch, own = table.set_index("weir_share")["catch_t"], stock(setup)
    since = own.about.since
    year = own.values["weir_year"] or since + min(10, own.about.until // 4)
    share = own.values["weir_share"] if "weir_share" in setup.values else 0.5
    until = since + own.about.until if own.forcing else year + 40
    built, free = (
        simulate(own.replace(weir_share=each, weir_year=year), until, seed=setup.seed) for each in (share, 1)
    )
    loss = (free.catch_t - built.catch_t).values
    findings = [
        f"The river gives {table['river_share'].iloc[-1]:.0%} of the recruits, and the catch is {amount(catch[1])} t.",
        f"With half the nursery it is {amount(catch[0.5])} t, with a tenth {amount(catch[0.1])} t, and with none "
        f"{amount(catch[0])} t: {change(catch[0], catch[1])}.",
        f"In the source's printed equations (gamma_r = 0) the catch is {amount(printed[2])} t with the whole nursery, "
        f"and with a tenth it is {change(printed[0], printed[2])}. So the effect of weirs rests on crowding in the "
        "river, which the source adds only in words.",
    ]
    if loss[-1] > 0:
        half = built["time"].values[np.argmax(loss >= loss[-1] / 2)] - year
        findings.append(f"After a weir that leaves {share:.0%}, half of the final loss shows within {half:.0f} years.")
    return Section(
        "Weirs",
        [*findings, basis(setup)],
        {
            f"The long run, and a weir that leaves {share:.0%} from year {year:.0f} on.": _figure(
                table, built, free, year
            )
        },
        {"The long run with a share of the nursery": table},
        {"weirs": table, "printed": printed.tolist()},
        "The share c of juveniles that go up the river stays fixed, so with no nursery they all die.",
    )


def _figure(table: pd.DataFrame, built: xr.Dataset, free: xr.Dataset, year: float) -> Figure:
    figure, (left, right) = panels(2)
    left.plot(table["weir_share"], table["catch_t"], "o-", markersize=3)
    left.set(xlabel="share of the river nursery that is left", ylabel="long-run catch (t/yr)", ylim=0)
    for run, label in ((free, "no weir"), (built, "weir")):
        right.plot(run["time"], run.catch_t, label=label)
    right.axvline(year, color="0.7", linewidth=0.8)
    right.set(xlabel="year", ylabel="catch (t/yr)", ylim=(0, 1.1 * float(free.catch_t.max()) or 1))
    right.legend(frameon=False)
    return figure


STUDY = Study("weirs", "How would the loss of river nurseries affect the stock?", answer)
