"""What does each collapse do to the rest?"""

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted
from ecotone.catalogue.collapse.studies.shared import START, headed, model_of, needs_one, two, words
from ecotone.catalogue.study import Setup, Study
from ecotone.flows import impacts, local_structure, summarize
from ecotone.flows.correlations import spearman
from ecotone.flows.indicators import INDICATORS
from ecotone.flows.measures import WEAK_SHARE
from ecotone.views import collapse, flows
from ecotone.views.figures import draw
from ecotone.views.report import Section

_TRAITS = ("trophic_level", "stock", "inflow", "links", "weak_link_fraction", "link_evenness", "stock_evenness")
_FEWEST = 8


def answer(setup: Setup) -> Section:
    model, share = model_of(setup), setup.values.get("weak_share", WEAK_SHARE)
    result = impacts(model, workers=setup.workers, progress=setup.progress)
    summary = summarize(model.network.replace(stocks=result["stock"].values), weak_share=share)
    predictors = _predictors(
        local_structure(model.network, weak_share=share).assign(stock=result["stock"].values), result
    )
    figures = {
        flows.VIEW.caption: draw(summary),
        "The matrix of impacts. Red is a loss, and blue a gain.": draw(result, panel="changes"),
        "When compartments fall below theta.": draw(result, panel="extinctions"),
        "The network after the most damaging collapse.": draw(result, panel="network"),
    }
    whole = {"indicator": list(INDICATORS), "value": [result[name].item() for name in INDICATORS]}
    tables = {
        "Vulnerability of the ecosystem": pd.DataFrame(whole | {"meaning": list(INDICATORS.values())}),
        "Impact: what each collapse does to the others": headed(collapse.ranking(result, "impact")),
        "Vulnerability: what the others' collapses do to each": headed(collapse.ranking(result, "vulnerability")),
        "Structure and flow indices": flows.table(summary),
        "Structure around each compartment": headed(flows.compartment_table(summary)),
        "Rank correlations with the mean loss of stock that a compartment causes and suffers": predictors,
    }
    return Section(
        "Each collapse in turn",
        [*collapse.findings(result), *_indirect(result), *_foretold(predictors, len(model.network))],
        figures,
        tables,
        collapse.data(result) | {"structure": flows.data(summary)},
        f"{model.network.title}. Compartments are ranked by the mean of r over their column (impact) or row "
        "(vulnerability), without the collapsed one itself.",
    )


def _indirect(result: xr.Dataset) -> list[str]:
    """Say how much of the change reaches compartments that have no flow with the collapsed one."""
    flows, changes = result["flow_to"].values, result["r"].values
    others = ~np.eye(len(flows), dtype=bool)
    apart, sizes = others & (flows + flows.T == 0), np.where(others & np.isfinite(changes), abs(changes), 0)
    if not apart.any() or not sizes.any():
        return []
    extinct = others & (result["extinction_step"].values >= 0)
    return [
        f"Pairs without a direct flow are {apart.sum() / others.sum():.0%} of all. They bear "
        f"{sizes[apart].sum() / sizes.sum():.1%} of the change, and {(extinct & apart).sum():,} of "
        f"{counted(int(extinct.sum()), 'extinction')}."
    ]


def _predictors(local: pd.DataFrame, result: xr.Dataset) -> pd.DataFrame:
    columns = {
        side: [spearman(local[name], -result[f"{side}_mean_change"].values) for name in _TRAITS]
        for side in collapse.SIDES
    }
    return pd.DataFrame({"measure": list(map(words, _TRAITS)), **columns})


def _foretold(predictors: pd.DataFrame, size: int) -> list[str]:
    if size < _FEWEST:
        return [f"With {size} compartments, correlations between their structure and their ranks say little."]
    known = [side for side in collapse.SIDES if predictors[side].notna().any()]
    best = {side: predictors.loc[predictors[side].abs().idxmax()] for side in known}
    return [
        f"A compartment's {side} goes most closely with its {row['measure']} (rank correlation {two(row[side])})."
        for side, row in best.items()
    ]


STUDY = Study("impacts", "How does the collapse of one compartment affect the rest?", answer, START, needs_one)
