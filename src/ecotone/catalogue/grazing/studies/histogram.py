"""The consumer's threshold over two slightly different producers."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.text import listing
from ecotone.catalogue.grazing.community import community_of
from ecotone.catalogue.grazing.forms import DIFFERENCES
from ecotone.catalogue.reporting import claim
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_DRAWS = 10_000
_RANGES = dict(zip(DIFFERENCES, [(0, 0.05)] * 3 + [(-0.10, -0.05)] * 2, strict=True))


def interior_threshold(alpha: Any, gamma: Any, eps_1: Any, eps_2: Any) -> Any:
    """Return the source's equation 9: the d/g at which Z is zero in the state with both producers."""
    above = -4 * alpha * gamma + (1 - alpha) * (1 + gamma) * eps_1 + (1 + alpha) * (1 - gamma) * eps_2
    return above / (eps_1 + eps_2 + eps_1 * eps_2)


def answer(setup: Setup) -> Section:
    random = np.random.default_rng(setup.seed)
    draws = pd.DataFrame({name: random.uniform(low, high, _DRAWS) for name, (low, high) in _RANGES.items()})
    # With these ranges the producers always have exactly one stable state.
    true = [community_of({**row, "g": 1, "d": 0}).consumer_thresholds()[0] for row in draws.to_dict("records")]
    both = pd.DataFrame({"equation 9": interior_threshold(**draws.drop(columns="beta")), "true": true})
    table = both.describe(percentiles=[0.025, 0.5, 0.975]).drop("count").T
    stated, actual = table.loc["equation 9"], table.loc["true"]
    apart = float((np.abs(both["true"] - both["equation 9"]) > 1e-9).mean())
    findings = [
        claim(
            setup,
            "the thresholds spread a little, and not around the lumped value of 1.",
            abs(stated["mean"] - 1) > 2 * stated["std"],
            f"By its equation 9, d/g has a mean of {stated['mean']:.4f} and an SD of {stated['std']:.4f}, and "
            f"{(both['equation 9'] > 1).mean():.0%} of the draws exceed 1.",
        ),
        f"In {apart:.0%} of the draws equation 9 is not the threshold, because it needs a negative second producer. "
        f"The true threshold has a mean of {actual['mean']:.4f} and an SD of {actual['std']:.4f}.",
    ]
    return Section(
        "Two slightly different producers",
        findings,
        {"The threshold over random pairs of producers, as in the source's Figure 12.": _figure(both)},
        {"The threshold, d/g": table.reset_index(names="threshold")},
        {"thresholds": table.reset_index(names="threshold"), "share_not_feasible": apart},
        f"{_DRAWS:,} draws for the two-prey form, with alpha, beta and gamma from 0 to 0.05, and eps_1 and eps_2 from "
        "-0.10 to -0.05. The true threshold is that of invasion at the stable state of the producers.",
    )


def _figure(both: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(width=6.5, height=3.4)
    bins = np.histogram_bin_edges(both, 60).tolist()
    ax.hist(both["equation 9"], bins, alpha=0.5, label="equation 9")
    ax.hist(both["true"], bins, histtype="step", linewidth=1.4, label="true threshold")
    ax.axvline(1, color="black", linestyle=":", label="identical producers")
    ax.set(xlabel="threshold, d/g", ylabel="draws")
    ax.legend(frameon=False)
    return figure


def takes_only(setup: Setup, *names: str) -> str:
    """Say why a study that draws its own parameters cannot take the user's."""
    given = [name for name in setup.values if name not in names]
    return f"it draws its own models, and so cannot use {listing(given)}" if given else ""


def _unfit(setup: Setup) -> str:
    return takes_only(setup, *["form"] * ("alpha" in setup.model().parameters))


STUDY = Study("histogram", "How far do small differences between two producers move the threshold?", answer, (), _unfit)
