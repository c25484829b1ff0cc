"""Total against direct loss, as random failures become more frequent or deeper."""

import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import claim, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import runs
from ecotone.views.report import Section
from ecotone.views.style import panels

_Q, _SEVERITY = (0.01, 0.05, 0.1, 0.2, 0.4), (0.2, 0.4, 0.6, 0.8, 1.0)


def answer(setup: Setup) -> Section:
    model = runs.economy(setup, learning="off")
    rewiring = {"p_rewire": [0.0, model.values["p_rewire"]]}
    often, deep = (runs.means(setup, model, rewiring | vary) for vary in ({"q": _Q}, {"severity": _SEVERITY}))
    findings = []
    for row, links in enumerate(("With fixed links", "With rewiring")):
        by_q, by_depth = often["ratio"].isel(p_rewire=row), deep["ratio"].isel(p_rewire=row)
        findings.append(
            f"{links}, total over direct loss {runs.change(by_q[0], by_q[-1])} as q goes from {_Q[0]} to {_Q[-1]}. "
            f"It {runs.change(by_depth[0], by_depth[-1])} as a failure's cut goes from {_SEVERITY[0]:.0%} to 100%."
        )
    ratios = often["ratio"].mean("replicate")
    span = f"Over all q the ratio is {num(ratios.min())} to {num(ratios.max())}."
    findings.append(claim(setup, "total losses exceed direct ones.", ratios.min() > 1, span))
    tables = {"frequency": runs.summary(often), "severity": runs.summary(deep)}
    return Section(
        "Losses under random failures",
        findings,
        {"A ratio that rises means that losses grow faster than the shocks.": _figure(often, deep)},
        {f"By the {name} of failures": table for name, table in tables.items()},
        tables,
        "Risk aversion is fixed. With rewiring, total loss includes what a supplier cannot deliver to a new buyer that "
        f"it had not planned for. {runs.method(setup)}",
    )


def _figure(often: xr.Dataset, deep: xr.Dataset) -> Figure:
    figure, (total, by_q, by_depth) = panels(3, width=3.8)
    for row, label in enumerate(("fixed links", "rewiring")):
        some = often.isel(p_rewire=row)
        runs.curve(total, runs.mean(some["direct_loss"]), some["total_loss"], label)
        runs.curve(by_q, _Q, some["ratio"])
        runs.curve(by_depth, _SEVERITY, deep["ratio"].isel(p_rewire=row))
    total.axline((0, 0), slope=1, color="0.6", linestyle=":", label="no spreading")
    total.set_xlabel(runs.LABELS["direct_loss"])
    by_q.set_xlabel(runs.LABELS["q"])
    by_depth.set_xlabel("share of output that a failure cuts")
    legend(figure)
    return figure


STUDY = Study(
    "losses",
    "Do total losses exceed direct ones under random failures, and do they grow nonlinearly?",
    answer,
    ("q", "severity"),
    lambda setup: runs.needs_choice(setup) or runs.needs_rewiring(setup),
)
