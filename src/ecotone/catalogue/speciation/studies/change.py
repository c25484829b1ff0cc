"""Stage 4: seasons and trends."""

from ecotone.catalogue.speciation.studies.trials import QUICK_MUTATION, Trials, dots, trials
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_KINDS = {
    "asexual": {"sexual": "off"},
    "sexual": {"sexual": "on", "sigma_m": 0.03, "evolve_sigma_m": "on", "evolve_m": "on"},
}
_OUTCOMES = ("branched", "extinct", "N", "maladaptation", "mean_sigma_d", "mean_sigma_m")


def _run(setup: Setup, changes: dict[str, dict[str, float]]) -> Trials:
    model = setup.model(p_mut=QUICK_MUTATION, evolve_sigma_d="on")
    return trials(setup, model, {"change": {"none": {}} | changes, "mating": _KINDS}, 2, 400)


def _section(title: str, found: Trials, method: str) -> Section:
    findings = []
    for name in dict.fromkeys(found.runs["change"]):
        runs, text = found.of(change=name), "With no change" if name == "none" else f"With {name}"
        text += f", {found.count('branched', change=name)} runs ended with two or more clusters"
        if runs["extinct"].any():
            text += f", and {runs['extinct'].sum()} died out, on average at t = {found.says('extinct_at', change=name)}"
        if not runs["extinct"].all():
            text += (
                f". Survivors had a maladaptation of {found.says('maladaptation', change=name)} and a dispersal of "
                f"{found.says('mean_sigma_d', change=name)}; {found.count('speciated', change=name, mating='sexual')} "
                "sexual runs had species"
            )
        findings.append(f"{text}.")
    figure = dots(found, "change", "mating", _OUTCOMES)
    figure.set_figwidth(max(figure.get_figwidth(), 2.6 * found.runs["change"].nunique()))
    method = f"{method} Dispersal evolves and, in sexuals, so do m and a mating distance from 0.03. {found.method}"
    tables = {"Outcomes": found.table}
    return Section(
        title, findings, {"Outcomes by the kind of change.": figure}, tables, {"outcomes": found.table}, method
    )


def seasons(setup: Setup) -> Section:
    sizes, periods = ([0.1, 0.3, 0.6], [2, 20, 100]) if setup.full else ([0.2, 0.6], [2, 20])
    changes = {f"u±{size}, T={T}": {"season_u": size, "period": T} for size in sizes for T in periods}
    changes["K±80%, T=20"] = {"season_K": 0.8, "period": 20}
    return _section(
        "Seasons", _run(setup, changes), "u± swings the optimum, and K± the carrying capacity, with period T."
    )


def trends(setup: Setup) -> Section:
    rates = [0.0005, 0.001, 0.002, 0.005, 0.01, 0.02] if setup.full else [0.001, 0.004, 0.02]
    changes = {f"trend {rate}": {"trend": rate} for rate in rates}
    changes |= {f"trend_K {rate}": {"trend_K": rate} for rate in ([-0.0003, -0.0007] if setup.full else [-0.002])}
    return _section("Trends", _run(setup, changes), "trend moves the optimum, and trend_K the carrying capacity.")


_CONTROLS = ("sexual", "sigma_m", "evolve_sigma_m", "evolve_m")
SEASONS = Study(
    "seasons",
    "How do the size and period of seasons affect speciation, dispersal and mate choice?",
    seasons,
    (*_CONTROLS, "season_u", "season_K", "period"),
)
TRENDS = Study(
    "trends",
    "How fast may the environment change before branching stops, or the population dies out?",
    trends,
    (*_CONTROLS, "trend", "trend_K"),
)
