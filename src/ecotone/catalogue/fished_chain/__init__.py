"""The fished three-species food chain: an equation file like any user's."""

from pathlib import Path
from typing import Any

from ecotone.engines.equations import read_equations
from ecotone.model.base import Model

EQUATIONS = Path(__file__).with_name("fished-chain.toml")


def build(**values: Any) -> Model:
    return read_equations(EQUATIONS, shown_as="fished-chain", values=values)
