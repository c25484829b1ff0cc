"""A stock as a model: its quantities, its computed defaults and its three capabilities."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from typing import Any, Self

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup
from ecotone.engines.stocks import limits, running
from ecotone.engines.stocks.biology import distinct
from ecotone.engines.stocks.declaration import Rule, Species, Values
from ecotone.engines.stocks.drivers import USUAL, Clock, Cycle, Driver, Inputs
from ecotone.engines.stocks.environment import NOISE, Environment, as_inputs
from ecotone.engines.stocks.invasion import StockInvasion
from ecotone.engines.stocks.rehearsal import rehearse
from ecotone.engines.stocks.schedule import Schedule
from ecotone.engines.stocks.series import yearly
from ecotone.engines.stocks.settling import settle
from ecotone.engines.stocks.steady import SteadyStock
from ecotone.model.base import About, Address, Batch, Model
from ecotone.model.capabilities import InvasionProblem, Outcome, Plan, SteadyProblem
from ecotone.model.expressions import Node, names_in, number, symbol
from ecotone.model.forcing import Forced, Series
from ecotone.model.guilds import Guild, trait_bounds
from ecotone.model.quantities import Output, Parameter
from ecotone.model.settings import Switch

STARTS = ("given", "equilibrium")


class StockModel(Forced):
    """One or more structured species that move in whole years.

    Args:
        parameters: Those that all species read.
        drivers: The parts of the environment that change from year to year.
        noises: Names under which species read standard normal numbers, drawn anew each year. They come with the
            switch `noise`, whose default is `noisy`. Where it is off, and in steady states, it and they are 0.
        start: With "equilibrium", states that the user does not set start at the equilibrium of the usual year.
        about: `title`, `doc`, `source`, `until`, `tail` and `notes`.
    """

    def __init__(
        self,
        name: str,
        species: Species | Sequence[Species],
        *,
        parameters: Sequence[Parameter] = (),
        drivers: Sequence[Driver] = (),
        noises: Sequence[str] = (),
        noisy: bool = True,
        start: str = "given",
        equations: Sequence[str] = (),
        **about: Any,
    ) -> None:
        listed = [species] if isinstance(species, Species) else list(species)
        if len(listed) != 1 and len({each.name for each in listed} - {""}) < max(len(listed), 1):
            raise InputError(f"{name}: a stock has one species, or several with different names.")
        limits.SPECIES.check(len(listed), name)
        bounds = [rule for driver in drivers for rule in _bounds(driver)]
        self.species = tuple(replace(each, rules=[*bounds, *each.rules]) for each in listed)
        shared = [*parameters, *(each for driver in drivers for each in driver.parameters)]
        shared += [Switch(NOISE, "on" if noisy else "off", doc="whether the vital rates vary at random")] * bool(noises)
        self.environment = Environment(tuple(each.name for each in shared), tuple(drivers), tuple(noises))
        self.random_inputs, self._lines = self.environment.random_inputs, list(equations)
        self.at_equilibrium = lookup(str(start), STARTS, "start") == "equilibrium"
        self.shown = tuple(each.name for each in _outputs(self.species, ())[: 2 * len(listed)])
        self._kept: dict[str, Any] = {}
        super().__init__(
            About(name, **{"time_unit": "yr", **about}),
            [*(own for each in self.species for own in _parameters(each, drivers)), *shared],
            [each.declared(state) for each in self.species for state in each.states],
            _outputs(self.species, drivers),
            discrete=True,
        )
        vars(self).update(forcible=self._forcible())
        if guilds := [self._guild(each) for each in self.species if each.traits]:
            vars(self).update(guilds=guilds)
        rehearse(self)

    def _guild(self, species: Species) -> Guild:
        traits = {species.full(name): span for name, span in species.traits.items()}
        bounds = {name: trait_bounds(self.parameters[name], span) for name, span in traits.items()}
        return Guild(species.name or self.about.name, bounds, (species.full(species.numbers.name),))

    def _forcible(self) -> tuple[str, ...]:
        """A formula is computed before the run, and so would not follow a series."""
        drivers = self.environment.drivers
        fixed = set(names_in(self._formulas.values())) - {driver.level.name for driver in drivers}
        fixed |= {f"{driver.level.name}_{part}" for driver in drivers for part in ("autocorr", "period", "from")}
        return tuple(name for name, each in self.parameters.items() if name not in fixed and not each.choices)

    @property
    def equations(self) -> list[str]:
        return list(self._lines)

    @property
    def random(self) -> bool:  # type: ignore[override]
        values = self._given().values
        return any(np.any(values[name]) or name in self.forcing for name in self.random_inputs)

    @property
    def period(self) -> Node | None:
        values = self._given().values
        periods = [names[1] for term, names in self.environment.active(values) if isinstance(term, Cycle)]
        if not periods or self.forcing or any(values[name].item() % 1 for name in periods):
            return None
        if len(periods) == 1:
            return symbol(periods[0])
        return number(float(np.lcm.reduce([int(values[name].item()) for name in periods])))

    def address(self, key: str, any_case: bool = False) -> Address:
        """A species' quantity may also be written as 'M[cod]' or 'cod.M', and with one species as 'M'."""
        full = self._of_each_species(key)
        if len(full) > 1:
            raise InputError(f"Each species has its own {key}. Choose from: {listing(full)}.")
        return super().address(full[0], any_case)

    def _of_each_species(self, key: str) -> list[str]:
        known = {*self._inputs, *self._aliases}
        match = re.fullmatch(r"(\w+)(?:\[(\w+)\])?(\(0\))?", re.sub(r"^(\w+)\.(\w+)", r"\2[\1]", str(key).strip()))
        if not match or (match[1] in known and not match[2]):
            return [key]
        owners = [each for each in self.species if each.name and match[2] in (None, each.name)]
        return [each.full(match[1]) + (match[3] or "") for each in owners if each.full(match[1]) in known] or [key]

    def replace(self, changes: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """Return a variant with other parameters or starting values. A name without its species sets all of theirs."""
        if twice := set(changes or {}) & set(values):
            raise InputError(f"{twice.pop()} is given twice.")
        given, every = {**(changes or {}), **values}, dict[str, Any]()
        for key in [key for key in given if len(self._of_each_species(key)) > 1]:
            every |= dict.fromkeys(self._of_each_species(key), given.pop(key))
        own = {self.address(key).key for key in given}
        given = {key: value for key, value in every.items() if self.address(key).key not in own} | given
        # States come last, since the elements that are not set take defaults that may follow the parameters.
        starts = {key: given.pop(key) for key in list(given) if self.address(key).quantity.name in self.states}
        variant = super().replace(given)
        variant = Model.replace(variant, starts) if starts else variant
        variant._check_rules()
        return variant

    def _with(self, **attributes: Any) -> Self:
        changed = attributes.keys() & {"_settings", "_defaults"}
        return super()._with(**attributes, **{"_kept": {}} if changed else {})

    def _check_rules(self) -> None:
        with np.errstate(all="ignore"):
            breaches = self.schedule(as_inputs(self.batch().values), USUAL).breaches()
        for rule, _ in breaches:
            if rule.fatal:
                raise InputError(f"{self.about.name}: {rule.message}")

    def with_forcing(self, forcing: Mapping[str, Series]) -> Self:
        """In the usual year, a parameter that follows a series has the series' median."""
        model, environment = (
            super().with_forcing({self._of_each_species(key)[0]: forcing[key] for key in forcing}),
            self.environment,
        )
        levels = {environment.level_of(driver, each): driver for driver in environment.drivers for each in self.species}
        levels |= {driver.level.name: driver for driver in environment.drivers}
        read, defaults = {}, dict(self._defaults)
        for key, series in model.forcing.items():
            (quantity, element), driver = Model.address(self, key), levels.get(key)
            read[quantity.name, element] = own = yearly(key, series, driver.months if driver else ())
            usual = np.array(defaults.get(quantity.name, 0.0))
            usual[... if element is None else element] = np.median(driver.yearly(own.values) if driver else own.values)
            defaults[quantity.name] = usual
        defaults |= dict.fromkeys(environment.cycles_replaced_by(model.forcing, self.species), np.array(0.0))
        return model._with(environment=environment.following(read), _defaults=defaults)

    def _given(self) -> Batch:
        """Return the inputs as they are declared and set, without the defaults that are computed from them."""
        if "given" not in self._kept:
            self._kept["given"] = super().batch()
        return self._kept["given"]

    def declared_batch(self) -> Batch:
        """Return the model's own run, with the starting states as they were declared or set."""
        return self._completed(self._given(), [], starts=False)

    def batch(self, changes: Sequence[tuple[Address, np.ndarray]] = (), size: int = 1) -> Batch:
        if changes:
            return self._completed(super().batch(changes, size), [address for address, _ in changes])
        if "complete" not in self._kept:
            self._kept["complete"] = self._completed(self._given(), [])
        return Batch(size, {name: block.repeat(size, axis=0) for name, block in self._kept["complete"].values.items()})

    def varying(self, addresses: Sequence[Address], starts: bool = True) -> Callable[[np.ndarray], Batch]:
        """Without `starts`, no equilibrium is looked for, and the states are as they were declared or set."""
        quick, given = super().varying(addresses), self._given().values
        moved = {address.quantity.name for address in addresses}
        declared = {name: given[name] for name in self.states if name not in moved and self.at_equilibrium}

        def batch(numbers: np.ndarray) -> Batch:
            return self._completed(Batch(len(numbers), {**quick(numbers).values, **declared}), addresses, starts)

        return batch

    def _completed(self, batch: Batch, changed: Sequence[Address], starts: bool = True) -> Batch:
        """Compute the defaults that nobody has set."""
        values = dict(batch.values)

        def fill(name: str, found: np.ndarray) -> None:
            places: list[Any] = [address.index for address in changed if address.quantity.name == name]
            if name in self._settings or name in self.forcing or None in places:
                return
            quantity = self._inputs[name]
            block = np.array(np.broadcast_to(found, (1, batch.size, quantity.size))[0])
            block[:, places] = values[name].reshape(-1, quantity.size)[:, places]
            values[name] = block if quantity.axis else block[:, 0]

        with np.errstate(all="ignore"):
            for each in self.species:
                for name, compute in each.defaults.items():
                    fill(each.full(name), compute(Values(self.environment.parameters(each, as_inputs(values)))))
            if starts and self.at_equilibrium and not set(self.states) <= set(self._settings):
                found = self._equilibrium(Batch(batch.size, values))
                ends = np.cumsum([each.size for each in self.states.values()])
                for name, block in zip(self.states, np.hsplit(found, ends[:-1]), strict=True):
                    fill(name, block)
        return replace(batch, values=values)

    def _equilibrium(self, batch: Batch) -> np.ndarray:
        first, places = distinct(batch.columns(self._inputs.values()))
        own = batch.take(first)
        rest = settle(self.schedule(as_inputs(own.values), USUAL), own.columns(self.states.values()), stable=False)
        return np.where(rest.found[:, None], rest.states, np.nan)[places]

    def declared_start(self, batch: Batch) -> np.ndarray:
        """Return the starting states, (run, value), with the declared ones for a species that has no fish."""
        found, first = batch.columns(self.states.values()), 0
        for each in self.species:
            declared = np.concatenate(
                [np.ravel(self._defaults.get(each.full(own.name), np.ones(own.size))) for own in each.states]
            )
            empty = ~(found[:, first : first + each.numbers.size].sum(axis=1) > 0)
            found[empty, first : (first := first + len(declared))] = declared
        return found

    def recipe(self) -> dict[str, Any]:
        """Computed defaults are left out, so that they follow the other inputs when the recipe is run again."""
        found = super().recipe()
        computed = {each.full(name) for each in self.species for name in each.defaults}
        computed |= set(self.states if self.at_equilibrium else ())
        return found | {"values": {name: value for name, value in found["values"].items() if name not in computed}}

    def schedule(self, inputs: Inputs, clock: Clock) -> Schedule:
        return Schedule.of(self.environment, [(each, inputs) for each in self.species], clock)

    def long_run(self, varied: Sequence[Address] = ()) -> Clock:
        names = [address.quantity.name for address in varied]
        return self.environment.long_run(self.about.name, self._given().values, names)

    def columns(self, schedule: Schedule, years: np.ndarray, path: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """Return some recorded quantities side by side, as (year, run, column)."""
        found = {name: value for own in schedule.observe(years, path, names) for name, value in own.items()}
        for name in (name for name in names if name not in found):
            found[name] = np.broadcast_to(schedule.driven(years, name), (*path.shape[:2], 1))
        return np.concatenate([found[name] for name in names], axis=2)

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        return running.run(self, batch, plan)

    def steady_problem(self, varied: Sequence[Address] = ()) -> SteadyProblem:
        return SteadyStock(self, varied)

    def invasion_problem(self, varied: Sequence[Address] = (), ranges: Any = ()) -> InvasionProblem:
        return StockInvasion(self, varied)


def _parameters(species: Species, drivers: Sequence[Driver]) -> list[Parameter]:
    levels = [driver.level for driver in drivers if driver.local and species.name]
    own = [replace(level, value=level.name, aliases=(), origin="") for level in levels]
    return [species.declared(each) for each in (*species.parameters, *own)]


def _outputs(species: Sequence[Species], drivers: Sequence[Driver]) -> list[Output]:
    """Put like outputs of the species side by side, since short tables show the first few."""
    rows = zip_longest(*([each.declared(output) for output in each.outputs] for each in species))
    driven = [Output(each.output, unit=each.level.unit, doc=f"{each.level.name} in this year") for each in drivers]
    return [*filter(None, chain.from_iterable(rows)), *driven]


class _Outside:
    def __init__(self, driver: Driver) -> None:
        self.name, self.low, self.high = driver.output, driver.level.min, driver.level.max

    def __call__(self, values: Values) -> np.ndarray:
        found = getattr(values, self.name)
        return (found < self.low) | (found > self.high)


def _bounds(driver: Driver) -> list[Rule]:
    level = driver.level
    message = f"{driver.output} is outside the bounds of {level.name}, {level.min:g} to {level.max:g}."
    return [Rule(_Outside(driver), message)] * bool(np.isfinite([level.min, level.max]).any())
