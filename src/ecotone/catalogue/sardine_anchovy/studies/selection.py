"""Selection on growth, reproductive effort and maturation, with and without fishing."""

from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.errors import ComputationError
from ecotone.catalogue.loading import build
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.stock_shared.setups import basis, quietly, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.stocks import StockModel, selection_differentials
from ecotone.views.report import Section
from ecotone.views.style import panels

_EFFORTS = (0.0, 0.2, 0.4, 0.6, 0.8)
_WARMTH = {"sardine": 1.8, "anchovy": -1.0}  # from each optimum for growth
_TRAITS = {"h_max": "growth", "g": "reproductive effort", "pmrn_intercept": "length at maturation"}


def answer(setup: Setup) -> Section:
    model, parts = unforced(setup), []
    for name in (each.name for each in model.species):
        single = _single(setup, model, name)
        parts += [_selection(single.replace(F_max=F), case="alone", T=single.values["T"], F_max=F) for F in _EFFORTS]
    if len(model.species) == 2 and not model.values["T_trend"] and not model.values["T_period"] % 1:
        parts.append(_selection(model, case="together", T=model.values["T"], F_max=np.nan))
    if not (parts := [each for each in parts if len(each)]):
        return Section("Selection", ["No species persists at these values, so nothing is selected."])
    table = pd.concat(parts, ignore_index=True)
    single = table[(table["case"] == "alone") & ~table["fluctuating"]]
    return Section(
        "Selection",
        [
            *(_worded(name, rows) for name, rows in single.groupby("species", sort=False)),
            *_unstable(table),
            _largest(table),
            basis(setup),
        ],
        {"Standardised selection, x dr/dx, on each species alone at a constant temperature.": _figure(single)},
        {"Selection differentials and responses; together means both species, in their own environment": table},
        {"selection": table},
        "r is the yearly log growth of a rare variant. The differential per year is (0.1 x)² dr/dx, and the "
        "response is 0.2 times that. The trait values are not an evolutionary optimum, so selection acts without "
        "fishing too. The source only cites this method, and the match of its details is unverified.",
    )


def _single(setup: Setup, model: StockModel, name: str) -> StockModel:
    values, oldest = model.values, model.recipe()["options"][f"A_{name}"]
    single = build(setup.entry, {"species": name, f"A_{name}": oldest})
    own = {key: value for key, value in model.settings.items() if key in single.parameters}
    T = values["T"] if "T" in model.settings else round(values[f"T_opt_G_{name}"] + _WARMTH[name], 6)
    return cast(StockModel, single.replace(own | {"T": T, "T_amplitude": 0, "T_sd": 0, "T_trend": 0, "fishing": "on"}))


def _selection(model: StockModel, **labels: object) -> pd.DataFrame:
    """Return the selection at the steady state and, if that is unstable, also on the fluctuations about it."""
    try:
        with quietly():
            parts = [selection_differentials(model, at_equilibrium=True), selection_differentials(model)]
    except ComputationError:
        return pd.DataFrame()
    found = pd.concat([parts[0], parts[1][parts[1]["fluctuating"]]], ignore_index=True)
    return found.assign(**labels)[[*labels, *found.columns]]


def _unstable(table: pd.DataFrame) -> list[str]:
    cases = table[table["fluctuating"]].drop_duplicates(["case", "species", "F_max"])
    named = [
        f"{row.species} {f'at F_max = {row.F_max:g}' if row.case == 'alone' else 'beside the other'}"
        for row in cases.itertuples()
    ]
    return [
        f"These figures are for the equilibrium. It is unstable for {joined(named)}, so the table also has the "
        "selection on the fluctuations that runs show there."
    ] * bool(named)


def _worded(name: str, rows: pd.DataFrame) -> str:
    by_trait = rows.groupby("trait", sort=False)["standardised"]
    shifts = [
        f"{'up' if last > first else 'down'} for {_TRAITS[trait]} ({num(first)} to {num(last)})"
        for (trait, first), last in zip(by_trait.first().items(), by_trait.last(), strict=True)
    ]
    return (
        f"On {name} at {rows['T'].iloc[0]:g} °C, fishing at F_max = {rows['F_max'].max():g} shifts standardised "
        f"selection {joined(shifts)}."
    )


def _largest(table: pd.DataFrame) -> str:
    shares = (table["response"] / table["value"]).abs()
    row = table.loc[shares.idxmax()]
    return f"The fastest response is that of {row['species']}'s {_TRAITS[row['trait']]}, {shares.max():.2%} a year."


def _figure(table: pd.DataFrame) -> Figure:
    figure, axes = panels(len(_TRAITS), width=3.6)
    for ax, (trait, title) in zip(axes, _TRAITS.items(), strict=True):
        for name, rows in table[table["trait"] == trait].groupby("species", sort=False):
            ax.plot(rows["F_max"], rows["standardised"], "o-", label=name)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.set(title=title, xlabel="fishing mortality, F_max (1/yr)", ylabel="x dr/dx (1/yr)")
    legend(figure)
    return figure


STUDY = Study("selection", "How does fishing select on growth, reproduction and maturation?", answer)
