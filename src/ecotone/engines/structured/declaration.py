"""Check the tables of a structured model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ecotone.base.text import quoted, suggestion
from ecotone.engines.structured.biology import Biology
from ecotone.engines.structured.life_tables import Life
from ecotone.engines.structured.reading import Reading, named
from ecotone.engines.structured.window_tables import read_sizes, read_window_sums
from ecotone.model.entries import Entries, Source
from ecotone.model.guilds import Guild, read_guilds
from ecotone.model.parser import canonical
from ecotone.model.quantities import Parameter

_SETTINGS = (
    Parameter("cohort_interval", 0, min=0, doc="time between cohorts in a run; 0 chooses it", origin="numerical"),
    Parameter("start_from", "cohorts", choices=("cohorts", "equilibrium"), doc="where a run starts"),
    Parameter("fitness_on", "equilibrium", choices=("equilibrium", "simulation"), doc="where mutants invade"),
)


def read_biology(document: Mapping[str, Any], source: Source, name: str) -> Biology:
    """Check a whole declaration."""
    reading = Reading(document, source, name)
    found, sizes = reading.found, read_sizes(reading)
    environment = found.states[: len(reading.environment)]
    changes = found.changes[: len(environment)]
    for state, change in zip(environment, changes, strict=True):
        reading.check(change, source.at("rates", state.name), reading.shared)
    populations = [Life(reading, *each).population() for each in reading.lives.items()]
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
        read_window_sums(reading, sizes),
        _guilds(reading),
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


def _guilds(reading: Reading) -> list[Guild]:
    tables = reading.top.table.get("evolving", [])
    if isinstance(tables, list | tuple):
        tables = [_guild(reading, table, nth) for nth, table in enumerate(tables)]
    return read_guilds(tables, reading.source, reading.found.parameters, (), [reading.constant] * 3)


def _guild(reading: Reading, table: Any, nth: int) -> dict[str, Any]:
    entry = Entries(table, reading.source.at("evolving", nth=nth), ("population", "traits", "usual", "mutation"))
    name = entry.text("population", next(iter(reading.lives)) if len(reading.lives) == 1 else "")
    if name not in reading.lives:
        entry.fail(f"say which population evolves, as in population = {quoted(next(iter(reading.lives)))}.")
    traits = named(table.get("traits", {}), entry.where)
    usual = [canonical(each) for each in entry.texts("usual")]
    for each in (each for each in usual if each not in traits):
        entry.fail(f"{quoted(each)} is not among its traits. {suggestion(each, traits)}")
    reading.usual_traits += usual or traits
    return {key: table[key] for key in ("traits", "mutation") if key in table} | {"name": name, "fitness": 0}
