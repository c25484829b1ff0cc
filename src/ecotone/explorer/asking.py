"""What the page may ask for. A request holds names and numbers, and never a path or a formula."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.catalogue import CATALOGUE
from ecotone.explorer import limits

OWN = "file"  # what requests call the model that was named at the start
_WORDS = re.compile(r"[\w ,:.+-]{1,80}", re.ASCII)
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Ask:
    """One view of one model. What a view does not use stays at its default."""

    model: str
    view: str = ""
    values: dict[str, float | str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    until: float | None = None
    seed: int = 1
    show: list[str] = field(default_factory=list)
    plane: list[str] = field(default_factory=list)
    starts: list[list[float]] = field(default_factory=list)
    vary: str = ""
    span: list[float] = field(default_factory=list)


def _number(given: Any) -> bool:
    return type(given) in (int, float) and abs(given) < 1e300


def _text(given: Any) -> bool:
    return isinstance(given, str)


def _list_of(fits: Callable[[Any], bool], most: float = float("inf")) -> Callable[[Any], bool]:
    return lambda given: isinstance(given, list) and len(given) <= most and all(map(fits, given))


def _table_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda given: isinstance(given, dict) and all(map(fits, given.values()))


_FIELDS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "model": (_text, "a name"),
    "view": (_text, "a name"),
    "values": (_table_of(lambda each: _number(each) or _text(each)), "finite numbers or choices, by name"),
    "options": (_table_of(_text), "texts, by name"),
    "until": (_number, "a finite number"),
    "seed": (lambda given: type(given) is int and 0 <= given < 2**31, "a whole number from 0 to 2,147,483,647"),
    "show": (_list_of(_text), "a list of names"),
    "plane": (_list_of(_text, 2), "two names"),
    "starts": (_list_of(_list_of(_number, 2)), "a list of points"),
    "vary": (_text, "a name"),
    "span": (_list_of(_number, 2), "two finite numbers"),
}


def read(body: bytes, has_own: bool) -> Ask:
    """Check all that can be checked of a request without its model."""
    try:
        given = json.loads(body)
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict) or "model" not in given:
        raise InputError("A request is a JSON object that names a model.")
    for name, value in given.items():
        if name not in _FIELDS:
            raise InputError(f"A request has no field {quoted(name)}.")
        fits, wanted = _FIELDS[name]
        if not fits(value):
            raise InputError(f"{name} must be {wanted}.")
    ask = Ask(**given)
    if ask.model not in CATALOGUE and not (has_own and ask.model == OWN):
        raise InputError(
            f"There is no model {quoted(ask.model)} here. The explorer has the catalogue, and the file it started with."
        )
    limits.SHOWN.check(len(ask.show), "show")
    limits.SHOWN.check(len(ask.starts), "starts")
    for name, text in ask.options.items():
        _check_option(ask.model, name, text)
    return ask


def settable_options(model: str) -> dict[str, str]:
    """Return the options of a model that name no file, with their meanings."""
    entry = CATALOGUE.get(model)
    barred = {"forcing", *entry.files} if entry else set()
    return {name: meaning for name, meaning in entry.options.items() if name not in barred} if entry else {}


def _check_option(model: str, name: str, text: str) -> None:
    if name not in settable_options(model):
        raise InputError(f"The page cannot set {quoted(name)}. Files are given on the command line.")
    if not _WORDS.fullmatch(text):
        raise InputError(f"{name} takes a few words or numbers, not {quoted(text)}.")
    for number in _NUMBER.findall(text.replace("_", "")):
        limits.OPTION.check(float(number), name, "Use the command line for larger models.")
