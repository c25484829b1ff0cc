"""Check the tables of an equation file and turn them into quantities, expressions and events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.model import noise
from ecotone.model.base import About, parameter_scope
from ecotone.model.delays import check_delay
from ecotone.model.entries import Entries, Source
from ecotone.model.events import Event, read_event
from ecotone.model.expressions import ZERO, Node, names_in, number, substitute, symbol, walk
from ecotone.model.forcing import Series
from ecotone.model.guilds import Guild, read_guilds
from ecotone.model.ordering import in_order
from ecotone.model.parser import NAME, Scope, canonical, parse
from ecotone.model.quantities import Output, Parameter, State
from ecotone.model.seasons import read_seasons
from ecotone.model.space import Grid, read_space
from ecotone.model.tables import (
    BY_STATE,
    HEAD,
    equations_table,
    event_tables,
    named_table,
    read_about,
    read_parameter,
    read_state,
    spread,
)

_FOR_RATES = ("equation", "ode", "derivative", "dynamic", "map")
_BY_NAME = ("parameters", "states", "define", "rates", "next", "noise", "seasons", "forcing", *BY_STATE)
_SERIES_KEYS = ("times", "values", "end", "interpolate", "ends", "label", "epoch", "unit", "doc")


@dataclass(frozen=True)
class Declaration:
    """A checked model. Its expressions name only parameters, states, time, coordinates and random processes."""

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
    kicks: list[Node]  # for each state: what noise adds in a step
    # The rest are formulas of parameters.
    history: dict[str, Node]  # the value of some states before the start
    period: Node | None
    step: Node | None
    grid: Grid | None
    diffusion: list[Node]
    guilds: Sequence[Guild]  # with any, the expressions are those of one type: see typed.py
    rule: Callable[[str], str]  # where a state's equation stands
    forcing: Mapping[str, Series] = field(default_factory=dict)


def declare(document: Mapping[str, Any], source: Source, name: str) -> Declaration:
    """Check a whole declaration."""
    reading = _Reading(document, source)
    tables, kind, states = reading.tables, reading.kind, list(reading.tables["states"])
    changes = [reading.expand(tables[kind][state], source.at(kind, state)) for state in states]
    definitions = [reading.expand.definitions[symbol(key)] for key in reading.defined]
    definitions += [series.expression() for series in reading.forcing.values()]
    events = reading.events()
    limits.OPERATIONS.check(len(walk(changes + definitions)), source.name)
    noise.check_names(tables["noise"], source, states, walk(changes + definitions) if kind == "next" else ())
    kicks = [
        noise.read_kicks(tables["noise"].get(state, {}), state, source.at("noise", state), reading.expand)
        for state in states
    ]
    diffusion, guilds = reading.constants("diffusion"), reading.guilds()
    return Declaration(
        read_about(reading.top, name, reading.forcing),
        reading.parameters,
        [read_state(*item, tables["extinction"], source, reading.grid) for item in tables["states"].items()],
        [
            Output(key, unit=entry.text("unit"), doc=entry.text("doc"), axis=reading.grid)
            for key, entry in (reading.defined | reading.forced).items()
        ],
        kind == "next",
        changes,
        definitions,
        events,
        _lines(reading) + [event.line for event in events],
        reading.where,
        kicks,
        reading.constants("history"),
        reading.period,
        reading.constant(document["step"], source.at("", "step")) if "step" in document else None,
        reading.grid,
        [diffusion.get(state, ZERO) for state in states],
        guilds,
        lambda state: source.at(kind, state),
        reading.forcing,
    )


class _Reading:
    """The tables of a document, and readers for its expressions."""

    def __init__(self, document: Mapping[str, Any], source: Source) -> None:
        if misnamed := [key for key in document if str(key).casefold().removesuffix("s") in _FOR_RATES]:
            raise InputError(f"{source.at(misnamed[0])}: equations go under [rates], or in discrete time [next].")
        self.source = source
        self.top = Entries(document, source.name, (*HEAD, *_BY_NAME, "space", "events", "evolving"))
        self.tables = tables = {table: named_table(document, table, source) for table in _BY_NAME}
        states = tables["states"]
        limits.STATES.check(len(states), source.name)
        self.kind = equations_table(tables, self.top, source)
        self.forced = {
            key: Entries(entry, source.at("forcing", key), _SERIES_KEYS) for key, entry in tables["forcing"].items()
        }
        self.forcing = {key: Series.from_dict(entry.table, entry.where) for key, entry in self.forced.items()}
        if self.kind == "next":
            self.forcing = {key: series.in_steps() for key, series in self.forcing.items()}
        _release_forced(tables)
        self.parameters = [read_parameter(*item, source) for item in tables["parameters"].items()]
        self.defined = {
            key: spread(entry, source.at("define", key), ("value", "unit", "doc"))
            for key, entry in tables["define"].items()
        }
        fixed = parameter_scope(self.parameters, [*states, *self.defined, *self.forcing])
        self.constant = _Expander(fixed, {}, self.where, {})
        self.period, given = read_seasons(tables["seasons"], source, self.constant)
        if self.kind == "next":
            given |= noise.read_draws(tables["noise"], source, self.constant, states)
        taken = {"t": None, **tables["parameters"], **states, **self.defined}
        for key in given:
            if key in taken or (key in tables["seasons"] and key in tables["noise"]):
                place = source.at("seasons" if key in tables["seasons"] else "noise", key)
                raise InputError(f"{place}: the name is declared twice. Choose another name.")
        for key, series in self.forcing.items():
            if key in taken or key in given:
                self.forced[key].fail("the name is declared twice. Choose another name.")
            given[key] = series.expression()
        self.grid = self._grid(taken | given)
        changing = dict.fromkeys([*states, *self.defined, *given])
        names = [*fixed.names, *changing, *(self.grid.dimensions if self.grid else ()), "t"]
        texts = {key: entry.table["value"] for key, entry in self.defined.items()}
        self.expand = _Expander(
            Scope(dict.fromkeys(names), fixed.choices, {}, changing, "evolving" in document), texts, self.where, given
        )

    def _grid(self, taken: Mapping[str, Any]) -> Grid | None:
        if "space" not in self.top.table:
            if self.tables["diffusion"]:
                self.top.fail("[diffusion] needs a [space] table, with length, intervals and boundary.")
            return None
        if self.kind == "next":
            self.top.fail("a model in [space] needs [rates], not [next].")
        return read_space(self.top.table["space"], self.source.at("space"), self.constant, taken)

    def where(self, key: str) -> str:
        table = next((table for table in ("define", "states") if key in self.tables[table]), "parameters")
        return self.source.at(table, key)

    def constants(self, table: str) -> dict[str, Node]:
        return {key: self.constant(given, self.source.at(table, key)) for key, given in self.tables[table].items()}

    def guilds(self) -> list[Guild]:
        readers = (self.constant, self.expand, self._fitness)
        found = read_guilds(
            self.top.table.get("evolving", []), self.source, self.parameters, self.tables["states"], readers
        )
        if found and self.grid:
            self.top.fail("a model in [space] cannot have [[evolving]] tables.")
        traits = {name for guild in found for name in guild.traits}
        for each in (each for each in self.parameters if each.has_formula):
            if used := traits.intersection(names_in([self.constant(each.value, self.where(each.name))])):
                raise InputError(f"{self.where(each.name)}: it depends on the trait {min(used)}. Move it to [define].")
        return found

    def _fitness(self, given: Any, where: str) -> Node:
        """Read a fitness. A resident's trait that stands outside any sum is averaged over the residents."""
        try:
            return self.expand(given, where)
        except InputError as error:
            if "must stand inside sum" not in str(error):
                raise
        return self.expand(f"sum({given})", where)

    def events(self) -> list[Event]:
        settable = [*(each.name for each in self.parameters if not each.choices), *self.tables["states"]]
        events = [
            read_event(entry, self.source, nth, self.expand, self.constant, settable)
            for nth, entry in enumerate(event_tables(self.top))
        ]
        if len({event.name for event in events}) < len(events):
            self.top.fail("two events have the same name.")
        return events


