"""What is reported of a steady state, and what its user should be told."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ecotone.base.text import listing
from ecotone.engines.structured.balance import Balance
from ecotone.engines.structured.biology import Biology, Population, Stage
from ecotone.engines.structured.lives import Integrator, Member, Path
from ecotone.engines.structured.renewal import dominant, radius
from ecotone.model.expressions import evaluate
from ecotone.model.quantities import Output
from ecotone.solving.linear import solver

ERROR = "numerical_error"
_NOTED_ERROR = 5e-3


def lifetime_outputs(biology: Biology) -> list[Output]:
    """Return the outputs that take a whole life in one environment, which only a steady state has."""
    found = []
    for each in biology.populations:
        found.append(Output(f"R0{each.suffix}", doc="lifetime offspring of a newborn"))
        found += [output for stage in each.stages for output in stage.reports]
    return found


def named_values(
    integrator: Integrator,
    member: Member,
    around: np.ndarray,
    felt: np.ndarray,
    ages: np.ndarray,
    values: np.ndarray,
    flags: np.ndarray,
) -> dict[str, Any]:
    """Return all that an expression may name, for some points of a life."""
    program = integrator.program
    found = {**member.values, **dict(zip(program.surroundings, around, strict=True)), "t": ages}
    found |= program.named(values[:, : program.d], np.exp(values[:, program.d]), ages)
    found |= {each.name: column for each, column in zip(program.switches, flags.T, strict=True)}
    if integrator.splines and program.windows:
        found |= dict(zip(program.windows, felt @ integrator.splines.basis(values[:, 0])[0].T, strict=True))
    return found


def entry_of(integrator: Integrator, stage: Stage, path: Path) -> int | None:
    """Return the last point of a life before a stage, or the first if it begins at birth."""
    switch = [each.name for each in integrator.program.switches].index(stage.name)
    return max(int(path.flags[:, switch].argmax()) - 1, 0) if path.flags[-1, switch] else None


def reports(
    integrator: Integrator, member: Member, around: np.ndarray, felt: np.ndarray, paths: list[Path], shares: np.ndarray
) -> dict[str, float]:
    """Return the reports of the stages, as means over the states at birth that reach them."""
    found: dict[str, float] = {}
    for stage in integrator.program.populations[member.population].stages:
        sums, reached = np.zeros(len(stage.reports)), 0.0
        for path, share in zip(paths, shares, strict=True):
            if (point := entry_of(integrator, stage, path)) is not None:
                row = (path.ages[[point]], path.values[[point]], path.flags[[point]])
                known = named_values(integrator, member, around, felt, *row)
                sums += share * np.array([np.ravel(each)[0] for each in evaluate(stage.reports.values(), known)])
                reached += share
        found |= dict(zip((each.name for each in stage.reports), sums / (reached or np.nan), strict=True))
    return found


def observed(balance: Balance, state: np.ndarray, error: bool = True) -> dict[str, float]:
    """Return every output at a steady state. Birth rates and sums are added over the types, the rest are means."""
    program, layout, biology = balance.program, balance.layout, balance.program.biology
    around, found = balance.surroundings(state), dict[str, float]()
    sums, weights = np.zeros(len(biology.sums)), np.array([state[own].sum() for own in layout.births])
    for k, member in enumerate(balance.members):
        totals, suffix = (
            balance.lives(state, k, paths=len(member.newborns), patient=True),
            program.populations[member.population].suffix,
        )
        kin, matrix = (
            [each.population == member.population for each in balance.members],
            balance.reproduction(totals, k),
        )
        shares = dominant(np.nan_to_num(matrix)) if matrix.any() else np.full(len(matrix), 1 / len(matrix))
        own = reports(layout.integrator, member, around, state[layout.blocks[k]], totals.paths, shares)
        share = weights[k] / (weights @ kin) if weights @ kin else 1 / sum(kin)
        for name, value in (own | {f"R0{suffix}": float(radius(matrix))}).items():
            found[name] = found.get(name, 0.0) + (share * value if share else 0.0)
        found[f"birth_rate{suffix}"] = float(weights @ kin)
        if weights[k]:
            sums += state[layout.births[k]] @ balance.integrals(totals)[:, program.births : program.births + len(sums)]
    found |= dict(zip(program.surroundings, [*state[: layout.count], *sums], strict=True))
    defined = evaluate(biology.outputs.values(), {**balance.members[0].values, **found, "t": 0.0})
    found |= {each.name: float(value) for each, value in zip(biology.outputs, defined, strict=True)}
    return found | {ERROR: numerical_error(balance, state) if error else np.nan}


def numerical_error(balance: Balance, state: np.ndarray) -> float:
    """Return by what share the environment and the birth rates would differ with coarser numerics."""
    layout = balance.layout
    if not balance.present(state):
        return 0.0
    kept, slopes = ~layout.vanishing | (state != 0), balance.jacobian(state)
    change = Balance(layout, balance.members, balance.rate, coarse=True).residual(state) - balance.residual(state)
    shift, count = np.zeros(layout.n), layout.scalars - len(layout.fed)
    shift[kept] = solver(slopes[np.ix_(kept, kept)])(change[kept])
    return float(np.abs(shift / np.where(state == 0, np.inf, state))[:count].max())


def worded_states(biology: Biology, states: Mapping[str, float]) -> str:
    units = {each.name: f" {each.unit}" * bool(each.unit) for each in biology.individual}
    return listing(f"{name} = {value:.3g}{units[name]}" for name, value in states.items())


def troubles(integrator: Integrator, member: Member, path: Path, status: int) -> Iterator[str]:
    """Say, in the model's terms, why a life has no offspring, is held up on the way, or could not be followed."""
    program, ended = integrator.program, 1
    population, d = program.populations[member.population], program.d

    def states(point: int) -> str:
        own = {
            name: value
            for name, value in zip(program.states, path.values[point], strict=False)
            if name in population.growth
        }
        return worded_states(program.biology, own) or f"age {path.ages[point]:.3g}"

    if d and np.all(np.abs(path.values[-1, :d]) < 1e-8 * np.abs(path.values[0, :d])):
        yield f"individuals shrink to nothing from {states(0)}"
    elif status == ended + 1 and path.values[-1, d] > -20:
        yield f"the rates are not defined beyond {states(-1)}"
    elif status > ended + 1:
        yield f"lives do not end: a share {np.exp(min(path.values[-1, d], 0)):.3g} is left at age {path.ages[-1]:.3g}"
    elif not path.values[-1, d + 1 : d + 1 + program.births].any():
        missed = (each.name for each in population.stages if entry_of(integrator, each, path) is None)
        before = next((f"the stage {name}" for name in missed if name in program.acting), "they reproduce")
        stalled = d and np.all(np.abs(path.rates[-1, :d]) * path.ages[-1] <= 0.05 * np.abs(path.values[-1, :d]))
        yield f"{'growth stalls' if stalled else 'individuals die'} at {states(-1)}, before {before}"
    elif (point := _bottleneck(path, d, program.births)) is not None:
        yield f"growth nearly stalls at {states(point)}, a bottleneck that makes results very sensitive"
    fecundity = path.rates[:, d + 1 : d + 1 + program.births].sum(axis=1)
    if fecundity.min() < -1e-6 * np.abs(fecundity).max():
        yield f"fecundity is negative at {states(int(fecundity.argmin()))}. Write it as max(..., 0)"
    sizes = program.biology.sizes
    if sizes and program.windows:
        outside = (path.values[:, 0] > sizes.high * (1 + 1e-9)) | (path.values[:, 0] < sizes.low * (1 - 1e-9))
        weights = np.abs(np.diff(path.values[:, -len(program.windows) :], axis=0))
        if np.any(outside[1:] @ weights > 1e-4 * weights.sum(axis=0)):
            yield f"{sizes.state} leaves the range under [sizes], beyond which all count as the nearest size within it"


