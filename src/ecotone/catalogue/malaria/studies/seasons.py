"""Which variant explains the months in which people fall ill."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.malaria import build, surveillance
from ecotone.catalogue.malaria.studies.shared import VARIANT
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.solving.brackets import roots_between
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import panels

_INCUBATIONS: dict[str, dict[str, Any]] = {
    "exponential": {},
    "20 stages": {"k": 20},
    "fixed delay": {"incubation": "fixed"},
}
_TRACED = 0.74  # the share of short incubations among traced cases
_SHARES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, _TRACED, 0.9, 1)
_DAYS = [calendar.monthrange(2001, month)[1] for month in range(1, 13)]
_MONTH_OF_DAY = np.repeat(np.arange(12), _DAYS)
_RARE, _YEARS = 1e-100, 20


def onset_shares(setup: Setup, model: Model, shares: np.ndarray) -> np.ndarray:
    """Return (q, month) for a rare strain whose transmission is just enough to persist; NaN if none is."""
    model, year = model.replace(I=_RARE), model.values["P"]

    def scaled(logs: np.ndarray, rows: np.ndarray | int) -> dict[str, np.ndarray]:
        return {"q": shares[rows]} | {name: model.values[name] * np.exp(logs) for name in ("m_peak", "m_min")}

    def growth(logs: np.ndarray, rows: np.ndarray) -> np.ndarray:
        options = {"cases": scaled(logs, rows), "tail": year, "outputs": "I", "rtol": 1e-5, "progress": False}
        before, after = (setup.sweep(model, until=years * year, **options).I for years in (_YEARS - 6, _YEARS))
        before, after = (each.sel(stat="mean").values for each in (before, after))
        with np.errstate(all="ignore"):  # a strain that is no longer rare has grown, and one that is gone has declined
            return np.select([after > 1e-9, after < 1e-230], [100, -100], np.log(after / before))

    rows, found = np.arange(len(shares)), np.full((len(shares), 12), np.nan)
    ends = np.repeat([[-5.0], [3.0]], len(shares), axis=1)
    logs = roots_between(growth, ends, np.array([growth(end, rows) for end in ends]), 1e-3)
    times = year * (_YEARS + (np.arange(730) + 0.5) / 730)
    months = np.repeat(np.roll(_MONTH_OF_DAY, -sum(_DAYS[: surveillance.FIRST_MONTH - 1])), 2)
    for row in np.flatnonzero(np.isfinite(logs)).tolist():
        onsets = simulate(model.replace(scaled(logs[row], row)), times=times, outputs="onsets", rtol=1e-5).onsets.values
        found[row] = np.bincount(months, onsets) / onsets.sum()
    return found


def answer(setup: Setup) -> Section:
    base = setup.model(form="full")
    read = base.recipe().get("options", {})
    cases = np.array(read.get("onsets", surveillance.KOREAN_CASES))
    observed, shares = cases / cases.sum(), np.union1d(_SHARES, np.arange(21) / 20 if setup.full else [])
    kinds = {name: options for name, options in _INCUBATIONS.items() if setup.full or name != "fixed delay"}
    shared = {**base.settings, "form": "full", "strategy": "hedging"}
    monthly = np.vstack([onset_shares(setup, build(**shared, **options), shares) for options in kinds.values()])
    table = pd.DataFrame({"incubation": np.repeat(list(kinds), len(shares)), "q": np.tile(shares, len(kinds))})
    table["misplaced"] = np.abs(monthly - observed).sum(axis=1) / 2
    table["peak"] = [calendar.month_name[month + 1] for month in np.nan_to_num(monthly).argmax(axis=1)]
    ranked = table.dropna().sort_values("misplaced", kind="stable")
    best = ranked.iloc[0]
    own = ranked[ranked.incubation == best.incubation]
    whose = "your data" if "onsets" in read else "the Korean cases of 2013-2025"
    findings = [
        f"Of {len(ranked)} variants, the best has {best.incubation} with a share q = {best.q:g} of short "
        f"incubations. It puts {best.misplaced:.0%} of the onsets in other months than {whose}, which peak in "
        f"{calendar.month_name[observed.argmax() + 1]}.",
        *(
            f"With {what} it misplaces {row.misplaced:.0%}, and peaks in {row.peak}."
            for q, what in (
                (1, "short incubation alone"),
                (0, "long incubation alone"),
                (_TRACED, f"the q = {_TRACED} of traced cases"),
            )
            for _, row in own[own.q == q].iterrows()
        ),
        "The ranking rests on illustrative transmission and on the shape of the year alone. It is no estimate of q.",
    ]
    figures = {"Onsets by month, and each variant's distance from the data.": _figure(observed, monthly, table, own)}
    numbers = {"cases": cases, "ranking": ranked}
    if "mosquitoes" in read:
        season = surveillance.fit_season(read["mosquitoes"])
        (_, b, c), (_, b_se, c_se) = season.estimate.values, season.se.values
        findings.insert(
            0,
            f"Mosquitoes peak on day {b:.1f} ± {b_se:.1f} after 1 April, with a width of {c:.1f} ± {c_se:.1f} days "
            f"(R² {num(season.r_squared[0])}).",
        )
        figures["The mosquito season, fitted to the mean count of each week."], numbers["season"] = (
            draw(season),
            {"b": b, "c": c},
        )
    return Section(
        "Variants against the months of onset",
        findings,
        figures,
        {"Variants, best first": ranked},
        numbers,
        "The full form is run with a rare strain, and with the mosquitoes scaled so that it neither grows nor "
        "declines. The misplaced share is half the summed differences between its monthly shares of onsets and the "
        "data's. "
        "The Korean counts are the Korea Disease Control and Prevention Agency's, as compiled by Son, Lim, Hwang "
        "and Nah.",
    )


def _figure(observed: np.ndarray, monthly: np.ndarray, table: pd.DataFrame, own: pd.DataFrame) -> Any:
    figure, (months, distances) = panels(2, width=4.8, height=3.6)
    months.bar(range(12), observed, color="0.85", label="data")
    for row, one in own[own.q.isin([own.q.iloc[0], 1, _TRACED])].iterrows():
        months.plot(monthly[row], ".-", label=f"{one.incubation}, q = {one.q:g}")
    months.set(
        ylabel="share of the year's onsets",
        xticks=range(12),
        xticklabels=[name[0] for name in calendar.month_abbr[1:]],
        xlabel="month",
    )
    for (name, rows), style in zip(table.groupby("incubation", sort=False), (":", "-", "--"), strict=False):
        distances.plot(rows.q, rows.misplaced, style, color="black", label=name)
    distances.set(xlabel="share of short incubations, q", ylabel="share of onsets misplaced", ylim=(0, None))
    legend(figure, 4)
    return figure


STUDY = Study(
    "seasons",
    "Which variants fit the seasonal pattern of cases?",
    answer,
    (*VARIANT, "q"),
    lambda setup: (
        "it needs the full form" * (str(setup.values.get("form", "full")).lower() != "full" or "Lambda" in setup.values)
    ),
)
