"""Three explanations of two incubation times: two strains, one that hedges its bets, or one that follows a cue."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.evolution.classes import ATTRACTING
from ecotone.analysis.evolve import evolve
from ecotone.analysis.invasion import fitness, selection
from ecotone.base.errors import ComputationError
from ecotone.catalogue.malaria.studies import shared
from ecotone.catalogue.malaria.studies.shared import INCUBATIONS, LONG
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_TRACED = "0.64 to 0.74"  # the short share of traced Korean cases: Kim et al. (2013), Nah et al. (2010)
_CASES = [("simple", "exponential", 0), ("simple", "exponential", 25), ("full", "exponential", 25)]
_SLOW_CASES = [("simple", "5 stages", 0), ("simple", "fixed delay", 0), ("full", "20 stages", 25)]


def answer(setup: Setup) -> Section:
    chosen = {"form", "Lambda"} & set(setup.values)
    forms = [shared.form_of(setup.model())] if chosen else ["simple", "full"]
    cases = [each for each in _CASES + _SLOW_CASES * setup.full if each[0] in forms]
    table = pd.DataFrame([_hedging(setup, *case) for case in cases])
    mixed = table[(table.q > 0) & (table.q < 1) & (table.kind == "css")]
    plastic = pd.DataFrame(_plastic(setup, row) for row in mixed[mixed.incubation == "exponential"].to_dict("records"))
    caption = "Selection on the short share q. Evolution ends at a dot, where a curve falls through zero or at a bound."
    return Section(
        "Polymorphism, bet-hedging or plasticity",
        [*_findings(table, mixed), *_plastic_findings(plastic)],
        {caption: _figure(setup, table)},
        {"Two strains, or one that hedges": table} | ({"Plastic mutants": plastic} if len(plastic) else {}),
        {"hedging": table, "plastic": plastic},
        f"The long time is {LONG:g} d. Pure strains meet by mutual invasion. A hedger sends a share q of its "
        "infections the short way, and q evolves. Plastic mutants then try the evolved hedger: their log odds of the "
        "short way change by a1 for each h0 of infectious bites. In the other plastic form one time shortens with the "
        "bites, and a1 evolves from 0. Both forms are illustrative. Fitness is per year.",
    )


def _options(row: dict[str, Any]) -> dict[str, Any]:
    return {"form": row["form"], **INCUBATIONS[row["incubation"]], "T_short": row["T_short"], "T_long": LONG}


def _name(row: dict[str, Any]) -> str:
    return f"{row['form']}, {row['incubation']}, short time {row['T_short']:g} d"


def _attractors(model: Any) -> xr.Dataset | None:
    try:
        found = evolve(model, types=0, resolution=0)
    except ComputationError:  # no strain can persist
        return None
    found = found.isel(singular=np.isin(found.kind.values, ATTRACTING))
    return found if found.sizes["singular"] else None


def _hedging(setup: Setup, form: str, incubation: str, short: float) -> dict[str, Any]:
    row: dict[str, Any] = {"form": form, "incubation": incubation, "T_short": short}
    pure = fitness(setup.model(form=form, **INCUBATIONS[incubation]), {"T": [LONG, short]}, {"T": [short, LONG]})
    row["pure strains"] = shared.contest(*pure)
    if (found := _attractors(setup.model(**_options(row), strategy="hedging"))) is None:
        return row | {"q": np.nan, "kind": "", "invadable": False}
    best = found.isel(singular=int(found.best_fitness.values.argmin()))
    return row | {"q": best.q.item(), "kind": best.kind.item(), "invadable": best.invadable.item()}


def _plastic(setup: Setup, row: dict[str, Any]) -> dict[str, Any]:
    model = setup.model(**_options(row), strategy="plastic-share", a0=np.log(row["q"] / (1 - row["q"])))
    found = {name: row[name] for name in ("form", "incubation", "T_short")}
    for cue in ("total", "own"):
        slopes = selection(model.replace(cue=cue)).set_index("trait").gradient
        found[f"gradient of a1, {cue} cue"] = round(slopes["a1"], 6)
    if not row["T_short"]:  # a time that falls towards 0 makes the equations stiff
        return found | {"a1 of a plastic time ends at": "not tried"}
    timed = _attractors(setup.model(**_options(row), strategy="plastic-time"))
    return found | {"a1 of a plastic time ends at": joined([] if timed is None else map(num, timed.a1.values))}


def _findings(table: pd.DataFrame, mixed: pd.DataFrame) -> list[str]:
    shares = "; ".join(f"{num(row['q'])} ({_name(row)})" for row in table.to_dict("records"))
    return [
        f"Polymorphism: the two pure strains coexist in {(table['pure strains'] == 'the two coexist').sum()} of "
        f"{len(table)} variants.",
        f"Bet-hedging: a mixture of both times evolves in {len(mixed)} of them, and no other q invades it in "
        f"{(~mixed.invadable).sum()}.",
        f"The short share evolves to {shares}. Among traced Korean cases it is {_TRACED}. Transmission is "
        "illustrative here, so neither a match nor a miss tests the model.",
    ]


def _plastic_findings(plastic: pd.DataFrame) -> list[str]:
    if not len(plastic):
        return []
    total, own = (plastic[f"gradient of a1, {cue} cue"] for cue in ("total", "own"))
    return [
        f"Plasticity: a mutant that responds to all infectious bites invades the evolved hedger in "
        f"{(total.abs() > 1e-4).sum()} of {len(plastic)} exponential variants. Selection favours longer incubation "
        f"after many bites in {(total < -1e-4).sum()}, and shorter in {(total > 1e-4).sum()}.",
        f"If it responds only to its own, as in the source, the largest gradient of a1 is {num(own.abs().max())}. "
        "A rare mutant has no bites of its own to respond to.",
    ]


def _figure(setup: Setup, table: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(width=7, height=3.8)
    shares, step = np.linspace(0.001, 0.999, 21), 0.001
    for row in table.to_dict("records"):
        model = setup.model(**_options(row), strategy="hedging")
        below, above = fitness(model, {"q": shares + np.array([[-step], [step]])}, {"q": shares})
        (line,) = ax.plot(shares, (above - below) / (2 * step), label=_name(row))
        ax.plot(row["q"], 0, "o", color=line.get_color(), clip_on=False)
    ax.axhline(0, color="0.5", linewidth=0.8)
    ax.set(xlabel="share with the short incubation, q", ylabel="selection gradient (1/year)", xlim=(0, 1), ylim=(-4, 4))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


STUDY = Study(
    "bimodality", "Are the two incubation times a polymorphism, bet-hedging or plasticity?", answer, shared.VARIANT
)
