"""A model of structured populations and their environment."""

import json
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.engines.structured.biology import Biology, Population
from ecotone.engines.structured.declaration import read_biology
from ecotone.engines.structured.lives import Integrator, members_of
from ecotone.engines.structured.program import Program
from ecotone.engines.structured.resting import ERROR, lifetime_outputs
from ecotone.engines.structured.windows import Splines
from ecotone.model.base import Address, Batch, Model
from ecotone.model.capabilities import InvasionProblem, Outcome, Plan, SteadyProblem
from ecotone.model.entries import Source
from ecotone.model.expressions import evaluate, names_in, symbol
from ecotone.model.quantities import Output


class StructuredModel(Model):
    """Its states are those of the environment. The populations show in their birth rates and sums."""

    costly = True
    refuses = MappingProxyType(
        dict.fromkeys(
            ("attractors", "lyapunov", "early-warnings"), "it disturbs states, and cohorts are no fixed list of them"
        )
    )

    def __init__(self, biology: Biology, document: Mapping[str, Any]) -> None:
        self.biology, self.program, self.guilds = biology, Program(biology), biology.guilds
        self.splines = Splines(biology.sizes) if biology.sizes else None
        births = [
            Output(f"birth_rate{each.suffix}", unit=_birth_unit(biology, each), doc="births in a unit of time")
            for each in biology.populations
        ]
        self.abundances, self.usual_traits = [each.name for each in births], biology.usual_traits
        told = [each for k, each in enumerate(biology.sums) if k not in self.program.fed or not biology.environment]
        self.shown = tuple(each.name for each in (*biology.environment, *births, *told))
        error = Output(ERROR, doc="relative change of the environment and birth rates with coarser numerics")
        outputs = [*births, *biology.sums, *biology.outputs, *lifetime_outputs(biology), error]
        super().__init__(biology.about, biology.parameters, biology.environment, outputs, where=biology.where)
        lifelong = {each.name for each in lifetime_outputs(biology)}
        in_runs = {name: each for name, each in self._outputs.items() if name not in lifelong}
        self.__dict__.update(_at_rest=self._outputs, _outputs=in_runs)
        self._origin.update(equations=json.loads(json.dumps(document, default=_plain)))

    _at_rest: dict[str, Output]

    def __reduce__(self) -> tuple[Any, ...]:
        name, kept = self.about.name, {key: vars(self)[key] for key in ("_settings", "_origin", "_outputs", "about")}
        return declared_life_history, (self._origin["equations"], Source(name), name), kept

    @property
    def equations(self) -> list[str]:
        return list(self.biology.lines)

    def at_rest(self) -> Self:
        """Return this model with the outputs that only a steady state has."""
        return self._with(_outputs=self._at_rest)

    def batch(self, changes: Sequence[tuple[Address, np.ndarray]] = (), size: int = 1) -> Batch:
        found = super().batch(changes, size)
        for text, node in self.biology.requirements.items():
            if len(broken := np.flatnonzero(np.broadcast_to(evaluate([node], found.values)[0], size) == 0)):
                values = listing(f"{name} = {found.values[name][broken[0]]:g}" for name in names_in([node]))
                raise InputError(f"{self.about.name} requires {text}, and has {values}.")
        for pulse in (each.pulse for each in self.biology.populations if each.pulse):
            every, first = evaluate([pulse.every, pulse.first], found.values)
            if not np.all((every > 0) & np.isfinite(every + first)):
                raise InputError(f"{self.about.name}: the times of a pulse must be finite, and every must be above 0.")
        return found

    def time_scales(self, batch: Batch) -> tuple[float, float]:
        """Return a generation and the shortest feature of a life, where a batch's first run starts."""
        program, integrator = self.program, Integrator(self.program, self.splines)
        around, d = np.zeros(len(program.surroundings)), program.d
        around[: len(self.states)] = batch.columns(self.states.values())[0]
        generations, features = [], []
        for k in range(len(program.populations)):
            member = members_of(program, k, batch)[0]
            path = integrator.lives([member], around, np.zeros(integrator.shape), paths=1, rtol=1e-7).paths[0]
            offspring, lost = path.values[:, d + 1 : d + 1 + program.births].sum(axis=1), -path.values[:, d]
            if lost[-1] > 3 and offspring[-1] > 0:
                generations.append(np.interp(offspring[-1] / 2, offspring, path.ages))
            elif lost[-1] > 3:
                generations.append(np.interp(2, lost, path.ages))
            acting = [
                each >= 0 and (each == len(program.switches) or program.switches[each].name in program.acting)
                for each in path.events
            ]
            every, _, period = integrator.timing(member)
            features += [*path.ages[acting][:1], np.interp(2.7, lost, path.ages, right=np.inf), every / 4, period / 4]
        generation = float(min(generations, default=self.about.until / 10))
        return generation, float(min(generation, max(min(features), generation / 100)))

    def lifetime(self, batch: Batch) -> float:
        with np.errstate(all="ignore"):
            return self.time_scales(batch)[0]

    def unsteady(self) -> str:
        """Say why the model has no steady states, if it has none."""
        if any(each.pulse for each in self.biology.populations):
            return "its reproduction comes in pulses"
        return "" if self.program.timeless else "its rates depend on time"

    def steady_problem(self, varied: Sequence[Address] = ()) -> SteadyProblem:
        from ecotone.engines.structured.steady import SteadyStructure

        if reason := self.unsteady():
            raise InputError(
                f"{self.about.name} has no steady states: {reason}. Simulate it, or ask for its demography."
            )
        return SteadyStructure(self, varied)

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        from ecotone.engines.structured.running import run_batch

        return run_batch(self, batch, plan)


class EvolvingStructure(StructuredModel):
    def invasion_problem(self, varied: Sequence[Address] = (), ranges: Any = ()) -> InvasionProblem:
        from ecotone.engines.structured.at_equilibrium import AtEquilibrium
        from ecotone.engines.structured.on_attractor import OnAttractor

        problem: Any = OnAttractor if self.values["fitness_on"] == "simulation" or self.unsteady() else AtEquilibrium
        return problem(self.at_rest(), varied, np.reshape(ranges, (len(varied), 2)))


def _birth_unit(biology: Biology, population: Population) -> str:
    """Numbers have the unit of a parameter that gives those at the start, as 1/L does."""
    start = [cohort["number"] for cohort in population.cohorts[:1]]
    units = (each.unit for each in biology.parameters if each.unit and symbol(each.name) in start)
    return f"{next(units, '1')}/{biology.about.time_unit}" * bool(biology.about.time_unit)


def _plain(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else np.asarray(value).tolist()


def declared_life_history(declaration: Mapping[str, Any], source: Source, name: str) -> Model:
    """Check a declaration that has a [life_history] table, and return its model."""
    biology = read_biology(declaration, source, name)
    return (EvolvingStructure if biology.guilds else StructuredModel)(biology, declaration)
