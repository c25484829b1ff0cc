"""From the inputs of some runs to what each species meets in some years."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.stocks import limits
from ecotone.engines.stocks.declaration import Species, collapsed
from ecotone.engines.stocks.drivers import USUAL, Clock, Cycle, Driver, Index, Inputs, Term, Trend
from ecotone.engines.stocks.series import Yearly

NOISE = "noise"  # the switch of a stock's standard normal numbers


def as_inputs(values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Shape the values of a batch as (1, run, element), with one run for those that all share."""
    return {name: collapsed(block.reshape(1, len(block), -1), 1) for name, block in values.items()}


@dataclass(frozen=True)
class Environment:
    """`series` goes by a parameter's name and its element, if only one follows the series."""

    shared: tuple[str, ...]  # the parameters that every species reads
    drivers: tuple[Driver, ...]
    noises: tuple[str, ...]
    series: Mapping[tuple[str, int | None], Yearly] = field(default_factory=dict)

    def parameters(self, species: Species, inputs: Inputs) -> dict[str, np.ndarray]:
        """Return the parameters under the names that a species knows them by."""
        own = {each.name: inputs[species.full(each.name)] for each in species.parameters}
        return {name: inputs[name] for name in self.shared} | own

    def met(self, species: Species, inputs: Inputs, clock: Clock) -> dict[str, np.ndarray]:
        """Return the parameters, drivers and noise of some years."""
        now = self._forced(inputs, clock) if clock.sense == "actual" else inputs
        found = self.parameters(species, now)
        for driver in self.drivers:
            name = self.level_of(driver, species)
            by_month = driver.by_month(self._level(driver, name, inputs, clock), now, clock)
            found[f"{driver.output}_by_month"] = by_month = collapsed(by_month, 0)
            found[f"{driver.output}_usual"] = driver.by_month(inputs[name], inputs, USUAL)
            found[driver.output], found[driver.level.name] = driver.yearly(by_month), inputs[name]
        if self.noises:
            streams = clock.streams if found[NOISE].any() else None
            zero = np.zeros((1, 1, 1))
            found |= {name: streams.normal(name, clock.years) if streams else zero for name in self.noises}
            found[NOISE] = found[NOISE] if streams else zero
        return found

    @staticmethod
    def level_of(driver: Driver, species: Species) -> str:
        return species.full(driver.level.name) if driver.local else driver.level.name

    def _level(self, driver: Driver, name: str, inputs: Inputs, clock: Clock) -> np.ndarray:
        """A species' level that differs from the common one keeps that distance from the common series."""
        common = driver.level.name
        if clock.sense == "actual" and (name, None) in self.series:
            return self.series[name, None].at(clock.years)
        if clock.sense == "actual" and (common, None) in self.series:
            return self.series[common, None].at(clock.years) + (inputs[name] - inputs[common])
        return inputs[name]

    def _forced(self, inputs: Inputs, clock: Clock) -> Inputs:
        found = dict(inputs)
        for (name, element), series in sorted(self.series.items(), key=lambda item: item[0][1] is not None):
            if (values := series.at(clock.years)).shape[-1] == 1:
                chosen = np.arange(found[name].shape[-1]) == element if element is not None else True
                found[name] = collapsed(np.where(chosen, values, found[name]), 0)
        return found

    def active(self, values: Inputs, varied: Collection[str] = ()) -> list[tuple[Term, tuple[str, ...]]]:
        """Return the terms that are on, or may come on as inputs vary, with the names of their parameters."""
        terms = [pair for driver in self.drivers for pair in driver.named_terms]
        return [(term, names) for term, names in terms if names[0] in varied or np.any(values[names[0]] != term.idle)]

    @property
    def random_inputs(self) -> tuple[str, ...]:
        """The parameters that turn a random process on."""
        terms = [names[0] for driver in self.drivers for term, names in driver.named_terms if term.random]
        return (*terms, *[NOISE] * bool(self.noises))

    def long_run(self, name: str, values: Inputs, varied: Collection[str] = ()) -> Clock:
        """Return the years after which the environment repeats, noise aside. Refuse one that never does."""
        refusal, periods = f"{name} has no steady states, because", [1]
        if self.series:
            raise InputError(f"{refusal} {next(iter(self.series))[0]} follows a series.")
        for term, names in self.active(values, varied):
            if isinstance(term, Trend):
                raise InputError(f"{refusal} {names[0]} keeps changing its environment.")
            if isinstance(term, Cycle):
                if names[1] in varied or values[names[1]].item() % 1:
                    raise InputError(f"{refusal} {names[1]} is not one whole number of years.")
                limits.CYCLE.check(values[names[1]].item(), names[1])
                periods.append(int(values[names[1]].item()))
        limits.CYCLE.check(period := np.lcm.reduce(periods), name)
        return Clock("long run", np.arange(float(period)))

    def cycles_replaced_by(self, forced: Collection[str], species: Sequence[Species]) -> list[str]:
        """Return the amplitudes of the drivers that a series now moves."""
        found = []
        for driver in self.drivers:
            sources = {driver.level.name, *(self.level_of(driver, each) for each in species)}
            sources |= {names[0] for term, names in driver.named_terms if isinstance(term, Index)}
            if sources.intersection(forced):
                found += [names[0] for term, names in driver.named_terms if isinstance(term, Cycle)]
        return found

    def following(self, series: Mapping[tuple[str, int | None], Yearly]) -> "Environment":
        return replace(self, series=series)
