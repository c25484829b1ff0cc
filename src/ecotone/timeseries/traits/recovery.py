"""What a survey of some size can detect: simulate communities with a known B, and analyse them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.options import chosen_seed, finite, fixed_seed, whole
from ecotone.base import limits as shared_limits
from ecotone.base.errors import InputError
from ecotone.timeseries import limits
from ecotone.timeseries.metrics import stability
from ecotone.timeseries.traits.community import Community
from ecotone.timeseries.traits.interactions import interactions
from ecotone.timeseries.traits.selection import SUPPORT, acting

_BURN_IN = 50


def simulated(
    B: Any,
    traits: Sequence[str],
    *,
    sites: int = 4,
    years: int = 31,
    C: float = 0.1,
    sd: float = 0.3,
    seed: int | None = None,
) -> Community:
    """Simulate log series with interactions B, noise of this `sd`, and a standard normal temperature of effect C.

    `traits` has the trait of each state. The sites are independent, and are surveyed after 50 years. The
    result records its `seed`.
    """
    m, shape = len(traits), (whole("sites", sites, 1), whole("years", years, 3) + _BURN_IN)
    shared_limits.RESULT_VALUES.check(shape[0] * shape[1] * m, "A simulated community")
    if not stability(B, np.eye(m))["stationary"]:
        raise InputError("B must be stable, with all eigenvalues of modulus below 1.")
    random = np.random.default_rng(seed := chosen_seed(seed))
    c = random.standard_normal((*shape, 1))
    x = finite("C", C) * c + finite("sd", sd, above=0) * random.standard_normal((*shape, m))
    for year in range(1, shape[1]):
        x[:, year] += x[:, year - 1] @ np.asarray(B, dtype=float).T
    c = c[:, _BURN_IN:] - c[:, _BURN_IN + 1 :].mean(axis=1, keepdims=True)
    states = tuple(f"{trait}{list(traits[:k]).count(trait) + 1}" for k, trait in enumerate(traits))
    places = tuple(f"site {number}" for number in range(1, sites + 1))
    found = Community(
        places, np.arange(1, years + 1), states, tuple(traits), x, np.ones((sites, m)), ("temperature",), c, seed=seed
    )
    return found.with_x(x[:, _BURN_IN:])


def recovery(
    B: Any,
    traits: Sequence[str],
    *,
    replicates: int = 200,
    seed: int | None = None,
    sites: int = 4,
    years: int = 31,
    C: float = 0.1,
    sd: float = 0.3,
) -> pd.DataFrame:
    """Analyse many `simulated` communities. There is a row for each.

    It has the rise in AICc on leaving out each trait's effects, the `fundamental` trait (the first if it is
    supported, or else empty), and the `mean_diagonal` of the estimated B.
    """
    limits.REFITS.check(whole("replicates", replicates, 1), "replicates")
    rows = []
    for each in np.random.SeedSequence(fixed_seed(seed)).generate_state(replicates, np.uint64).tolist():
        data = simulated(B, traits, sites=sites, years=years, C=C, sd=sd, seed=each)
        full = interactions(data)
        rises = {
            trait: acting(data, np.array(traits) != trait).criteria["AICc"] - full.criteria["AICc"]
            for trait in dict.fromkeys(traits)
        }
        first = max(rises, key=rises.__getitem__)
        mean = full.coefficients.diagonal().mean()
        rows.append({**rises, "fundamental": first if rises[first] > SUPPORT else "", "mean_diagonal": mean})
    return pd.DataFrame(rows).rename_axis("replicate")
