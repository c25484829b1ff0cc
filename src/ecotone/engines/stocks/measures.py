"""What only a stock can be asked: its matrix, the growth of each species when rare, and the selection on its traits."""

import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base import limits
from ecotone.base.errors import ComputationError, InputError, notify
from ecotone.base.text import lookup
from ecotone.engines.stocks.declaration import Species
from ecotone.engines.stocks.drivers import USUAL, Clock
from ecotone.engines.stocks.environment import as_inputs
from ecotone.engines.stocks.invasion import (
    FLUCTUATING,
    StockInvasion,
    growth_among_others,
    state_of,
    totals_along,
    without,
)
from ecotone.engines.stocks.model import StockModel
from ecotone.engines.stocks.mutants import Rare
from ecotone.engines.stocks.rehearsal import require_linear
from ecotone.engines.stocks.schedule import member
from ecotone.engines.stocks.streams import Streams
from ecotone.model.base import Batch
from ecotone.model.quantities import Parameter

_FIRST_DERIVATIVE = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12


def _stock(model: Any, function: str) -> StockModel:
    if not isinstance(model, StockModel):
        raise InputError(f"{function} needs a stock, such as ecotone.load('whitefish').")
    require_linear(model)
    return model


def projection_matrix(model: StockModel, *, species: str | None = None) -> pd.DataFrame:
    """Return the matrix that moves a species' fish on by a usual year where all fish are rare. Columns are origins."""
    known = {each.name: each for each in _stock(model, "projection_matrix").species}
    if species is None and len(known) > 1:
        raise InputError(f"Name the species: {' or '.join(known)}.")
    chosen, batch = known[next(iter(known)) if species is None else lookup(species, known, "species")], model.batch()
    with np.errstate(all="ignore"):
        inputs, states = as_inputs(batch.values), model.declared_start(batch)
        schedule = model.schedule(inputs, USUAL)
        for each in model.species:
            schedule, states = without(schedule, each, states)
        totals = totals_along(schedule, states[None], model.species)
        rare = Rare(member(model.environment, chosen, inputs, USUAL), totals, 1, 1)
        matrix = rare.matrices(state_of(chosen, model, batch))[0][0]
    labels = [name.partition("[")[2][:-1] for name in chosen.numbers.elements]
    return pd.DataFrame(matrix, pd.Index(labels, name="to"), pd.Index(labels, name="from"))


