"""What else falls when one compartment does? Every collapse in turn."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.options import worker_count
from ecotone.analysis.workers import Watch, mapped
from ecotone.base.errors import InputError, notify
from ecotone.base.progress import Meter, Progress
from ecotone.base.text import counted
from ecotone.flows import indicators
from ecotone.flows.discounting import expected_steps, stepped_changes
from ecotone.flows.dynamics import CollapseModel, collapse_model
from ecotone.flows.levels import trophic_levels
from ecotone.flows.linear import donor_changes
from ecotone.flows.network import FlowNetwork
from ecotone.flows.rates import Rates
from ecotone.flows.reading import read_flows
from ecotone.flows.runs import check_work, step_note, work
from ecotone.flows.stepping import Course, DonorCourse, Extinctions
from ecotone.flows.summary import labelled
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Model

_SIDE_BY_SIDE = 64
_LEAST_DISCOUNT = 1e-10  # of the fastest turnover rate


def impacts(source: Any, *, workers: Any = None, progress: Progress = None, **values: Any) -> xr.Dataset:
    """Collapse each compartment in turn, and return what that does to each of the others.

    `source` is a `collapse` model, a network, or anything that `read_flows` takes. Keyword arguments set the
    model's parameters. The result has `r` and `extinction_step` as (compartment, collapsed), the seven indicators
    of the network, and each of them for single compartments, as `impact_...` and `vulnerability_...`.
    """
    if isinstance(source, Model) and not isinstance(source, CollapseModel):
        raise InputError(f"impacts needs a flow network or a collapse model, and {source.about.name} is neither.")
    if isinstance(source, CollapseModel):
        model = source.replace(values)
    else:
        balance = values.pop("balance", None)
        model = collapse_model(read_flows(source), values, balance)
    inputs = model.inputs()
    if inputs["collapsed"] or np.any(inputs["s"] != 1):
        raise InputError("Here each compartment collapses in turn, from equilibrium. Leave out collapsed and s.")
    rates = model.rates(inputs)
    changes, steps = _matrices(rates, inputs, worker_count(workers), progress)
    notes = _cautions(rates, inputs, changes)
    for note in notes:
        notify(note)
    recipe = make_recipe("flows", model.recipe(), {"what": "impacts"})
    attrs = stamp("collapse", recipe, ["compartment"], notes) | {"title": model.network.title or model.about.title}
    names = np.array(model.network.names)
    variables = _results(changes, steps, inputs["dt"]) | _setting(model.network, rates, inputs)
    return xr.Dataset(variables, {"compartment": names, "collapsed": names}, attrs)


def effort(model: CollapseModel) -> float:
    """Estimate the work of the matrix of impacts, in links times steps times collapses."""
    inputs = model.inputs()
    rates = model.rates(inputs)
    return work(rates, _steps(rates, inputs), len(rates.stocks))


def _steps(rates: Rates, inputs: Mapping[str, Any]) -> float:
    return max(inputs["horizon_steps"], 0 if rates.linear else expected_steps(rates, inputs["dt"], inputs["delta"]))


def _matrices(rates: Rates, inputs: Mapping[str, Any], workers: int, progress: Progress) -> tuple[Any, Any]:
    n, dt, delta, horizon = len(rates.stocks), inputs["dt"], inputs["delta"], int(inputs["horizon_steps"])
    if delta < (least := _LEAST_DISCOUNT * rates.turnover.max()) or dt * delta > 1e100:
        raise InputError(f"With this network and dt, delta must lie between {least:.3g} and {1e100 / dt:.3g}.")
    remedy = "Lower horizon_steps." if _steps(rates, inputs) == horizon else "Raise delta or dt, or use donor control."
    check_work(rates, _steps(rates, inputs), n, remedy)
    chunks, found = [np.arange(first, min(first + _SIDE_BY_SIDE, n)) for first in range(0, n, _SIDE_BY_SIDE)], {}
    with Meter(n, progress, "collapses") as meter:
        for place, result in mapped(partial(_collapsed, rates, inputs), chunks, workers):
            found[place] = result
            meter.add(len(chunks[place]))
    changes, steps = zip(*(found[place] for place in sorted(found)), strict=True)
    return np.hstack(changes), np.hstack(steps)


def _collapsed(rates: Rates, inputs: Mapping[str, Any], chosen: np.ndarray, watch: Watch) -> tuple[Any, Any]:
    """Return r and the steps of extinction after each of the chosen collapses."""
    dt, delta, horizon = inputs["dt"], inputs["delta"], int(inputs["horizon_steps"])
    present = np.arange(len(rates.stocks))[:, None] != chosen
    extinctions = Extinctions(present.shape, inputs["theta"], horizon)
    if not rates.linear:
        return stepped_changes(Course(rates, dt, present, watch=watch), delta, extinctions), extinctions.steps
    for block in DonorCourse(rates, dt, present, watch=watch).blocks(horizon + 1):
        extinctions.watch(block)
    return donor_changes(rates, dt, delta, chosen), extinctions.steps


def _cautions(rates: Rates, inputs: Mapping[str, Any], changes: np.ndarray) -> list[str]:
    horizon, notes = inputs["horizon_steps"] * inputs["dt"], [step_note(rates, inputs["dt"])]
    if horizon < rates.slowest_time:
        notes.append(
            f"Extinctions are watched for {horizon:.3g} time units, and the slowest compartment turns over in "
            f"{rates.slowest_time:.3g}, or {rates.slowest_time / inputs['dt']:.2g} steps. "
            "Raise horizon_steps to see later ones."
        )
    if infinite := int(np.isinf(changes).sum()):
        notes.append(
            f"{counted(infinite, 'change is', 'changes are')} infinite, because stocks outgrow the discounting, and "
            f"left out of the averages. With imports=constant or a delta above {rates.fastest_growth:.4g}, none is."
        )
    if undecided := int(np.isnan(changes).sum()):
        notes.append(
            f"For {counted(undecided, 'change')} the discounted sum neither settled nor kept growing. They are NaN, "
            f"and left out of the averages. Set imports=constant, or delta to {2 * rates.fastest_growth:.4g} or more."
        )
    return list(filter(None, notes))


def _results(changes: np.ndarray, steps: np.ndarray, dt: float) -> dict[str, Any]:
    pair, docs = ("compartment", "collapsed"), indicators.INDICATORS
    sides = {"impact": indicators.by_column(changes, steps), "vulnerability": indicators.by_column(changes.T, steps.T)}
    whole = indicators.of_network(changes, steps, sides["impact"]["total_entropy"])
    found: dict[str, tuple[Any, Any, str]] = {name: ((), value, docs[name]) for name, value in whole.items()}
    for side, columns in sides.items():
        found[f"{side}_rank"] = (pair[0], indicators.ranks(columns["mean_change"]), "1 for the lowest mean change")
        found |= {f"{side}_{name}": (pair[0], values, docs[name]) for name, values in columns.items()}
    found |= {
        "mean_extinction_time": ((), whole["mean_extinction_step"] * dt, "in the time unit of the data"),
        "infinite": ((), int(np.isinf(changes).sum()), "changes whose discounted sum diverges"),
        "undecided": ((), int(np.isnan(changes).sum()), "changes whose discounted sum may or may not diverge"),
        "r": (pair, changes, "discounted relative change"),
        "extinction_step": (pair, steps, "first step below theta; -1 if there is none within the horizon"),
        "extinction_time": (pair, np.where(steps >= 0, steps * dt, np.nan), "the same in the time unit of the data"),
    }
    return labelled(found)


def _setting(network: FlowNetwork, rates: Rates, inputs: Mapping[str, Any]) -> dict[str, Any]:
    dt, delta, horizon = inputs["dt"], inputs["delta"], int(inputs["horizon_steps"])
    return labelled(
        {
            "dt": ((), dt, "length of a step"),
            "delta": ((), delta, "discount rate"),
            "rho": ((), dt * delta, "discount rate per step"),
            "theta": ((), inputs["theta"], "relative stock that counts as extinct"),
            "horizon_steps": ((), horizon, "steps that are watched for extinctions"),
            "horizon_time": ((), horizon * dt, "the same in the time unit of the data"),
            "living": ("compartment", network.living, "whether it is living"),
            "stock": ("compartment", rates.stocks, "stock at equilibrium"),
            "trophic_level": ("compartment", trophic_levels(network), "trophic level"),
            "added_imports": ("compartment", rates.imports - rates.given_imports, "added for balance"),
            "added_losses": ("compartment", rates.losses - rates.given_losses, "added for balance"),
            "flow_to": (("compartment", "collapsed"), network.flows, "flow at equilibrium to the other compartment"),
        }
    )
