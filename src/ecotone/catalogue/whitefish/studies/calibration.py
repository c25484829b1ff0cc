"""From samples to life-history parameters, and the test of whether length alone is enough."""

import numpy as np
import pandas as pd

from ecotone.catalogue.reporting import num
from ecotone.catalogue.stock_shared.samples import Findings, reading_of
from ecotone.catalogue.stock_shared.setups import quietly, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.whitefish import ROLES
from ecotone.catalogue.whitefish.studies.lakes import drawn_fish, needs_life_history
from ecotone.fisheries import estimate
from ecotone.views.report import Section

_FISH = 2013  # as many as the source's gillnets caught


def answer(setup: Setup) -> Section:
    model, random, found = unforced(setup), np.random.default_rng(setup.seed), Findings()
    fish, gillnet = setup.values.get("fish"), setup.values.get("gillnet")
    label = "your sample"
    if simulated := fish is None and gillnet is None:
        fish, label = drawn_fish(model, random, _FISH), "a simulated sample"
        gillnet = _netted(drawn_fish(model, random, 8 * _FISH)["length_cm"].to_numpy(), model.values["L_inf"], random)
    pmrn = {"bootstrap": 1000 if setup.full else 100, "seed": setup.seed}
    methods = {"growth": {}, "length-weight": {}, "ogive": {}, "pmrn": pmrn, "catch-curve": {}}
    with quietly(simulated):
        if fish is not None:
            found.add_fish(fish, reading_of(setup, ROLES), methods, label)
        if gillnet is not None:
            found.add("select", estimate("select", gillnet), label)
    origin = (
        f"These data are SIMULATED: {_FISH:,} fish drawn from the model, which matures by length alone. "
        "Give your own as --fish and --gillnet."
        if simulated
        else "These are your data. The other studies use the growth, weight, ogive and starting lengths found here."
    )
    return Section(
        "Calibration",
        [origin, _verdict(found), *found.sentences],
        found.figures,
        {"The estimates, with 95% intervals": found.table},
        {"simulated": simulated, "estimates": found.table},
        "The catch curve gives total mortality, which the model does not take by itself. Save it with ecotone "
        "estimate, beside a mortality from lifespan, and give both as --estimates.",
    )


def _netted(lengths: np.ndarray, L_inf: float, random: np.random.Generator) -> pd.DataFrame:
    """Return the counts that a fleet of nets with lognormal selectivity would take."""
    counts, edges = np.histogram(lengths, np.linspace(0.2, 1.2, 31) * L_inf)
    middles, meshes = (edges[1:] + edges[:-1]) / 2, np.array([15, 20, 26, 32, 38, 45])
    caught = random.poisson(0.1 * counts * np.exp(-(np.log(middles / (meshes[:, None] * L_inf / 45)) ** 2) / 0.045))
    return pd.DataFrame(
        {"length_cm": middles} | {f"mesh_{mesh}": row for mesh, row in zip(meshes, caught, strict=True)}
    )


def _verdict(found: Findings) -> str:
    if "pmrn" not in found.results:
        return "Whether maturation depends on age was not tested: that needs the age, length and maturity of each fish."
    if (p := float(found.results["pmrn"].age_effect_p)) < 0.05:
        return f"Maturation depends on age as well as length (p = {num(p)}), so a model of length alone is doubtful."
    return f"Maturation shows no clear effect of age beyond length (p = {num(p)}), so a model of length alone will do."


STUDY = Study(
    "calibration",
    "What do the samples say of the life history, and does maturation depend on age as well as length?",
    answer,
    unfit=needs_life_history,
)
