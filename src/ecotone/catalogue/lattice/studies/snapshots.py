"""What the lattice looks like."""

import numpy as np

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.lattice.studies.runs import DISCARD, lattice, needs_sites, side_of
from ecotone.catalogue.study import Setup, Study
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.style import panels

_FRAMES = 5


def answer(setup: Setup) -> Section:
    model = lattice(setup)
    run = simulate(model, DISCARD, every=1, frames=_FRAMES, seed=setup.seed)
    prey, predators = (run[name].values[-1] for name in ("prey", "predators"))
    findings = [f"At t = {DISCARD:,}, prey hold {prey.mean():.1%} of the sites and predators {predators.mean():.1%}."]
    numbers = {"prey": prey.mean(), "predators": predators.mean()}
    if 0 < prey.mean() < 1:
        numbers |= {"beside_prey": _beside(prey, prey)}
        findings.append(
            f"A site next to a prey holds another in {numbers['beside_prey']:.1%} of cases, which is "
            f"{numbers['beside_prey'] / prey.mean():.2f} times what a random scatter gives."
        )
    if prey.any() and predators.any():
        numbers |= {"beside_predator": _beside(predators, prey)}
        findings.append(
            f"A site next to a predator holds a prey in {numbers['beside_predator']:.1%} of cases, "
            f"{numbers['beside_predator'] / prey.mean():.2f} times what a random scatter gives."
        )
    return Section(
        "The pattern",
        findings,
        {
            "Snapshots from a random start, and the densities over the whole lattice.": draw(run),
            "The last snapshot, as in the source's Figure 1.": draw(
                run.isel(frame=[-1]), panels(width=8.2, height=7)[1]
            ),
        },
        numbers=numbers,
        method=f"One run on {side_of(model)} x {side_of(model)} sites. Next to a site are the four that share an edge.",
    )


def _beside(first: np.ndarray, second: np.ndarray) -> float:
    """Return the share of the sites next to one kind that hold another."""
    return float(np.mean([np.roll(second, step, axis)[first > 0].mean() for axis in (0, 1) for step in (-1, 1)]))


STUDY = Study("snapshots", "What pattern do predators and prey make?", answer, unfit=needs_sites)
