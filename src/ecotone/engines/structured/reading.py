"""The names of a structured model, and what each of its expressions may depend on."""

from collections.abc import Collection, Mapping
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.engines.structured import limits
from ecotone.engines.structured.biology import ACTOR, AGE, SURVIVAL, TARGET
from ecotone.model.declaration import declare
from ecotone.model.entries import Entries, Source
from ecotone.model.expressions import Node, names_in, number, substitute, symbol, walk
from ecotone.model.parser import NAME, Scope, canonical, parse
from ecotone.model.quantities import Output
from ecotone.model.seasons import read_seasons

_HEAD = ("format", "title", "doc", "source", "notes", "time_unit", "epoch", "since", "until", "tail")
_SHARED = (*_HEAD, "parameters", "states", "define", "rates", "seasons", "forcing")
_OWN = ("life_history", "sizes", "windows", "evolving", "require")
_LIFE = ("birth", "growth", "fecundity", "mortality", "stages", "sums", "pulse", "cohorts")
SIDES = ("over_targets", "over_actors")
_WINDOW = ("kernel", "table", "rank", "within", "full", *SIDES)
_BUILT_IN = {"age": AGE, "survival": SURVIVAL, "actor": ACTOR, "target": TARGET}


def named(table: Any, where: str) -> dict[str, Any]:
    found = {canonical(str(key)): value for key, value in Entries(table, where).table.items()}
    for key in found:
        if not NAME.fullmatch(key) or len(key) > 100:
            raise InputError(f"{where}: {quoted(key)} is not a name. Use up to 100 letters, digits and _.")
    return found


def described(name: str, given: Any, where: str) -> tuple[Output, Any]:
    """Read a bare value, or a table of value, unit and doc."""
    entry = Entries(given if isinstance(given, Mapping) else {"value": given}, where, ("value", "unit", "doc"))
    if "value" not in entry.table:
        entry.fail(f"the value of {name} is missing.")
    return Output(name, unit=entry.text("unit"), doc=entry.text("doc")), entry.table["value"]


def listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


