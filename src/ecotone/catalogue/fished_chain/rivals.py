"""The chain fished by several firms: its equation file, with the one effort split up."""

import tomllib
from collections.abc import Mapping

from ecotone.catalogue.fished_chain import EQUATIONS
from ecotone.engines.equations import equations
from ecotone.model.base import Model


def with_rivals(model: Model, costs: Mapping[str, float]) -> Model:
    """Share a model's starting effort equally among firms. `costs` names each effort and gives its multiple of c0."""
    tables, values = tomllib.loads(EQUATIONS.read_text(encoding="utf-8")), model.values
    for table in ("states", "rates", "extinction"):
        del tables[table]["E"]
    start = values.pop("E") / len(costs)
    for name, cost in costs.items():
        earned = f"where(E > 0, revenue*{name}/E, 0)"
        tables["define"][f"profit_{name}"] = f"{earned} - (1 - subsidy)*{cost}*c0*{name} - fixed_cost*({name} > 0)"
        tables["states"][name] = {"value": start, "unit": "effort"}
        tables["rates"][name], tables["extinction"][name] = f"mu*profit_{name}", 0
    tables["define"]["E"] = {"value": " + ".join(costs), "unit": "effort"}
    tables["define"]["profit"]["value"] = " + ".join(f"profit_{name}" for name in costs)
    return equations(**tables).replace(values)
