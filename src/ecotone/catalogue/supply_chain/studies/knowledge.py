"""What firms know: of the links above their suppliers, and of how often those suppliers fail."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import legend
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import runs
from ecotone.engines.firms.model import FirmsModel
from ecotone.views.report import Section
from ecotone.views.style import panels

_DEPTHS, _MEMORIES = (0, 1, 2), (10.0, 30.0, 100.0, 1000.0)


def answer(setup: Setup) -> Section:
    economies = _economies(setup)
    grids = [runs.means(setup, model, {"knowledge": _DEPTHS}) for model in economies.values()]
    known = xr.concat(grids, xr.Variable("economy", list(economies)))
    seen = runs.means(setup, economies["as set"], {"q_spread": [0.0, 1.0], "memory": _MEMORIES})
    findings = [
        f"In the economy {name}, when firms know {_DEPTHS[-1]} tiers of links in place of none, the unmet share "
        f"{runs.change(*grid['unmet_share'][[0, -1]])}, and total loss {runs.change(*grid['total_loss'][[0, -1]])}."
        for name, grid in zip(economies, grids, strict=True)
    ]
    findings += [
        f"Where firms {kind}, as memory grows from {_MEMORIES[0]:g} to {_MEMORIES[-1]:,g} steps, the unmet share "
        f"{runs.change(*seen['unmet_share'][row, [0, -1]])}."
        for row, kind in enumerate(("are equally reliable", "differ in q"))
    ]
    tables = {"links": runs.summary(known), "failures": runs.summary(seen)}
    return Section(
        "Knowledge of the network",
        findings,
        {"Shortages by what firms know of links, and by how long they watch failures.": _figure(known, seen)},
        {f"By the knowledge of {name}": table for name, table in tables.items()},
        tables,
        "Knowledge can matter only where suppliers share a source. In the bottleneck, the second tier has r = 0 and "
        "there are 3 primary firms. "
        * (len(economies) > 2)
        + "Firms that differ have q spread evenly from 0 to twice its mean. Observed failure rates start at the true "
        f"q, which a long memory keeps. {runs.method(setup)}",
    )


def _economies(setup: Setup) -> dict[str, FirmsModel]:
    model = runs.economy(setup, learning="off")
    found = {"as set": model, "with half its firms risk-tolerant": model.replace(tolerant=0.5)}
    by_firm = any(np.ndim(value) or "[" in name or hasattr(value, "items") for name, value in setup.values.items())
    if not (by_firm or {"table", "links", "tiers", "firms"} & set(setup.values)):
        narrow = runs.economy(setup, learning="off", firms=[3, 10, 10])
        found["with a bottleneck"] = narrow.replace(r=np.where(narrow.economy.sector == 1, 0, narrow.values["r"]))
    return found


def _figure(known: xr.Dataset, seen: xr.Dataset) -> Figure:
    figure, (links, memory) = panels(2, width=4.6, height=3.4)
    for name, unmet in zip(known["economy"].values, known["unmet_share"], strict=True):
        runs.curve(links, _DEPTHS, unmet - unmet[0], name)
    for row, (label, colour) in enumerate((("equal q", "black"), ("q differs", "0.6"))):
        runs.curve(memory, _MEMORIES, seen["unmet_share"][row], label, color=colour)
    links.set(xlabel="tiers of links known", xticks=_DEPTHS, ylabel="change in the unmet share")
    memory.set(xlabel="memory (steps)", xscale="log")
    legend(figure)
    return figure


STUDY = Study(
    "knowledge",
    "What does imperfect knowledge of the network do to systemic risk?",
    answer,
    ("knowledge", "memory", "tolerant", "q_spread"),
    runs.needs_choice,
)
