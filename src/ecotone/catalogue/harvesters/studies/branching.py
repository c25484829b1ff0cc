"""Branching of a monomorphic population, against the heterogeneity of its landscape."""

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.harvesters.studies.runs import crowd, evolved, labels, length, method, needs_consumers, world
from ecotone.catalogue.replicates import direction
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup, Study
from ecotone.views.figures import draw
from ecotone.views.report import Section


def answer(setup: Setup) -> Section:
    model = world(setup)
    now = model.values
    patchy = {"amplitude": 0.75 * now["r"]}
    landscapes = {
        "uniform": {"amplitude": 0},
        "patchy r": patchy,
        "fine-grained r": patchy | {"grain": now["grain"] / 3},
        "patchy r and K": patchy | {"amplitude_K": 0.75 * now["K"], "aligned": "on"},
    }
    crowds = {"usual density": crowd(model, 1), "twice the density": crowd(model, 2)}
    found = evolved(setup, model, {"landscape": landscapes, "consumers": crowds})
    gains = {
        (land, kind): found.of("branched", land, kind) - found.of("branched", "uniform", kind)
        for land in list(landscapes)[1:]
        for kind in crowds
    }
    findings = [
        f"At {'the ' * (kind == 'usual density')}{kind}, the share of time with two or more strategies is "
        f"{found.says('branched', 'uniform', kind)} in a uniform landscape. It is "
        + joined(f"{found.says('branched', land, kind)} with {land}" for land in list(landscapes)[1:])
        + "."
        for kind in crowds
    ]
    helped = [f"{land} at {kind}" for (land, kind), gain in gains.items() if direction(gain) > 0]
    findings.append(
        f"Heterogeneity clearly promotes branching with {joined(helped)}."
        if helped
        else "In no case does heterogeneity clearly promote branching."
    )
    traits = [name for name in model.shown if name.endswith("_shares")]  # type: ignore[attr-defined]
    example = model.replace(patchy | crowds["twice the density"])
    run = simulate(
        example,
        length(setup),
        outputs=["resource", "harvesters_x", "harvesters_y", "harvesters_h", *traits],
        seed=setup.seed,
    )
    return Section(
        "Branching",
        findings,
        {
            "Branching and inequality. Dots are runs.": found.figure(labels("branched", "gini", "yield_over_msy")),
            "One run with patchy r, at twice the density.": draw(run),
        },
        {"Outcomes by landscape": found.table()},
        {"cases": found.numbers()},
        "All start alike. Patches swing by 75% around the mean. A trait has branched when its density, smoothed over "
        "two copying errors, has a valley below a quarter of the lower peak, with 5% of the consumers on each side. "
        + method(setup, model, found),
    )


def _unfit(setup: Setup) -> str:
    mapped = {"growth_map", "capacity_map"} & set(setup.values)
    return "it compares landscapes of its own" if mapped else needs_consumers(setup)


STUDY = Study(
    "branching",
    "Does spatial heterogeneity make a monomorphic population branch into several strategies?",
    answer,
    ("amplitude", "amplitude_K", "aligned", "killers"),
    _unfit,
)
