"""The spread of the threshold as the producers grow apart."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.grazing.community import community_of
from ecotone.catalogue.grazing.draws import drawn_sets
from ecotone.catalogue.grazing.studies.ensemble import WIDTH
from ecotone.catalogue.grazing.studies.histogram import takes_only
from ecotone.catalogue.grazing.studies.states import needs_few
from ecotone.catalogue.reporting import claim
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_WIDTHS = (WIDTH, 0.02, 0.05, 0.2, 0.5)


def answer(setup: Setup) -> Section:
    count = len(setup.model().states) - 1 if "N" in setup.values else 2
    size = 3000 if setup.full else min(1000, 8000 // 2**count)
    own = float(setup.values.get("width", WIDTH))
    table = pd.DataFrame([spread(count, width, size, setup.seed) for width in sorted({own, *_WIDTHS})])
    here, widest = table.set_index("width").loc[own], table.iloc[-1]
    apart = f"At a width of {widest['width']:g} they lie between {widest['low']:.2f} and {widest['high']:.2f} times it."
    findings = [
        claim(
            setup,
            f"differences of {own:g} blur the threshold over a wide range of mortalities.",
            here["high"] - here["low"] > 0.2,
            f"Nine in ten thresholds lie between {here['low']:.3f} and {here['high']:.3f} times the lumped one.",
        ),
        *[apart] * bool(widest["width"] > own),
        f"Over all widths the median stays between {table['median'].min():.3f} and {table['median'].max():.3f}.",
    ]
    return Section(
        "Blurring of the threshold",
        findings,
        {"The true threshold over the lumped one, e g.": _figure(table)},
        {"The 5%, 50% and 95% quantiles": table},
        {"quantiles": table},
        f"{size:,} sets with N = {count} for each width, drawn as in the study ensemble. A set has a threshold for "
        "each stable state of its producers. A range counts as wide from a fifth of the lumped threshold.",
    )


def spread(count: int, width: float, size: int, seed: int) -> dict[str, Any]:
    ratios = []
    for values in pd.DataFrame(drawn_sets(count, width, size, seed)).to_dict("records"):
        community = community_of(values)
        ratios += [level / (community.e.mean() * community.g.mean()) for level in community.consumer_thresholds()]
    return {"width": width, **dict(zip(("low", "median", "high"), np.quantile(ratios, [0.05, 0.5, 0.95]), strict=True))}


def _figure(table: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(width=6, height=3.4)
    ax.fill_between(table["width"], table["low"], table["high"], alpha=0.25, label="5% to 95%")
    ax.plot(table["width"], table["median"], "o-", label="median")
    ax.set(xlabel="width of the differences between producers", ylabel="threshold / (e g)", xscale="log")
    ax.legend(frameon=False, loc="upper left")
    return figure


STUDY = Study(
    "blurring",
    "How different must producers be to blur the threshold?",
    answer,
    unfit=lambda setup: takes_only(setup, "N", "width") or needs_few(setup),
)
