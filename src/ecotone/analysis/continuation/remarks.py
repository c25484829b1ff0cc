"""What a user must know to read any steady-state result of a model."""

import numpy as np

from ecotone.base.text import listing
from ecotone.solving.family import Family


def totals(family: Family) -> list[str]:
    """Word each conserved total of several unknowns, as in 'S + I + R'."""
    names, found = family.problem.unknowns, []
    for law in family.laws[np.count_nonzero(family.laws, axis=1) > 1]:
        law = law / law[np.flatnonzero(law)[0]]
        terms = (f"{'+' if law[i] > 0 else '-'} {abs(law[i]):.6g}*{names[i]}" for i in np.flatnonzero(law))
        found.append(" ".join(terms).replace(" 1*", " ").removeprefix("+ "))
    return found


def frozen(family: Family) -> str:
    """Name the unknowns that nothing changes, for a result's findings."""
    return listing(np.array(family.problem.unknowns)[family.frozen])


def _exhaustible(family: Family) -> np.ndarray:
    """Mark the populations that still fall at zero, as under a fixed quota."""
    found = family.problem.mortal & ~family.vanishing & (not family.problem.costly)
    values = family.values(np.outer([0.01, 0.99], np.ones(len(family.varied))))
    for index in np.flatnonzero(found):
        states = np.tile(family.sizes * (np.arange(family.n) != index), (2, 1))
        found[index] = (family.problem.residual(states, values)[:, index] < 0).any()
    return found


def remarks(family: Family) -> list[str]:
    names, notes = np.array(family.problem.unknowns), []
    if conserved := totals(family):
        notes.append(
            f"Conserved: {listing(conserved)}. So the equilibria form a continuum, and these have the starting total."
        )
    if family.excluded.any():
        notes.append(f"Extinct from the start, and so left out: {listing(names[family.excluded])}.")
    if (lost := _exhaustible(family)).any():
        notes.append(
            f"{listing(names[lost])} can be driven to extinction. The rates do not vanish there, so that end is no "
            "equilibrium and is not listed. The verb attractors shows it."
        )
    return notes
