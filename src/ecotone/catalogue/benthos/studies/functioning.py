"""The source's third question: how does functioning change under warming?"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.base.errors import EcotoneError
from ecotone.catalogue.benthos.studies.shared import ESTIMATED, by_name, helps, needs_covariate, replicates, survey
from ecotone.catalogue.benthos.survey import survey_of
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.timeseries.traits import baselines, bioturbation, interactions, project, warming
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, literal, panels

_FUNCTIONAL = re.compile("feed|bioturb|rework", re.IGNORECASE)
_BASELINES = {"unconstrained": "full_B", "diagonal": "diagonal_B", "zero": "zero_B"}
_NAMES = _BASELINES | {"unconstrained": "full"}


def answer(setup: Setup) -> Section:
    found, values = survey(setup), setup.model().values
    data, rise = found.community, values["warming"]
    drawn: dict[str, Any] = {"bootstrap": replicates(setup), "seed": setup.seed}
    fits = {pattern: interactions(data, B=pattern) for pattern in dict.fromkeys([found.pattern, "diagonal"])}
    stable = {pattern: fit for pattern, fit in fits.items() if fit.stability["stationary"]}
    settled = {pattern: warming(fit, rise=sorted({1, 2, 3, rise}), **drawn) for pattern, fit in stable.items()}
    ramp = {"rise": rise, "ramp": round(values["ramp"])}
    paths = {pattern: project(fit, setup.values.get("scenario"), **ramp, **drawn) for pattern, fit in fits.items()}
    skill = helps(baselines(data), _BASELINES[found.pattern])
    findings = [
        f"These projections rest on a model in which {data.warmed} improves predictions one year ahead."
        if skill
        else f"These are projections without demonstrated skill: {data.warmed} does not help this model predict.",
        *(
            f"The {pattern} B is unstable, so the community does not settle."
            for pattern in fits
            if pattern not in stable
        ),
        *(_totals(pattern, each.sel(rise=rise)) for pattern, each in settled.items()),
        *(_extremes(each.sel(rise=rise)) for each in list(settled.values())[:1]),
    ]
    numbers = {"skill": skill, "warming": {_NAMES[key]: _numbers(settled.get(key), paths[key], rise) for key in fits}}
    section = Section(
        "Functioning under warming",
        findings,
        {
            "Where each state settles, and the totals along the scenario. Intervals are 95%.": _figure(
                settled, paths, rise
            )
        },
        {f"Sustained rises, with {pattern} B": _table(each) for pattern, each in settled.items()},
        numbers,
        "A sustained rise dT shifts the log states by (I - B)^-1 C dT. Totals add up a trait's modelled modalities, "
        "each from its geometric mean. All traits describe the same animals, so the spread among their totals shows "
        "the model's inconsistency. Intervals are from a parametric bootstrap, and leave out the year-to-year noise.",
    )
    return _with_observed(setup, _with_functional(setup, section, rise, drawn))


def _totals(pattern: str, settled: xr.Dataset) -> str:
    factors = settled["total_factor"]
    outside = " That rise lies outside the fitted temperatures." * bool(settled["outside_fitted_range"])
    doubt = ""
    if "total_factor_low" in settled:
        low, high = settled["total_factor_low"], settled["total_factor_high"]
        doubt = f" {int(((low < 1) & (high > 1)).sum())} of those {factors.size} intervals include no change."
    return (
        f"With {pattern} B, a sustained {settled['rise'].item():+g} degrees multiplies the total by "
        f"{num(factors.min())} to {num(factors.max())}, depending on the site and on the trait that is added "
        f"up.{doubt}{outside}"
    )


def _extremes(settled: xr.Dataset) -> str:
    factors = settled["factor"].to_series().sort_values()
    return (
        f"The modalities change by factors from {num(factors.iloc[0])} ({factors.index[0]}) to "
        f"{num(factors.iloc[-1])} ({factors.index[-1]})."
    )


def _numbers(settled: xr.Dataset | None, path: xr.Dataset, rise: float) -> dict[str, Any]:
    found = {"log_shift_at_end_of_path": path["log_shift"].values[-1]}
    if settled is None:
        return found
    factors = by_name(settled["total_factor"].sel(rise=rise).to_pandas())
    return found | {
        "log_shift_per_degree": settled["log_shift_per_degree"].values,
        "rise": rise,
        "total_factor": factors,
    }


def _table(settled: xr.Dataset) -> pd.DataFrame:
    ends = {end: np.exp(settled[f"log_shift_{end}"]) for end in ("low", "high") if f"log_shift_{end}" in settled}
    columns = {"factor": settled["factor"], **ends, "share of trait": settled["share"].mean("site")}
    return xr.Dataset({**columns, "outside fitted range": settled["outside_fitted_range"]}).to_dataframe().reset_index()


def _with_functional(setup: Setup, section: Section, rise: float, drawn: dict[str, Any]) -> Section:
    """Project the modes of feeding and of bioturbation, in a model of those traits alone."""
    series, pattern = survey(setup).series, survey(setup).pattern
    known = [] if series is None else series.totals.columns.get_level_values("trait").unique()
    if not (traits := list(filter(_FUNCTIONAL.search, known))):
        return section
    try:
        data = survey_of({**setup.values, "use": traits}).community
        settled = warming(interactions(data, B=pattern), rise=sorted({1, 2, 3, rise}), **drawn)
    except EcotoneError as error:
        return replace(section, findings=[*section.findings, f"{joined(traits)} cannot be projected. {error}"])
    factors, skill = settled["factor"].sel(rise=rise).to_series(), helps(baselines(data), _BASELINES[pattern])
    finding = (
        f"A model of {joined(traits)} alone, {'with' if skill else 'without'} demonstrated skill, gives these factors "
        f"at {rise:+g} degrees: {joined(f'{name} {num(value)}' for name, value in factors.items())}."
    )
    return replace(
        section,
        findings=[*section.findings, finding],
        tables={**section.tables, f"Sustained rises, in a model of {joined(traits)}": _table(settled)},
        numbers={**section.numbers, "functional_factors": factors},
    )


def _with_observed(setup: Setup, section: Section) -> Section:
    values = setup.values
    if values.get("bioturbation") is None:
        return section
    options = {name: values[name] for name in ("taxonomy", "stations", "columns", "where") if name in values}
    potential = bioturbation(values["samples"], values["bioturbation"], **options)
    means = potential.groupby(level=["year", "site"]).mean().unstack()
    figure, [ax] = panels(1, width=7, height=3.4)
    for site, column in means.reindex(range(means.index[0], means.index[-1] + 1)).items():
        ax.plot(column, "o-", markersize=3, label=literal(site)[:30])
    ax.set(xlabel="year", ylabel="bioturbation potential, BPc", ylim=(0, None))
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    order = means.mean().sort_values()
    finding = (
        f"The observed bioturbation potential BPc averages from {num(order.iloc[0])} at {order.index[0]} to "
        f"{num(order.iloc[-1])} at {order.index[-1]}."
    )
    return replace(
        section,
        findings=[*section.findings, finding],
        figures={**section.figures, "The observed bioturbation potential, as the mean of a site's samples.": figure},
        numbers={**section.numbers, "bioturbation_potential": potential.reset_index()},
    )


def _figure(settled: dict[str, xr.Dataset], paths: dict[str, xr.Dataset], rise: float) -> Figure:
    figure, (states, totals) = panels(2, width=5.2, height=4.0)
    for place, (pattern, each) in enumerate(settled.items()):
        at, rows = each.sel(rise=rise), np.arange(each.sizes["state"])
        states.plot(at["factor"], rows + 0.25 * place, "o", color=COLOURS[place], markersize=4, label=f"{pattern} B")
        if "log_shift_low" in at:
            states.hlines(
                rows + 0.25 * place, np.exp(at["log_shift_low"]), np.exp(at["log_shift_high"]), color=COLOURS[place]
            )
        states.set_yticks(rows, [literal(name)[:24] for name in at["state"].values], fontsize="small")
    states.axvline(1, color="0.6", linewidth=0.8)
    states.set_xscale("log", base=2)
    states.xaxis.set_major_formatter("{x:g}")
    states.set_xlabel(f"factor at a sustained {rise:+g} degrees")
    states.invert_yaxis()
    if settled:
        states.legend(frameon=False, fontsize="small", ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    path = next(iter(paths.values())).isel(site=0)
    for place, trait in enumerate(path["trait"].values):
        one, colour = path.sel(trait=trait), COLOURS[(place + 2) % len(COLOURS)]
        totals.plot(one["year"], one["total_factor"], color=colour, label=literal(trait)[:30])
        totals.fill_between(
            one["year"], one["total_factor_low"], one["total_factor_high"], color=colour, alpha=0.12, linewidth=0
        )
    totals.axhline(1, color="0.6", linewidth=0.8)
    totals.set(
        xlabel="year of the scenario", ylabel=f"total at {literal(path['site'].item())[:24]}, relative to its baseline"
    )
    totals.legend(frameon=False, fontsize="small", title="added up by")
    return figure


STUDY = Study(
    "functioning", "How does the community's functioning change under warming?", answer, ESTIMATED, needs_covariate
)
