"""The regimes along the benefit of harvesting."""

from ecotone.catalogue.harvesters.studies.runs import evolved, labels, method, needs_consumers, world
from ecotone.catalogue.reporting import claim, num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_BENEFITS = (0.0008, 0.004, 0.0236, 0.2)


def answer(setup: Setup) -> Section:
    model = world(setup)
    found = evolved(setup, model, {"b_H": {each: {"b_H": each} for each in _BENEFITS}})
    low, high, best = _BENEFITS[0], _BENEFITS[-1], max(_BENEFITS, key=lambda b: found.mean("yield_over_msy", b))

    def evidence(benefit: float) -> str:
        return (
            f"At b_H = {benefit:g}, {found.mean('share_sedentary', benefit):.0%} are sedentary, the yield is "
            f"{found.says('yield_over_msy', benefit)} of the MSY, the stock {found.says('stock_over_K', benefit)} of "
            f"K, and the Gini coefficient {num(found.mean('gini', benefit))}."
        )

    def mobile(benefit: float) -> bool:
        return found.mean("share_sedentary", benefit) < 0.5

    underused = not mobile(low) and found.mean("stock_over_K", low) > 0.5 and best != low
    overused = mobile(high) and found.mean("stock_over_K", high) < 0.25 and best != high
    findings = [
        claim(setup, "a low benefit gives sedentary consumers, who underuse the resource.", underused, evidence(low)),
        claim(setup, "mobile consumers get the best yield.", mobile(best), evidence(best)),
        claim(setup, "mobile consumers overexploit when the benefit is high.", overused, evidence(high)),
    ]
    figure = found.figure(labels("mean_h", "mean_sigma_D", "share_sedentary", "yield_over_msy", "stock_over_K", "gini"))
    return Section(
        "Regimes",
        findings,
        {"Evolved traits and the harvest. Dots are runs.": figure},
        {"Outcomes by benefit": found.table()},
        {"cases": found.numbers()},
        method(setup, model, found),
    )


def _unfit(setup: Setup) -> str:
    return needs_consumers(setup) or "its benefits assume a cost of effort" * (setup.model().values["c_H"] == 0)


STUDY = Study("regimes", "When are consumers sedentary, efficient or ruinous?", answer, ("b_H",), _unfit)
