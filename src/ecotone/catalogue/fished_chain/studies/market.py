"""Open access from random starts, against openness, catchability and price."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.fished_chain.drawing import name_axes
from ecotone.catalogue.fished_chain.scenarios import (
    SAFE_RUSH,
    STATES,
    break_even,
    fish_sizes,
    levels,
    lost,
    mean,
    needs,
    open_access,
    random_starts,
)
from ecotone.catalogue.fished_chain.wording import span
from ecotone.catalogue.reporting import claim, joined, legend, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_STARTS = 40
_RANGES = {"mu": (0.01, 0.3), "q": (0.005, 0.02), "a": (1, 200)}


def answer(setup: Setup) -> Section:
    model = open_access(setup)
    counts = dict.fromkeys(_RANGES, 20) if setup.full else {"mu": 5, "q": 4, "a": 7}
    table = pd.concat(
        [
            _summary(setup, model.replace({name: value}), name)
            for name, ends in _RANGES.items()
            for value in levels(setup, name, np.geomspace(*ends, counts[name]))
        ],
        ignore_index=True,
    )
    held = joined(f"{name} = {model.values[name]:g}" for name in _RANGES)
    return Section(
        "Open access from random starts",
        [*_stock(setup, table), *_employment(setup, table), _depletion(setup, table)],
        {f"Mean and SD over {_STARTS} random starts, depleted runs included.": _figure(model, table)},
        {"Mean and SD over the starts": table},
        {"points": table},
        f"Each run gives its mean over the last 400 of 5,000 days. Starts are uniform in the source's ranges, with "
        f"p q B_T(0) at most {SAFE_RUSH}. While one input varies, the others stay at {held}.",
    )


def _summary(setup: Setup, model: Model, varied: str) -> pd.DataFrame:
    starts = {"draw": random_starts(setup, model), "replicates": _STARTS}
    grid = setup.sweep(model, {"x_T": fish_sizes(setup)}, **starts, outputs=STATES, rtol=1e-6)
    columns = {"varied": varied, "value": model.values[varied], "x_T": grid.x_T.values}
    for name in STATES:
        values = mean(grid)[name]
        columns |= {name: values.mean("replicate").values, f"{name} SD": values.std("replicate", ddof=1).values}
    return pd.DataFrame({**columns, "break-even": break_even(model), "depleted": lost(grid).sum("replicate").values})


def _stock(setup: Setup, table: pd.DataFrame) -> list[str]:
    fished = table[(table.depleted == 0) & (table.E > 1e-3)]
    if fished.empty:
        return []
    ratio = fished.B_T / fished["break-even"]
    evidence = f"At the {len(fished)} points with a fishery and no depletion it is {span(ratio)} times c0/(p q)."
    return [claim(setup, "economics alone sets the mean stock.", np.all(abs(ratio - 1) < 0.1), evidence)]


def _employment(setup: Setup, table: pd.DataFrame) -> list[str]:
    rows = table[table.varied == "a"]
    rows = rows[rows.value == rows.value.max()]
    evidence = f"At p = {num(rows.value.max())}, effort is {nums(rows.E)} for x_T = {nums(rows.x_T)}."
    return [claim(setup, "smaller fish employ more.", np.all(np.diff(rows.E) > 0), evidence)] if len(rows) > 1 else []


def _depletion(setup: Setup, table: pd.DataFrame) -> str:
    rows = table[table.varied == "mu"].groupby("value").depleted
    counts, runs = rows.sum(), _STARTS * rows.size().iloc[0]
    counts = counts.iloc[np.unique(np.linspace(0, len(counts) - 1, 5).astype(int))]
    evidence = (
        f"Of {runs} runs that keep it, {nums(counts)} fall to {setup.model().values['extinction_threshold']:g} ugC/L "
        f"at mu = {nums(counts.index)}."
    )
    if counts.index[0] >= 0.1:
        return f"The source's safe rule is p q B_T(0) < {SAFE_RUSH}. {evidence}"
    return claim(setup, f"the rule p q B_T(0) < {SAFE_RUSH} fails in a sluggish market.", counts.iloc[0], evidence)


def _figure(model: Model, table: pd.DataFrame) -> Figure:
    figure, axes = panels(len(STATES) * len(_RANGES), width=3.6, height=2.4)
    for ax, (state, name) in zip(axes, [(state, name) for state in STATES for name in _RANGES], strict=True):
        for size, rows in table[table.varied == name].groupby("x_T"):
            ax.errorbar(
                rows.value, rows[state], rows[f"{state} SD"], fmt="o-", ms=3, capsize=2, label=f"x_T = {size:g}"
            )
        name_axes(ax, model, name, state)
        ax.set(xscale="linear" if name == "q" else "log", ylim=(0, None))
        if name == "q":
            ax.locator_params("x", nbins=4)
    legend(figure)
    return figure


STUDY = Study(
    "market",
    "How do openness, catchability and price set stock and employment under open access?",
    answer,
    unfit=needs(market=True, price="fixed", target="carnivore"),
)
