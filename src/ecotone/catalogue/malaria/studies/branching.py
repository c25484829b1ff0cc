"""The search for values at which one strain splits into two."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.analysis.evolve import evolve
from ecotone.analysis.simulate import simulate
from ecotone.catalogue.malaria.studies import shared
from ecotone.catalogue.malaria.studies.shared import INCUBATIONS, SHORT
from ecotone.catalogue.reporting import joined, legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels


class Search(NamedTuple):
    name: str
    options: dict[str, Any]
    trait: str
    span: tuple[float, float]
    lengths: tuple[float, ...]  # of the season, in years
    factors: tuple[float, ...]  # on transmission
    recoveries: tuple[float, ...] = (1,)  # factors on R


def _searches(setup: Setup) -> list[Search]:
    lengths = (0.25, 0.35, 0.45, 0.55, 0.65, 0.8) if setup.full else (0.25, 0.45, 0.65)
    few = ((0.3, 0.45, 0.6), (1, 3)) if setup.full else ((0.4, 0.6), (1, 3))
    hedging = {"strategy": "hedging", "T_short": SHORT[shared.form_of(setup.model())]}
    found = [
        Search("exponential", {}, "T", (0, 3000), lengths, (1, 2, 4), (1 / 3, 1, 3) if setup.full else (1 / 3, 1)),
        Search("2 stages", {"k": 2}, "T", (20, 1500), *few),
        Search("hedging", hedging, "q", (0, 1), lengths, (1, 2, 4)),
    ]
    slow = [Search(name, INCUBATIONS[name], "T", (100, 730), *few) for name in ("5 stages", "20 stages")]
    slow.append(Search("fixed delay", INCUBATIONS["fixed delay"], "T", (200, 400), *few))
    return found + slow * setup.full


def answer(setup: Setup) -> Section:
    searches = {each.name: each for each in _searches(setup)}
    table = pd.concat([_cells(setup, each) for each in searches.values()], ignore_index=True)
    viable = table[table.outcome != "not viable"]
    kinds = Counter(kind for listed in viable.kinds for kind in listed.split(", ") if kind)
    candidates = viable[viable.kinds.str.contains("branching")].to_dict("records")
    trials = pd.DataFrame([trial for row in candidates for trial in _trials(setup, searches[row["search"]], row)])
    confirmed = int(trials.splits.sum()) if len(trials) else 0
    verdict = f"Branching was found, and confirmed by simulation, at {confirmed} singular strategies."
    covered = joined(f"{len(rows)} for {name}" for name, rows in viable.groupby("search", sort=False))
    spans = joined(
        f"{each.trait} from {each.span[0]:g} to {each.span[1]:g} ({name})" for name, each in searches.items()
    )
    findings = [
        verdict if confirmed else "No branching was found.",
        f"The search covered {len(viable)} settings in which malaria persists: {covered}. Its singular strategies and "
        f"attracting bounds were {joined(f'{count} {kind}' for kind, count in kinds.most_common())}.",
    ]
    if doubtful := len(trials) - confirmed:
        findings.append(f"Selection seemed disruptive at {doubtful} more, but a simulation did not confirm it.")
    return Section(
        "The search for branching",
        findings,
        {"The highest attractor of each setting. Dots of one colour and season differ in R.": _figure(table, searches)},
        {"Settings": table} | ({"Candidates": trials} if len(trials) else {}),
        {"settings": table, "kinds": dict(kinds), "candidates": trials, "confirmed": confirmed},
        "Singular strategies are bracketed on a grid of the trait. One that attracts is a css if nearby "
        "mutants cannot invade, and a candidate for branching if they can. A candidate counts only if two strains on "
        "either side of it persist in a run and drive it out. The searches are of "
        f"{spans}. This is a numerical search, not a proof.",
    )


def _cells(setup: Setup, search: Search) -> pd.DataFrame:
    model = setup.model(**search.options).replace({search.trait: search.span[1]})  # a map gives the nearest attractor
    values, key, parts = model.values, shared.intensity(model), []
    grid = {"L": values["P"] * np.array(search.lengths), key: values[key] * np.array(search.factors)}
    for recovery in values["R"] * np.array(search.recoveries):
        found = evolve(
            model.replace(R=recovery),
            grid,
            traits={search.trait: search.span},
            workers=setup.workers,
            progress=setup.progress,
        )
        cells = found[["outcome", "kinds", search.trait]].to_dataframe().reset_index()
        parts.append(cells.rename(columns={search.trait: "attractor"}).assign(search=search.name, R=recovery))
    return pd.concat(parts)[["search", "L", key, "R", "outcome", "kinds", "attractor"]]


def _trials(setup: Setup, search: Search, row: dict[str, Any]) -> list[dict[str, Any]]:
    """Run a strain at each branching point of a setting, with one on either side."""
    setting: dict[str, Any] = {name: row[name] for name in ("L", "Lambda", "m_peak", "R") if name in row}
    trait, trials = search.trait, []
    found = evolve(setup.model(**search.options).replace(setting), traits={trait: search.span}, types=0, resolution=0)
    for value in found[trait].values[found.kind.values == "branching"]:
        three = np.clip(value * np.array([0.95, 1, 1.05]), *search.span)
        model = setup.model(**search.options, types=3).replace(setting)
        split = splits(model.replace({f"{trait}_{number}": each for number, each in enumerate(three, 1)}))
        trials.append({"search": search.name, **setting, "trait": value, "splits": split})
    return trials


def splits(model: Model, years: int = 4000) -> bool:
    """Tell whether the outer two of three strains persist while they drive out the middle one.

    That two strains persist is not enough, since they do so astride many a css too.
    """
    names, times = ["I_1", "I_2", "I_3"], model.values["P"] * np.array([years // 2, years])
    run = simulate(model, times=times, outputs=names, rtol=1e-8)
    amounts = run[names].to_array().values
    earlier, later = (amounts / amounts.sum(axis=0)).T
    return bool(later[1] <= 0.99 * earlier[1] and np.all(later[::2] > np.maximum(earlier[::2] / 2, 0.01)))


def _figure(table: pd.DataFrame, searches: dict[str, Search]) -> Figure:
    figure, axes = panels(len(searches), width=3.6)
    key = table.columns[2]
    for ax, (name, search) in zip(axes, searches.items(), strict=True):
        rows = table[table.search == name]
        for level, own in rows.groupby(key):
            colour = f"C{sorted(set(table[key])).index(level)}"
            ax.plot(own.L, own.attractor, "o", color=colour, fillstyle="none", label=f"{key} = {num(level)}")
        ax.set(title=name, xlabel="length of the season, L (d)", ylabel={"T": "T (d)", "q": "q"}[search.trait])
    legend(figure, 4)
    return figure


STUDY = Study("branching", "Does one strain ever branch into a short and a long one?", answer, shared.VARIANT)
