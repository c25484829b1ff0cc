"""Natural mortality from the greatest age."""

import math
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.fisheries.options import choice, positive
from ecotone.fisheries.records import Found, Value, axis
from ecotone.fisheries.samples import Sample
from ecotone.fisheries.sheets import Request

# The factor and the power of t_max: Hoenig (1983) for fish and for all taxa, and Then et al. (2015).
_RULES = {"hoenig_fish": (math.exp(1.46), -1.01), "hoenig_all": (math.exp(1.44), -0.982), "then_2015": (4.899, -0.916)}
_ALIASES = {"hoenig": "hoenig_fish", "then": "then_2015"}


def read(request: Request) -> Sample:
    sheet = request.sheet("age", "count")
    ages = sheet.table.text(sheet.column("age"))
    if any(age.endswith("+") and np.isnan(value) for age, value in zip(ages, sheet.numbers("age"), strict=True)):
        raise InputError(f"{sheet.table.source}: its oldest fish form one group, so the greatest age is unknown.")
    return sheet.measured("age", *["count"] * bool(sheet.find_count()))


def fit(sample: Sample, *, t_max: Any = None, estimator: str = "hoenig_fish") -> Found:
    chosen = choice("estimator", estimator, _RULES, _ALIASES)
    if (t_max is None) == (not sample.values):
        raise InputError("Mortality from lifespan takes either a table of ages or the greatest age (--set t_max=12).")
    statistics: dict[str, Any] = {"estimator": chosen}
    if t_max is None:
        counts = sample.values.get("count", np.ones(len(sample)))
        t_max = sample["age"].max(where=counts > 0, initial=0)
        if not t_max:
            raise InputError(f"{sample.source}: no fish is older than 0.")
        statistics["n"] = round(counts.sum())
    t_max = positive("t_max", t_max)
    rates = {name: Value(factor * t_max**power, unit="1/yr") for name, (factor, power) in _RULES.items()}
    along = t_max * np.geomspace(1 / 3, 3, 61)
    curves = [factor * along**power for factor, power in _RULES.values()]
    return Found(
        {"M": rates[chosen], **rates, "t_max": Value(t_max, unit="yr")},
        statistics,
        {
            "rule": ("rule", list(_RULES)),
            "curve_x": ("along", along, axis("greatest age", "yr")),
            "curve_y": (("rule", "along"), np.array(curves), axis("M", "1/yr")),
        },
        [
            f"A lifespan of {t_max:.4g} years gives M = {rates[chosen].estimate:.4g} a year by the rule '{chosen}'. "
            "These rules are averages over species, and give no standard error.",
            "In a fished stock the oldest fish reflects total mortality Z, so M is then lower than this.",
        ],
    )
