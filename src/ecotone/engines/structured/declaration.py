"""Check the tables of a structured model."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted, suggestion
from ecotone.engines.structured import limits
from ecotone.engines.structured.biology import (
    ACTOR,
    AGE,
    SURVIVAL,
    TARGET,
    Biology,
    Population,
    Pulse,
    Sizes,
    Stage,
    Window,
    WindowSum,
)
from ecotone.model.declaration import declare
from ecotone.model.entries import Entries, Source
from ecotone.model.expressions import ONE, ZERO, Node, apply, names_in, number, substitute, symbol, walk
from ecotone.model.guilds import Guild, read_guilds
from ecotone.model.parser import NAME, Scope, canonical, parse
from ecotone.model.quantities import Output, Parameter
from ecotone.model.seasons import read_seasons

_HEAD = ("format", "title", "doc", "source", "notes", "time_unit", "epoch", "since", "until", "tail")
_SHARED = (*_HEAD, "parameters", "states", "define", "rates", "seasons", "forcing")
_OWN = ("life_history", "sizes", "windows", "evolving", "require")
_LIFE = ("birth", "growth", "fecundity", "mortality", "stages", "sums", "pulse", "cohorts")
_WINDOW = ("kernel", "table", "rank", "within", "over_targets", "over_actors")
_BUILT_IN = {"age": AGE, "survival": SURVIVAL, "actor": ACTOR, "target": TARGET}
_SETTINGS = (
    Parameter("cohort_interval", 0, min=0, doc="time between cohorts in a run; 0 chooses it", origin="numerical"),
    Parameter("start_from", "cohorts", choices=("cohorts", "equilibrium"), doc="where a run starts"),
    Parameter("fitness_on", "equilibrium", choices=("equilibrium", "simulation"), doc="where mutants invade"),
)


def read_biology(document: Mapping[str, Any], source: Source, name: str) -> Biology:
    """Check a whole declaration."""
    reading = _Reading(document, source, name)
    found, sizes = reading.found, reading.sizes()
    environment = found.states[: len(reading.environment)]
    changes = found.changes[: len(environment)]
    for state, change in zip(environment, changes, strict=True):
        reading.check(change, source.at("rates", state.name), reading.shared)
    populations = [_Life(reading, *each).population() for each in reading.lives.items()]
    defined = reading.defined({*reading.shared, *(f"birth_rate{each.suffix}" for each in populations)})
    return Biology(
        found.about,
        _with_settings(found.parameters),
        environment,
        changes,
        sorted(reading.individual.values(), key=lambda each: not (sizes and each.name == sizes.state)),
        populations,
        list(reading.sums.values()),
        defined,
        sizes,
        reading.window_sums(sizes),
        reading.guilds(),
        reading.usual_traits,
        {text: reading.constant(text, source.at("", "require")) for text in reading.top.texts("require")},
        found.period,
        found.forcing,
        [*reading.lines, *(line for line in found.lines if line not in reading.placeholder_lines)],
        found.where,
    )


def _with_settings(parameters: list[Parameter]) -> list[Parameter]:
    """Add the engine's settings. One that stands under [parameters] gives its default."""
    given = {each.name: each.value for each in parameters}
    own = [replace(each, value=given.get(each.name, each.value)) for each in _SETTINGS]
    return [*(each for each in parameters if each.name not in {one.name for one in own}), *own]


def _named(table: Any, where: str) -> dict[str, Any]:
    found = {canonical(str(key)): value for key, value in Entries(table, where).table.items()}
    for key in found:
        if not NAME.fullmatch(key) or len(key) > 100:
            raise InputError(f"{where}: {quoted(key)} is not a name. Use up to 100 letters, digits and _.")
    return found


def _described(name: str, given: Any, where: str) -> tuple[Output, Any]:
    """Read a bare value, or a table of value, unit and doc."""
    entry = Entries(given if isinstance(given, Mapping) else {"value": given}, where, ("value", "unit", "doc"))
    if "value" not in entry.table:
        entry.fail(f"the value of {name} is missing.")
    return Output(name, unit=entry.text("unit"), doc=entry.text("doc")), entry.table["value"]


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


