"""The fished three-species food chain: an equation file like any user's."""

from pathlib import Path
from typing import Any

from ecotone.catalogue.fished_chain.rivals import costs_of, with_rivals
from ecotone.engines.equations import model_with, read_equations
from ecotone.io.toml import read_toml
from ecotone.model.base import Model
from ecotone.model.entries import Source

EQUATIONS = Path(__file__).with_name("fished-chain.toml")


def build(firms: Any = None, **values: Any) -> Model:
    if firms is None:
        return read_equations(EQUATIONS, shown_as="fished-chain", values=values)
    total = {key: values.pop(key) for key in ("E", "E(0)") if key in values}
    effort = build(**total).values["E"] if total else None
    document = with_rivals(read_toml(EQUATIONS, None)[0], costs_of(firms), effort)
    return model_with(document, Source("fished-chain"), EQUATIONS.stem, values)
