"""How much the stand depends on the choices that the source leaves open."""

from typing import Any

from ecotone.catalogue.forest.studies import runs
from ecotone.catalogue.replicates import change
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_BASE = "no change"


def answer(setup: Setup) -> Section:
    model, (until, tail) = runs.small_stand(setup), runs.settling(setup)
    now = model.values
    other = "hard" if now["opacity"] == "soft" else "soft"
    changes: dict[str, dict[str, Any]] = {
        _BASE: {},
        "half the step": {"dt": now["dt"] / 2},
        **({"twice the step": {"dt": now["dt"] * 2}} if now["dt"] <= 0.5 else {}),
        "ten times the seeds": {"thin": min(now["thin"] * 10, 1)},
        f"{other} opacity": {"opacity": other},
        "two more layers": {"layers": min(now["layers"] + 2, 20)},
        "denser crowns": {"crown_lai": now["crown_lai"] * 1.5},
        "shorter dispersal": {"sigma_disp": now["sigma_disp"] / 5},
    }
    found = runs.means(setup, model, {"change": changes}, list(runs.STRUCTURE), until, tail)
    findings = [f"With no change, leaf area index is {found.says('lai', _BASE)}."]
    findings += [
        f"With {name} ({key} = {value if isinstance(value, str) else f'{value:g}'}) it is "
        f"{change(found.of('lai', name) - found.of('lai', _BASE))}."
        for name, values in changes.items()
        for key, value in values.items()
    ]
    return Section(
        "Robustness",
        findings,
        {"Structure after one change at a time. Dots are runs.": found.figure(runs.STRUCTURE, 2, 5)},
        {"Every change": found.table()},
        {"changes": found.numbers()},
        runs.method(setup, model, until, tail),
    )


STUDY = Study(
    "robustness",
    "How much do the time step, the thinning of seeds and the form of crowns matter?",
    answer,
    unfit=lambda setup: "" if "side" in setup.model().values else runs.needs_stand(setup),
)