class _Reading:
    """The names of a document, and readers for its expressions.

    The tables that any equation file has are read as usual, with our names standing in as states.
    """

    def __init__(self, document: Mapping[str, Any], source: Source, name: str) -> None:
        self.source, self.top = source, Entries(document, source.name, (*_SHARED, *_OWN))
        self.lives, self.lines, self.usual_traits = self._lives(), list[str](), list[str]()
        tables = {
            key: _named(document.get(key, {}), source.at(key)) for key in ("parameters", "states", "define", "rates")
        }
        self.environment = list(tables["states"])
        self.windows = {
            key: Entries(table, source.at("windows", key), _WINDOW)
            for key, table in _named(document.get("windows", {}), source.at("windows")).items()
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
        table = _named(self.top.table["life_history"], where)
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
            for birth in _listed(life.table.get("birth", {})):
                for key, given in _named(birth, f"{life.where}, birth").items():
                    if key != "share":
                        self.individual.setdefault(key, _described(key, given, life.where)[0])
            sums = _named(life.table.get("sums", {}), f"{life.where}, sums")
            self.sums |= {key: _described(key, given, life.where)[0] for key, given in sums.items()}
            others += [*_named(life.table.get("stages", {}), f"{life.where}, stages")]
            others += [*sums, f"birth_rate{self.suffix(population)}"]
        limits.INDIVIDUAL_STATES.check(len(self.individual), self.source.name)
        self.felt_by_size = [
            key for entry in self.windows.values() for side in _WINDOW[-2:] for key in self._side(entry, side)
        ]
        names = [*self.individual, *others, *self.felt_by_size]
        for key in names:
            if key == "t" or key in taken or names.count(key) > 1:
                cause = "t is time" if key == "t" else "the name is declared twice"
                raise InputError(f"{self.source.at('life_history', key)}: {cause}. Choose another name.")
        return names

    def _side(self, entry: Entries, side: str) -> dict[str, Any]:
        return _named(entry.table.get(side, {}), f"{entry.where}, {side}")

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
        states = {canonical(str(key)) for birth in _listed(life.get("birth", {})) for key in birth} - {"share"}
        return {*self.shared, *states, *map(canonical, life.get("stages", {})), *self.felt_by_size, AGE}

    def sizes(self) -> Sizes | None:
        if "sizes" not in self.top.table:
            if self.windows:
                self.top.fail('[windows] needs a [sizes] table, as in state = "l" and range = [5, 500].')
            return None
        entry = Entries(self.top.table["sizes"], self.source.at("sizes"), ("state", "range", "intervals"))
        state, intervals = canonical(entry.text("state")), entry.number("intervals", 96)
        if state not in self.individual:
            entry.fail(f"state must name a state of individuals. {suggestion(state, self.individual)}")
        if self.windows and (lacking := [each for each in self.lives if state not in self.personal(each)]):
            entry.fail(f"with windows every population needs the state {state}, and {listing(lacking)} lacks it.")
        if intervals < 8 or intervals % 2:
            entry.fail("intervals must be an even number, 8 or more.")
        limits.SIZE_INTERVALS.check(intervals, entry.where)
        return Sizes(state, *_span(entry, "range"), int(intervals))

    def window_sums(self, sizes: Sizes | None) -> list[WindowSum]:
        found = []
        for name, entry in self.windows.items():
            assert sizes is not None
            if not {"kernel", "table"} & set(entry.table) or not set(_WINDOW[-2:]) & set(entry.table):
                entry.fail("a window needs a kernel or a table, and over_targets or over_actors.")
            kernel = self.expression(entry.table.get("kernel", 1), entry.where, {*self.constants, ACTOR, TARGET})
            within = _span(entry, "within") if "within" in entry.table else (sizes.low, sizes.high)
            if within[1] <= sizes.low or within[0] >= sizes.high:
                entry.fail("within must overlap the range under [sizes].")
            window = Window(name, kernel, _table(entry), self.constant(entry.table.get("rank", 0), entry.where), within)
            self.lines.append(f"{name}(actor, target) = {entry.table.get('kernel', 'a table')}")
            for side in _WINDOW[-2:]:
                for key, given in self._side(entry, side).items():
                    found.append(WindowSum(key, window, side == "over_targets", self._weights(key, given)))
                    self.lines.append(f"{key} = sum {side.replace('_', ' ')} of {name}*({given})")
        limits.WINDOW_SUMS.check(len(found), self.source.name)
        return found

    def _weights(self, name: str, given: Any) -> dict[str, Node]:
        where = self.source.at("windows", name)
        table = Entries(given if isinstance(given, Mapping) else dict.fromkeys(self.lives, given), where, self.lives)
        return {each: self.expression(text, where, self.personal(each)) for each, text in table.table.items()}

    def guilds(self) -> list[Guild]:
        tables = self.top.table.get("evolving", [])
        if isinstance(tables, list | tuple):
            tables = [self._guild(table, nth) for nth, table in enumerate(tables)]
        return read_guilds(tables, self.source, self.found.parameters, (), [self.constant] * 3)

    def _guild(self, table: Any, nth: int) -> dict[str, Any]:
        entry = Entries(table, self.source.at("evolving", nth=nth), ("population", "traits", "usual", "mutation"))
        name = entry.text("population", next(iter(self.lives)) if len(self.lives) == 1 else "")
        if name not in self.lives:
            entry.fail(f"say which population evolves, as in population = {quoted(next(iter(self.lives)))}.")
        traits = _named(table.get("traits", {}), entry.where)
        usual = [canonical(each) for each in entry.texts("usual")]
        for each in (each for each in usual if each not in traits):
            entry.fail(f"{quoted(each)} is not among its traits. {suggestion(each, traits)}")
        self.usual_traits += usual or traits
        return {key: table[key] for key in ("traits", "mutation") if key in table} | {"name": name, "fitness": 0}


def _span(entry: Entries, key: str) -> tuple[float, float]:
    ends = [entry.as_number(key, end) for end in _listed(entry.table.get(key, []))]
    if len(ends) != 2 or ends[0] >= ends[1]:
        entry.fail(f"{key} must be [low, high], with low below high.")
    return ends[0], ends[1]


def _table(entry: Entries) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    if "table" not in entry.table:
        return None
    keys = ("actors", "targets", "values")
    given = Entries(entry.table["table"], f"{entry.where}, table", keys).table
    try:
        actors, targets, values = (np.array(given[key], dtype=float) for key in keys)
        rising = all(each.ndim == 1 and len(each) > 1 and np.all(np.diff(each) > 0) for each in (actors, targets))
        if rising and values.shape == (len(actors), len(targets)) and np.isfinite(values).all():
            return actors, targets, values
    except (KeyError, TypeError, ValueError):
        pass
    wanted = "two or more rising sizes of actors and of targets, and a row of values for each actor"
    raise InputError(f"{entry.where}: a table needs {wanted}.")


class _Life:
    """Reads the table of one population."""

    def __init__(self, reading: _Reading, name: str, entry: Entries) -> None:
        self.reading, self.name, self.entry, self.table = reading, name, entry, entry.table
        self.allowed, self.suffix = reading.personal(name), reading.suffix(name)
        self.states = [key for key in reading.individual if key in self.allowed]

    def _at(self, key: str) -> str:
        return f"{self.entry.where}, {key}" if self.suffix else self.reading.source.at("life_history", key)

    def _rate(self, key: str, given: Any, line: str = "", more: Iterable[str] = ()) -> Node:
        if line:
            self.reading.lines.append(f"{f'{self.name}: ' * bool(self.suffix)}{line.replace('{}', str(given))}")
        return self.reading.expression(given, self._at(key), {*self.allowed, *more})

    def _by_state(self, key: str, table: Any, line: str) -> dict[str, Node]:
        given = Entries(_named(table, self._at(key)), self._at(key), self.states).table
        return {state: self._rate(key, text, line.replace("[]", state)) for state, text in given.items()}

    def population(self) -> Population:
        table = self.table
        if "mortality" not in table or not {"fecundity", "pulse"} & set(table):
            self.entry.fail("a life history needs a mortality, and a fecundity or a pulse of reproduction.")
        births, shares = self._births()
        growth = self._by_state("growth", table.get("growth", {}), "d[]/d(age) = {}")
        if missing := [state for state in self.states if state not in growth]:
            self.entry.fail(f"growth has no rate for {listing(missing)}.")
        fecundity = self._rate("fecundity", table.get("fecundity", 0), "fecundity = {}")
        mortality = self._rate("mortality", table["mortality"], "mortality = {}")
        stages = [self._stage(*each) for each in _named(table.get("stages", {}), self._at("stages")).items()]
        sums = {
            key: self._rate(key, _described(key, given, self._at(key))[1], f"{key} = sum of {{}}")
            for key, given in _named(table.get("sums", {}), self._at("sums")).items()
        }
        everyone = self.reading.defined(self.reading.shared)
        own = {each: node for each, node in self.reading.defined(self.allowed).items() if each not in everyone}
        fecundities, pulse = _shared_out(fecundity, shares), self._pulse(shares)
        return Population(
            self.name, self.suffix, births, fecundities, growth, mortality, stages, sums, pulse, self._cohorts(), own
        )

    def _births(self) -> tuple[list[dict[str, Node]], list[Node]]:
        where, births, shares = self._at("birth"), [], []
        tables = _listed(self.table.get("birth", {})) or [{}]
        limits.BIRTH_STATES.check(len(tables), where)
        for table in tables:
            given = _named(table, where)
            if missing := [state for state in self.states if state not in given]:
                raise InputError(f"{where}: one of the states at birth lacks {listing(missing)}.")
            texts = {state: _described(state, given[state], where)[1] for state in self.states}
            births.append({state: self.reading.constant(text, where) for state, text in texts.items()})
            shares.append(self._rate("birth", given.get("share", 1)))
            self.reading.lines += [f"at birth: {', '.join(f'{key} = {texts[key]}' for key in texts)}"] * bool(texts)
        return births, shares

    def _stage(self, name: str, given: Any) -> Stage:
        table = given if isinstance(given, Mapping) else {"when": given}
        entry = Entries(table, self._at(name), ("when", "set", "survival", "report"))
        when = self._rate(name, table.get("when", 0), f"{name} = 1 once {{}}")
        if when.op not in ("lt", "le", "and", "or", "not") or any(part.op == "eq" for part in (when, *when.args)):
            entry.fail('a stage begins at a threshold, as in when = "l >= l_j".')
        changes = self._by_state(name, table.get("set", {}), f"on becoming {name}: [] = {{}}")
        line = f"on becoming {name}: a share {{}} survives" * ("survival" in table)
        survival = self._rate(name, table.get("survival", 1), line)
        if "report" not in table:
            age = Output(f"age_at_{name}", unit=self.reading.found.about.time_unit, doc=f"age on becoming {name}")
            return Stage(name, when, changes, survival, {age: symbol(AGE)})
        described = (_described(*each, entry.where) for each in _named(table["report"], entry.where).items())
        reports = {output: self._rate(name, text, more=[SURVIVAL]) for output, text in described}
        return Stage(name, when, changes, survival, reports)

    def _pulse(self, shares: list[Node]) -> Pulse | None:
        if "pulse" not in self.table:
            return None
        entry = Entries(self.table["pulse"], self._at("pulse"), ("every", "first", "offspring", "set", "survival"))
        table = entry.table
        if not {"every", "offspring"} <= set(table):
            entry.fail("a pulse needs every, its spacing in time, and offspring.")
        every, first = (self.reading.constant(table.get(key, 0), entry.where) for key in ("every", "first"))
        offspring = self._rate("pulse", table["offspring"], f"every {table['every']}: {{}} offspring")
        changes = self._by_state("pulse", table.get("set", {}), "after a pulse: [] = {}")
        return Pulse(
            every, first, _shared_out(offspring, shares), changes, self._rate("pulse", table.get("survival", 1))
        )

    def _cohorts(self) -> list[dict[str, Node | float]]:
        where, found = self._at("cohorts"), []
        tables = _listed(self.table.get("cohorts", {"number": 1}))
        limits.COHORTS.check(len(tables), where)
        known = ["number", *self.states, "age", "birth", *map(canonical, self.table.get("stages", {}))]
        for table in tables:
            entry = Entries(table, where, known)
            if "number" not in table:
                entry.fail("each cohort needs a number.")
            formulas = {key: entry.formula(key, given) for key, given in table.items()}
            found.append(
                {key: self.reading.constant(x, where) if isinstance(x, str) else x for key, x in formulas.items()}
            )
        return found


def _shared_out(total: Node, shares: list[Node]) -> list[Node]:
    if len(shares) == 1 or total is ZERO:
        return [total] * len(shares)
    whole = reduce(partial(apply, "add"), shares)
    return [apply("mul", total, apply("div", share, whole) if whole is not ONE else share) for share in shares]
