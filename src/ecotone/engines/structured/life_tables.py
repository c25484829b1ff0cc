"""Check the [life_history] table of one population."""

from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.engines.structured import limits
from ecotone.engines.structured.biology import AGE, SURVIVAL, Population, Pulse, Stage
from ecotone.engines.structured.reading import Reading, described, listed, named
from ecotone.model.entries import Entries
from ecotone.model.expressions import ONE, ZERO, Node, apply, symbol
from ecotone.model.parser import canonical
from ecotone.model.quantities import Output


class Life:
    """Reads the table of one population."""

    def __init__(self, reading: Reading, name: str, entry: Entries) -> None:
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
        given = Entries(named(table, self._at(key)), self._at(key), self.states).table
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
        stages = [self._stage(*each) for each in named(table.get("stages", {}), self._at("stages")).items()]
        sums = {
            key: self._rate(key, described(key, given, self._at(key))[1], f"{key} = sum of {{}}")
            for key, given in named(table.get("sums", {}), self._at("sums")).items()
        }
        everyone = self.reading.defined(self.reading.shared)
        own = {each: node for each, node in self.reading.defined(self.allowed).items() if each not in everyone}
        fecundities, pulse = _shared_out(fecundity, shares), self._pulse(shares)
        return Population(
            self.name, self.suffix, births, fecundities, growth, mortality, stages, sums, pulse, self._cohorts(), own
        )

    def _births(self) -> tuple[list[dict[str, Node]], list[Node]]:
        where, births, shares = self._at("birth"), [], []
        tables = listed(self.table.get("birth", {})) or [{}]
        limits.BIRTH_STATES.check(len(tables), where)
        for table in tables:
            given = named(table, where)
            if missing := [state for state in self.states if state not in given]:
                raise InputError(f"{where}: one of the states at birth lacks {listing(missing)}.")
            texts = {state: described(state, given[state], where)[1] for state in self.states}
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
        given_reports = (described(*each, entry.where) for each in named(table["report"], entry.where).items())
        reports = {output: self._rate(name, text, more=[SURVIVAL]) for output, text in given_reports}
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
        tables = listed(self.table.get("cohorts", {"number": 1}))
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
