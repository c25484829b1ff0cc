"""Set up a run: its step, and its cohorts from the declaration, an equilibrium or an earlier run."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.structured import limits
from ecotone.engines.structured.balance import Balance, Layout
from ecotone.engines.structured.finding import preferred, resolved
from ecotone.engines.structured.lives import Member, members_of
from ecotone.engines.structured.program import Program
from ecotone.engines.structured.train import NOBODY, Simulation, cohort_rows
from ecotone.model.base import Batch
from ecotone.model.expressions import Node, evaluate

if TYPE_CHECKING:
    from ecotone.engines.structured.model import StructuredModel

_IN_A_GENERATION = 120  # usual intervals, at least
REMEMBERED = 4096  # cohorts of a lineage
Start = tuple[np.ndarray, list[np.ndarray]]  # the environment, and the cohorts of each lineage


def usual_interval(model: "StructuredModel", batch: Batch) -> float:
    """Return a power of two, so that it seldom changes with the parameters."""
    generation, feature = model.time_scales(batch)
    return 2.0 ** math.floor(math.log2(min(generation / _IN_A_GENERATION, feature / 16)))


def step_of(model: "StructuredModel", batch: Batch, longest: float | None = None) -> tuple[float, float]:
    """Return the time between cohorts for a batch of one run, and its ratio to the usual one."""
    usual = usual_interval(model, batch)
    chosen = min(float(batch.values["cohort_interval"][0]) or usual, longest or np.inf)
    return chosen, min(chosen / usual, 4.0)


def check_size(model: "StructuredModel", span: float, step: tuple[float, float]) -> None:
    """Refuse at once a run with too many steps, or one whose first generation alone has too many cohorts."""
    (interval, ratio), name = step, model.about.name
    limits.COHORT_STEPS.check(np.ceil(span / interval), name, "Shorten the run, or raise cohort_interval.")
    limits.COHORTS.check(np.ceil(min(span / interval, _IN_A_GENERATION / ratio)), name, "Raise cohort_interval.")


def simulation_of(
    model: "StructuredModel", members: Sequence[Member], step: tuple[float, float], mutants: Sequence[Member] = ()
) -> Simulation:
    return Simulation(model.program, model.splines, members, step, model.program.positives(members[0].values), mutants)


def all_members(program: Program, batch: Batch) -> list[Member]:
    """Return every population, for the first run of a batch."""
    return [members_of(program, k, batch)[0] for k in range(len(program.populations))]


def start_of(model: "StructuredModel", members: Sequence[Member], interval: float) -> Start:
    program, values = model.program, members[0].values
    if not values["start_from"]:
        environment = np.array([values[name] for name in model.states])
        return environment, [own for member in members for own in _declared(program, member)]
    if reason := model.unsteady():
        raise InputError(f"{model.about.name} cannot start from an equilibrium: {reason}.")
    balance = Balance(
        Layout(program, model.splines, [each.population for each in members]),
        members,
        1 / (_IN_A_GENERATION * interval),
    )
    state = preferred(balance, resolved(balance))
    if state is None or not balance.present(state):
        raise InputError(
            f"{model.about.name} has no equilibrium with individuals to start from. Ask for its equilibria."
        )
    return state[: len(model.states)], [
        own for k in range(len(members)) for own in _resting(balance, state, k, interval)
    ]


def _declared(program: Program, member: Member) -> list[np.ndarray]:
    """Return the cohorts of the declaration. One that gives no state is shared among the states at birth."""
    given, d = program.populations[member.population].cohorts, program.d
    switches = [each.name for each in program.switches]
    columns = {name: k for k, name in enumerate([*program.states, "number", "age", *switches, "birth"])}
    columns |= dict(zip(program.states, range(d), strict=True))
    table = np.full((len(given), d + 3 + len(switches)), np.nan)
    for row, cohort in zip(table, given, strict=True):
        for name, value in cohort.items():
            row[columns[name]] = evaluate([value], member.values)[0] if isinstance(value, Node) else value
            if not np.isfinite(row[columns[name]]) or (name == "number" and row[d] < 0):
                raise InputError(f"{program.biology.about.name}: a cohort has {name} = {row[columns[name]]:g}.")
    found, births, shared = [], np.nan_to_num(table[:, -1], nan=1), np.isnan(table[:, [*range(d), -1]]).all(axis=1)
    if not np.isin(births, 1 + np.arange(len(member.newborns))).all():
        raise InputError(f"{program.biology.about.name}: birth is the number of a state at birth, counted from 1.")
    for line, newborn in enumerate(member.newborns):
        states = np.where(np.isnan(table[:, :d]), newborn, table[:, :d])
        numbers = table[:, d] * np.where(shared, 1 / len(member.newborns), births == line + 1)
        rows = cohort_rows(program, member.population, states, numbers, np.nan_to_num(table[:, d + 1]))
        flags = rows[:, d + 2 : d + 2 + len(switches)]
        flags[table[:, d + 2 : -1] > 0] = 1
        found.append(rows[numbers > 0][np.argsort(-rows[numbers > 0, d + 1], kind="stable")])
    return found


def _resting(balance: Balance, state: np.ndarray, k: int, interval: float) -> list[np.ndarray]:
    """Return the cohorts of a steady state, one for each interval of age, by the trapezoidal rule."""
    program, d, found = balance.program, balance.program.d, []
    own = balance.layout.births[k]
    for path, births in zip(balance.lives(state, k, paths=len(own)).paths, state[own], strict=True):
        step = max(interval, path.ages[-1] / 50_000)
        ages = np.arange(0, path.ages[-1], step)[::-1]
        values, _, flags = path.at(ages)
        numbers = births * step * np.exp(values[:, d]) * np.where(ages > 0, 1, 0.5)
        rows = cohort_rows(program, balance.members[k].population, values[:, :d], numbers, ages)
        stages = np.flatnonzero([each.stage and each.name in program.acting for each in program.switches])
        rows[:, d + 2 + stages] = flags[:, stages]
        found.append(rows)
    return found


def memory_of(simulation: Simulation) -> np.ndarray:
    """Return the environment, the last pulses and the cohorts, in a length that is always the same."""
    d, parts = (
        simulation.program.d,
        [simulation.environment, np.zeros(len(simulation.lineages)) + simulation.pulse_rates],
    )
    for rows in simulation.cohorts:
        while len(rows) > REMEMBERED:  # the oldest are the closest together: every second of them stands for two
            count = 2 * min(len(rows) - REMEMBERED, len(rows) // 2)
            first, second = rows[:count:2], rows[1:count:2]
            kept = np.where((first[:, d] > second[:, d])[:, None], first, second)
            kept[:, d] = np.logaddexp(first[:, d], second[:, d])
            rows = np.vstack([kept, rows[count:]])
        padded = np.zeros((REMEMBERED, rows.shape[1]))
        padded[:, d], padded[REMEMBERED - len(rows) :] = NOBODY, rows
        parts.append(padded.ravel())
    return np.concatenate(parts)


def resume(simulation: Simulation, time: float, memory: np.ndarray) -> None:
    program, lines = simulation.program, len(simulation.lineages)
    environment, simulation.pulse_rates, rest = np.split(memory, np.cumsum([len(program.biology.environment), lines]))
    simulation.start(
        time, environment, [rows[rows[:, program.d] > NOBODY] for rows in rest.reshape(lines, REMEMBERED, -1)]
    )
