"""The best policy as a result, with what must be said of it."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.labelling import attributes
from ecotone.analysis.policies.goals import Goal
from ecotone.analysis.policies.policy import Policy
from ecotone.analysis.trials import Trials
from ecotone.base.errors import notify
from ecotone.base.text import counted, listing
from ecotone.io.recipe import stamp


def _slices(policy: Policy, best: np.ndarray) -> np.ndarray:
    """Return the value, the objective and whether all constraints hold, along each input through the optimum."""
    lines = []
    for axis, lever in enumerate(policy.levers):
        ticks = policy.search.ticks(axis)
        ticks = np.union1d(ticks[:: -(-len(ticks) // 200)], best[axis])
        gain, margins = policy.search.look(policy.search.line(axis, ticks, best))
        lines.append(np.array([lever.at(ticks), policy.sign * gain, (margins >= 0).all(axis=1)]))
    width = max(line.shape[1] for line in lines)
    return np.stack(
        [np.pad(line, [(0, 0), (0, width - line.shape[1])], constant_values=np.nan) for line in lines], axis=1
    )


def labelled(policy: Policy, recipe: dict[str, Any]) -> xr.Dataset:
    best, trials, goal = policy.search.best, policy.trials, policy.goal
    x, slices, margins = policy.inputs(best[None])[0], _slices(policy, best), policy.search.look(best[None]).margins[0]
    tried, failures = trials.runs, trials.failures
    trials.notes.clear()
    # The noise that chose the policy flatters it, so it is measured on other noise.
    trials.replicates = trials.replicates + len(trials.replicates) * policy.noisy
    runs = trials(x[None])
    keys, quantities = [each.address.key for each in policy.levers], [each.address.quantity for each in policy.levers]
    plain = [quantity.plain(np.array(value)) for quantity, value in zip(quantities, x, strict=True)]
    flat = np.fmax.reduce(slices[1], axis=1) - np.fmin.reduce(slices[1], axis=1) <= 1e-12 * np.fmax.reduce(
        np.abs(slices[1]), axis=1
    )
    ends = [
        ""
        if each.address.quantity.choices or len(each.values) < 2 or idle
        else {each.values[0]: "lower", each.values[-1]: "upper"}.get(value, "")
        for each, value, idle in zip(policy.levers, x, flat, strict=True)
    ]
    described = {
        "best": ("parameter", x, "the best value; for a choice, its number"),
        "bound": ("parameter", np.array(ends, dtype=object), "the bound that it lies on, if any"),
        "unit": ("parameter", np.array([each.unit for each in quantities], dtype=object), ""),
        "objective": ((), runs[0, :, 0].mean(), goal.objective.text),
        "objective_se": (
            (),
            runs[0, :, 0].std(ddof=1) / np.sqrt(runs.shape[1]) if runs.shape[1] > 1 else np.nan,
            "from the noise",
        ),
        "feasible": ((), bool((margins >= 0).all()), "whether every constraint is met"),
        "slack": ("constraint", np.subtract(*policy.tightest(runs))[0], "by how much it is met"),
        "binding": ("constraint", margins < (2e-2 if policy.noisy else 1e-4), "whether it holds the optimum back"),
        "broken": ("constraint", (runs[0, :, 1::2] < runs[0, :, 2::2]).mean(axis=0), "share of the runs that break it"),
    }
    variables: dict[str, Any] = {
        name: (dims, values, attributes(name, doc)) for name, (dims, values, doc) in described.items()
    }
    for name, values in zip(("slice_value", "slice_objective", "slice_feasible"), slices, strict=True):
        variables[name] = (("parameter", "point"), values, attributes("series"))
    texts = np.array([each.text for each in goal.constraints], dtype=str)
    result = xr.Dataset(variables, {"parameter": np.array(keys, dtype=object), "constraint": texts})
    notes = _remarks(policy, result, recipe["options"], flat) + sorted(trials.notes)
    if failures:
        notes.append(
            f"{failures:,} of {counted(tried, 'run')} failed, so those policies were left out. {trials.reason}"
        )
    for note in notes:
        notify(note)
    clock = {"since": goal.span[0], "until": goal.span[2] - goal.span[0]}
    found = {"values": dict(zip(keys, plain, strict=True)), "clock": clock}
    choices = {key: each.choices for key, each in zip(keys, quantities, strict=True) if each.choices}
    result.attrs = stamp("optimum", recipe, ["parameter"], notes) | {
        "found": json.dumps(found),
        "choices": json.dumps(choices),
    }
    result.attrs |= {
        "runs": tried,
        "replicates": runs.shape[1],
        "objective_unit": goal.objective.unit,
        "time_unit": trials.model.about.time_unit,
    }
    result.encoding["model"] = trials.model
    return result


def _remarks(policy: Policy, result: xr.Dataset, options: Mapping[str, Any], flat: np.ndarray) -> list[str]:
    keys, value, notes = result.parameter.values, float(result.objective), []
    if not result.feasible:
        notes.append("No policy was found that meets the constraints. This one comes nearest.")
    for key, lever, bound, best in zip(keys, policy.levers, result.bound.values, result.best.values, strict=True):
        if bound:
            natural = best in (lever.address.quantity.min, lever.address.quantity.max) or best == 0
            advice = "" if natural else " A wider range may do better."
            if not lever.is_range and len(lever.values) == 2 and not lever.address.quantity.integer:
                advice = " Only its two listed values were tried. A range is low:high, or a tuple."
            notes.append(f"The optimum is on the {bound} bound of {key}, {best:g}.{advice}")
    if flat.any():
        notes.append(f"{listing(keys[flat])} does not change the objective at this optimum, so its value is arbitrary.")
    for key, values, gains, best in zip(
        keys, result.slice_value.values, result.slice_objective.values, result.best.values, strict=True
    ):
        near = np.abs(np.arange(len(values)) - np.nanargmin(np.abs(values - best))) == 1
        if (
            policy.sign * value > 0
            and policy.sign > 0
            and np.sum(np.isfinite(values)) > 20
            and np.any(gains[near] < value / 2)
        ):
            notes.append(
                f"The optimum is next to a cliff: at {key} = {values[near][np.nanargmin(gains[near])]:.4g} the "
                "objective is under half of it."
            )
    return notes + _of_horizon(policy, result, options)


def _of_horizon(policy: Policy, result: xr.Dataset, options: Mapping[str, Any]) -> list[str]:
    """Say when the answer rests on where the run was cut off."""
    since, tail_from, until = policy.goal.span
    if rate := options["discount"]:
        left = np.exp(-(np.log1p(rate) if policy.trials.model.discrete else rate) * (until - since))
        return [
            f"Nothing after t = {until:g} counts, though the discount factor is still {left:.2g} there. Lengthen until."
        ] * bool(left > 0.01)
    if rate == 0 or policy.noisy or tail_from == since or "final" in policy.goal.objective.text:
        return []
    model, span = policy.trials.model, (since, tail_from + until - since, 2 * until - since)
    goal = Goal(model, policy.goal.objective.text, options["subject_to"], span, None)
    plan = replace(policy.trials.plan, until=span[2], tail_from=span[1], times=goal.times, record=goal.record)
    longer = Trials(model, policy.trials.addresses, plan, goal.reduce, goal.width, seed=0, workers=1)
    later = longer(result.best.values[None])[0, 0]
    value, gains, changes = float(result.objective), result.slice_objective.values, []
    least = 1e-4 * np.ptp(gains[np.isfinite(gains)])  # an objective near zero has no relative change
    if abs(later[0] - value) > max(0.05 * abs(value), least):
        changes.append(f"the objective is {later[0]:.4g}, not {value:.4g}")
    if result.feasible:
        broken = later[1::2] - later[2::2] < -0.01 * np.abs(later[1:]).reshape(-1, 2).max(axis=1)
        changes += [f"{each.text} is broken" for each, lost in zip(goal.constraints, broken, strict=True) if lost]
    return [f"This may not last: in a run twice as long {' and '.join(changes)}. Lengthen until, or the tail."] * bool(
        changes
    )
