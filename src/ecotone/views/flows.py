"""The account of a flow network."""

from typing import Any

import pandas as pd
import xarray as xr

from ecotone.base.text import counted
from ecotone.flows.measures import LOCAL
from ecotone.flows.summary import OVERALL, local_name
from ecotone.views.kinds import View
from ecotone.views.numbers import shown
from ecotone.views.plain import plain

_ECOPATH = ("Group", "Type", "TL", "Biomass", "PB", "QB", "EE")


def table(result: xr.Dataset) -> pd.DataFrame:
    values = {name: shown(result[name].item(), 7) or "undefined" for name in OVERALL}
    return pd.DataFrame({"measure": list(OVERALL), "value": list(values.values()), "meaning": list(OVERALL.values())})


def compartment_table(result: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({"compartment": result["compartment"], **{name: result[local_name(name)] for name in LOCAL}})


def findings(result: xr.Dataset) -> list[str]:
    n, levels, gaps = result.sizes["compartment"], result["trophic_level"], abs(result["imbalance"])
    found = [f"{result.attrs['title']}: {counted(n, 'compartment')} and {counted(result['links'].item(), 'link')}."]
    if undefined := int(levels.isnull().sum()):
        found.append(f"{undefined} of them have no trophic level, because of a loop that nothing of level 1 feeds.")
    else:
        found.append(f"The highest trophic level is that of {levels.idxmax().item()}.")
    if gaps.max() < 1e-9:
        found.append("Inflow equals outflow everywhere.")
    elif result["balanced_5pct"]:
        found.append(f"The largest imbalance is {100 * gaps.max().item():.2g}%, in {gaps.idxmax().item()}.")
    return found


def data(result: xr.Dataset) -> dict[str, Any]:
    found = {
        "title": result.attrs["title"],
        **{name: result[name].item() for name in OVERALL},
        "names": result["compartment"].values,
        "stocks": result["stock"].values,
        **{name: result[name].values for name in ("imports", "exports", "respiration")},
        "flows_row_to_column": result["flow_to"].values,
        "effective_trophic_levels": result["trophic_level"].values,
        "compartments": compartment_table(result),
        **{name: result[name].values for name in _ECOPATH if name in result.variables},
    }
    if "after_AVG2" in result:
        averaged = result["after_AVG2"].to_series().to_dict()
        found["after_AVG2"] = averaged | {"balanced_5pct": bool(averaged["balanced_5pct"])}
    return plain(found, infinite=True)


VIEW = View(
    "Flow network",
    "The network by trophic level. Wider lines are larger flows, and larger nodes larger stocks.",
    "flow_figures:draw_network",
    table,
    findings,
    data,
)
