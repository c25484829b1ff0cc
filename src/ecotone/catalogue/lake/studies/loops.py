"""Hysteresis in lakes of several sizes, without and with noise."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecotone.catalogue.lake.studies import sweeps
from ecotone.catalogue.lake.studies.bistability import Bistability, bistability, fold_loads, needs_two_states
from ecotone.catalogue.lake.studies.lakes import coarse, needs_fine_grid
from ecotone.catalogue.reporting import claim, legend, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

DIFFUSIONS = (1e-5, 1e-4, 1e-3, 1e-2)


def answer(setup: Setup) -> Section:
    model = coarse(setup)
    both, tried = bistability(model), [model.values["D"]] if "D" in setup.values else DIFFUSIONS
    figure, axes = panels(len(tried), columns=2, width=5 if len(tried) > 1 else 7.5, height=3.6)
    rows = [row for ax, each in zip(axes, tried, strict=True) for row in compare(setup, model, ax, D=each)]
    legend(figure, 4 if len(tried) > 1 else 2)
    table = pd.DataFrame(rows)
    findings = [f"With D = {each:g}, {in_words(part)}." for each, part in table.groupby("D")]
    return Section(
        "Loops, size and noise",
        [*findings, *(_claims(setup, table, both) if len(tried) > 1 else [])],
        {"Swept loops over the steady states, as in the source's Figures 8 and 9. Dotted states are unstable.": figure},
        {"The ends of each loop, and the largest change of mean P in one step": table},
        {"loops": table},
        f"{sweeps.method(model)} Steady states are on grids fine enough for fronts to move. "
        "Multiplying D by f is the same as dividing L by sqrt(f), if there is no noise.",
    )


def compare(setup: Setup, model: Model, ax: Axes, **fixed: Any) -> list[dict[str, Any]]:
    """Draw and measure the loops of one lake: steady, swept without noise, and swept with it."""
    steady = sweeps.steady_loop(setup, **fixed)
    lake, (lower, upper) = model.replace(D=fixed["D"]), fold_loads(steady)
    swept = {kappa: sweeps.swept_loop(setup, lake.replace(kappa=kappa)) for kappa in sorted({0, lake.values["kappa"]})}
    named = [(f"kappa = {kappa:g}" if kappa else "no noise", loop) for kappa, loop in swept.items()]
    sweeps.draw_loops(ax, bistability(lake).diagram, steady, named)
    ax.set_title(fixed.get("boundary", f"D = {fixed['D']:g}"))
    return [
        {**fixed, "loop": "steady", "kappa": 0.0, "down": lower, "up": upper, "width": upper - lower},
        *({**fixed, "loop": "swept", "kappa": kappa, **sweeps.loop_ends(lake, loop)} for kappa, loop in swept.items()),
    ]


def in_words(rows: pd.DataFrame) -> str:
    steady, *swept = rows.itertuples()
    parts = [f"{sweeps.span(each.down, each.up, 2)} {'with' if each.kappa else 'without'} noise" for each in swept]
    return f"the steady states give {sweeps.span(steady.down, steady.up, 4)}, and a sweep {' and '.join(parts)}"


def _claims(setup: Setup, table: pd.DataFrame, both: Bistability) -> list[str]:
    steady, swept = table[table["loop"] == "steady"], table[table["loop"] == "swept"]
    calm, noisy = (swept["width"][mask].to_numpy() for mask in (swept["kappa"] == 0, swept["kappa"] > 0))
    if np.isnan(table["width"]).any():
        return ["Some loops do not close within the loads tried, so their widths are not compared."]
    end = steady["down"].iloc[0]
    found = [
        claim(
            setup,
            "the loop narrows as D grows.",
            np.all(np.diff(calm) <= 0) and calm[-1] < calm[0],
            f"Without noise the swept widths are {nums(calm)}. The steady ones are {nums(steady['width'])}.",
        ),
        claim(
            setup,
            "the loop nears that of the well-mixed lake as D falls, if it is read as one about steady states.",
            abs(end - both.lower) < 0.1 * (both.upper - both.lower),
            f"At the smallest D the turbid branch ends at F = {end:.4f}. The well-mixed fold is {both.lower:.4f}, and "
            f"the Maxwell point {both.maxwell:.4f}. The sweep gets down to {swept['down'].iloc[0]:.2f}."
            + " It outruns the clear water that creeps in from the shores."
            * bool(swept["down"].iloc[0] < end - 0.02),
        ),
    ]
    if len(noisy):
        lost = calm - noisy
        text, evidence = "noise narrows the loop, most at small D.", f"It takes {nums(lost)} off the widths."
        found.append(claim(setup, text, lost[0] > 0 and lost.argmax() == 0, evidence))
    return found


def unfit(setup: Setup) -> str:
    return needs_fine_grid(setup) or needs_two_states(setup)


STUDY = Study(
    "loops", "How do the lake's size and noise move the thresholds and narrow the loop?", answer, ("F",), unfit
)
