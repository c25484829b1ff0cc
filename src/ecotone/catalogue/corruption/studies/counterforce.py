"""One lever at a time against a single enforcer."""

import numpy as np
import pandas as pd

from ecotone.catalogue.corruption.studies.basins import SHAPING, as_basin, basin, method, moves
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

# Each lever's meaning, and how far it is pulled.
_LEVERS = {
    "eta": ("members' reports", 0.3),
    "Phi": ("fine on the enforcer", 20),
    "V": ("value of the job", 10),
    "alpha": ("enforcer's share of fines", 0.3),
    "pi": ("audits from outside", 0.3),
    "r": ("refund of fines", 1),
}


def answer(setup: Setup) -> Section:
    count, base = 21 if setup.full else 11, float(basin(setup))
    curves = {name: basin(setup, {name: np.linspace(0, most, count)}) for name, (_, most) in _LEVERS.items()}
    ranked = sorted(curves, key=lambda name: -float(curves[name][-1]))
    findings = [
        f"In mode A, raising {name} ({_LEVERS[name][0]}) to {_LEVERS[name][1]:g} {moves(base, curves[name][-1])}."
        for name in ranked
    ]
    findings.append("The levers have different units and costs, so this order holds for these amounts only.")
    figure, axes = panels(len(curves), width=3.6, height=2.7)
    defaults = setup.model().values
    for ax, (name, curve) in zip(axes, curves.items(), strict=True):
        ax.plot(curve[name], curve, "o-", markersize=3)
        ax.plot(defaults[name], base, "o", color="black", markerfacecolor="white")
        ax.set(xlabel=f"{_LEVERS[name][0]}, {name}", ylim=(0, 1.03))
        as_basin(ax.yaxis)
    rows = [(name, *pair) for name, curve in curves.items() for pair in curve.to_series().items()]
    table = pd.DataFrame(rows, columns=["lever", "value", "basin"])
    figures = {"The cooperative basin as each lever is pulled. The open circle is mode A.": figure}
    numbers = {"base": base, "pulled": {name: float(curves[name][-1]) for name in ranked}}
    return Section("Curbing a single enforcer", findings, figures, {"Every lever": table}, numbers, method(setup))


STUDY = Study(
    "counterforce", "What counterforce can curb the corruption of a single enforcer?", answer, (*SHAPING, *_LEVERS, "m")
)
