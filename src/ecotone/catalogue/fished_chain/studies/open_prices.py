"""Open access under each form of the price."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.text import counted
from ecotone.catalogue.fished_chain.drawing import name_axes
from ecotone.catalogue.fished_chain.outcomes import depleting_runs
from ecotone.catalogue.fished_chain.scenarios import levels, lost, mean, needs, open_access, unfished_start
from ecotone.catalogue.fished_chain.wording import span
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_SENSITIVITY = {"fixed": 0, "linear": 0.1, "isoelastic": 0.5, "hyperbolic": 0.5}
_SHOWN = ("B_T", "E", "Y")


def answer(setup: Setup) -> Section:
    model = unfished_start(setup, open_access(setup, E=1))
    forms = levels(setup, "price", list(_SENSITIVITY))
    table = pd.concat([_rows(setup, model, form) for form in forms], ignore_index=True)
    return Section(
        "Prices under open access",
        [_finding(form, rows) for form, rows in table.groupby("price", sort=False)],
        {
            "Where a fishery opened on the unfished chain ends up. Crosses at the top mark depletion.": _figure(
                model, table
            )
        },
        {"Means over the last 400 of 2,000 days": table},
        {"points": table},
        f"Each run starts from the unfished chain with effort {model.values['E']:g}. The fish is depleted at "
        f"{model.values['extinction_threshold']:g} ugC/L.",
    )


def _rows(setup: Setup, model: Model, form: str) -> pd.DataFrame:
    (b,) = levels(setup, "b", [_SENSITIVITY[form]])
    vary = {"a": levels(setup, "a", np.geomspace(0.5, 100, 64 if setup.full else 16))}
    options = {"until": 2000, "outputs": _SHOWN, "rtol": 1e-6, "solver": "explicit"}
    grid = depleting_runs(setup, model.replace(price=form, b=b), vary, **options)
    means = {name: mean(grid)[name].where(~lost(grid)).values for name in _SHOWN}
    return pd.DataFrame({"price": form, "b": b, "a": grid.a.values, "depleted": lost(grid).values, **means})


def _finding(form: str, rows: pd.DataFrame) -> str:
    text = f"The {form} price{f' (b = {rows.b.iloc[0]:g})' * (form != 'fixed')} "
    gone, left = rows[rows.depleted], rows.dropna()
    if gone.empty:
        text += f"depletes the fish at no level tried (a = {span(rows.a)})."
    else:
        text += f"depletes the fish at {len(gone)} of {len(rows)} levels (a = {span(gone.a)})."
    if failed := len(rows) - len(gone) - len(left):
        text += f" {counted(failed, 'run')} failed and gave no answer."
    if not left.empty:
        last = left.iloc[-1]
        text += f" At a = {num(last.a)} it leaves {num(last.B_T)} ugC/L and employs {num(last.E)} units of effort."
    return text


def _figure(model: Model, table: pd.DataFrame) -> Figure:
    figure, axes = panels(len(_SHOWN), width=3.7, height=3.4)
    for ax, name in zip(axes, _SHOWN, strict=True):
        for row, (form, rows) in enumerate(table.groupby("price", sort=False)):
            (line,) = ax.semilogx(rows.a, rows[name], "o-", markersize=3, label=form)
            gone = rows.a[rows.depleted]
            ax.plot(gone, [0.97 - 0.04 * row] * len(gone), "x", c=line.get_color(), transform=ax.get_xaxis_transform())
        name_axes(ax, model, "a", name)
        ax.margins(y=0.15)
    legend(figure)
    return figure


STUDY = Study(
    "open-prices",
    "Which forms of the price protect the fish from an open market?",
    answer,
    ("B_B", "B_I", "B_T"),
    needs(market=True, target="carnivore"),
)
