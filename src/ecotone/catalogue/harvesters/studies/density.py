"""Evolved harvesting and dispersal against the density of consumers."""

from ecotone.catalogue.harvesters.studies.runs import LABELS, crowd, evolved, labels, method, world
from ecotone.catalogue.replicates import change
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_FACTORS = (0.4, 0.7, 1, 1.5, 2.5)


def answer(setup: Setup) -> Section:
    model = world(setup)
    area, key = model.values["side"] ** 2, "consumers per 1,000 units of area"
    levels = {num(1000 * each["consumers"] / area): each for each in (crowd(model, k) for k in _FACTORS)}
    found = evolved(setup, model, {key: levels})
    low, *_, high = [*levels, *levels]
    dispersal = "mean_sigma_D" if model.values["evolve_sigma_D"] == "on" else "mean_R_T"
    findings = [
        f"At {high} {key} against {low}, the {LABELS[name]} is {change(found.of(name, high) - found.of(name, low))}: "
        f"{num(found.mean(name, high))} against {num(found.mean(name, low))}."
        for name in ("mean_h", dispersal, "share_sedentary")
    ]
    best = max(levels, key=lambda level: found.mean("yield_over_msy", level))
    stripping = sum(found.mean("mean_h", level) > model.values["r"] for level in levels)
    findings += [
        f"The yield is highest at a density of {best}, with {found.says('yield_over_msy', best)} of the MSY and "
        f"{found.says('stock_over_K', best)} of the full stock.",
        f"In the terms of milkers and killers: a consumer with h above r = {num(model.values['r'])} strips the cell "
        f"that it stands on. The mean h is above that at {stripping} of the {len(levels)} densities.",
    ]
    figure = found.figure(labels("mean_h", dispersal, "share_sedentary", "yield_over_msy", "stock_over_K", "gini"))
    return Section(
        "Density",
        findings,
        {"Evolved traits and the harvest. Dots are runs.": figure},
        {"Outcomes by density": found.table()},
        {"cases": found.numbers()},
        method(setup, model, found),
    )


STUDY = Study(
    "density", "How do evolved harvesting and dispersal change with the density of consumers?", answer, ("consumers",)
)
