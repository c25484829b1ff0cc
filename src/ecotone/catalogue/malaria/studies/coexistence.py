"""Whether a short and a long strain can live together."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.analysis.invasion import fitness
from ecotone.catalogue.malaria.studies import shared
from ecotone.catalogue.malaria.studies.shared import SHORT, Curve, Span, positive_ranges, ranges
from ecotone.catalogue.reporting import legend
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_TIMES = {"exponential": np.geomspace(5, 3000, 25), "other": np.linspace(50, 730, 35)}


def answer(setup: Setup) -> Section:
    base = setup.model()
    short = SHORT[shared.form_of(base)]
    variants = shared.incubations(setup)
    models = {name: setup.model(**options) for name, options in variants.items()}
    found = {name: bands(model, short, _times(name)) for name, model in models.items()}
    rows = [
        {"incubation": name, **_tried(setup, variants[name], short, band)} for name in found for band in found[name]
    ]
    table, scan = pd.DataFrame(rows), _scan(setup, base, short)
    seasons = release_bands(setup.model(incubation="release", T_short=short))
    findings = [_finding(name, models[name], short, each) for name, each in found.items()]
    findings += [
        "It coexists with a strain that is released at the start of the next season "
        + (f"if the season lasts {ranges(seasons)} d." if seasons else "at no length of the season tried."),
        f"With exponential incubation, some slower strain coexists with it in {(scan.coexistence != 'none').sum()} of "
        f"{len(scan)} settings of season, transmission and recovery in which it can persist.",
    ]
    if rows:
        findings.append(
            f"Both strains persist in a run of 1,000 years from the middle of {table['both persist'].sum()} of the "
            f"{len(table)} bands. A third strain can invade {(table['its fitness'] > 1e-4).sum()} of those pairs."
        )
    caption = "Each strain's fitness when it is rare among the other. A curve stops where its resident cannot persist."
    return Section(
        "Coexistence of two strains",
        findings,
        {caption: _figure(models, short, found, 107 if setup.full else 54)},
        {"Exponential incubation in other settings": scan} | ({"The bands": table} if rows else {}),
        {"bands": found, "release": seasons, "pairs": table, "scan": scan},
        "Two strains coexist if each invades the other's seasonal orbit. A band's ends are the zeros of the two "
        "fitnesses. I is the mean share of infectious hosts at the end of the run.",
    )


def _times(name: str) -> np.ndarray:
    return _TIMES.get(name, _TIMES["other"])


def _finding(name: str, model: Model, short: float, found: list[Span]) -> str:
    form = {"exponential": "exponential incubation", "fixed delay": "a fixed delay"}.get(name, name)
    opening, times = f"With {form}, the strain with T = {short:g}", _times(name)
    if np.isnan(fitness(model, {"T": short}, {"T": short})):
        return f"{opening} cannot persist even alone."
    if found:
        return f"{opening} coexists with those with T from {ranges(found)} d."
    return f"{opening} coexists with no strain with T from {times[times > short][0]:.0f} to {times[-1]:.0f} d."


def _overlaps(first: Curve, second: Curve, grid: np.ndarray) -> list[Span]:
    """Find where both are positive. A band may be far narrower than the grid, so each curve gets its own search."""
    return [band for span in positive_ranges(first, grid) for band in positive_ranges(second, np.linspace(*span, 7))]


def bands(model: Model, short: float, times: np.ndarray) -> list[Span]:
    """Return the ranges of T that coexist with the short strain."""
    return _overlaps(
        lambda x: fitness(model, {"T": x}, {"T": short}),
        lambda x: fitness(model, {"T": short}, {"T": x}),
        times[times > short],
    )


def release_bands(model: Model) -> list[Span]:
    """Return the lengths of the season at which the released strain coexists with the short one."""

    def invading(q: float) -> Curve:
        return lambda lengths: np.array([fitness(model.replace(L=each), {"q": q}, {"q": 1 - q}) for each in lengths])

    return _overlaps(invading(0), invading(1), model.values["P"] * np.linspace(0.2, 1, 9))


def _tried(setup: Setup, options: dict[str, Any], short: float, band: Span) -> dict[str, Any]:
    """Run the pair in the middle of a band, and let other strains try to invade it."""
    middle = sum(band) / 2
    persist, first, second = shared.both_persist(setup, setup.model(**options, types=2, T_1=short, T_2=middle))
    times = middle * np.array([0.8, 0.9, 0.97, 1.03, 1.1, 1.2])
    third = np.nan_to_num(fitness(setup.model(**options), {"T": times}, [{"T": short}, {"T": middle}]), nan=-np.inf)
    row = {"T from": band[0], "T to": band[1], "both persist": persist, "short I": first, "long I": second}
    best = (times[third.argmax()], third.max()) if np.isfinite(third.max()) else (np.nan, np.nan)
    return row | {"T of a third strain": best[0], "its fitness": best[1]}


def _scan(setup: Setup, base: Model, short: float) -> pd.DataFrame:
    values, key, rows = base.values, shared.intensity(base), []
    lengths, factors = ((0.25, 0.4, 0.55, 0.7), (1, 2, 4, 8)) if setup.full else ((0.3, 0.6), (1.5, 3))
    for length, factor, recovery in product(lengths, factors, (0.5, 1, 2) if setup.full else (0.5, 1)):
        setting = {"L": length * values["P"], key: factor * values[key], "R": recovery * values["R"]}
        model = base.replace(setting)
        if not np.isnan(fitness(model, {"T": short}, {"T": short})):
            rows.append(setting | {"coexistence": ranges(bands(model, short, _TIMES["exponential"]))})
    return pd.DataFrame(rows, columns=["L", key, "R", "coexistence"])


def _figure(models: dict[str, Model], short: float, found: dict[str, list[Span]], count: int) -> Figure:
    figure, axes = panels(len(models), columns=2 if len(models) == 4 else 3, width=3.6)
    for ax, (name, model) in zip(axes, models.items(), strict=True):
        times = np.union1d(np.linspace(200, 730, count), np.ravel(found[name]))
        ax.plot(times, fitness(model, {"T": times}, {"T": short}), label="long among short")
        ax.plot(times, fitness(model, {"T": short}, {"T": times}), label="short among long")
        for band in found[name]:
            ax.axvspan(*band, color=COLOURS[2], alpha=0.4, label="both invade")
        ax.axhline(0, color="0.5", linewidth=0.8)
        ax.set_yscale("symlog", linthresh=0.1)
        ax.set(title=name, xlabel="T of the long strain (d)", ylabel="fitness (1/year)", ylim=(-10, 10))
    legend(figure, 4)
    return figure


STUDY = Study("coexistence", "Can a short and a long strain coexist, and at which values?", answer, shared.VARIANT)
