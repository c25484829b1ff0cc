"""The demography of a population in a given environment."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ecotone.base.errors import ComputationError
from ecotone.engines.structured import doubting, resting
from ecotone.engines.structured.lives import RTOL, Path, members_of
from ecotone.engines.structured.renewal import PHASES, Renewal, dominant
from ecotone.model.base import Address, Model
from ecotone.model.quantities import Output
from ecotone.structured.asking import (
    Environment,
    Habitat,
    Sheet,
    habitat_of,
    plain_environment,
    population_of,
    sentences,
    structured,
)
from ecotone.structured.history import usual_ages


def demography(model: Model, *, environment: Environment = None, population: str | None = None) -> xr.Dataset:
    """Return a population's growth rate `r` in a fixed environment, its generation time, and `dr` by each parameter.

    By age, the result has the stable distribution and the reproductive value. With pulses or seasons those are means
    over a cycle.

    Args:
        environment: As for `life_history`. By default the start, since at an equilibrium r is 0.
        population: By default the first.

    Raises:
        ComputationError: If there is no growth rate, as when no one reproduces.
    """
    model = structured(model, "demography")
    with np.errstate(all="ignore"):
        habitat, sheet = (
            habitat_of(model, "start" if environment is None else environment, population_of(model, population)),
            Sheet(model),
        )
        renewal = Renewal(habitat.integrator, habitat.member, habitat.around, habitat.felt)
        rate, unit = renewal.growth_rate(), model.about.time_unit
        totals = renewal.lives(0.0, paths=True)
        causes = doubting.troubles(habitat.integrator, habitat.member, totals.paths[0], totals.status[0])
        if not abs(renewal.log_offspring(rate)) < 1e-6:
            cause = next(causes, "it has so few offspring that it falls as fast as its oldest members die")
            raise ComputationError(f"{model.about.name} has no growth rate in this environment: {cause}.")
        generation = renewal.generation_time(rate, renewal.generation_time(rate, 10 * model.lifetime(model.batch())))
        error = abs(replace(renewal, rtol=30 * RTOL, resolution=PHASES // 2).log_offspring(rate)) / generation
        sheet.add("r", [], rate, "growth rate", per_time := f"1/{unit}" * bool(unit))
        sheet.add("generation_time", [], generation, "mean age of parents in the stable distribution", unit)
        sheet.put(Output("R0", doc="lifetime offspring of a newborn"), "R0", [], np.exp(renewal.log_offspring(0.0)))
        sheet.put(Output(resting.ERROR, unit=per_time, doc="change of r with coarser numerics"), "error", [], error)
        slopes = _slopes(model, habitat, renewal, rate)
        names = [sheet.dimension("parameter", np.array(list(slopes), dtype=object))]
        sheet.add("dr", names, np.array(list(slopes.values())) / generation, "derivative of r, in this environment")
        sheet.put_habitat(habitat)
        rows, notes = _add_by_age(sheet, renewal, rate), [*habitat.notes, *sentences(causes)]
    options = {"environment": plain_environment(environment), "population": population}
    return sheet.dataset("demography", options, rows, notes, environment=habitat.kind)


def _slopes(model: Model, habitat: Habitat, renewal: Renewal, rate: float) -> dict[str, float]:
    """Differentiate the logarithm of discounted offspring by each parameter, within its bounds."""
    program, found = habitat.integrator.program, {}
    for each in model.parameters.values():
        if each.choices or each.integer or each.origin == "numerical":
            continue
        value = habitat.member.values[each.name]
        step = 1e-4 * abs(value) or 1e-7
        central, side = each.min <= value - step and value + step <= each.max, 1 if value + 2 * step <= each.max else -1
        shifts, weights = ([1, -1], [0.5, -0.5]) if central else (side * np.arange(3), side * np.array([-1.5, 2, -0.5]))
        batch = model.varying([Address(each)])(value + step * np.array(shifts, dtype=float)[:, None])
        moved = []
        for member in members_of(program, habitat.member.population, batch):
            around = habitat.around.copy()
            if habitat.kind == "start":
                around[: len(model.states)] = [member.values[name] for name in model.states]
            moved.append(replace(renewal, member=member, surroundings=around, lenient=True).log_offspring(rate))
        change = float(np.dot(weights, np.subtract(moved, moved[0])))
        found[each.name] = change / step if abs(change) > RTOL else 0.0
    return found


def _add_by_age(sheet: Sheet, renewal: Renewal, rate: float) -> list[str]:
    program, matrix, count = renewal.integrator.program, renewal.matrix(rate), renewal.births
    shares, values = dominant(matrix), dominant(matrix.T)
    values, d = values / (values @ shares), program.d
    paths = renewal.lives(rate, paths=True).paths
    ages = usual_ages(paths, d, count, 1e-4)
    states = np.array([path.at(ages)[0][:, : d + 1] for path in paths])
    alive = shares[:, None] * np.exp(states[..., d])
    ahead = shares[:, None] * [renewal.value_ahead(path, k // count, values, ages) for k, path in enumerate(paths)]
    total = shares @ [_lifespan(path, d) for path in paths]
    unit, dims = sheet.model.about.time_unit, [sheet.dimension("age", ages, "age", sheet.model.about.time_unit)]
    dims += [sheet.dimension("birth", 1 + np.arange(count), "state at birth")] if count > 1 else []

    def over_phases(columns: np.ndarray) -> np.ndarray:
        return columns.reshape(-1, count, len(ages)).sum(axis=0).T.reshape(len(ages), *[count] * (count > 1))

    for row, state in enumerate(program.biology.individual):
        if state.name in program.populations[renewal.member.population].growth:
            sheet.put(state, "individual", dims, over_phases(alive * states[..., row]) / over_phases(alive))
    sheet.add(
        "stable_distribution",
        dims,
        over_phases(alive) / total,
        "share of the population for a unit of age",
        f"1/{unit}" * bool(unit),
    )
    sheet.add("reproductive_value", dims, over_phases(ahead) / over_phases(alive), "reproductive value, in newborns")
    return dims


def _lifespan(path: Path, d: int) -> float:
    """Return the integral of discounted survival."""
    ages, weights = path.quadrature()
    return float(weights @ np.exp(path.at(ages)[0][:, d]))
