"""Many networks side by side: their structure, and how it goes with their vulnerability."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.errors import EcotoneWarning, InputError, notify
from ecotone.base.progress import Meter, Progress
from ecotone.base.text import counted, listing
from ecotone.flows.balancing import is_balanced
from ecotone.flows.collapses import impacts
from ecotone.flows.correlations import rank_correlations
from ecotone.flows.dynamics import CollapseModel, collapse_model, has_placeholders, missing_stocks
from ecotone.flows.indicators import INDICATORS
from ecotone.flows.measures import MEASURES, WEAK_SHARE, checked_share
from ecotone.flows.network import VECTORS, FlowNetwork
from ecotone.flows.reading import Collection, collect
from ecotone.flows.runs import step_note
from ecotone.flows.summary import OVERALL, of_networks, row_of

_SETTING = ("mean_extinction_time", "infinite", "undecided", "dt", "delta", "horizon_time")
_PROBE = FlowNetwork(("a", "b"), np.eye(2)[::-1], stocks=2.0)


def compare_networks(
    source: Any,
    *,
    weak_share: float = WEAK_SHARE,
    balance: str = "boundary",
    workers: Any = None,
    progress: Progress = None,
    **values: Any,
) -> xr.Dataset:
    """Collapse every compartment of every network, and set structure against vulnerability.

    Keyword arguments set the parameters of `collapse` for all. Networks with missing or placeholder stocks, repeats
    and unreadable files are skipped, and named in `skipped` with a `reason`. `correlation` is Spearman's, as
    (measure, indicator), and `across` has the mean and standard deviation of each over the networks.
    """
    found, values, weak_share = collect(source), shared_values(values), checked_share(weak_share)
    models, skipped = usable_models(found, values, balance)
    rows = {}
    with Meter(len(models), progress, "networks") as meter, warnings.catch_warnings():
        warnings.simplefilter("ignore", EcotoneWarning)
        for label, model in models.items():
            try:
                rows[label] = row_of(found.networks[label], weak_share) | _outcome(model, workers)
            except InputError as error:
                skipped[label] = str(error)
            meter.add(1)
    if not rows:
        label, reason = next(iter(skipped.items()))
        raise InputError(f"None of the networks can be collapsed. The first is {label}: {reason}")
    table = pd.DataFrame(list(rows.values()), list(rows))
    notes = _cautions(found, table, skipped)
    for note in notes:
        notify(note)
    given = {**values, "weak_share": weak_share, "balance": balance}
    result = of_networks("comparison", "Structure and vulnerability", found, given, _variables(table), skipped, notes)
    labels: dict[str, Any] = {
        "network": rows,
        "measure": MEASURES,
        "indicator": INDICATORS,
        "quantity": MEASURES | INDICATORS,
    }
    return result.assign_coords(
        {name: np.array(list(each)) for name, each in labels.items()} | {"statistic": np.array(["mean", "sd"])}
    )


def shared_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """Check parameters that are to hold for all networks, and return them as plain data."""
    for key in values:
        if "[" in key or key.removesuffix("(0)") in ("collapsed", "s", "stock"):
            raise InputError(f"{key} belongs to one network, so it cannot be set for a comparison.")
    settings = CollapseModel(_PROBE).replace(values).settings
    return {name: value[0] if isinstance(value, list) else value for name, value in settings.items()}


def usable_models(
    found: Collection, values: Mapping[str, Any], balance: Any
) -> tuple[dict[str, CollapseModel], dict[str, str]]:
    """Return a model for each network that can be compared, and why the others cannot."""
    checked = collapse_model(_PROBE, {}, balance).recipe()["options"]["balance"]
    models: dict[str, CollapseModel] = {}
    skipped = dict(found.unreadable)
    for label in sorted(found.networks, key=lambda label: "#" in label):  # a file of its own goes before a copy
        network = found.networks[label]
        twin = next((other for other in models if _are_alike(network, found.networks[other])), None)
        reason = missing_stocks(network.names, network.stocks) or "The stocks are placeholders." * has_placeholders(
            network
        )
        if reason or twin:
            skipped[label] = reason or f"It repeats {twin}."
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", EcotoneWarning)
                models[label] = collapse_model(network, values, checked)
        except InputError as error:
            skipped[label] = str(error)
    return models, skipped


def _are_alike(first: FlowNetwork, second: FlowNetwork) -> bool:
    """Whether two networks differ by no more than the rounding of another format. NEA has one kind of loss."""
    if len(first) != len(second):
        return False
    parts = ((getattr(first, name), getattr(second, name)) for name in ("flows", *VECTORS[:2], "outflow"))
    return all(np.allclose(one, other, rtol=1e-4, atol=1e-6 * one.max()) for one, other in parts)


def _outcome(model: CollapseModel, workers: Any) -> dict[str, Any]:
    result, rates = impacts(model, workers=workers, progress=False), model.rates(model.inputs())
    return {
        **{name: result[name].item() for name in (*INDICATORS, *_SETTING)},
        "most_damaging": model.network.names[result["impact_rank"].values.argmin()],
        "most_vulnerable": model.network.names[result["vulnerability_rank"].values.argmin()],
        "slowest_time": rates.slowest_time,
        "long_step": bool(step_note(rates, result["dt"].item())),
    }


def _cautions(found: Collection, table: pd.DataFrame, skipped: Mapping[str, str]) -> list[str]:
    groups = {
        "Skipped": list(skipped),
        "Out of balance by 5% or more, and balanced first": [
            k for k in table.index if not is_balanced(found.networks[k])
        ],
        "With changes that are not finite, and left out": table.index[table["infinite"] + table["undecided"] > 0],
        "With a dt so long that stocks move without a collapse": table.index[table["long_step"]],
    }
    notes = [f"{what}: {listing(labels, 200)}." for what, labels in groups.items() if len(labels)]
    notes += [note for label in table.index for note in found.networks[label].notes]
    if short := int((table["horizon_time"] < table["slowest_time"]).sum()):
        notes.append(
            f"In {short} of {counted(len(table), 'network')} extinctions are watched for less than the slowest "
            "turnover time, so later ones are missed. Raise horizon_steps."
        )
    return notes


def _variables(table: pd.DataFrame) -> dict[str, Any]:
    docs = {"title": "title", **OVERALL, **INDICATORS}
    docs |= {name: name.replace("_", " ") for name in ("most_damaging", "most_vulnerable", *_SETTING)}
    variables: dict[str, Any] = {name: ("network", table[name], doc) for name, doc in docs.items()}
    measures, outcomes = table[list(MEASURES)], table[list(INDICATORS)]
    for name, (values, doc) in rank_correlations(measures, outcomes, table["n"]).items():
        variables[name] = (("measure", "indicator"), values, doc)
    across = table[[*MEASURES, *INDICATORS]].agg(["mean", "std"]).T
    return variables | {"across": (("quantity", "statistic"), across, "unweighted, over the networks that define it")}
