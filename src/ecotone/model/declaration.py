"""Check the tables of an equation file and turn them into quantities, expressions and events."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted, suggestion
from ecotone.model.base import About, parameter_scope
from ecotone.model.entries import Entries, Source
from ecotone.model.events import Event, read_event
from ecotone.model.expressions import Node, number, substitute, symbol, walk
from ecotone.model.ordering import in_order
from ecotone.model.parser import NAME, Scope, canonical, parse
from ecotone.model.quantities import Output, Parameter, State

FORMAT = 1
_HEAD = ("format", "title", "doc", "source", "notes", "time_unit", "until", "tail")
_TABLES = ("parameters", "states", "define", "rates", "next", "extinction", "events")
_STATE_KEYS = ("value", "unit", "doc", "origin", "range", "min", "max", "aliases")
_PARAMETER_KEYS = (*_STATE_KEYS, "integer", "choices")


@dataclass(frozen=True)
class Declaration:
    """A checked model. Its expressions name only parameters, states and time."""

    about: About
    parameters: list[Parameter]
    states: list[State]
    outputs: list[Output]
    discrete: bool
    changes: list[Node]  # for each state: its rate, or its next value
    definitions: list[Node]  # for each output
    events: list[Event]
    lines: list[str]  # the equations as written
    where: Callable[[str], str]


def declare(document: Mapping[str, Any], source: Source, name: str) -> Declaration:
    """Check a whole declaration."""
    top = Entries(document, source.name, (*_HEAD, *_TABLES))
    about = _about(top, name)
    tables = {table: _named(document, table, source) for table in _TABLES[:-1]}
    limits.STATES.check(len(tables["states"]), source.name)
    kind = _kind(tables, top, source)
    parameters = [_parameter(*item, source) for item in tables["parameters"].items()]
    states = [_state(*item, tables["extinction"], source) for item in tables["states"].items()]
    defined = {
        key: _spread(entry, source.at("define", key), ("value", "unit", "doc"))
        for key, entry in tables["define"].items()
    }
    outputs = [Output(key, unit=entry.text("unit"), doc=entry.text("doc")) for key, entry in defined.items()]
    constants = parameter_scope(parameters, [*tables["states"], *defined])
    scope = Scope(dict.fromkeys([*constants.names, *tables["states"], *defined, "t"]), constants.choices)

    def where(key: str) -> str:
        return source.at(next((table for table in ("define", "states") if key in tables[table]), "parameters"), key)

    expand = _Expander(scope, {key: entry.table["value"] for key, entry in defined.items()}, where)
    changes = [expand(tables[kind][state.name], source.at(kind, state.name)) for state in states]
    definitions = [expand.definitions[symbol(key)] for key in defined]
    settable = [each.name for each in (*parameters, *states) if not each.choices]
    events = [
        read_event(entry, source, nth, expand, _Expander(constants, {}, where), settable)
        for nth, entry in enumerate(_event_tables(top))
    ]
    if len({event.name for event in events}) < len(events):
        top.fail("two events have the same name.")
    limits.OPERATIONS.check(len(walk(changes + definitions)), source.name)
    left = "{}(t + 1)" if kind == "next" else "d{}/dt"
    lines = [f"{left.format(state.name)} = {tables[kind][state.name]}" for state in states]
    lines += [f"{key} = {entry.table['value']}" for key, entry in defined.items()] + [event.line for event in events]
    return Declaration(about, parameters, states, outputs, kind == "next", changes, definitions, events, lines, where)


class _Expander:
    """Parses expressions and writes the definitions into them."""

    def __init__(self, scope: Scope, texts: Mapping[str, Any], where: Callable[[str], str]) -> None:
        self.scope = scope
        self.definitions: dict[Node, Node] = {}
        parsed = {key: self._parse(text, where(key)) for key, text in texts.items()}
        for key, node in in_order(parsed, where).items():
            self.definitions[symbol(key)] = substitute([node], self.definitions)[0]

    def _parse(self, given: Any, where: str) -> Node:
        formula = Entries({}, where).formula("an expression that is not in quotes", given)
        return parse(formula, self.scope, where) if isinstance(formula, str) else number(formula)

    def __call__(self, given: Any, where: str) -> Node:
        return substitute([self._parse(given, where)], self.definitions)[0]


def _about(top: Entries, name: str) -> About:
    if top.number("format", FORMAT) > FORMAT:
        top.fail(f"this file has format {top.table['format']}, and this ecotone reads up to {FORMAT}. Upgrade ecotone.")
    until, tail = top.number("until", About.until), top.number("tail", math.inf)
    if min(until, tail) <= 0:
        top.fail("until and tail must be above 0.")
    texts = {key: top.text(key).strip() for key in ("title", "doc", "source", "time_unit")}
    return About(name, **texts, until=until, tail=tail if tail < math.inf else None, notes=top.texts("notes"))


def _named(document: Mapping[str, Any], table: str, source: Source) -> dict[str, Any]:
    """Return a table whose keys are names."""
    found: dict[str, Any] = {}
    for key, entry in Entries(document.get(table, {}), source.at(table)).table.items():
        name = canonical(str(key))
        if not NAME.fullmatch(name) or len(name) > 100:
            raise InputError(
                f"{source.at(table, name)}: {quoted(key)} is not a name. "
                "Use up to 100 letters, digits and _, and do not start with a digit."
            )
        if name in found:
            raise InputError(f"{source.at(table, name)}: the name is declared twice.")
        found[name] = entry
    return found


def _kind(tables: Mapping[str, Mapping[str, Any]], top: Entries, source: Source) -> str:
    """Return 'rates' or 'next', after matching that table with the states by name."""
    states = tables["states"]
    if not states:
        top.fail("there are no states. List them with their starting values under [states].")
    if bool(tables["rates"]) == bool(tables["next"]):
        top.fail("a model needs either [rates] (continuous time) or [next] (discrete time), and not both.")
    kind = "rates" if tables["rates"] else "next"
    for table in (kind, "extinction"):
        for key in tables[table]:
            if key not in states:
                raise InputError(
                    f"{source.at(table, key)}: {quoted(key)} is not under [states]. {suggestion(key, states)}"
                )
    if missing := [key for key in states if key not in tables[kind]]:
        raise InputError(f"{source.at(kind)}: there is no equation for {listing(missing)}.")
    return kind


def _spread(entry: Any, where: str, allowed: tuple[str, ...]) -> Entries:
    """Treat a bare value as a table with only `value`."""
    entries = Entries(entry if isinstance(entry, Mapping) else {"value": entry}, where, allowed)
    if "value" not in entries.table:
        entries.fail("value is missing.")
    return entries


def _common(entry: Entries) -> dict[str, Any]:
    span = entry.table.get("range")
    if span is not None:
        span = tuple(entry.as_number("range", end) for end in span) if isinstance(span, list | tuple) else ()
        if len(span) != 2 or span[0] >= span[1]:
            entry.fail("range must be [low, high], with low below high.")
    aliases = tuple(map(canonical, entry.texts("aliases")))
    if not all(map(NAME.fullmatch, aliases)):
        entry.fail("each alias must be a name.")
    return {
        **{key: entry.text(key) for key in ("unit", "doc", "origin")},
        "value": entry.formula("the value", entry.table["value"]),
        "range": span,
        "min": entry.number("min", -math.inf),
        "max": entry.number("max", math.inf),
        "aliases": aliases,
    }


def _parameter(name: str, given: Any, source: Source) -> Parameter:
    entry = _spread(given, source.at("parameters", name), _PARAMETER_KEYS)
    listed = entry.table.get("choices", [])
    groups = (
        [[each] if isinstance(each, str) else each for each in listed] if isinstance(listed, list | tuple) else [[]]
    )
    if not all(
        isinstance(group, list | tuple) and group and all(isinstance(s, str) for s in group) for group in groups
    ):
        entry.fail("choices must be a list of texts in quotes.")
    return Parameter(
        name,
        **_common(entry),
        integer=entry.flag("integer"),
        choices=tuple(group[0] for group in groups),
        choice_aliases={alias: group[0] for group in groups for alias in group[1:]},
    )


def _state(name: str, given: Any, extinction: Mapping[str, Any], source: Source) -> State:
    level = None
    if name in extinction:
        level = Entries({}, source.at("extinction", name)).formula("the level", extinction[name])
    return State(name, **_common(_spread(given, source.at("states", name), _STATE_KEYS)), extinction=level)


def _event_tables(top: Entries) -> list[Any]:
    events = top.table.get("events", [])
    if not isinstance(events, list | tuple):
        top.fail("start each event with [[events]], in double brackets.")
    limits.EVENTS.check(len(events), top.where)
    return list(events)
