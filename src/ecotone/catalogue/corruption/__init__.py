"""Corruption in a public-good game: players who may bribe, and enforcers who may accept."""

import json
from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError, notify
from ecotone.base.text import lookup, quoted
from ecotone.catalogue.corruption import forms
from ecotone.engines.equations import equations
from ecotone.io.toml import read_toml
from ecotone.model.base import Model
from ecotone.model.parser import NAME
from ecotone.model.quantities import Parameter

# How each mode pays its enforcers, and who punishes a bribed one unless another punishment is chosen.
MODES: dict[str, tuple[dict[str, float], str]] = {
    "A": ({}, "members"),
    "B": ({"alpha": 0.2}, "members"),
    "C": ({"w": 0.25, "f": 0, "r": 0}, "audit"),
    "D": ({"m": 3}, "rivals"),
}
PUNISHMENTS: dict[str, dict[str, float]] = {
    "members": {},
    "audit": {"pi": 0.05, "g": 0, "eta": 0, "V": 0},
    "rivals": {"omega": 0.5},
}
LARGEST_GROUP = 40
_NO_TRAITS = "its strategies are fixed. Use portrait, or load it with form=probabilities or form=bribe"
_ABOUT = {
    "title": "Corruption in a public-good game",
    "doc": "Players cooperate (C), cooperate and pay for an enforcer (P), defect (D), or defect and offer a bribe "
    "if they are caught (B). Enforcers are honest or corrupt. Both imitate whoever earns more.",
    "source": "Joung Hun Lee, Curbing corruption in public good games (IIASA YSSP proposal, 2012)",
    "notes": [
        "The source gives no equations or numbers. All payoffs and values are illustrative, and are not those of "
        "Lee, Sigmund, Dieckmann and Iwasa (2015)."
    ],
}


def build(
    mode: Any = "A",
    punishment: Any = None,
    n: Any = 5,
    fee: Any = "voluntary",
    enforcers: Any = "mixed",
    strategies: Any = None,
    form: Any = "pure",
    **values: Any,
) -> Model:
    payment, usual = MODES[lookup(str(mode), MODES, "mode")]
    defaults = payment | PUNISHMENTS[lookup(str(punishment or usual), PUNISHMENTS, "punishment")]
    compulsory = lookup(str(fee), ("voluntary", "compulsory"), "kind of fee") == "compulsory"
    honest = lookup(str(enforcers), ("mixed", "honest"), "kind of enforcers") == "honest"
    form = lookup(str(form), ("pure", "probabilities", "bribe"), "form")
    declared, size = _parameters(defaults), _group_size(n)
    if form == "pure":
        tables = forms.pure(size, _strategies(strategies, compulsory), honest)
        tables["shown"] = [name for name in tables["states"] if name != "y_corrupt"]
    elif strategies is not None or (form == "bribe" and (compulsory or honest)):
        idle = "strategies" if strategies is not None else "fee and enforcers"
        raise InputError(f"With form={form}, {idle} would have no effect.")
    elif form == "probabilities":
        tables = forms.probabilities(size, compulsory, honest)
    else:
        largest = Parameter("beta_max", 0, min=1e-9).numbers(values.get("beta_max", declared["beta_max"]["value"]))
        tables = forms.bribe_size(size, float(largest.max()))
    model = equations(name="corruption", parameters=_used(declared, tables), **tables, **_ABOUT).replace(values)
    _check(model)
    return model._with(refuses={"evolve": _NO_TRAITS}) if form == "pure" else model


def _group_size(given: Any) -> int:
    size = Parameter("n", 0, min=2, max=LARGEST_GROUP, integer=True).numbers(given)
    if size.ndim:
        raise InputError("n takes one value.")
    return int(size)


def _strategies(given: Any, compulsory: bool) -> str:
    if given is None:
        return "PDB" if compulsory else "CPDB"
    letters = "".join(filter(str.isalnum, str(given))).upper()
    chosen = "".join(each for each in "CPDB" if each in letters)
    if len(chosen) != len(letters) or len(chosen) < 2:
        raise InputError(f"strategies takes two or more of the letters C, P, D and B, not {quoted(given)}.")
    if compulsory and "C" in chosen:
        raise InputError("With a compulsory fee every cooperator pays it, so C cannot be among the strategies.")
    return chosen


def _parameters(defaults: dict[str, float]) -> dict[str, dict[str, Any]]:
    declared, _ = read_toml(Path(__file__).with_name("parameters.toml"), None)
    return {
        name: {**keys, "value": defaults.get(name, keys["value"]), "origin": "illustrative"}
        for name, keys in declared.items()
    }


def _used(declared: dict[str, Any], tables: dict[str, Any]) -> dict[str, Any]:
    """Keep the parameters that a form names, so that setting another is refused."""
    formulas = [[each["value"] for each in tables["define"].values()], tables.get("rates"), tables.get("evolving")]
    named = set(NAME.findall(json.dumps(formulas))) - set(tables.get("states", ()))
    return {name: keys for name, keys in declared.items() if name in named}


def _check(model: Model) -> None:
    values = model.values
    if (shared := values.get("r", 0) + values["alpha"]) > 1 + 1e-12:
        raise InputError(f"r and alpha are shares of one fine, so they must add up to 1 or less, not {shared:g}.")
    if values["omega"] > 0 and values["m"] == 1:
        notify("A lone enforcer has no rivals, so omega has no effect while m is 1.")
    if model.states and model.settings:  # the default start is at no rest point, and the test needs the compiler
        from ecotone.games.rests import unstable_start

        if warning := unstable_start(model):
            notify(warning)
