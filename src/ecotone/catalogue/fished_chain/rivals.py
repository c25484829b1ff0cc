"""The chain fished by several firms: its equation file, with the one effort split up."""

import re
from collections.abc import Mapping
from typing import Any

from ecotone.base.errors import InputError
from ecotone.model.quantities import Parameter

MOST_FIRMS = 50


def is_of_firms(key: str) -> bool:
    """Tell whether an input exists only in a chain with several firms."""
    return bool(re.match(r"firms$|(E|cost)_\d", key))


def costs_of(given: Any) -> list[float]:
    costs = Parameter("firms", 1, min=1e-12).numbers(given.split(",") if isinstance(given, str) else given)
    if costs.ndim != 1 or not 2 <= len(costs) <= MOST_FIRMS:
        raise InputError(f"firms takes the costs of 2 to {MOST_FIRMS} firms, as multiples of c0, such as 1,1.02,1.05.")
    return costs.tolist()


def with_rivals(document: Mapping[str, Any], costs: list[float], effort: float | None) -> dict[str, Any]:
    """Give each firm an effort, a cost and a profit. They share the starting `effort`, or else H/q, equally."""
    tables = {key: dict(table) if isinstance(table, dict) else table for key, table in document.items()}
    whole = tables["states"].pop("E")
    del tables["rates"]["E"], tables["extinction"]["E"]
    start = f"H/q/{len(costs)}" if effort is None else effort / len(costs)
    for k, cost in enumerate(costs, 1):
        about = {"min": 1e-12, "doc": f"cost of firm {k}'s effort, as a multiple of c0", "origin": "illustrative"}
        tables["parameters"][f"cost_{k}"] = {"value": cost, **about}
        tables["states"][f"E_{k}"] = whole | {"value": start, "doc": f"effort of firm {k}"}
        tables["define"][f"profit_{k}"] = {
            "value": f"where(E > 0, revenue*E_{k}/E, 0) - (1 - subsidy)*cost_{k}*c0*E_{k} - fixed_cost*(E_{k} > 0)",
            "unit": "money/d",
            "doc": f"profit of firm {k}",
        }
        tables["rates"][f"E_{k}"], tables["extinction"][f"E_{k}"] = f"where(mu > 0, mu*profit_{k}, 0)", 0
    firms = range(1, len(costs) + 1)
    tables["define"]["E"] = {"value": " + ".join(f"E_{k}" for k in firms), "unit": "effort", "doc": "all effort"}
    tables["define"]["profit"] = tables["define"]["profit"] | {"value": " + ".join(f"profit_{k}" for k in firms)}
    return tables
