"""From a sample of fish to growth, weight and mortality."""

import numpy as np

from ecotone import stocks
from ecotone.catalogue.reporting import num
from ecotone.catalogue.seabass import ROLES
from ecotone.catalogue.stock_shared.samples import Findings, reading_of, simulated_fish
from ecotone.catalogue.stock_shared.setups import quietly, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.fisheries import estimate
from ecotone.views.report import Section

_FISH = 3000


def answer(setup: Setup) -> Section:
    model, fish, found = unforced(setup), setup.values.get("fish"), Findings()
    life, options = model.values, {"growth": {}, "length-weight": {}, "catch-curve": dict[str, object]()}
    origin = "These are your data. The other studies use the growth and weight found here."
    if simulated := fish is None:
        survival = np.append(np.diag(stocks.projection_matrix(model), -1), 0)
        fish = simulated_fish(np.random.default_rng(setup.seed), _FISH, life, survival, lambda age, length: age > 2)
        if (recruited := int(np.ceil(life["a50"] + 2 * life["w"]))) + 3 <= len(survival):
            options["catch-curve"] = {"ages": (recruited, len(survival)), "estimator": "poisson"}
        origin = f"These data are SIMULATED: {_FISH:,} fish drawn from the model. Give your own as --fish."
    with quietly(simulated):
        found.add_fish(fish, reading_of(setup, ROLES), options, "a simulated sample" if simulated else "your sample")
    M = float(estimate("mortality", t_max=(oldest := life["t_max"] or len(life["N"]))).estimate.sel(parameter="M"))
    findings = [origin, f"A lifespan of {oldest:g} years gives M = {num(M)} by Hoenig's equation."]
    if "catch-curve" in found.results:
        Z = found.value("catch-curve", "Z")
        left = f"leaves F = {num(Z - M)} for old fish" if Z >= M else "is below that, so the two do not agree"
        findings.append(
            f"The catch curve's Z = {num(Z)} {left}. Set Z to use M_a = Z - F_a, or t_max to use Hoenig's M."
        )
    return Section(
        "Calibration",
        [*findings, *found.sentences],
        found.figures,
        {"The estimates, with 95% intervals": found.table} if found.results else {},
        {"simulated": simulated, "M": M} | ({"estimates": found.table} if found.results else {}),
    )


STUDY = Study("calibration", "What does a sample of fish say of growth and mortality?", answer)
