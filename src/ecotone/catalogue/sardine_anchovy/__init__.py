"""Sardine and anchovy: two life histories that compete under a temperature cycle."""

from collections.abc import Sequence
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.catalogue.sardine_anchovy import quantities
from ecotone.catalogue.sardine_anchovy.life import RULES, Life
from ecotone.catalogue.stock_shared.calibration import from_estimates
from ecotone.catalogue.stock_shared.landings import read_landings
from ecotone.catalogue.stock_shared.options import Reading, oldest_age
from ecotone.model.quantities import Axis, State
from ecotone.stocks import Species, StockModel

_OLDEST = 30  # which makes 465 classes
_CATCHES = {"sardine": "sardin|pilchard", "anchovy": "anchov"}
_CLIMATE = {"temperature": r"temp|sst|^t(_c)?$", "index": "index|pdo|nao|enso|alpi"}
_TRAITS = {
    "sardine": {"h_max": (8.0, 24.0), "g": (0.1, 2.5), "c0": (-20.0, -2.0)},
    "anchovy": {"h_max": (5.5, 16.5), "g": (0.1, 2.5), "c0": (-14.0, -2.0)},
}
_ABOUT: dict[str, Any] = {
    "title": "Sardine and anchovy under a temperature cycle",
    "doc": "Two species, by age and age at maturation, whose growth and survival peak at different temperatures. "
    "Their joint biomass slows growth and lowers recruitment. Set amplitude=0 for a constant temperature.",
    "source": "Lim (2010), Life-history model of sardine-anchovy cycles",
    "until": 300.0,
    "tail": 100.0,
    "notes": (
        "The source gives no values. The mean temperature was chosen inside the narrow window where both coexist.",
        "The observed cycles off Japan were not reproduced, and competition alone gives no cycles.",
    ),
}


def _species(name: str, oldest: int) -> Species:
    life = Life(oldest)
    classes, ages = Axis("class", life.labels), Axis("age", tuple(map(str, range(1, oldest + 1))))
    numbers = [0.05] + [0.0] * (classes.size - 1)
    return Species(
        State("N", numbers, axis=classes, unit="1/m²", doc="fish by age; 5m3 is 5 years old and matured at 3"),
        name=name,
        carried=[State("L", 10.0, axis=classes, unit="cm", min=0, doc="length; by default as if h were 0.75 h_max")],
        parameters=quantities.parameters(name),
        outputs=quantities.outputs(ages),
        conditions=life.conditions,
        impact=life.impact,
        advance=life.advance,
        observe=life.observe,
        rules=RULES,
        defaults={"L": life.starting_lengths},
        traits=_TRAITS[name],
        measures={"c0": "pmrn_intercept"},
    )


def build(
    species: str = "both",
    start: str = "given",
    landings: Any = None,
    columns: Any = None,
    where: Any = None,
    **values: Any,
) -> StockModel:
    species = lookup(str(species), ("both", *quantities.NAMES), "choice of species")
    names = quantities.NAMES if species == "both" else (species,)
    reading = Reading.of(columns, where, ("year", *_CATCHES, *_CLIMATE), {"landings": landings})
    read = _estimates(names, values)
    calibrated = {key: value for own in read.values() for key, value in own.items()}
    read["landings"] = read_landings(landings, reading, {name: _CATCHES[name] for name in names}, _CLIMATE)
    ages, common = {}, values.pop("A", None)
    for name in names:
        oldest = calibrated.pop(key := f"A_{name}", quantities.OLDEST[name])
        ages[key] = oldest_age(key, values.pop(key, oldest if common is None else common), _OLDEST)
    model = StockModel(
        "sardine-anchovy",
        [_species(name, oldest) for name, oldest in zip(names, ages.values(), strict=True)],
        parameters=quantities.SHARED,
        drivers=[quantities.TEMPERATURE],
        start=start,
        equations=quantities.EQUATIONS,
        **_ABOUT,
    )
    options = {"species": species, "start": start} | ages | {name: each for name, each in read.items() if each}
    return model.replace(calibrated).replace(values).with_origin(options=options)


def _estimates(names: Sequence[str], values: dict[str, Any]) -> dict[str, Any]:
    """Take the options with estimates out of `values`, and return the parameters that each gives."""
    found = {f"{name}_estimates": from_estimates(values.pop(f"{name}_estimates", None), name) for name in names}
    given = values.pop("estimates", None)
    if given is not None and len(names) > 1 and type(given) is not dict:
        raise InputError("Say whose estimates these are: give them as sardine_estimates or anchovy_estimates.")
    return found | {"estimates": from_estimates(given, names[0])}
