"""A parameter whose limit at infinity is a model too, as the CES function tends to Leontief's."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ecotone.model.quantities import Parameter


@dataclass(frozen=True)
class Unbounded(Parameter):
    """A parameter that may be infinite. `words` are lower-case names for some of its values."""

    _: KW_ONLY
    words: Mapping[str, float] = field(default_factory=dict)

    def numbers(self, given: Any) -> np.ndarray:
        def number(value: Any) -> Any:
            return self.words.get(value.strip().lower(), value) if isinstance(value, str) else value

        return super().numbers([*map(number, given)] if isinstance(given, list | tuple) else number(given))

    def check(self, values: np.ndarray) -> None:
        super().check(values[values != np.inf])