class Reading:
    """The names of a document, and readers for its expressions.

    The tables that any equation file has are read as usual, with our names standing in as states.
    """

    def __init__(self, document: Mapping[str, Any], source: Source, name: str) -> None:
        self.source, self.top = source, Entries(document, source.name, (*_SHARED, *_OWN))
        self.lives, self.lines, self.usual_traits = self._lives(), list[str](), list[str]()
        tables = {
            key: named(document.get(key, {}), source.at(key)) for key in ("parameters", "states", "define", "rates")
        }
        self.environment = list(tables["states"])
        self.windows = {
            key: Entries(table, source.at("windows", key), _WINDOW)
            for key, table in named(document.get("windows", {}), source.at("windows")).items()
        }
        taken = [*tables["parameters"], *tables["states"], *tables["define"]]
        ours = self._collect_names(taken)
        self._built_in = {symbol(key): symbol(own) for key, own in _BUILT_IN.items() if key not in [*taken, *ours]}
        ours += [node.value for node in self._built_in]
        for key in tables["rates"]:
            if key in ours:
                raise InputError(f"{source.at('rates', key)}: [rates] is for the environment. Put {key} under growth.")
        self.placeholder_lines = {f"d{key}/dt = 0" for key in ours}
        extended = {table: tables[table] | dict.fromkeys(ours, 0) for table in ("states", "rates")}
        self.found = declare({key: document[key] for key in _SHARED if key in document} | extended, source, name)
        self.constants = {each.name for each in self.found.parameters}
        self.shared = {*self.constants, *self.environment, *self.sums, "t"}
        self._prepare_scope(ours)
        limits.ENVIRONMENT.check(len(self.environment) + len(self.sums), source.name)

    def _lives(self) -> dict[str, Entries]:
        where = self.source.at("life_history")
        table = named(self.top.table["life_history"], where)
        if not table or set(table) & set(_LIFE) or not all(isinstance(each, Mapping) for each in table.values()):
            return {"population": Entries(table, where, _LIFE)}
        limits.POPULATIONS.check(len(table), where)
        return {key: Entries(each, self.source.at("life_history", key), _LIFE) for key, each in table.items()}

    def suffix(self, population: str) -> str:
        return f"_{population}" if len(self.lives) > 1 else ""

    def _collect_names(self, taken: list[str]) -> list[str]:
        self.individual: dict[str, Output] = {}
        self.sums: dict[str, Output] = {}
        others = []
        for population, life in self.lives.items():
            for birth in listed(life.table.get("birth", {})):
                for key, given in named(birth, f"{life.where}, birth").items():
                    if key != "share":
                        self.individual.setdefault(key, described(key, given, life.where)[0])
            sums = named(life.table.get("sums", {}), f"{life.where}, sums")
            self.sums |= {key: described(key, given, life.where)[0] for key, given in sums.items()}
            others += [*named(life.table.get("stages", {}), f"{life.where}, stages")]
            others += [*sums, f"birth_rate{self.suffix(population)}"]
        limits.INDIVIDUAL_STATES.check(len(self.individual), self.source.name)
        self.felt_by_size = [key for entry in self.windows.values() for side in SIDES for key in self.side(entry, side)]
        names = [*self.individual, *others, *self.felt_by_size]
        for key in names:
            if key == "t" or key in taken or names.count(key) > 1:
                cause = "t is time" if key == "t" else "the name is declared twice"
                raise InputError(f"{self.source.at('life_history', key)}: {cause}. Choose another name.")
        return names

    def side(self, entry: Entries, side: str) -> dict[str, Any]:
        return named(entry.table.get(side, {}), f"{entry.where}, {side}")

    def _prepare_scope(self, ours: list[str]) -> None:
        found = self.found
        self.definitions = dict(zip(found.outputs, substitute(found.definitions, self._built_in), strict=True))
        self._written = {symbol(each.name): node for each, node in self.definitions.items()} | self._built_in
        choices = {each.name: each.code for each in found.parameters if each.choices}
        names = [*self.constants, *self.environment, *ours, *(each.name for each in found.outputs), "t"]
        self._scope = Scope(dict.fromkeys(names), choices)
        seasons = read_seasons(self.top.table.get("seasons", {}), self.source, self.constant)[1]
        self._written |= {symbol(key): node for key, node in seasons.items()}
        self._scope = Scope(dict.fromkeys([*names, *seasons]), choices)
        for output, node in self.definitions.items():
            self.check(node, found.where(output.name), names_in([node]))

    def expression(self, given: Any, where: str, allowed: Collection[str]) -> Node:
        formula = Entries({}, where).formula("an expression that is not in quotes", given)
        node = parse(formula, self._scope, where) if isinstance(formula, str) else number(formula)
        return self.check(substitute([node], self._written)[0], where, allowed)

    def constant(self, given: Any, where: str) -> Node:
        return self.expression(given, where, self.constants)

    def check(self, node: Node, where: str, allowed: Collection[str]) -> Node:
        if any(part.op == "at" for part in walk([node])):
            raise InputError(f"{where}: a structured model has no delays. Its stages and ages take their place.")
        for name in (name for name in names_in([node]) if name not in allowed):
            raise InputError(f"{where}: it cannot depend on {name.lstrip('#')}, {self._why_not(name, allowed)}.")
        return node

    def _why_not(self, name: str, allowed: Collection[str]) -> str:
        if name in (ACTOR, TARGET, SURVIVAL, "actor", "target", "survival"):
            return f"which only {'the report of a stage' if 'survival' in name else 'the kernel of a window'} has"
        if "t" not in allowed:
            return "since it is computed before the run, from parameters alone"
        if name.startswith("birth_rate") and name not in self.individual:
            return "which is an output. Add a sum of the fecundity, and use that"
        if AGE in allowed:
            return "which this population does not have"
        return "which differs between individuals. Add it up under [life_history.sums]"

    def defined(self, names: Collection[str]) -> dict[Output, Node]:
        """Return the definitions that need only some names."""
        return {each: node for each, node in self.definitions.items() if set(names_in([node])) <= set(names)}

    def personal(self, population: str) -> set[str]:
        """Return what the rates of an individual may depend on."""
        life = self.lives[population].table
        states = {canonical(str(key)) for birth in listed(life.get("birth", {})) for key in birth} - {"share"}
        return {*self.shared, *states, *map(canonical, life.get("stages", {})), *self.felt_by_size, AGE}
