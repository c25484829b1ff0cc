"""Metamorphosis under harvesting: a life history like any user's."""

from pathlib import Path
from typing import Any

from ecotone.engines.equations import read_equations
from ecotone.model.base import Model

EQUATIONS = Path(__file__).with_name("metamorphosis.toml")


def build(**values: Any) -> Model:
    return read_equations(EQUATIONS, shown_as="metamorphosis", values=values)
