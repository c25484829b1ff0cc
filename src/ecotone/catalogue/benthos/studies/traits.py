"""The source's first question: which traits are fundamental?"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.benthos.studies.shared import ESTIMATED, by_name, replicates, survey
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.timeseries.traits import importance, interactions, reduction, trade_off
from ecotone.timeseries.traits.interactions import Interactions
from ecotone.timeseries.traits.selection import SUPPORT
from ecotone.views.report import Section
from ecotone.views.statespace.figure import draw_interactions
from ecotone.views.style import COLOURS, literal, panels

_STRONG = 0.5  # a residual correlation that a diagonal Q cannot be taken to stand for


def answer(setup: Setup) -> Section:
    found = survey(setup)
    data = found.community
    full, ranked, modalities = interactions(data), importance(data), importance(data, by="modality")
    eigen, rank, intervals = (
        reduction(data),
        reduction(data, method="rank"),
        full.intervals(bootstrap=replicates(setup), seed=setup.seed),
    )
    choices = {name: trade_off(data, criterion=name) for name in ("AICc", "cv_mse")}
    fundamental = ranked.index[0] if ranked["supported"].iloc[0] else None
    findings = [
        *_verdict(ranked, fundamental, simulated=found.series is None),
        f"Single modalities with support: {joined(modalities.index[modalities['supported']])}.",
        *(_choice(name, table) for name, table in choices.items()),
        f"Reduced-rank regression has its lowest AICc at k = {rank['AICc'].idxmin()}, and its lowest cv_mse at "
        f"k = {rank['cv_mse'].idxmin()}.",
        *_caution(full),
    ]
    tables = {
        "Leaving out each trait's effects on the other states": ranked.reset_index(),
        "Leaving out each modality's effects": modalities.reset_index(),
        "Backward elimination, and B truncated to its k largest eigenvalues": choices["AICc"],
        "Reduced-rank regression": rank.reset_index(),
        "The combinations of states that the largest eigenvalues act on": full.combinations(4).reset_index(),
        "B and C, with 95% bootstrap intervals": intervals.reset_index(),
    }
    matrices = {"B": full.B.to_numpy(), "C": full.C.to_numpy().squeeze(), "Q_diag": full.noise.diagonal()}
    moduli = np.sort(np.abs(np.linalg.eigvals(full.B)))[::-1]
    numbers = {
        "fundamental": fundamental,
        "full": {**full.scores, **matrices, "eigenvalue_moduli": moduli, "stability": full.stability},
        "exclusion": by_name(ranked),
        "modalities": by_name(modalities),
        "eigen_reduction": eigen.reset_index(),
        "reduced_rank": rank.reset_index(),
        "trade_off": choices,
        "max_residual_correlation": full.max_residual_correlation,
    }
    return Section(
        "Fundamental traits",
        findings,
        {"The interactions, what is lost without each trait, and B at each rank.": _figure(full, ranked, eigen, rank)},
        tables,
        numbers,
        "A trait is left out by fixing its effects on all other states at 0, and refitting to the same data. It is "
        f"supported if AICc then rises by more than {SUPPORT:g}. cv_mse is the mean squared error of predicting each "
        "year from the one before, with that year left out of the fit.",
    )


def _verdict(ranked: pd.DataFrame, fundamental: str | None, simulated: bool) -> list[str]:
    changes = joined(f"{row.delta_AICc:+.1f} for {row.Index}" for row in ranked.itertuples())
    evidence = f"Leaving out a trait's effects changes AICc by {changes}."
    if fundamental is None:
        source = " The source's expectation that interactions single out a fundamental trait is not met by these data."
        return [f"No trait stands out: none is supported. {evidence}{source * (not simulated)}"]
    rise = ranked["delta_cv_mse"].iloc[0]
    check = (
        f"Cross-validation agrees: without it cv_mse rises by {num(rise)}."
        if rise > 0
        else f"But without it cv_mse falls by {num(-rise)}. Prefer cv_mse, and take the trait as unconfirmed."
    )
    planted = f" That is {'not ' * (fundamental != 'A')}the planted driver." * simulated
    return [f"The fundamental trait is {fundamental}.{planted} {evidence} {check}"]


def _choice(criterion: str, table: pd.DataFrame) -> str:
    chosen = table[table["chosen"]].set_index("search")["model"]
    kept = "no trait's effects" if chosen["traits"] == "none" else f"the effects of {chosen['traits']}"
    return (
        f"By {criterion}, backward elimination keeps {kept}, and the scan over B's eigenvalues keeps {chosen['rank']}."
    )


def _caution(full: Interactions) -> list[str]:
    largest = full.max_residual_correlation
    return [
        f"The residuals of different states correlate by up to {largest:.3f}, since the traits share out the same "
        "animals. AICc with a diagonal Q counts them as independent, and so overstates the evidence. Prefer cv_mse "
        "where the two disagree."
    ] * (largest > _STRONG)


def _figure(full: Interactions, ranked: pd.DataFrame, eigen: pd.DataFrame, rank: pd.DataFrame) -> Figure:
    figure, (matrix, bars, *scans) = panels(4, columns=2, width=5.2, height=3.8)
    draw_interactions(matrix, full.B.to_numpy(), full.community.states)
    colours = [COLOURS[2] if each else COLOURS[7] for each in ranked["supported"]]
    bars.barh([literal(name)[:24] for name in ranked.index], ranked["delta_AICc"], color=colours)
    bars.axvline(SUPPORT, color="black", linestyle="--", linewidth=0.8)
    bars.invert_yaxis()
    bars.set_xlabel("rise in AICc without the trait")
    for ax, name in zip(scans, ("AICc", "cv_mse"), strict=True):
        ax.plot(eigen[name], "o-", label="largest eigenvalues")
        ax.plot(rank[name], "s-", markersize=4, label="reduced-rank regression")
        ax.set(xlabel="rank k of B", ylabel=name)
    scans[0].legend(frameon=False)
    return figure


STUDY = Study("traits", "Which traits are fundamental to the community's dynamics?", answer, ESTIMATED)
