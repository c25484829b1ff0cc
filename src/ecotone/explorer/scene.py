"""The model that a request names, and the calls that are made on it."""

import shlex
from dataclasses import dataclass, field
from functools import lru_cache
from keyword import iskeyword
from typing import Any

import xarray as xr

import ecotone
from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.catalogue import CATALOGUE
from ecotone.explorer import limits
from ecotone.explorer.asking import OWN, Ask
from ecotone.explorer.watching import OwnFile
from ecotone.model.base import Model
from ecotone.model.capabilities import Individuals

_LOOKS = 300  # stored times of a run that is costly to look at


@lru_cache(maxsize=8)
def _loaded(source: str, options: tuple[tuple[str, str], ...], stamp: str) -> Model:
    model = ecotone.load(source, **dict(options))
    limits.WIDTH.check(sum(each.size for each in model.recorded.values()), model.about.name)
    return model


@dataclass(frozen=True)
class Call:
    """A verb with its options, and any starting values of its own."""

    verb: str
    options: dict[str, Any]
    start: dict[str, float] = field(default_factory=dict)


class Scene:
    """A request with its model. It notes each call, so that the command and the Python for a view are what was run."""

    def __init__(self, ask: Ask, own: OwnFile | None) -> None:
        self.ask, self.calls = ask, list[Call]()
        self.source, self.stamp = (own.source, own.stamp()) if own and ask.model == OWN else (ask.model, "")
        self.base = _loaded(self.source, tuple(ask.options.items()), self.stamp)
        self.values = {self._checked(key, value): value for key, value in ask.values.items()}
        entry = CATALOGUE.get(ask.model)
        shaped = entry and entry.options and (ask.options or not entry.plain)
        if shaped and self.values:  # such a model may be built differently for other values
            self.model = ecotone.load(self.source, **ask.options | self.values)
        else:
            self.model = self.base.replace(self.values)

    def _checked(self, key: str, value: float | str) -> str:
        address, entry = self.base.address(key), CATALOGUE.get(self.ask.model)
        if address.quantity.spatial and address.index is not None:
            raise InputError(f"The page cannot set one node of {address.quantity.name}.")
        if entry and address.key in ("forcing", *entry.files):
            raise InputError(f"The page cannot set {quoted(key)}. Files are given on the command line.")
        if isinstance(value, str) and not address.quantity.choices:
            raise InputError(f"{address.key} must be a number, not {quoted(value)}.")
        if isinstance(value, str):
            address.quantity.code(value)
        return address.key

    @property
    def until(self) -> float:
        about = self.model.about
        until = about.since + about.until if self.ask.until is None else self.ask.until
        limits.LONGER.check(-((about.since - until) // about.until), "The run", "Use the command line for longer runs.")
        return until

    def call(self, verb: str, start: dict[str, float] | None = None, **options: Any) -> xr.Dataset:
        options = {name: value for name, value in options.items() if value is not None}
        self.calls.append(Call(verb, options, start or {}))
        return getattr(ecotone, verb)(self.model.replace(start) if start else self.model, **options)

    def run(
        self,
        outputs: list[str],
        start: dict[str, float] | None = None,
        frames: int | None = None,
        looks: int | None = None,
    ) -> xr.Dataset:
        """Simulate. `looks` is about how many times to store; by default few where they are costly."""
        model, span, every = self.model, self.until - self.model.about.since, None
        if span > 0 and isinstance(model, Individuals):
            every = model.spacing(span, _LOOKS)
        elif span > 0 and (looks or model.grid) and not model.discrete:
            every = float(f"{span / (looks or _LOOKS):.1g}")
        seed = self.ask.seed if model.random else None
        return self.call("simulate", start, until=self.until, every=every, frames=frames, outputs=outputs, seed=seed)

    def command(self) -> str:
        source = f"./{self.source}" if self.source.startswith("-") else self.source
        return "\n".join(
            shlex.join(["ecotone", call.verb, source, *self._settings(call), *_flags(call.options)])
            + f" -o {call.verb}{number or ''}.png"
            for number, call in enumerate(self.calls)
        )

    def _settings(self, call: Call) -> list[str]:
        words = []
        for key, value in (self.ask.options | self.values | call.start).items():
            words += ["--init" if key.endswith("(0)") else "--set", f"{key.removesuffix('(0)')}={_word(value)}"]
        return words

    def python(self) -> str:
        given = self.ask.options | self.values
        lines = ["import ecotone as eco", "", f"model = eco.load({_arguments(given, repr(self.source))})"]
        for call in self.calls:
            model = f"model.replace({call.start!r})" if call.start else "model"
            lines += [f"result = eco.{call.verb}({_arguments(call.options, model)})", "eco.plot(result)"]
        return "\n".join(lines)


def _word(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _flags(options: dict[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        if isinstance(value, dict):
            value = ",".join(f"{key}={_word(low)}:{_word(high)}" for key, (low, high) in value.items())
        text = ",".join(value) if isinstance(value, list) else _word(value)
        flag = "--trait" if name == "traits" else f"--{name}"
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _arguments(named: dict[str, Any], first: str) -> str:
    plain = {key: value for key, value in named.items() if key.isascii() and key.isidentifier() and not iskeyword(key)}
    others = {key: value for key, value in named.items() if key not in plain}
    return ", ".join([first, *(f"{key}={value!r}" for key, value in plain.items()), *[f"**{others!r}"] * bool(others)])
