"""The life of an individual in a given environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.engines.structured import doubting, resting
from ecotone.engines.structured.lives import RTOL, Path, Totals
from ecotone.engines.structured.renewal import dominant, offspring, radius
from ecotone.model.base import Model
from ecotone.model.expressions import evaluate
from ecotone.model.quantities import Output
from ecotone.solving.brackets import roots_between
from ecotone.structured.asking import (
    Environment,
    Habitat,
    Sheet,
    habitat_of,
    plain_environment,
    population_of,
    rising,
    sentences,
    structured,
)

POINTS = 300


def life_history(
    model: Model,
    *,
    environment: Environment = None,
    at_ages: Sequence[float] | np.ndarray | None = None,
    at_sizes: Sequence[float] | np.ndarray | None = None,
    population: str | None = None,
) -> xr.Dataset:
    """Follow a newborn through life: its states, survival, offspring and share in each sum, by age.

    The result also has every definition that an individual has a value of, R0, and the reports of the stages.

    Args:
        environment: "equilibrium", "start" (the starting states, and no individuals), or values for some states and
            sums in place of those. By default the equilibrium if there is one, or else the start.
        at_ages: The ages to report. By default enough to cover nearly all offspring.
        at_sizes: In place of ages: report when the first individual state first reaches these values.
        population: By default the first.
    """
    model, rows = structured(model, "life_history"), {"at_ages": at_ages, "at_sizes": at_sizes}
    if at_ages is not None and at_sizes is not None:
        raise InputError("Give either at_ages or at_sizes, not both.")
    asked = {key: rising(key, given) for key, given in rows.items() if given is not None}
    if asked.get("at_ages", [0])[0] < 0 or ("at_sizes" in asked and not model.program.d):
        raise InputError("Ages cannot be negative, and sizes need an individual state.")
    limits.RUNS.check(sum(map(len, asked.values())), "life_history")
    with np.errstate(all="ignore"):
        habitat, sheet = habitat_of(model, environment, population_of(model, population)), Sheet(model)
        totals = _lives(habitat, RTOL, float(asked.get("at_ages", [0])[-1]))
        paths, notes = totals.paths, [*habitat.notes]
        if "at_sizes" in asked:
            asked["at_ages"] = _ages_at(paths[0], asked["at_sizes"], notes)
        found = asked.get("at_ages", usual_ages(paths, model.program.d, model.program.births))
        dims = [sheet.dimension("age", found, "age", model.about.time_unit)]
        dims += [sheet.dimension("birth", 1 + np.arange(len(paths)), "state at birth")] if len(paths) > 1 else []
        _add_course(sheet, habitat, dims, paths, found)
        _add_totals(sheet, habitat, totals)
        troubles = doubting.troubles(habitat.integrator, habitat.member, paths[0], totals.status[0])
        notes += sentences(troubles)
    options = {key: None if given is None else rising(key, given).tolist() for key, given in rows.items()}
    options |= {"environment": plain_environment(environment), "population": population}
    return sheet.dataset("life_history", options, dims, notes, environment=habitat.kind)


def _lives(habitat: Habitat, rtol: float, least_age: float = 0.0) -> Totals:
    integrator, member = habitat.integrator, habitat.member
    options: dict[str, Any] = {"rtol": rtol, "least_age": least_age, "patient": True}
    return integrator.lives(
        [member], habitat.around, habitat.felt, born=_birthday(habitat), paths=len(member.newborns), **options
    )


def usual_ages(paths: Sequence[Path], d: int, births: int, left: float = 1e-3) -> np.ndarray:
    """Return even ages up to where a share of the offspring is left or, without any, a millionth of the lives."""
    last = 0.0
    for path in paths:
        born = path.values[:, d + 1 : d + 1 + births].sum(axis=1)
        ending = born >= (1 - left) * born[-1] if born[-1] > 0 else path.values[:, d] < -14
        last = max(last, path.ages[ending.argmax() if ending.any() else -1])
    decade = 10.0 ** np.floor(np.log10((last or 1) / POINTS))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor * POINTS >= last)
    return np.round(np.arange(np.ceil(last / step) + 1) * step / decade) * decade


def _ages_at(path: Path, sizes: np.ndarray, notes: list[str]) -> np.ndarray:
    largest = np.maximum.accumulate(path.values[:, 0])
    reached = sizes[(sizes >= largest[0]) & (sizes <= largest[-1])]
    if not len(reached):
        raise InputError(f"None of those sizes is reached: this life goes from {largest[0]:.4g} to {largest[-1]:.4g}.")
    if len(reached) < len(sizes):
        notes.append(f"Sizes outside {largest[0]:.4g} to {largest[-1]:.4g} are never reached, and are left out.")
    after = np.searchsorted(largest, reached).clip(1)
    ends = np.array([after - 1, after])

    def gap(ages: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return path.at(ages)[0][:, 0] - reached[rows]

    return roots_between(gap, path.ages[ends], largest[ends] - reached, 1e-12 * path.ages[after])


def course(habitat: Habitat, path: Path, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """Return the values at some ages, their rates, and all that an expression may name. Past the end they are NaN."""
    values, rates, flags = path.at(ages)
    values[ages > path.ages[-1], : habitat.integrator.program.d] = np.nan
    known = resting.named_values(habitat.integrator, habitat.member, habitat.around, habitat.felt, ages, values, flags)
    return values, rates, known | habitat.window_sums(values[:, 0]) | {"t": ages + _birthday(habitat)}


def _birthday(habitat: Habitat) -> float:
    """Return the time of a pulse, or else that at which the model starts."""
    every, first, _ = habitat.integrator.timing(habitat.member)
    return first if every < np.inf else habitat.integrator.program.biology.about.since


def _add_course(sheet: Sheet, habitat: Habitat, dims: list[str], paths: list[Path], ages: np.ndarray) -> None:
    program, unit = habitat.integrator.program, sheet.model.about.time_unit
    population, d, first = program.populations[habitat.member.population], program.d, program.d + 1 + program.births
    courses = [course(habitat, path, ages) for path in paths]

    def stacked(columns: Any) -> np.ndarray:
        return np.column_stack([np.broadcast_to(each, ages.shape) for each in columns]).reshape(
            len(ages), *[-1] * (len(dims) - 1)
        )

    def computed(node: Any) -> np.ndarray:
        return stacked(evaluate([node], known)[0] for _, _, known in courses)

    for row, state in enumerate(program.biology.individual):
        if state.name in population.growth:
            sheet.put(state, "individual", dims, stacked(values[:, row] for values, _, _ in courses))
    sheet.add(
        "survival",
        dims,
        stacked(np.exp(values[:, d]) for values, _, _ in courses),
        "the chance that a newborn is alive",
    )
    sheet.add(
        "offspring",
        dims,
        stacked(values[:, d + 1 : first].sum(axis=1) for values, _, _ in courses),
        "offspring so far, for each newborn",
    )
    sheet.add("mortality", dims, computed(population.mortality), "mortality", f"1/{unit}" * bool(unit))
    sheet.add("fecundity", dims, sum(map(computed, population.fecundities)), "fecundity", f"1/{unit}" * bool(unit))
    for output, node in population.own.items():
        sheet.put(output, "output", dims, computed(node))
    for row, each in enumerate(program.biology.sums, first):
        if each.name in population.sums:
            total = Output(f"lifetime_{each.name}", doc=f"what a newborn has added to {each.name} so far")
            sheet.put(total, "impact", dims, stacked(values[:, row] for values, _, _ in courses))


def _add_totals(sheet: Sheet, habitat: Habitat, totals: Totals) -> None:
    program, member = habitat.integrator.program, habitat.member
    matrix, coarse = (
        offspring(program, each, len(member.newborns))[0] for each in (totals, _lives(habitat, 30 * RTOL))
    )
    shares = dominant(np.nan_to_num(matrix)) if matrix.any() else np.full(len(matrix), 1 / len(matrix))
    number, known = float(radius(matrix)), sheet.model.at_rest().outputs
    sheet.put(Output("R0", doc="lifetime offspring of a newborn"), "total", [], number)
    for name, value in resting.reports(
        habitat.integrator, member, habitat.around, habitat.felt, totals.paths, shares
    ).items():
        sheet.put(known[name], "total", [], value)
    error = Output(resting.ERROR, doc="relative change of R0 with a wider tolerance")
    sheet.put(error, "total", [], abs(float(radius(coarse)) / number - 1) if number else 0.0)
    sheet.put_habitat(habitat)
    if habitat.kind == "equilibrium":
        births = known[f"birth_rate{program.populations[member.population].suffix}"]
        sheet.put(Output("birth_rate", unit=births.unit, doc=births.doc), "environment", [], habitat.birth_rate)
