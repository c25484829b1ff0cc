"""What the user should be told of a life or a steady state, in the model's terms."""

from collections.abc import Iterator, Mapping

import numpy as np

from ecotone.base.text import listing
from ecotone.engines.structured.balance import Balance
from ecotone.engines.structured.biology import Biology, Population
from ecotone.engines.structured.finding import positives, preferred, resolved, settle
from ecotone.engines.structured.lives import Integrator, Member, Path
from ecotone.engines.structured.program import Program
from ecotone.engines.structured.renewal import radius
from ecotone.engines.structured.resting import entry_of, numerical_error, observed
from ecotone.model.expressions import names_in

_NOTED_ERROR = 5e-3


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
    elif (point := _waiting(program, path)) is not None:
        yield (
            f"growth all but stops at the threshold {states(point)}, where individuals wait until age "
            f"{path.ages[point]:.3g}. Eigenvalues are then rough, so check stability by a run"
        )
    fecundity, mortality = path.rates[:, d + 1 : d + 1 + program.births].sum(axis=1), -path.rates[:, d]
    for name, rates in (("mortality", mortality * np.exp(path.values[:, d].clip(max=0))), ("fecundity", fecundity)):
        if len(below := np.flatnonzero(rates < -1e-6 * np.abs(rates[np.isfinite(rates)]).max(initial=0))):
            yield f"{name} is negative at {states(below[0])}. Write it as max(..., 0)"
    if np.any((np.diff(path.ages) == 0) & (np.diff(path.values[:, d]) > 1e-9)):
        yield "the survival of a stage or a pulse is above 1"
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


def _waiting(program: Program, path: Path) -> int | None:
    """Return a point at which a threshold of size is passed by individuals that have all but stopped growing."""
    for point in np.flatnonzero((path.events >= 0) & (path.events < len(program.switches))):
        switch, d = program.switches[path.events[point]], program.d
        own = np.isin(program.states, names_in([switch.margin]))
        grown, pace = np.abs(path.values[point - 1, :d] - path.values[0, :d]), np.abs(path.rates[point - 1, :d])
        if switch.name in program.acting and own.any() and np.all((pace * path.ages[point] < 1e-4 * grown)[own]):
            return int(point) - 1
    return None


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
    return notes + approximation(balance, state)


def approximation(balance: Balance, state: np.ndarray) -> list[str]:
    """Say how far a steady state with separable forms of some windows is from that with the windows in full."""
    layout, full = balance.layout, Balance(balance.layout, balance.members, balance.rate, numerics="full")
    own, member = layout.integrator.shape[0], balance.members[0]
    if not (own and balance.present(state)) or np.allclose(balance.kernels(member), full.kernels(member), 1e-12, 0):
        return []
    found = settle(full, positives(full), state)
    found = preferred(full, resolved(full)) if found is None else found
    if found is None or not full.present(found):
        return ["A window is approximated. With it in full, no equilibrium with individuals was found."]
    ours, theirs = observed(balance, state, error=False), observed(full, found, error=False)
    births = [f"birth_rate{each.suffix}" for each in balance.program.populations]
    names = [name for name in (*balance.program.surroundings[: layout.count], *births) if theirs[name]]
    gaps = listing(f"{name} is {ours[name] / theirs[name] - 1:+.2%} off" for name in names)
    return [f"A window is approximated. Against the equilibrium with it in full, {gaps}."]
