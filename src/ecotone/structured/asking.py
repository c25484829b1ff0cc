"""What the functions on life histories share: their checked arguments, and the labels of their results."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.labelling import attributes
from ecotone.base.errors import InputError, notify
from ecotone.base.text import lookup, quoted
from ecotone.engines.structured import doubting, finding
from ecotone.engines.structured.balance import Balance, Layout
from ecotone.engines.structured.lives import Integrator, Member
from ecotone.engines.structured.model import StructuredModel
from ecotone.engines.structured.starts import all_members
from ecotone.engines.structured.windows import strengths
from ecotone.io.recipe import make_recipe, stamp
from ecotone.io.results import free_name
from ecotone.model.base import Model
from ecotone.model.expressions import evaluate
from ecotone.model.quantities import Output, Parameter

Environment = str | Mapping[str, float] | None


def structured(model: Any, verb: str) -> StructuredModel:
    if not isinstance(model, StructuredModel):
        what = f"{model.about.name} has none" if isinstance(model, Model) else f"this is a {type(model).__name__}"
        raise InputError(f"{verb} needs a model with a [life_history] table, and {what}.")
    return model


def population_of(model: StructuredModel, name: Any) -> int:
    names = [each.name for each in model.biology.populations]
    return 0 if name is None else names.index(lookup(str(name), names, "population"))


def rising(name: str, given: Any) -> np.ndarray:
    try:
        values = np.atleast_1d(np.array(given.split(",") if isinstance(given, str) else given, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all() or np.any(np.diff(values) <= 0):
        raise InputError(f"{name} must be a list of finite numbers, each above the one before, as in 1,2,5.")
    return values


def sentences(clauses: Iterable[str]) -> list[str]:
    return [f"{each[0].upper()}{each[1:]}." for each in clauses]


@dataclass(frozen=True)
class Habitat:
    """A population in a fixed environment."""

    integrator: Integrator
    member: Member
    around: np.ndarray
    felt: np.ndarray
    kind: str  # "equilibrium", "start" or "given"
    birth_rate: float = np.nan
    notes: tuple[str, ...] = ()
    # At equilibrium: each resident member, and its sizes and weights for a quadrature of the window sums.
    residents: tuple[tuple[Member, np.ndarray, np.ndarray], ...] = ()

    def window_sums(self, sizes: np.ndarray) -> dict[str, np.ndarray]:
        """Return the window sums from the kernels themselves, without the ripple that splines have at their edges."""
        found = {}
        for w, each in enumerate(self.integrator.program.biology.window_sums if self.residents else ()):
            if evaluate([each.window.rank], self.member.values)[0]:
                continue
            found[each.name] = np.zeros(len(sizes))
            for (member, others, weights), first in itertools.product(self.residents, range(0, len(sizes), 500)):
                own = sizes[first : first + 500]
                if each.over_targets:
                    table = strengths(each.window, self.member.values, own, others)
                else:
                    table = strengths(each.window, member.values, others, own).T
                found[each.name][first : first + 500] += table @ weights[:, w]
        return found


def habitat_of(model: StructuredModel, environment: Any, population: int) -> Habitat:
    """Read "equilibrium", "start", or values for some states and sums. None is the equilibrium if there is one."""
    program, members = model.program, all_members(model.program, model.batch())
    if not isinstance(environment, Mapping | str | None):
        raise InputError(f'environment takes "equilibrium", "start" or {{name: value}}, not {quoted(environment)}.')
    kind = lookup(environment, ("equilibrium", "start"), "environment") if isinstance(environment, str) else None
    if kind == "equilibrium" or environment is None:
        if found := _at_equilibrium(model, members, population):
            return found
        if kind:
            cause = model.unsteady() or "none was found with individuals"
            raise InputError(f"{model.about.name} has no equilibrium to live in: {cause}.")
    integrator, around = Integrator(program, model.splines), np.zeros(len(program.surroundings))
    around[: len(model.states)] = [members[0].values[name] for name in model.states]
    for key, value in environment.items() if isinstance(environment, Mapping) else ():
        name = lookup(str(key), program.surroundings, "state or sum")
        number = model.states.get(name, Parameter(name, 0)).numbers(value)
        if number.ndim:
            raise InputError(f"{name} takes one value.")
        around[program.surroundings.index(name)] = number
    kind = "given" if isinstance(environment, Mapping) else "start"
    sought = environment is None and not model.unsteady() and (program.felt or program.windows)
    notes = ("No equilibrium with individuals was found, so this is life in the starting environment.",) * bool(sought)
    return Habitat(integrator, members[population], around, np.zeros(integrator.shape), kind, notes=notes)


def _at_equilibrium(model: StructuredModel, members: list[Member], k: int) -> Habitat | None:
    if model.unsteady() or not (model.program.felt or model.program.windows):
        return None
    balance = Balance(
        Layout(model.program, model.splines, range(len(members))), members, 1 / model.lifetime(model.batch())
    )
    states = [each for each in finding.resolved(balance) if balance.present(each)]
    if (state := finding.preferred(balance, states)) is None:
        return None
    notes = ["This is life at an unstable equilibrium, which the population does not stay at."]
    notes *= not finding.is_stable(balance, state)
    notes += ["There is another equilibrium that the population can stay at."] * (
        sum(not finding.is_left(balance, each) and finding.is_stable(balance, each) for each in states) > 1
    )
    notes += doubting.approximation(balance, state)
    layout, around = balance.layout, balance.surroundings(state)
    births = float(state[layout.births[k]].sum())
    return Habitat(
        layout.integrator,
        members[k],
        around,
        state[layout.blocks[k]],
        "equilibrium",
        births,
        tuple(notes),
        _residents(balance, state),
    )


def _residents(balance: Balance, state: np.ndarray) -> tuple[tuple[Member, np.ndarray, np.ndarray], ...]:
    found, count = [], len(balance.program.windows)
    for k in balance.present(state) if count else ():
        births = state[balance.layout.births[k]]
        for path, rate in zip(balance.lives(state, k, paths=len(births)).paths, births, strict=True):
            ages, weights = path.quadrature()
            values, rates, _ = path.at(ages)
            found.append((balance.members[k], values[:, 0], rate * weights[:, None] * rates[:, -count:]))
    return tuple(found)


class Sheet:
    """Collects the variables of a result. Our own names give way to the model's, and are found by their role."""

    def __init__(self, model: StructuredModel) -> None:
        biology = model.biology
        own = [each.name for population in biology.populations for each in population.own]
        self.model, self._taken = model, {*model.at_rest().recorded, *model.program.variables, *own}
        self._variables: dict[str, Any] = {}
        self._coordinates: dict[str, Any] = {}

    def dimension(self, role: str, labels: Any, doc: str = "", unit: str = "") -> str:
        name = free_name(role, self._taken)
        self._coordinates[name] = (name, np.asarray(labels), attributes(role, doc, unit))
        return name

    def add(self, role: str, dimensions: Iterable[str], values: Any, doc: str, unit: str = "") -> None:
        self._variables[free_name(role, self._taken)] = (list(dimensions), values, attributes(role, doc, unit))

    def put(self, quantity: Output, role: str, dimensions: Iterable[str], values: Any) -> None:
        """Add a quantity of the model, under its own name."""
        self._variables[quantity.name] = (list(dimensions), values, attributes(role, quantity.doc, quantity.unit))

    def put_habitat(self, habitat: Habitat) -> None:
        program, known = self.model.program, self.model.recorded
        for place in sorted({*range(len(self.model.states)), *program.felt}):
            self.put(known[program.surroundings[place]], "environment", [], habitat.around[place])

    def dataset(
        self, verb: str, options: Mapping[str, Any], rows: list[str], notes: Iterable[str], **more: Any
    ) -> xr.Dataset:
        for note in (notes := list(notes)):
            notify(note)
        recipe = make_recipe(verb, self.model.recipe(), options)
        return xr.Dataset(self._variables, self._coordinates, stamp(verb, recipe, rows, notes) | more)


def plain_environment(environment: Any) -> Any:
    """Return a checked `environment` as a recipe stores it."""
    return (
        {str(key): float(value) for key, value in environment.items()}
        if isinstance(environment, Mapping)
        else environment
    )
