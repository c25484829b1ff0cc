"""Timed and threshold events, and the times at which equations jump."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ecotone.base import limits
from ecotone.base.text import quoted, suggestion
from ecotone.model.derivatives import derivatives
from ecotone.model.entries import Entries, Source
from ecotone.model.expressions import CONDITIONS, ONE, TIME, ZERO, Node, apply, depending_on, number, substitute, walk
from ecotone.model.parser import canonical

_NEVER = number(math.inf)
Reader = Callable[[Any, str], Node]


class Timer(NamedTuple):
    """The times first, first + every, ... up to last, as formulas of parameters."""

    first: Node
    every: Node = _NEVER
    last: Node = _NEVER


@dataclass(frozen=True)
class Event:
    """Something that happens at given times, or when a condition comes true."""

    name: str
    timers: tuple[Timer, ...]
    condition: Node | None
    assignments: Mapping[str, Node]
    error: str  # if not empty, the event fails the run with this message
    line: str
    where: str


def read_event(
    table: Any, source: Source, nth: int, expression: Reader, constant: Reader, settable: Collection[str]
) -> Event:
    """Check one [[events]] table. `expression` parses anything, and `constant` formulas of parameters."""
    entry = Entries(table, source.at("events", nth=nth), ("name", "at", "every", "until", "when", "set", "error"))
    timed = [key for key in ("at", "every", "until") if key in table]
    if bool(timed) == ("when" in table):
        entry.fail("an event needs either times (at, every) or a condition (when), and not both.")
    if bool(table.get("set")) == bool(entry.text("error")):
        entry.fail('an event needs either set = { N = "..." } or error = "...", and not both.')
    condition = expression(entry.text("when"), source.at("events", "when", nth)) if "when" in table else None
    if condition is not None and condition.op not in CONDITIONS:
        entry.fail('when must be a comparison that can change, such as "N < 10".')
    place = source.at("events", "set", nth)
    changes = {canonical(str(key)): text for key, text in Entries(table.get("set", {}), place).table.items()}
    for key in changes:
        if key not in settable:
            entry.fail(f"{quoted(key)} is not a state or a numeric parameter. {suggestion(key, settable)}")
    trigger = ", ".join(f"{key} {table[key]}" for key in timed or ["when"])
    action = ", ".join(f"{key} = {text}" for key, text in changes.items()) or "stop with an error"
    return Event(
        entry.text("name", f"event {nth + 1}"),
        _timers(entry, lambda key, given: constant(given, source.at("events", key, nth))) if timed else (),
        condition,
        {key: expression(text, f"{place} {key}") for key, text in changes.items()},
        entry.text("error"),
        f"{trigger}: {action}",
        entry.where,
    )


def _timers(entry: Entries, constant: Callable[[str, Any], Node]) -> tuple[Timer, ...]:
    table = entry.table
    if "until" in table and "every" not in table:
        entry.fail("until ends a repeating event, so it needs every.")
    every, last = (constant(key, table[key]) if key in table else _NEVER for key in ("every", "until"))
    given = table.get("at", table.get("every"))
    times = given if isinstance(given, list | tuple) else [given]
    if not times:
        entry.fail("at lists no times.")
    limits.EVENTS.check(len(times), entry.where, "Use every for regular times.")
    return tuple(Timer(constant("at", time), every, last) for time in times)


def jump_times(roots: Iterable[Node], variables: Collection[str]) -> list[Timer]:
    """Find when expressions such as `t > 5`, `floor(t)` or `mod(t, 365) < 30` jump.

    The solver stops at these times, so it cannot step over a short pulse. A period may come out
    negative or infinite, and a time may be NaN: the sign of a period means nothing here.
    """
    roots = list(roots)
    timed, moving = depending_on(roots, ["t"]), depending_on(roots, variables)
    timers = []
    for node in walk(roots):
        if node.op in ("lt", "le", "floor") and node in timed and node not in moving:
            timer = _ticks(node) if node.op == "floor" else _crossings(apply("sub", *node.args))
            timers += [timer] if timer else []
    return list(dict.fromkeys(timers))


def straight_line(node: Node) -> tuple[Node, Node] | None:
    """Return the value at t = 0 and the slope, if the node is a straight line in time."""
    timed = depending_on([node], ["t"])
    if any(part.op not in ("name", "add", "sub", "mul", "div", "neg") for part in timed):
        return None
    slope = derivatives([node], "t")[0]
    return None if slope in depending_on([slope], ["t"]) else (substitute([node], {TIME: ZERO})[0], slope)


def _ticks(floor: Node) -> Timer | None:
    line = straight_line(floor.args[0])
    return Timer(apply("div", apply("neg", line[0]), line[1]), apply("div", ONE, line[1])) if line else None


def _crossings(gap: Node) -> Timer | None:
    """Find the zeros of a straight line in time, or of a sawtooth made with one floor."""
    timed = depending_on([gap], ["t"])
    floors = [node for node in walk([gap]) if node.op == "floor" and node in timed]
    if len(floors) > 1:
        return None
    zeros = []
    for tooth in (ZERO, ONE):
        line = straight_line(substitute([gap], dict.fromkeys(floors, tooth))[0])
        if line is None or line[1] is ZERO:
            return None
        zeros.append(apply("div", apply("neg", line[0]), line[1]))
    return Timer(zeros[0], apply("sub", zeros[1], zeros[0]) if floors else _NEVER)