def _release_forced(tables: dict[str, dict[str, Any]]) -> None:
    """A series takes the place of a parameter of its name, and formulas of that parameter become definitions."""
    moved = set(tables["forcing"])
    while moved:
        for name in moved:
            tables["parameters"].pop(name, None)
        entries = {
            key: each if isinstance(each, Mapping) else {"value": each} for key, each in tables["parameters"].items()
        }
        formulas = {
            key: each for key, each in entries.items() if isinstance(each.get("value"), str) and "choices" not in each
        }
        moved = {key for key, each in formulas.items() if moved.intersection(NAME.findall(canonical(each["value"])))}
        for key in (key for key in formulas if key in moved):
            tables["define"][key] = {
                part: formulas[key][part] for part in ("value", "unit", "doc") if part in formulas[key]
            }


def _lines(reading: _Reading) -> list[str]:
    tables, left = reading.tables, "{}(t + 1)" if reading.kind == "next" else "d{}/dt"
    lines = []
    for state in tables["states"]:
        kicks = tables["noise"].get(state, {})
        terms = [str(tables[reading.kind][state])]
        terms += [f"({tables['diffusion'][state]})*laplacian({state})"] if state in tables["diffusion"] else []
        terms += [
            f"({size})*noise[{key}]" for key, size in (kicks if isinstance(kicks, Mapping) else {state: kicks}).items()
        ]
        lines.append(f"{left.format(state)} = {' + '.join(terms)}")
    lines += [f"{key} = {entry.table['value']}" for key, entry in reading.defined.items()]
    lines += [f"{key} follows {each.label or 'a series'} ({each.interpolate})" for key, each in reading.forcing.items()]
    lines += [f"{key} = ({sd})*noise[{key}]" for key, sd in tables["noise"].items() if key not in tables["states"]]
    for table in (each for each in reading.top.table.get("evolving", []) if isinstance(each, Mapping)):
        bounds = ", ".join(f"{name} in {list(span)}" for name, span in table["traits"].items())
        given = (
            f"fitness = {table['fitness']}"
            if "fitness" in table
            else f"a type has its own {', '.join(table['states'])}"
        )
        lines.append(f"evolving: {bounds}; {given}")
    period = tables["seasons"].get("period")
    seasons = {key: span for key, span in tables["seasons"].items() if key != "period"}
    return lines + [f"{key} = 1 from {span[0]} to {span[1]} in every {period}, else 0" for key, span in seasons.items()]


class _Expander:
    """Parses expressions and writes the definitions into them. `given` are definitions that are parsed already."""

    def __init__(
        self, scope: Scope, texts: Mapping[str, Any], where: Callable[[str], str], given: Mapping[str, Node]
    ) -> None:
        self.scope = scope
        self.definitions = {symbol(key): node for key, node in given.items()}
        parsed = {key: self._parse(text, where(key)) for key, text in texts.items()}
        for key, node in in_order(parsed, where).items():
            self.definitions[symbol(key)] = self._expanded(node, where(key))

    def _parse(self, given: Any, where: str) -> Node:
        formula = Entries({}, where).formula("an expression that is not in quotes", given)
        return parse(formula, self.scope, where) if isinstance(formula, str) else number(formula)

    def _expanded(self, node: Node, where: str) -> Node:
        for delay in (part for part in walk([node]) if part.op == "at"):
            check_delay(substitute([delay.args[1]], self.definitions)[0], self.scope.changing, where)
        return substitute([node], self.definitions)[0]

    def __call__(self, given: Any, where: str) -> Node:
        return self._expanded(self._parse(given, where), where)
