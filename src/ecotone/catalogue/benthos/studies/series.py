"""The trait series, and how the taxa got their traits."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.text import counted, listing
from ecotone.catalogue.benthos.studies.shared import ESTIMATED, survey
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.timeseries.traits.community import Community
from ecotone.timeseries.traits.totals import TraitSeries
from ecotone.views.canvas import MOST_PANELS
from ecotone.views.report import Section
from ecotone.views.style import literal, panels


def answer(setup: Setup) -> Section:
    found = survey(setup)
    data, series = found.community, found.series
    origin = "The community is simulated, with trait A planted as its driver. " * (series is None)
    findings = [
        f"{origin}The model has {counted(len(data.states), 'state')} of {joined(dict.fromkeys(data.traits))}, at "
        f"{counted(len(data.sites), 'site')} from {data.years[0]} to {data.years[-1]}: "
        f"{counted(len(data.transitions[0]), 'transition')} between neighbouring years."
    ]
    if data.dropped:
        findings.append(f"Too rare to model: {listing((f'{name} ({why})' for name, why in data.dropped.items()), 20)}.")
    numbers: dict[str, Any] = {"states": data.states, "dropped": data.dropped, "years": data.years[[0, -1]]}
    tables = {}
    if series is not None:
        findings = [*_matching(series, data), *findings]
        totals = series.totals.droplevel("trait", axis=1).assign(coverage=series.coverage).reset_index()
        taxa = series.taxa.sort_values("share", ascending=False).reset_index()
        tables = {f"The {series.weight} in each modality": totals, "Where each taxon's traits come from": taxa}
        matched = taxa[taxa["how"] != "unmatched"]
        numbers |= {
            "taxa": len(taxa),
            "match_counts": (matched["rank"] + ":" + matched["how"]).value_counts(),
            "unmatched": list(series.unmatched.index),
            "unmatched_share": series.unmatched,
            f"min_{series.weight}_coverage": series.coverage.min(),
            "rank": int(np.linalg.matrix_rank(series.totals.to_numpy(), tol=1e-9 * series.totals.to_numpy().max())),
            "trait_matrix": totals,
        }
    return Section(
        "Trait series",
        findings,
        {"Each state at each site, relative to its geometric mean there.": _figure(data)},
        tables,
        numbers,
        "Scores are scaled to sum to 1 within each taxon and trait. Each taxon is averaged over a site's replicates "
        "in a year, and shared among the modalities by those fractions. A state is the logarithm of that, less its "
        "site's mean.",
    )


def _matching(series: TraitSeries, data: Community) -> list[str]:
    taxa, lost = series.taxa, series.unmatched
    exact = taxa.loc[(taxa["rank"] == "taxon") & (taxa["how"] == "coded"), "share"]
    unmatched = listing(f"{name} ({num(100 * share)}%)" for name, share in lost.items())
    findings = [
        f"Of {counted(len(taxa), 'taxon', 'taxa')}, {len(exact)} are in the table of traits by name, and hold "
        f"{exact.sum():.1%} of the {series.weight}. {len(taxa) - len(exact) - len(lost)} take their traits from "
        f"relatives. Unmatched, with their share of the {series.weight}: {unmatched or 'none'}. In every site and "
        f"year at least {np.floor(1e4 * series.coverage.min()) / 100:g}% is covered."
    ]
    others = pd.Index(series.totals.index.get_level_values("year")).unique().difference(data.years)
    return findings + [f"The sampled years {listing(others)} lie outside the window. Set years to change it."] * bool(
        len(others)
    )


def _figure(data: Community) -> Figure:
    figure, axes = panels(
        min(len(data.states), MOST_PANELS), columns=4 if len(data.states) > 6 else 3, width=3.0, height=2.2
    )
    for state, ax in enumerate(axes):
        for site, name in enumerate(data.sites):
            ax.plot(
                data.years, np.exp(data.x[site, :, state]), ".-", linewidth=1, markersize=3, label=literal(name)[:30]
            )
        ax.set_yscale("log", base=2)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.xaxis.get_major_locator().set_params(nbins=4, integer=True)  # type: ignore[call-arg]
        ax.set_title(literal(data.states[state])[:32], fontsize="small")
    for ax in axes[-(4 if len(data.states) > 6 else 3) :]:
        ax.set_xlabel("year")
    figure.supylabel("relative to the site's mean", fontsize="medium")
    if len(data.sites) <= 8:
        legend(figure, 4)
    return figure


STUDY = Study("series", "How much of the community has each trait, by site and year?", answer, ESTIMATED)
