"""Stage 1: only the ecological trait evolves, on gradients, on patches and between different edges."""

from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.speciation.quantities import BOUNDARIES
from ecotone.catalogue.speciation.studies.trials import Trials, dots, maps, trials
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_MAPPED = ("branched", "maladaptation", "occupied", "N")
_CAPTION = "Branching, local adaptation, range and numbers"


def _along(found: Trials, factor: str) -> str:
    levels = list(dict.fromkeys(found.runs[factor]))
    counts = joined(f"{found.count('branched', **{factor: level})} at {num(level)}" for level in levels)
    first, last = ({factor: level} for level in (levels[0], levels[-1]))
    return (
        f"By {factor}, the runs that ended with two or more clusters were {counts}. From {num(levels[0])} to "
        f"{num(levels[-1])}, maladaptation went from {found.says('maladaptation', **first)} to "
        f"{found.says('maladaptation', **last)}, the occupied share from {found.says('occupied', **first)} to "
        f"{found.says('occupied', **last)}, and N from {found.says('N', **first)} to {found.says('N', **last)}."
    )


def gradients(setup: Setup) -> Section:
    model = setup.model()
    slopes = [0, 0.5, 1, 2, 4, 8] if setup.full else [0, 1, 4]
    ranges = [0.01, 0.05, 0.15, 0.5] if setup.full else [0.02, 0.1, 0.5]
    straight = trials(setup, model, {"slope": slopes, "sigma_d": ranges}, 3)
    bent = trials(setup, model.replace(slope=0), {"curvature": [2, 8], "sigma_d": ranges}, 2)
    findings = [
        _along(straight, "slope"),
        _along(straight, "sigma_d"),
        f"{_along(bent, 'curvature')} These had no slope.",
    ]
    lost = straight.runs["extinct"].sum() + bent.runs["extinct"].sum()
    findings.append(f"{lost} of {len(straight.runs) + len(bent.runs)} populations died out.")
    return Section(
        "Gradients and dispersal",
        findings,
        {
            f"{_CAPTION} on straight gradients.": maps(straight, "slope", "sigma_d", _MAPPED),
            f"{_CAPTION} on curved ones.": maps(bent, "curvature", "sigma_d", _MAPPED),
        },
        {"Straight gradients": straight.table, "Curved gradients": bent.table},
        {"straight": straight.table, "curved": bent.table},
        f"Straight gradients: {straight.method}",
    )


def patches(setup: Setup) -> Section:
    model = setup.model(slope=0)
    factors = {"amplitude": [0.1, 0.2, 0.4, 0.8, 1.6] if setup.full else [0.1, 0.3, 1]}
    if not (own := "landscape" in setup.values):
        factors["l"] = [0.02, 0.05, 0.1, 0.2, 0.4] if setup.full else [0.02, 0.1, 0.3]
    else:
        factors["sigma_d"] = [0.02, 0.1, 0.5]
    found = trials(setup, model, factors, 3)
    return Section(
        "Patchy landscapes",
        [*(_along(found, factor) for factor in factors), f"{found.count('extinct')} populations died out."],
        {f"{_CAPTION}.": maps(found, "amplitude", list(factors)[1], _MAPPED)},
        {"Outcomes": found.table},
        {"outcomes": found.table},
        f"{'The landscape is your raster.' if own else 'Each replicate has its own landscape.'} {found.method}",
    )


def boundaries(setup: Setup) -> Section:
    found = trials(setup, setup.model(), {"sigma_d": [0.05, 0.25], "boundary": BOUNDARIES}, 2)
    findings = [
        f"With {edge} edges, {found.count('branched', boundary=edge)} runs ended with two or more clusters, the SD of "
        f"u was {found.says('trait_sd', boundary=edge)} and N was {found.says('N', boundary=edge)}."
        for edge in BOUNDARIES
    ]
    figure = dots(found, "boundary", "sigma_d", ("branched", "trait_sd", "N"))
    return Section(
        "The edges of the habitat",
        findings,
        {"Outcomes under each rule for offspring who would leave.": figure},
        {"Outcomes": found.table},
        {"outcomes": found.table},
        found.method,
    )


GRADIENTS = Study(
    "gradients",
    "How do the slope and curvature of a gradient, and dispersal, affect branching, adaptation, range and persistence?",
    gradients,
    ("slope", "curvature", "sigma_d"),
)
PATCHES = Study(
    "patches",
    "How do the amplitude and the scale of patches affect branching, adaptation, range and persistence?",
    patches,
    ("amplitude", "l"),
)
EDGES = Study(
    "boundaries", "Does the rule at the habitat's edges decide branching?", boundaries, ("boundary", "sigma_d")
)