def invasion_rates(
    model: StockModel,
    cases: Mapping[str, Any] | None = None,
    *,
    since: int | None = None,
    until: int | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Return the yearly log growth of each species while it is rare among the others, with a row for each case.

    For one species this is its growth at low density. Without `until`, the others are on their attractor and noise
    is left out. With it, growth is averaged over the last four fifths of one run, with its noise and series.

    Args:
        cases: Values of parameters, as numbers or lists of one length.
        seed: That of the run. If none is given one is drawn, and the table's `attrs` hold it.
    """
    addresses = list(map(_stock(model, "invasion_rates").address, cases or {}))
    given = [
        np.ravel(address.quantity.numbers(value))
        for address, value in zip(addresses, (cases or {}).values(), strict=True)
    ]
    size = max(map(len, given), default=1)
    if not size or {len(each) for each in given} - {1, size}:
        raise InputError("The lists in cases must have one length, and at least one value.")
    limits.RUNS.check(size, "cases")
    columns = [np.broadcast_to(each, size) for each in given]
    batch = model.varying(addresses, starts=False)(np.reshape(columns, (len(columns), size)).T)
    drawn = {}
    with np.errstate(all="ignore"):
        if until is None and since is None and not model.forcing:
            if model.random or any(address.key in model.random_inputs for address in addresses):
                notify("Noise is left out of these invasion rates. Give until to measure them along a run with it.")
            rates = [growth_among_others(model, each, batch, model.long_run(addresses)) for each in model.species]
        else:
            drawn["seed"] = secrets.randbits(31) if seed is None else seed
            clock = _actual_years(model, since, until, drawn["seed"], size)
            rates = [_growth_along_a_run(model, each, batch, clock) for each in model.species]
    if np.isnan(rates).any():
        notify("Some invasion rates are NaN: the other species blow up there, or the values break a rule of the model.")
    inputs = {address.key: address.quantity.plain(own) for address, own in zip(addresses, columns, strict=True)}
    table = pd.DataFrame(inputs | {each.name or "rate": own for each, own in zip(model.species, rates, strict=True)})
    table.attrs.update(drawn)
    return table


def _actual_years(model: StockModel, since: Any, until: Any, seed: Any, size: int) -> Clock:
    def whole(name: str, value: Any, least: float) -> int:
        return int(Parameter(name, 0, integer=True, min=least).numbers(value))

    first = whole("since", model.about.since if since is None else since, -np.inf)
    last = whole("until", first + model.about.until if until is None else until, first + 5)
    width = sum(each.size for each in model.states.values())
    limits.RESULT_VALUES.check((last - first) * size * width * 5, "until", "Take fewer years or cases.")
    model.check_forcing(first, last)
    streams = Streams(whole("seed", seed, 0), np.zeros(size, dtype=int))
    return Clock("actual", np.arange(first, last, dtype=float), first, streams)


def _growth_along_a_run(model: StockModel, species: Species, batch: Batch, clock: Clock) -> np.ndarray:
    schedule, starts = without(model.schedule(as_inputs(batch.values), clock), species, model.declared_start(batch))
    totals, years = totals_along(schedule, schedule.path(starts)[:-1], model.species), len(clock.years)
    rare = Rare(next(each for each in schedule.members if each.species is species), totals, years, years)
    return np.where(schedule.impossible[:, 0], np.nan, rare.yearly(starts)[years // 5 :].mean(axis=0))


def selection_differentials(
    model: StockModel, *, cv: float = 0.1, heritability: float = 0.2, at_equilibrium: bool = False
) -> pd.DataFrame:
    """Return the selection on each trait x of the residents on their attractor, and the response to it.

    `gradient` is dr/dx, for the yearly log growth r of a rare variant, and `standardised` is x dr/dx. The
    differential `per_year` is (cv x)^2 dr/dx, and the yearly `response` is `heritability` times that. For a species
    with the output `generation_time`, `per_generation` is the yearly differential times its mean.

    Where the residents' equilibrium is unstable, they are `fluctuating`, and selection is a mean over that. With
    `at_equilibrium` it is taken at the equilibrium all the same.
    """
    spread = float(Parameter("cv", 0, min=0).numbers(cv))
    inherited = float(Parameter("heritability", 0, min=0, max=1).numbers(heritability))
    if not any(each.traits for each in _stock(model, "selection_differentials").species):
        raise InputError(f"{model.about.name} has no traits. Give a species some, with their bounds.")
    problem, values = StockInvasion(model, (), stable=not at_equilibrium), model.values
    traits = [np.array([values[each.full(name)] for name in each.traits]) for each in problem.evolving]
    with np.errstate(all="ignore"):
        residents = problem.residents([1] * len(traits), np.concatenate(traits)[None], np.empty((1, 0)))
        if lost := [
            each.name or "the stock"
            for each, fish in zip(problem.evolving, residents.abundance[0], strict=True)
            if not fish > 0
        ]:
            raise ComputationError(f"{model.about.name}: {' and '.join(lost)} cannot persist, so nothing is selected.")
        seen, rows = residents.observed(), []
        for guild, (species, own) in enumerate(zip(problem.evolving, traits, strict=True)):
            steps = 1e-4 * np.ptp(list(species.traits.values()), axis=1)
            mutants = own + _FIRST_DERIVATIVE[0][:, None, None] * np.diag(steps)
            growth = residents.fitness(guild, np.zeros(4 * len(own), dtype=int), mutants.reshape(-1, len(own)))
            gradients = _FIRST_DERIVATIVE[1] @ growth.reshape(4, -1) / steps
            rows += [_row(species, *each, seen) for each in zip(species.traits, own, gradients, strict=True)]
    fluctuating = bool(residents.attractor[0] == FLUCTUATING)
    unsteady = "The residents' equilibrium is unstable, so selection is a mean over their fluctuations."
    for note in [*problem.notes, *[unsteady] * fluctuating]:
        notify(note)
    table = pd.DataFrame(rows)
    yearly = (spread * table["value"]) ** 2 * table["gradient"]
    return table.assign(
        per_year=yearly,
        per_generation=yearly * table["generation_time"],
        response=inherited * yearly,
        fluctuating=fluctuating,
    )


def _row(species: Species, name: str, value: float, gradient: float, seen: Mapping[str, np.ndarray]) -> dict[str, Any]:
    if name in species.measures:
        name, standardised = species.measures[name], value * gradient
        value = seen[species.full(name)][0]
        gradient = standardised / value
    found = {"species": species.name, "trait": name, "value": value, "gradient": gradient}
    generation = seen.get(species.full("generation_time"), [np.nan])[0]
    return found | {"standardised": value * gradient, "generation_time": generation}
