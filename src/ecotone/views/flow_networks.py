"""The account of many flow networks."""

from collections import defaultdict
from typing import Any

import pandas as pd
import xarray as xr

from ecotone.base.text import counted, listing
from ecotone.flows.indicators import INDICATORS
from ecotone.flows.measures import MEASURES
from ecotone.views.kinds import View
from ecotone.views.plain import plain

_PAIR = ("correlation", "p_value", "p_adjusted", "correlation_given_n", "sample_size")
_LEVEL, _NAMED = 0.05, 4


def rows(result: xr.Dataset, names: Any = None) -> pd.DataFrame:
    names = names or [name for name in result.data_vars if result[name].dims == ("network",)]
    return pd.DataFrame({name: result[name].values for name in ("network", *names)})


def pairs(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each measure and indicator that have a correlation, the strongest first."""
    found = result[list(_PAIR)].to_dataframe().reset_index().dropna(subset="correlation")
    return found.sort_values("correlation", key=lambda each: -abs(each).round(12), kind="stable")


def skipped(result: xr.Dataset) -> dict[str, str]:
    return result["reason"].to_series().to_dict() if "reason" in result else {}


def table(result: xr.Dataset) -> pd.DataFrame:
    if "correlation" in result:
        return rows(result, [*MEASURES, *INDICATORS])
    found = rows(result, ["n", "living", "links", "balanced_5pct", "TST_throughput", "finn_cycling_index"])
    return found.assign(
        max_trophic_level=result["max_trophic_level"], title=[each[:40] for each in result["title"].values]
    )


def findings(result: xr.Dataset) -> list[str]:
    count = counted(result.sizes["network"], "network")
    if "correlation" not in result:
        return [f"{count}. To see one in full, give its file, or FILE#3 for the third of a file."]
    return [f"Compared {count}.", *_skips(skipped(result)), *_associations(pairs(result))]


def _skips(reasons: dict[str, str]) -> list[str]:
    groups = defaultdict(list)
    for label, reason in reasons.items():
        if reason.startswith("It repeats "):
            groups["Repeats count once."].append(f"{label} (= {reason.removeprefix('It repeats ')[:-1]})")
        else:
            groups[reason].append(label)
    return [f"Skipped {listing(labels, 200)}. {reason}" for reason, labels in groups.items()]


def _associations(found: pd.DataFrame) -> list[str]:
    if found.empty:
        return ["No correlation is given, because that takes four networks or more, which differ."]
    clear = found[found["p_adjusted"] < _LEVEL]
    verdict = f"{len(clear)} of {len(found)} rank correlations have p < {_LEVEL:g} after allowing for their number."
    lines = [_association(row) for row in (clear if len(clear) else found)[:_NAMED].to_dict("records")]
    caveat = "Seasons and parts of one ecosystem count as separate networks, so p may be too small."
    return [f"{verdict} The strongest follow.", *lines, caveat]


def _association(row: dict[str, Any]) -> str:
    partial = row["correlation_given_n"]
    return (
        f"{row['indicator']} {'rises' if row['correlation'] > 0 else 'falls'} with {row['measure']}: "
        f"{row['correlation']:.2f} (adjusted p = {row['p_adjusted']:.2g})"
        f"{'' if pd.isna(partial) else f', and {partial:.2f} at a fixed number of compartments'}."
    )


def data(result: xr.Dataset) -> dict[str, Any]:
    found: dict[str, Any] = {"networks": rows(result).set_index("network").to_dict("index"), "skipped": skipped(result)}
    if "correlation" in result:
        found |= {"correlations": pairs(result), "across": pd.DataFrame(result["across"].to_pandas()).to_dict("index")}
    return plain(found, infinite=True)


VIEW = View("Flow networks", "The networks side by side.", "flow_figures:draw_comparison", table, findings, data)
