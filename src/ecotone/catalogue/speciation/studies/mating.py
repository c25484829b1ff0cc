"""Sex, and stages 2 and 3: dispersal, mating distance and assortment evolve."""

from ecotone.catalogue.reporting import claim, num
from ecotone.catalogue.speciation.studies.trials import LANDSCAPES, QUICK_MUTATION, dots, trials, without_raster
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_SHAPES = ("slope", "curvature", "amplitude")
_UNEVEN = {name: LANDSCAPES[name] for name in ("gradient", "patchy")}
_SYSTEMS = {
    "asexual": {"sexual": "off"},
    "random mating": {"sexual": "on"},
    "near mates": {"sexual": "on", "sigma_m": 0.03},
    "near, alike mates": {"sexual": "on", "sigma_m": 0.03, "m": 1},
}
_CHOICES = {
    "u, instead": {"assort_on": "u"},
    "u, beside": {"assort_on": "u", "sigma_m": 0.05, "evolve_sigma_m": "on"},
    "marker, instead": {"assort_on": "marker"},
    "marker, beside": {"assort_on": "marker", "sigma_m": 0.05, "evolve_sigma_m": "on"},
}


def sex(setup: Setup) -> Section:
    found = trials(setup, setup.model(), {"landscape": _UNEVEN, "mating": _SYSTEMS}, 3)
    findings = []
    for name in _SYSTEMS:
        species = f", and {found.count('speciated', mating=name)} with species" * (name != "asexual")
        findings.append(
            f"{name.capitalize()}: {found.count('branched', mating=name)} runs ended with two or more clusters"
            f"{species}. Neutral F_ST was {found.says('F_ST', mating=name)}, and linkage "
            f"{found.says('linkage', mating=name)}."
        )
    species = found.runs[found.runs["speciated"] == 1]
    if len(species):
        findings.append(
            f"Of the {len(species)} runs with an isolation of 0.9 or more, {(~(species['F_ST'] >= 0.25)).sum()} had a "
            "neutral F_ST below 0.25 or no neutral variation left, and would be missed by those loci."
        )
    figure = dots(found, "mating", "landscape", ("branched", "speciated", "trait_sd", "isolation", "F_ST", "linkage"))
    return Section(
        "Clones, mates and the diagnostics",
        findings,
        {"All diagnostics side by side. Dots are runs, and bars their mean.": figure},
        {"The probability of branching and of speciation": found.table},
        {"outcomes": found.table},
        f"Near mates have sigma_m = 0.03, and alike ones m = 1. Each replicate has its own patches. {found.method}",
    )


def dispersal(setup: Setup) -> Section:
    model = setup.model(p_mut=QUICK_MUTATION, sigma_d=0.1, evolve_sigma_d="on")
    kinds = {"asexual": {"sexual": "off"}, "sexual": {"sexual": "on", "sigma_m": 0.1, "evolve_sigma_m": "on"}}
    found = trials(setup, model, {"landscape": LANDSCAPES, "mating": kinds}, 2, 800)
    findings = []
    for name in LANDSCAPES:
        clones, mates = ({"landscape": name, "mating": kind} for kind in kinds)
        findings.append(
            f"{name.capitalize()}: clones evolved a dispersal of {found.says('mean_sigma_d', **clones)}, and branched "
            f"in {found.count('branched', **clones)} runs. Sexuals evolved {found.says('mean_sigma_d', **mates)} and a "
            f"mating distance of {found.says('mean_sigma_m', **mates)}, and speciated in "
            f"{found.count('speciated', **mates)}."
        )
    linear = found.of(landscape="gradient", mating="sexual")
    findings.append(
        claim(
            setup,
            "a linear gradient can drive speciation through the evolution of dispersal and mating distance.",
            linear["speciated"].any(),
            f"It did in {int(linear['speciated'].sum())} of {len(linear)} runs.",
        )
    )
    figure = dots(found, "landscape", "mating", ("mean_sigma_d", "mean_sigma_m", "branched", "speciated"))
    return Section(
        "Dispersal and mating distance evolve",
        findings,
        {"The evolved distances, and what came of them.": figure},
        {"Outcomes": found.table},
        {"outcomes": found.table},
        f"Dispersal starts at {num(model.values['sigma_d'])}, and the mating distance at 0.1. {found.method}",
    )


def assortment(setup: Setup) -> Section:
    model = setup.model(p_mut=QUICK_MUTATION, sexual="on", evolve_m="on", evolve_sigma_d="on")
    factors = {"choice": _CHOICES, "inheritance": ["blend", "loci"]} | ({"landscape": _UNEVEN} if setup.full else {})
    found = trials(setup, model, factors, 2, 800)
    findings = []
    for name in _CHOICES:
        cue, role = name.split(", ")
        findings.append(
            f"Choosing by {'the marker' if cue == 'marker' else cue}, {'beside' if role == 'beside' else 'instead of'} "
            f"a mating distance: m evolved to {found.says('mean_m', choice=name)} and dispersal to "
            f"{found.says('mean_sigma_d', choice=name)}. {found.count('branched', choice=name)} runs ended with two or "
            f"more clusters, and {found.count('speciated', choice=name)} with species."
        )
    alone = found.of(choice="u, instead")
    findings.append(
        claim(
            setup,
            "a gradient can drive speciation through the evolution of assortative mating.",
            alone["speciated"].any(),
            f"With no preference for near mates, it did in {int(alone['speciated'].sum())} of {len(alone)} runs.",
        )
    )
    figure = dots(found, "choice", "inheritance", ("mean_m", "mean_sigma_d", "trait_sd", "isolation"))
    return Section(
        "Assortment evolves",
        findings,
        {"Assortment on u or on a marker, instead of or beside an evolving mating distance.": figure},
        {"Outcomes": found.table},
        {"outcomes": found.table},
        f"Dispersal evolves too. A mating distance starts at 0.05. {found.method}",
    )


_MATING = ("sexual", "sigma_m", "evolve_sigma_m")
SEX = Study(
    "sex",
    "How likely are branching and speciation with and without sex, and do the diagnostics agree?",
    sex,
    (*_SHAPES, *_MATING, "m", "evolve_m"),
    without_raster,
)
DISPERSAL = Study(
    "dispersal",
    "How do dispersal and mating distance evolve together, and drive speciation, in different landscapes?",
    dispersal,
    (*_SHAPES, *_MATING, "evolve_sigma_d", "evolve_m"),
    without_raster,
)
ASSORTMENT = Study(
    "assortment",
    "Does assortment evolve, on the ecological trait or on a marker, and does it lead to species?",
    assortment,
    (*_SHAPES, *_MATING, "evolve_m", "assort_on", "inheritance"),
    without_raster,
)
