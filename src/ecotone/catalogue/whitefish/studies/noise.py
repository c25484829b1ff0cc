"""Projections with and without environmental noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.errors import InputError
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.stock_shared.setups import amount, basis, change
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.whitefish.studies.lakes import angled
from ecotone.model.capabilities import Plan
from ecotone.stocks import StockModel
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_YEARS, _SETTLED = 400, 150
_OUTPUTS = ("biomass", "yield", "log_lambda_s")


def answer(setup: Setup) -> Section:
    model, count = angled(setup), 5000 if setup.full else 400
    noisy = model.replace(noise="on")
    variants = {
        "no noise": model.replace(noise="off"),
        "noise": noisy,
        "noise, habitats alike": noisy.replace(habitat_corr=1),
        "recruitment only": noisy.replace(sd_S_littoral=0, sd_S_pelagic=0),
        "survival only": noisy.replace(sigma_q=0),
    }
    runs = {name: _runs(each, count if each.random else 1, setup.seed) for name, each in variants.items()}
    table = pd.DataFrame({"case": name, **_summary(each[:, _SETTLED:])} for name, each in runs.items())
    calm, rough, alike = (table.iloc[row] for row in range(3))
    lost = {name: change(rough[f"mean {name}"], calm[f"mean {name}"]) for name in ("biomass", "yield")}
    findings = [
        f"Without noise, biomass settles at {amount(calm['mean biomass'])} kg. With noise its mean is "
        f"{amount(rough['mean biomass'])} kg, which is {lost['biomass']}. Mean yield is {lost['yield']}.",
        f"Biomass has a CV of {num(rough['CV'])}, and lies between {amount(rough['5%'])} and {amount(rough['95%'])} kg "
        "in nine years of ten.",
        f"The stochastic growth rate is {num(rough['ln lambda_s'])} a year, against "
        f"ln lambda = {num(calm['ln lambda_s'])}.",
        f"If good years coincide in the two habitats, mean biomass is {amount(alike['mean biomass'])} kg and the CV "
        f"{num(alike['CV'])}.",
        basis(setup),
    ]
    return Section(
        "Environmental noise",
        findings,
        {f"Biomass in {count:,} projections, and its long-run distribution.": _figure(runs["no noise"], runs["noise"])},
        {"The long run; weights are in kg": table},
        {"cases": table},
        f"F = {model.values['F']:g}. Each case has {count:,} runs on the same random numbers, of which the years "
        f"{_SETTLED} to {_YEARS} count. The vital rates keep their means. There is no demographic noise.",
    )


def _runs(model: StockModel, count: int, seed: int) -> np.ndarray:
    """Return (run, year, output)."""
    batch = replace(model.batch(size=count), seed=seed, replicate=np.arange(count))
    outcome = model.run(batch, Plan(0.0, _YEARS, _OUTPUTS, np.arange(_YEARS + 1.0)))
    if outcome.reasons:
        raise InputError(f"{model.about.name}: {next(iter(outcome.reasons.values()))}")
    return outcome.series


def _summary(runs: np.ndarray) -> dict[str, float]:
    biomass, caught, growth = runs.reshape(-1, len(_OUTPUTS)).T
    quantiles = dict(zip(("5%", "median", "95%"), np.quantile(biomass, [0.05, 0.5, 0.95]), strict=True))
    spread = round(biomass.std() / biomass.mean(), 6) if biomass.any() else np.nan
    return {
        "mean biomass": biomass.mean(),
        "CV": spread,
        **quantiles,
        "mean yield": caught.mean(),
        "ln lambda_s": growth.mean(),
    }


def _figure(calm: np.ndarray, rough: np.ndarray) -> Figure:
    figure, (left, right) = panels(2, width=4.8, height=3.4)
    years, early = np.arange(101), rough[:, :101, 0]
    left.fill_between(years, *np.quantile(early, [0.05, 0.95], axis=0), color=COLOURS[0], alpha=0.2, label="5% to 95%")
    left.plot(years, early.mean(axis=0), color=COLOURS[0], label="mean")
    left.plot(years, early[0], color=COLOURS[1], linewidth=0.8, label="one run")
    left.plot(years, calm[0, :101, 0], "k--", label="no noise")
    left.set(xlabel="year", ylabel="biomass (kg)", ylim=0)
    right.hist(rough[:, _SETTLED:, 0].ravel(), 80, density=True, color=COLOURS[0], alpha=0.5)
    right.axvline(calm[0, -1, 0], color="black", linestyle="--")
    right.set(xlabel="biomass (kg)", ylabel="share of years", yticks=[])
    legend(figure)
    return figure


STUDY = Study("noise", "To what extent does stochasticity affect the projections?", answer, ("noise",))
