"""Stock, catch, profit and employment as the harvest rate rises."""

from typing import Any

import numpy as np
import pandas as pd

from ecotone.catalogue.fished_chain import managed, regimes
from ecotone.catalogue.fished_chain.managed import HarvestCurve, harvest_curve
from ecotone.catalogue.fished_chain.managed_figures import biomass_figure, fishery_figure
from ecotone.catalogue.fished_chain.scenarios import fish_sizes, needs
from ecotone.catalogue.fished_chain.wording import best, ranges, sequence, span
from ecotone.catalogue.reporting import claim, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_BIOMASS = "Mean biomass, with the range of each cycle as a band. The dotted line is the logistic stock."
_FISHERY = "Mean catch and profit, with the best rates marked. Dotted lines are those of the logistic stock."


def answer(setup: Setup) -> Section:
    curves = {size: harvest_curve(setup, setup.model(x_T=size)) for size in fish_sizes(setup)}
    each = list(curves.values())
    findings = [_story(size, curve) for size, curve in curves.items()]
    for judge in (_logistic, _five_regimes, _profit_peak, _last_equilibrium, _body_size):
        findings += judge(setup, each)
    return Section(
        "Harvesting the fish",
        findings,
        {_BIOMASS: biomass_figure(each), _FISHERY: fishery_figure(each)},
        {
            "Landmarks (rates in 1/d)": pd.DataFrame(map(_landmarks, each)),
            **{f"Every rate, x_T = {size:g}": curve.table() for size, curve in curves.items()},
        },
        {f"{size:g}": _numbers(curve) for size, curve in curves.items()},
        f"{managed.METHOD} {regimes.METHOD} The logistic stock has r = x_T (y - 1) and K = the unfished stock.",
    )


def _story(size: float, curve: HarvestCurve) -> str:
    hydra = f"raises the mean stock (a hydra effect) for H = {ranges(curve.hydra)}"
    profit = (
        f"Profit peaks at {best(curve.best('profit'), 'money/d')}, employing "
        f"{num(curve.best('profit').at / curve.model.values['q'])} units of effort, "
        f"and is positive for H = {ranges(curve.profitable)}."
    )
    return (
        f"x_T = {size:g}: {sequence(curve.regimes)} per day. "
        f"Fishing {hydra if curve.hydra else 'never raises the mean stock'}. "
        f"The catch peaks at {best(curve.best('Y'), 'ugC/(L d)')}. "
        f"{profit if curve.profitable else 'No rate makes a profit.'}"
    )


def _logistic(setup: Setup, curves: list[HarvestCurve]) -> list[str]:
    overshoot = np.array([each.logistic.at / each.collapse for each in curves])
    evidence = (
        f"That rate is {span(overshoot)} times the one at which the fish is lost, and promises "
        f"{span([each.logistic.value / each.best('Y').value for each in curves])} times the highest real catch."
    )
    return [claim(setup, "the best rate of a logistic stock wipes out the fish.", min(overshoot) > 1, evidence)]


def _five_regimes(setup: Setup, curves: list[HarvestCurve]) -> list[str]:
    counts = [len(each.regimes) for each in curves]
    evidence = f"There are {span(counts)}.{_periods(curves)}"
    return [claim(setup, "there are five regimes, one with complex oscillations.", set(counts) == {5}, evidence)]


def _periods(curves: list[HarvestCurve]) -> str:
    tables = [each.table() for each in curves]
    periods = [each.period[each.regime.str.startswith(regimes.CYCLE)] for each in tables]
    every, steps = pd.concat(periods), pd.concat([np.log(each.dropna()).diff().abs() for each in periods])
    if not steps.count():
        return ""
    smooth = steps.max() < 0.4 and every.count() > 0.9 * len(every)
    return (
        f" At {every.count()} of {len(every)} cycling rates the run repeats itself, every {span(every)} days. The "
        f"period changes by at most {np.expm1(steps.max()):.0%} from one rate to the next"
        + (", so no period doubling shows." if smooth else ".")
    )


def _profit_peak(setup: Setup, curves: list[HarvestCurve]) -> list[str]:
    ratios = np.array(
        [each.best("profit").at / each.best("B_T").at for each in curves if each.hydra and each.profitable]
    )
    if not len(ratios):
        return []
    evidence = f"It peaks at {span(ratios)} times that rate."
    return [claim(setup, "profit peaks where the stock peaks.", np.all(abs(ratios - 1) < 0.05), evidence)]


def _last_equilibrium(setup: Setup, curves: list[HarvestCurve]) -> list[str]:
    curve = curves[len(curves) // 2]
    if [each.label for each in curve.regimes[-3:]] != [regimes.CYCLE, regimes.EQUILIBRIUM, regimes.EXTINCT]:
        return []
    last = curve.regimes[-2]
    first, final = np.interp([last.start, last.end], curve.grid.H, curve.means("B_I"))
    evidence = f"The herbivore goes from {num(first)} to {num(final)} ugC/L."
    return [claim(setup, "all biomasses fall between the last cycle and the collapse.", final < first, evidence)]


def _body_size(setup: Setup, curves: list[HarvestCurve]) -> list[str]:
    if len(curves) == 1:
        return []
    big, small = curves[0].collapse, curves[-1].collapse
    evidence = (
        f"Even with free effort the range ends at the collapse, H = {nums([big, small])}: {num(small / big)} times."
    )
    return [claim(setup, "small fish have a ten times wider profitable range.", small / big > 7, evidence)]


def _landmarks(curve: HarvestCurve) -> dict[str, Any]:
    return {
        "x_T": curve.model.values["x_T"],
        "cycles": ranges((each.start, each.end) for each in curve.regimes if each.label == regimes.CYCLE),
        "hydra": ranges(curve.hydra),
        "best for catch": curve.best("Y").at,
        "best for profit": curve.best("profit").at,
        "profitable": ranges(curve.profitable),
        "fish lost": num(curve.collapse),
        "logistic best": curve.logistic.at,
    }


def _numbers(curve: HarvestCurve) -> dict[str, Any]:
    return {
        "unfished_B_T": curve.unfished,
        "regimes": [each._asdict() for each in curve.regimes],
        "hydra": curve.hydra,
        "profitable": curve.profitable,
        "best": {name: curve.best(name)._asdict() for name in ("B_T", "Y", "profit")},
        "logistic": {
            "H_msy": curve.logistic.at,
            "msy": curve.logistic.value,
            "share_of_K_at_collapse": curve.logistic_stock(np.array(curve.collapse)) / curve.unfished,
        },
    }


STUDY = Study(
    "harvest",
    "How hard can the fish be harvested, and which rate is best?",
    answer,
    ("H", "E"),
    needs(mu=0, target="carnivore"),
)
