"""The source's second question: how well can the effects of warming be predicted?"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.benthos.studies.shared import ESTIMATED, MODELS, by_name, helps, replicates, survey
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.timeseries.traits import baselines, interactions
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, literal, panels


def answer(setup: Setup) -> Section:
    data = survey(setup).community
    scores, effects = baselines(data), None
    findings = [_best(scores), _interactions(scores)]
    skill = bool(data.covariates) and any(helps(scores, name) for name in ("full_B", "diagonal_B", "zero_B"))
    if data.covariates:
        effects = interactions(data).intervals(bootstrap=replicates(setup), seed=setup.seed).xs(data.warmed, level="of")
        clear = effects.index[(effects["low"] > 0) | (effects["high"] < 0)]
        findings += [
            _covariates(scores, joined(data.covariates), skill),
            f"The 95% interval of the effect of {data.warmed} leaves out 0 for {len(clear)} of {len(effects)} states"
            f"{f' ({joined(clear)})' * bool(len(clear))}.",
        ]
    else:
        findings.append("No covariate was given, so the effects of warming cannot be judged.")
    return Section(
        "Predictability",
        findings,
        {
            "The error in predicting a left-out year, and the covariate's effects in the full model.": _figure(
                scores, effects
            )
        },
        {"The full model and its baselines": scores.rename(index=MODELS).reset_index()},
        {"models": by_name(scores), "covariates_have_skill": skill},
        "All sites' transitions into one year are left out in turn, and predicted by a fit to the rest. "
        "B = 0 without a covariate predicts each site's mean.",
    )


def _best(scores: pd.DataFrame) -> str:
    by_AICc, by_error = scores["AICc"].idxmin(), scores["cv_mse"].idxmin()
    return (
        f"The lowest AICc is {scores.loc[by_AICc, 'AICc']:.1f} ({MODELS[by_AICc]}), and the lowest cv_mse is "
        f"{scores.loc[by_error, 'cv_mse']:.4f} ({MODELS[by_error]})."
    )


def _interactions(scores: pd.DataFrame) -> str:
    full = scores.index.str.startswith("full")
    with_them, without = scores.loc[full, "cv_mse"].min(), scores.loc[~full, "cv_mse"].min()
    verdict = (
        "improve prediction, as the source expects"
        if with_them < without
        else "do not improve prediction, though the source expects it"
    )
    return f"Interactions {verdict}: cv_mse is at best {with_them:.4f} with them and {without:.4f} without."


def _covariates(scores: pd.DataFrame, names: str, skill: bool) -> str:
    change = scores.loc["full_B"] - scores.loc["full_B_no_covariate"]
    gain = (
        1
        - scores.loc[~scores.index.str.endswith("no_covariate"), "cv_mse"].min()
        / scores.loc[scores.index.str.endswith("no_covariate"), "cv_mse"].min()
    )
    verdict = (
        f"The best model with it has {num(100 * gain)}% less error than the best without, one year ahead. That does "
        "not test a lasting rise."
        if skill
        else "No model with it beats the best without, so warming projections have no demonstrated skill."
    )
    return (
        f"Adding {names} to the full model changes AICc by {change['AICc']:+.1f} and cv_mse by "
        f"{change['cv_mse']:+.4f}. {verdict}"
    )


def _figure(scores: pd.DataFrame, effects: pd.DataFrame | None) -> Figure:
    figure, axes = panels(1 if effects is None else 2, width=5.2, height=3.6)
    colours = [COLOURS[0] if name.endswith("no_covariate") else COLOURS[1] for name in scores.index]
    axes[0].bar_label(
        axes[0].barh([MODELS[name] for name in scores.index], scores["cv_mse"], color=colours), fmt=" %.3f"
    )
    axes[0].set(xlabel="cv_mse (lower is better)", xlim=(0, 1.15 * scores["cv_mse"].max()))
    if effects is not None:
        rows = np.arange(len(effects))
        axes[1].hlines(rows, effects["low"], effects["high"], color=COLOURS[1])
        axes[1].plot(effects["estimate"], rows, "o", color=COLOURS[1])
        axes[1].axvline(0, color="0.6", linewidth=0.8)
        axes[1].set_yticks(rows, [literal(name)[:24] for name in effects.index], fontsize="small")
        axes[1].set_xlabel("C, in log units for each degree (95% interval)")
    for ax in axes:
        ax.invert_yaxis()
    return figure


STUDY = Study("prediction", "How well can the effects of warming be predicted?", answer, ESTIMATED)
