"""How far ahead does one look?"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.collapse.studies import shared
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.flows.collapses import effort
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_IMPORTS = {"recipient": "imports follow their recipient", "constant": "constant imports"}


def answer(setup: Setup) -> Section:
    model = shared.model_of(setup)
    inputs = model.inputs()
    rates, usual = model.rates(inputs), shared.variant(setup, model, horizon_steps=1)
    least = max(min(0.1 / rates.slowest_time, inputs["delta"] / 100), 1e-9 * rates.turnover.max())
    deltas = np.geomspace(inputs["delta"], least, 17 if setup.full else 7)
    variants = [model.replace(imports=kind, delta=delta, horizon_steps=1) for delta in deltas for kind in _IMPORTS]
    spent = np.cumsum([effort(each) for each in variants])
    count = 2 * max(1, int(np.sum(spent < shared.QUICK * (20 if setup.full else 1))) // 2)
    rows = []
    for each in variants[:count]:
        result, values = shared.variant(setup, each), each.settings
        row = shared.indicator_row(result) | {"agreement": shared.agreement(result, usual)}
        rows.append({name: values[name] for name in ("imports", "delta")} | row)
    table = pd.DataFrame(rows).drop(columns=["extinctions", "extinct_fraction", "mean_extinction_step"])
    cut = ["Lower rates take too long under this control. Donor control has a closed form."] * (count < len(variants))
    return Section(
        "The discount rate",
        [*_findings(table, usual.sizes["compartment"]), *cut],
        {"What a lower discount rate, which looks further ahead, does to the impacts.": _figure(table)},
        {"Each discount rate": shared.headed(table)},
        {"rates": table},
        "The rate falls from its default to a tenth of the slowest turnover rate. Infinite changes are counted, and "
        "left out of the means. Agreement is the rank correlation of the impacts with those at the default.",
    )


def _findings(table: pd.DataFrame, size: int) -> list[str]:
    following, constant = (table[table["imports"] == kind] for kind in _IMPORTS)
    first, last, diverging = constant.iloc[0], constant.iloc[-1], following[following["not_finite"] > 0]
    found = [
        f"With constant imports, the mean loss goes from {num(first['mean_loss'])} at delta = {first['delta']:.3g} to "
        f"{num(last['mean_loss'])} at {last['delta']:.3g}.",
        f"At that rate {last['most_damaging']} is most damaging, and by default "
        f"{following.iloc[0]['most_damaging']} is. The two rankings agree at {shared.two(last['agreement'])}.",
    ]
    if diverging.empty:
        return [*found, "With imports that follow their recipient, every change is finite at all these rates."]
    return [
        *found,
        f"With imports that follow their recipient, some changes are not finite at {len(diverging)} of the "
        f"{len(following)} rates, of which the highest is {diverging['delta'].max():.3g}: up to "
        f"{diverging['not_finite'].max():,} of {size * (size - 1):,}. "
        "So the source's utility is not finite for every discount rate.",
    ]


def _figure(table: pd.DataFrame) -> Figure:
    figure, axes = panels(3, width=3.6, height=3.3)
    labels = {
        "mean_loss": "mean loss",
        "agreement": "rank correlation with the default",
        "not_finite": "infinite changes",
    }
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        for colour, (kind, text) in zip(COLOURS, _IMPORTS.items(), strict=False):
            rows = table[table["imports"] == kind]
            ax.plot(rows["delta"], rows[name], "o-", color=colour, markersize=4, label=text)
        ax.set(xscale="log", xlabel="discount rate, delta (per time unit)", ylabel=label)
    legend(figure)
    return figure


STUDY = Study(
    "foresight",
    "Do the impacts depend on how far ahead one looks?",
    answer,
    ("delta", "imports", *shared.START),
    shared.needs_one,
)
