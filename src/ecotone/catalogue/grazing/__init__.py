"""Competing producers under one consumer: an equation model that is written out for any number of them."""

from collections.abc import Mapping
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup
from ecotone.catalogue.grazing import forms, lists
from ecotone.catalogue.grazing.community import community_of
from ecotone.catalogue.grazing.draws import drawn_sets
from ecotone.engines.equations import EquationModel
from ecotone.model.base import Model
from ecotone.model.declaration import declare
from ecotone.model.entries import Source
from ecotone.model.quantities import Parameter

FORMS = ("general", "two-prey", "lumped")
_WIDTH = Parameter("width", 0, min=1e-6, max=1)
_SEED = Parameter("seed", 0, min=0, integer=True)


def build(form: Any = None, seed: Any = 0, **values: Any) -> Model:
    form = form if form is None else lookup(str(form).replace("_", "-"), FORMS, "form")
    special = [name for name in forms.DIFFERENCES if name in values]
    if special and form == "general":
        raise InputError(f"The general form has no {listing(special)}. Leave form out, or use form=two-prey.")
    if form == "lumped" and "X" in map(lists.bare, values):
        total = {key: values.pop(key) for key in list(values) if lists.bare(key) == "X"}
        return build(form, seed, **values).replace(total)
    model = _two_prey(values) if special or form == "two-prey" else _general(values, seed)
    return lumped(model) if form == "lumped" else model


def lumped(model: Model) -> Model:
    """Return the model of one producer with the mean parameters and the total biomass of a model's producers."""
    values = model.values
    total = sum(values[name] for name in model.states if name != "Z")
    return _declared(forms.lumped(community_of(values).means() | {"d": values["d"], "X": total, "Z": values["Z"]}))


def _declared(document: Mapping[str, Any]) -> Model:
    return EquationModel(declare(document, Source("grazing"), "grazing"), document)


def _general(values: dict[str, Any], seed: Any) -> Model:
    width = values.pop("width", None)
    count, values = lists.spread(values)
    if width is None:
        return _declared(forms.general(count, forms.example(count))).replace(values)
    sets = drawn_sets(count, lists.single(_WIDTH, width), 1, int(lists.single(_SEED, seed)))
    return _declared(forms.general(count, {name: float(each[0]) for name, each in sets.items()})).replace(values)


def _two_prey(values: dict[str, Any]) -> Model:
    if foreign := [name for name in ("r", "K", "e", "width") if name in values]:
        own = listing([*forms.DIFFERENCES, "g", "d"])
        raise InputError(f"The two-prey form has no {listing(foreign)}. Its parameters are {own}.")
    scale = {"g": values.pop("g")} if "g" in values else {}
    count, values = lists.spread(values, default=2)
    if count != 2:
        raise InputError(f"The two-prey form has 2 producers, not {count}.")
    return _declared(forms.two_prey()).replace(values | scale)
