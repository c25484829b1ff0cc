"""The mechanisms under other supplies of substrate, and other droughts and rains."""

from collections.abc import Mapping
from typing import Any

from ecotone.catalogue.replicates import Replicated, change, mean_and_error, spread
from ecotone.catalogue.soil.quantities import MECHANISMS
from ecotone.catalogue.soil.studies.runs import SINGLY, end_of, measured, method, soil
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section

_USUAL = "usual"
_SHOWN = {"birch": "Birch effect (fmol)", "peak_over_control": "peak / control's mean"}


def substrate(setup: Setup) -> Section:
    model = soil(setup, cycles=1)
    now = model.values
    scenarios = {
        "depleting": {"input": 0, "spinup": min(10, now["spinup"])},
        **{name: {key: k * now[key] for key in ("input", "P")} for name, k in (("low", 0.5), ("high", 2))},
        "uneven": {"unevenness": 1.5},
    }
    words = (
        "Depleting has no input, and at most 10 moist days at the start. Low and high halve and double the primary "
        "substrate and its input. Uneven gives both a CV of 1.5 among sites."
    )
    return _compared(setup, model, "Substrate", scenarios, words)


def moisture(setup: Setup) -> Section:
    model = soil(setup, cycles=1)
    now = model.values
    scenarios = {
        **{f"{k * now['drought']:g}-day drought": {"drought": k * now["drought"]} for k in (0.25, 2)},
        **{name: {"w_rain": k * now["w_rain"]} for name, k in (("light rain", 0.5), ("heavy rain", 2))},
    }
    words = f"The usual drought has {now['drought']:g} days. Light and heavy rain halve and double w_rain."
    return _compared(setup, model, "Drought and rain", scenarios, words)


def _compared(setup: Setup, model: Model, title: str, changes: Mapping[str, Any], words: str) -> Section:
    scenarios = {_USUAL: {}, **changes}
    until = max(end_of(model, **each) for each in scenarios.values())
    found = measured(setup, model, {"scenario": scenarios, "mechanisms": SINGLY}, [*_SHOWN, "co2_cycle"], until)
    return Section(
        title,
        [_finding(found, name) for name in scenarios],
        {"The mechanisms in each scenario. Dots are runs.": found.figure(_SHOWN, 2, 6)},
        {"Outcomes": found.table()},
        {"cases": found.numbers()},
        f"{words} {method(model, found)}",
    )


def _finding(found: Replicated, scenario: str) -> str:
    gains = {name: found.of("birch", scenario, name) - found.of("birch", scenario, "none") for name in MECHANISMS}
    first, second, *_ = sorted(gains, key=lambda name: -mean_and_error(gains[name])[0])
    against = found.of("birch", scenario, "all") - found.of("birch", _USUAL, "all")
    return (
        f"{scenario[0].upper()}{scenario[1:]}: with all mechanisms the peak is "
        f"{found.says('peak_over_control', scenario, 'all')} times the control's mean, and the Birch effect "
        f"{found.says('birch', scenario, 'all')}{f', {change(against)}' * (scenario != _USUAL)}. Alone, {first} adds "
        f"most ({spread(gains[first])}), and then {second} ({spread(gains[second])})."
    )


STUDIES = (
    Study(
        "substrate",
        "How does the importance of the mechanisms change with the supply of substrate?",
        substrate,
        (*MECHANISMS, "cycles", "unevenness"),
    ),
    Study(
        "moisture",
        "How does it change with the length of the drought and the size of the rain?",
        moisture,
        (*MECHANISMS, "cycles"),
    ),
)