def _bottleneck(path: Path, d: int, births: int) -> int | None:
    """Return the point before reproduction at which growth is far slower than both earlier and later."""
    young = ~path.values[:, d + 1 : d + 1 + births].any(axis=1)
    if not d or young.sum() < 3:
        return None
    speed = (np.abs(path.rates[young, :d]) / (np.abs(path.values[young, :d]) + 1e-300))[:, 0]
    around = np.minimum(np.maximum.accumulate(speed), np.maximum.accumulate(speed[::-1])[::-1])
    dip = around / (speed + 1e-300)
    return int(dip.argmax()) if dip.max() > 20 and speed.min() > 0 else None


def who(population: Population) -> str:
    return f"The population {population.name}" if population.suffix else "The population"


def doubts(balance: Balance, state: np.ndarray) -> list[str]:
    """Return what the user should know about one steady state."""
    layout, present, notes = balance.layout, balance.present(state), []
    for k, member in enumerate(balance.members):
        totals = balance.lives(state, k, paths=1)
        name = who(balance.program.populations[member.population])
        found = list(troubles(layout.integrator, member, totals.paths[0], totals.status[0]))
        number = float(radius(balance.reproduction(totals, k)))
        if k in present:
            notes += [f"{name} at equilibrium: {each}." for each in found]
        elif not present and number < 1 and not np.any(state[layout.vanishing]):
            because = f", since {found[0]}" if found and not number else ""
            notes.append(f"{name} is not viable when rare: R0 = {number:.3g} in the empty habitat{because}.")
    if present:
        if (error := numerical_error(balance, state)) > _NOTED_ERROR:
            notes.append(f"With coarser numerics an equilibrium moves by {error:.1%}. Raise intervals under [sizes].")
        usual, fine = (balance.spectrum(state, fineness)[0] for fineness in (1, 2))
        if usual.real * fine.real < 0 and abs(usual.real - fine.real) > 1e-3 * (abs(usual) + balance.rate):
            notes.append(f"Stability is in doubt: on a finer mesh the leading rate is {fine:.3g}, not {usual:.3g}.")
    return notes
