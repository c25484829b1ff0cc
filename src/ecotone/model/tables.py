"""Check the tables of an equation file one by one: their names, their head, and each parameter and state."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ecotone.base import limits
from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, quoted, suggestion
from ecotone.model.base import About
from ecotone.model.entries import Entries, Source
from ecotone.model.forcing import Series, with_span
from ecotone.model.parser import NAME, canonical
from ecotone.model.quantities import Parameter, State
from ecotone.model.space import Grid

FORMAT = 1
HEAD = ("format", "title", "doc", "source", "notes", "shown", "time_unit", "epoch", "since", "until", "tail", "step")
_AT_THE_TOP = "It belongs at the top of the file, above the first table."
BY_STATE = ("extinction", "history", "diffusion")
_STATE_KEYS = ("value", "unit", "doc", "origin", "range", "min", "max", "aliases")
_PARAMETER_KEYS = (*_STATE_KEYS, "integer", "choices")


def read_about(top: Entries, name: str, forcing: Mapping[str, Series]) -> About:
    if top.number("format", FORMAT) > FORMAT:
        top.fail(f"this file has format {top.table['format']}, and this ecotone reads up to {FORMAT}. Upgrade ecotone.")
    texts: dict[str, Any] = {key: top.text(key).strip() for key in ("title", "doc", "source", "time_unit")}
    about = About(name, **texts, notes=top.texts("notes"), shown=top.texts("shown"), epoch=_epoch(top))
    about = with_span(about, forcing) if forcing else about
    since, tail = top.number("since", about.since), top.number("tail", math.inf)
    length = top.number("until", since + about.until - (since - about.since) * bool(forcing)) - since
    if min(length, tail) <= 0:
        top.fail(f"until must be above {since:g}, and tail above 0." if since else "until and tail must be above 0.")
    return replace(about, since=since, until=length, tail=tail if tail < math.inf else None)


def _epoch(top: Entries) -> str:
    given = str(top.table.get("epoch", ""))
    try:
        return given and datetime.datetime.fromisoformat(given).replace(tzinfo=None).isoformat().removesuffix(
            "T00:00:00"
        )
    except ValueError:
        top.fail(f"epoch must be a date such as 2024-03-31, not {quoted(given)}.")


def notify_misplaced(parameters: Iterable[str], source: Source) -> None:
    """Point out a key such as until that has slipped under [parameters], where nothing uses it."""
    for name in parameters:
        if name in HEAD and len(re.findall(rf"\b{name}\b", source.text)) == 1:
            notify(f"{source.at('parameters', name)}: no equation uses it. Is it meant for the run? {_AT_THE_TOP}")


def named_table(document: Mapping[str, Any], table: str, source: Source) -> dict[str, Any]:
    """Return a table whose keys are names."""
    found: dict[str, Any] = {}
    for key, entry in Entries(document.get(table, {}), source.at(table)).table.items():
        name = canonical(str(key))
        if not NAME.fullmatch(name) or len(name) > 100:
            raise InputError(
                f"{source.at(table, name)}: {quoted(key)} is not a name. "
                f"{'Write the bare name of the state. ' * (table in ('rates', 'next'))}"
                "Use up to 100 letters, digits and _, and do not start with a digit."
            )
        if name in found:
            raise InputError(f"{source.at(table, name)}: the name is declared twice.")
        found[name] = entry
    return found


def equations_table(tables: Mapping[str, Mapping[str, Any]], top: Entries, source: Source) -> str:
    """Return 'rates' or 'next', after matching that table with the states by name."""
    states = tables["states"]
    if not (states or tables["rates"] or tables["next"]) and top.table.get("evolving"):
        return "rates"  # the fitness is given directly
    if not states:
        top.fail("there are no states. List them with their starting values under [states].")
    if bool(tables["rates"]) == bool(tables["next"]):
        top.fail("a model needs either [rates] (continuous time) or [next] (discrete time), and not both.")
    kind = "rates" if tables["rates"] else "next"
    for table in (kind, *BY_STATE):
        for key in tables[table]:
            if key not in states:
                advice = _AT_THE_TOP if key in HEAD else suggestion(key, states)
                raise InputError(f"{source.at(table, key)}: {quoted(key)} is not under [states]. {advice}")
    if missing := [key for key in states if key not in tables[kind]]:
        raise InputError(f"{source.at(kind)}: there is no equation for {listing(missing)}.")
    return kind


def spread(entry: Any, where: str, allowed: tuple[str, ...]) -> Entries:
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


def read_parameter(name: str, given: Any, source: Source) -> Parameter:
    entry = spread(given, source.at("parameters", name), _PARAMETER_KEYS)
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


def read_state(name: str, given: Any, extinction: Mapping[str, Any], source: Source, grid: Grid | None) -> State:
    level = None
    if name in extinction:
        level = Entries({}, source.at("extinction", name)).formula("the level", extinction[name])
    return State(name, **_common(spread(given, source.at("states", name), _STATE_KEYS)), extinction=level, axis=grid)


def event_tables(top: Entries) -> list[Any]:
    events = top.table.get("events", [])
    if not isinstance(events, list | tuple):
        top.fail("start each event with [[events]], in double brackets.")
    limits.EVENTS.check(len(events), top.where)
    return list(events)
