"""The states of the trait model: log totals of the chosen modalities, centred at each site."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.options import finite, listed
from ecotone.base.errors import InputError
from ecotone.base.text import counted, listing, lookup, quoted
from ecotone.timeseries import limits
from ecotone.timeseries.traits.covariates import WARMTH, read_covariates
from ecotone.timeseries.traits.totals import TraitSeries

USUAL_TRAITS = ("Lifespan", "Feeding mode", "Mobility")


@dataclass(frozen=True, eq=False)
class Community:
    """`x` is (site, year, state), NaN in a year without samples, and `c` is (site, year, covariate). Both are centred.

    `baseline` (site, state) has the geometric means that x is relative to. `traits` has the trait of each state,
    and `dropped` says why each other modality of those traits is not one.
    """

    sites: tuple[str, ...]
    years: np.ndarray
    states: tuple[str, ...]
    traits: tuple[str, ...]
    x: np.ndarray
    baseline: np.ndarray
    covariates: tuple[str, ...]
    c: np.ndarray
    dropped: dict[str, str] = field(default_factory=dict)
    seed: int | None = None  # of a simulated one

    @cached_property
    def transitions(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each two neighbouring sampled years: [earlier states, covariates], later states, and the later year."""
        sampled = ~np.isnan(self.x[..., 0])
        both = sampled[:, 1:] & sampled[:, :-1]
        inputs = np.concatenate([self.x[:, :-1], self.c[:, 1:]], axis=2)[both]
        return inputs, self.x[:, 1:][both], self.years[1:][np.nonzero(both)[1]]

    @property
    def warmed(self) -> str | None:
        """The covariate that warming acts on: the first whose name says temperature, or else the first."""
        return next(iter([*filter(WARMTH.search, self.covariates), *self.covariates]), None)

    def with_x(self, logs: np.ndarray) -> "Community":
        return replace(self, x=logs - np.nanmean(logs, axis=1, keepdims=True))


def check_community(data: Any) -> None:
    if not isinstance(data, Community):
        raise InputError(f"This needs the result of community or simulated, not a {type(data).__name__}.")


def community(
    series: TraitSeries | pd.DataFrame,
    covariates: Any = None,
    *,
    use: Any = None,
    years: Any = None,
    sites: Any = None,
    min_share: float = 0.01,
    months: Any = (12, 1, 2),
) -> Community:
    """Choose the states of the trait model, and attach covariates.

    Args:
        series: From `trait_series`, or a frame like its `totals` or `means`.
        covariates: One or more tables by year or by month, with a column for each site or for each covariate.
        use: The traits to model. By default Lifespan, Feeding mode and Mobility if the series have them, or else all.
        years: (first, last). By default the longest run of years with samples at every site.
        min_share: The least share of its trait that a modality needs. It must also be present in every sample.
        months: The season over which monthly covariates are averaged. It ends in the year of the sample.
    """
    totals = series.totals if isinstance(series, TraitSeries) else series
    if not isinstance(totals, pd.DataFrame) or (totals.index.nlevels, totals.columns.nlevels) != (2, 2):
        raise InputError("community needs trait series: rows of (site, year), and columns of (trait, modality).")
    places = _picked(sites, list(dict.fromkeys(totals.index.get_level_values(0))), "site")
    known = list(dict.fromkeys(totals.columns.get_level_values(0)))
    chosen = _picked(USUAL_TRAITS if use is None and set(USUAL_TRAITS) <= set(known) else use, known, "trait")
    window = _window(years, totals.loc[places])
    part = totals.loc[:, totals.columns.get_level_values(0).isin(chosen)]
    part = part.reindex(pd.MultiIndex.from_product([places, window]))
    for site in (site for site in places if len(part.loc[site].dropna()) < 2):
        raise InputError(f"{quoted(site)} has fewer than 2 sampled years from {window[0]} to {window[-1]}.")
    kept, dropped = _filtered(part, finite("min_share", min_share))
    logs = np.log(kept.to_numpy(float)).reshape(len(places), len(window), -1)
    centre, (of_trait, states) = np.nanmean(logs, axis=1), zip(*kept.columns, strict=True)
    names, c = _aligned(covariates, places, window, months)
    return Community(tuple(places), window, states, of_trait, logs - centre[:, None], np.exp(centre), names, c, dropped)


def _picked(given: Any, known: list[str], what: str) -> list[str]:
    if given is None or (isinstance(given, str) and given == "all"):
        return known
    names = [given] if isinstance(given, str) and given in known else listed(given, commas=True) or [""]
    return list(dict.fromkeys(lookup(name, known, what) for name in names))


def _window(given: Any, totals: pd.DataFrame) -> np.ndarray:
    counts = totals.groupby(level=1).size()
    if given is None:
        common = counts.index[counts == totals.index.get_level_values(0).nunique()].to_numpy()
        longest = max(np.split(common, np.flatnonzero(np.diff(common) > 1) + 1), key=len)
        if len(longest) < 3:
            raise InputError("No 3 years in a row have samples at every site. Choose the years, or fewer sites.")
        return longest
    try:
        first, last = (
            int(each)
            for each in (given.replace(":", "-").replace(",", "-").split("-") if isinstance(given, str) else given)
        )
    except (TypeError, ValueError):
        raise InputError(f"years is the first and the last, as in 1995:2010, not {quoted(given)}.") from None
    inside = counts.index[(counts.index >= first) & (counts.index <= last)]
    if len(inside) < 3:
        raise InputError(f"From {first} to {last} there are {counted(len(inside), 'sampled year')}, and 3 are needed.")
    return np.arange(inside.min(), inside.max() + 1)


def _filtered(part: pd.DataFrame, least: float) -> tuple[pd.DataFrame, dict[str, str]]:
    if not 0 <= least < 1:
        raise InputError(f"min_share is a fraction from 0 to below 1, not {least:g}.")
    share, absent = part.sum() / part.sum().groupby(level=0).transform("sum"), (part <= 0).sum()
    keep = (absent == 0) & (share >= least)
    dropped = {
        key[1]: f"absent in {counted(int(absent[key]), 'site-year')}"
        if absent[key]
        else f"{100 * share[key]:.2g}% of its trait"
        for key in part.columns[~keep]
    }
    if not keep.any():
        raise InputError("No modality is present at every site in every year and reaches min_share.")
    limits.SERIES.check(keep.sum(), "The trait model")
    return part.loc[:, keep], dropped


def _aligned(given: Any, sites: list[str], years: np.ndarray, months: Any) -> tuple[tuple[str, ...], np.ndarray]:
    found = {} if given is None else read_covariates(given, sites, months)
    c = np.zeros((len(sites), len(years), len(found)))
    for place, (name, values) in enumerate(found.items()):
        later = values.reindex(years[1:])[sites].to_numpy(float).T
        for site in np.flatnonzero(np.isnan(later).any(axis=1)):
            raise InputError(
                f"The covariate {quoted(name)} is blank at {quoted(sites[site])} for "
                f"{listing(years[1:][np.isnan(later[site])])}. Every year after the first needs a value, from each "
                "month of the season. Fill it in, or choose other years."
            )
        if not np.ptp(later, axis=1).any():
            raise InputError(f"The covariate {quoted(name)} does not change over the years, so it can explain nothing.")
        c[:, 1:, place] = later - later.mean(axis=1, keepdims=True)
    return tuple(found), c
