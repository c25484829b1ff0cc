"""How the page opens each catalogue model."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any


@cache
def _openings() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("openings.toml").read_text(encoding="utf-8"))


def opening(model: str) -> dict[str, Any]:
    """Return how the page opens a model."""
    return _openings().get(model, {})
