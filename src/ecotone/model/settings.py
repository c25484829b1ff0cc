"""Parameters that are on or off, and parameters that may be infinite."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ecotone.model.quantities import Parameter

_SPELLINGS = dict.fromkeys(("false", "no", "0", "0.0"), "off") | dict.fromkeys(("true", "yes", "1", "1.0"), "on")


@dataclass(frozen=True)
class Switch(Parameter):
    """A parameter that is "on" or "off". It also takes True and False, yes and no, and 1 and 0."""

    _: KW_ONLY
    choices: tuple[str, ...] = ("off", "on")
    choice_aliases: Mapping[str, str] = field(default_factory=lambda: _SPELLINGS)

    def code(self, choice: object) -> float:
        return super().code(str(choice).strip().lower())


@dataclass(frozen=True)
class Unbounded(Parameter):
    """A parameter that may be infinite, such as a range that takes in everybody. Recipes spell that "inf".

    `words` are lower-case names for some of its values.
    """

    _: KW_ONLY
    words: Mapping[str, float] = field(default_factory=dict)

    def numbers(self, given: Any) -> np.ndarray:
        def number(value: Any) -> Any:
            return self.words.get(value.strip().lower(), value) if isinstance(value, str) else value

        return super().numbers([*map(number, given)] if isinstance(given, list | tuple) else number(given))

    def check(self, values: np.ndarray) -> None:
        super().check(np.asarray(values)[values != np.inf])

    def notify_unusual(self, values: np.ndarray) -> None:
        super().notify_unusual(np.asarray(values)[values != np.inf])

    def plain(self, values: np.ndarray) -> Any:
        return np.where(values == np.inf, "inf", np.asarray(values).astype(object)).tolist()
