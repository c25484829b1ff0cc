"""What is reported of a life in a fixed environment, and of a steady state."""

from typing import Any

import numpy as np

from ecotone.engines.structured.balance import Balance
from ecotone.engines.structured.biology import Biology, Stage
from ecotone.engines.structured.lives import Integrator, Member, Path
from ecotone.engines.structured.renewal import dominant, radius
from ecotone.model.expressions import evaluate
from ecotone.model.quantities import Output
from ecotone.solving.linear import solver

ERROR = "numerical_error"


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
    change = Balance(layout, balance.members, balance.rate, numerics="coarse").residual(state) - balance.residual(state)
    shift, count = np.zeros(layout.n), layout.scalars - len(layout.fed)
    shift[kept] = solver(slopes[np.ix_(kept, kept)])(change[kept])
    return float(np.abs(shift / np.where(state == 0, np.inf, state))[:count].max())
