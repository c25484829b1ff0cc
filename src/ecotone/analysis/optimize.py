"""Which policy is best? The inputs that maximise or minimise an objective, under constraints."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.effort import is_costly, is_printed
from ecotone.analysis.labelling import attributes
from ecotone.analysis.options import finite, fixed_seed, listed, solver_options, time_span, whole, worker_count
from ecotone.analysis.policies.goals import Goal
from ecotone.analysis.policies.search import Judged, Search
from ecotone.analysis.sweep import checked_tail
from ecotone.analysis.trials import Trials
from ecotone.analysis.values import grid_values, is_bare_range, with_ranges
from ecotone.base import limits
from ecotone.base.errors import ComputationError, InputError, notify
from ecotone.base.progress import Progress
from ecotone.base.text import counted, listing
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Address, Model
from ecotone.model.capabilities import Runs, require

_REPLICATES, _COSTLY_REPLICATES = 100, 4


@dataclass(frozen=True)
class _Lever:
    """An input to choose: any value between two ends, or one of a list."""

    address: Address
    values: np.ndarray
    is_range: bool

    @classmethod
    def read(cls, model: Model, key: str, given: Any) -> "_Lever":
        address = model.address(key)
        values = grid_values(address, given)
        if address.quantity.choices or not is_bare_range(given):
            return cls(address, values if address.quantity.choices else np.sort(values), False)
        if address.quantity.integer:
            limits.STARTS.check(np.ptp(values), key)
            return cls(address, np.arange(values.min(), values.max() + 1), False)
        return cls(address, np.array([values.min(), values.max()]), True)

    def at(self, shares: np.ndarray) -> np.ndarray:
        if self.is_range:
            return (1 - shares) * self.values[0] + shares * self.values[1]
        return self.values[np.minimum((shares * len(self.values)).astype(int), len(self.values) - 1)]

    def share_of(self, model: Model) -> float:
        value = np.ravel(model.batch().values[self.address.quantity.name])[self.address.index or 0]
        return float(np.interp(value, self.values, np.linspace(0, 1, len(self.values))))


def optimize(
    model: Model,
    vary: Mapping[str, Any],
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    subject_to: str | Sequence[str] = (),
    discount: float | None = None,
    until: float | None = None,
    since: float | None = None,
    tail: float | None = None,
    replicates: int | None = None,
    risk: float = 0.05,
    seed: int | None = None,
    workers: Any = None,
    progress: Progress = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_step: float | None = None,
    solver: str = "auto",
) -> xr.Dataset:
    """Find the best values of some inputs. The result is itself a model, which every verb takes.

    Args:
        vary: For each input a range, (low, high) or "low:high", or the values to choose from, as in `sweep`.
        maximize, minimize: An output, or a formula of outputs and parameters. Its mean over the tail counts.
            It may use the tail's statistics, as in "mean(catch) - sd(catch)" or "final(B)".
        subject_to: Constraints such as "B >= 5000", which must hold throughout the tail, or "mean(B) >= 5000".
        discount: A rate per unit of time. The objective is then the present value over the whole run.
        tail: The length of time, at the end of a run, that counts. With a discount, by default the whole run.
        replicates: How many runs of a model with noise to average (default 100, or 4 for individuals and
            lattices). Every policy gets the same noise.
        risk: The share of those runs in which a constraint may be broken.
        seed: Of the search and the noise. By default 0.
    """
    require(model, Runs, "optimize")
    if (maximize is None) == (minimize is None):
        raise InputError("Name one objective, with either maximize or minimize.")
    if not isinstance(vary := with_ranges(model, vary), Mapping) or not vary:
        raise InputError('Name the inputs to choose, as in vary={"H": (0, 1)} or --vary H=0:1.')
    limits.FREE.check(len(vary), "vary")
    levers = [_Lever.read(model, key, given) for key, given in vary.items()]
    if len({each.address.key for each in levers}) < len(levers):
        raise InputError("vary names one input twice.")
    since, until = time_span(model, since, until)
    if discount is not None and finite("discount", discount) < 0:
        raise InputError("discount must be 0 or more.")
    if not 0 <= finite("risk", risk) < 1:
        raise InputError(f"risk is a share, at least 0 and below 1, and {risk:g} is not.")
    tail = until - since if tail is None and discount is not None else checked_tail(model, until - since, tail)
    usual = _COSTLY_REPLICATES if is_costly(model) else _REPLICATES
    count = usual if replicates is None else whole("replicates", replicates, 1)
    limits.STARTS.check(count, "replicates")
    seed, tuning = fixed_seed(seed), solver_options(model, rtol, atol, max_step, solver)
    goal = Goal(model, str(maximize or minimize), listed(subject_to), (since, until - tail, until), discount)
    addresses = [each.address for each in levers]
    trials = Trials(
        model, addresses, goal.plan(tuning), goal.reduce, goal.width, seed=seed, workers=worker_count(workers)
    )
    policy = _Policy(levers, goal, trials, 1 if maximize else -1, risk)
    policy.find(count, seed, progress)
    spans = {
        each.address.key: ":".join(map(repr, each.values.tolist()))
        if each.is_range
        else each.address.quantity.plain(each.values)
        for each in levers
    }
    options: dict[str, Any] = {"vary": spans, "maximize": maximize, "minimize": minimize}
    options["subject_to"] = listed(subject_to)
    options |= {"discount": discount, "until": until, "since": since, "tail": tail, "replicates": count}
    return policy.labelled(make_recipe("optimize", model.recipe(), {**options, "risk": risk, "seed": seed, **tuning}))


class _Policy:
    def __init__(self, levers: list[_Lever], goal: Goal, trials: Trials, sign: int, risk: float) -> None:
        self.levers, self.goal, self.trials, self.sign, self.risk = levers, goal, trials, sign, risk
        self._sizes: np.ndarray | None = None  # of the constraints' sides

    def _inputs(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack([lever.at(shares) for lever, shares in zip(self.levers, points.T, strict=True)])

    def _tightest(self, runs: np.ndarray) -> np.ndarray:
        """Return (side, point, constraint) in the worst run that the risk does not excuse."""
        larger, smaller = runs[:, :, 1::2], runs[:, :, 2::2]
        worst = np.argsort(larger - smaller, axis=1)[:, [int(self.risk * runs.shape[1] + 1e-9)]]
        return np.array([np.take_along_axis(side, worst, axis=1)[:, 0] for side in (larger, smaller)])

    def _judge(self, points: np.ndarray) -> Judged:
        runs = self.trials(self._inputs(points))
        sides = self._tightest(runs)
        if self._sizes is None:
            self._sizes = np.nan_to_num(np.abs(sides), posinf=0).mean(axis=(0, 1)) + 1e-300
        return Judged(self.sign * runs[:, :, 0].mean(axis=1), (sides[0] - sides[1]) / self._sizes)

    def find(self, replicates: int, seed: int, progress: Progress) -> None:
        trials, start = self.trials, np.array([each.share_of(self.trials.model) for each in self.levers])
        trials.check(self._inputs(start[None])[0])
        self.noisy = trials.is_noisy(self._inputs(np.array([start, np.full(len(start), 0.4)])))
        trials.replicates, trials.progress = np.arange(replicates if self.noisy else 1), progress
        counts = [0 if each.is_range else len(each.values) for each in self.levers]
        self.search = search = Search(self._judge, counts, seed, self.noisy, is_costly(trials.model))
        advice = f"Short lists of values{', fewer replicates' * self.noisy} or a shorter run are quicker."
        if is_printed(progress):
            trials.forecast(self._inputs(start[None])[0], search.likely_points, advice)
        search.run(start)
        if np.isinf(search.rank[0]):
            reason = trials.reason or "The objective is not a finite number."
            raise ComputationError(f"{trials.model.about.name} failed under every policy that was tried. {reason}")

    def _slices(self, best: np.ndarray) -> np.ndarray:
        """Return the value, the objective and whether all constraints hold, along each input through the optimum."""
        lines = []
        for axis, lever in enumerate(self.levers):
            ticks = self.search.ticks(axis)
            ticks = np.union1d(ticks[:: -(-len(ticks) // 200)], best[axis])
            gain, margins = self.search.look(self.search.line(axis, ticks, best))
            lines.append(np.array([lever.at(ticks), self.sign * gain, (margins >= 0).all(axis=1)]))
        width = max(line.shape[1] for line in lines)
        return np.stack(
            [np.pad(line, [(0, 0), (0, width - line.shape[1])], constant_values=np.nan) for line in lines], axis=1
        )

    def labelled(self, recipe: dict[str, Any]) -> xr.Dataset:
        best, trials, goal = self.search.best, self.trials, self.goal
        x, slices, margins = self._inputs(best[None])[0], self._slices(best), self.search.look(best[None]).margins[0]
        tried, failures = trials.runs, trials.failures
        trials.notes.clear()
        # The noise that chose the policy flatters it, so it is measured on other noise.
        trials.replicates = trials.replicates + len(trials.replicates) * self.noisy
        runs = trials(x[None])
        keys, quantities = [each.address.key for each in self.levers], [each.address.quantity for each in self.levers]
        plain = [quantity.plain(np.array(value)) for quantity, value in zip(quantities, x, strict=True)]
        flat = np.fmax.reduce(slices[1], axis=1) - np.fmin.reduce(slices[1], axis=1) <= 1e-12 * np.fmax.reduce(
            np.abs(slices[1]), axis=1
        )
        ends = [
            ""
            if each.address.quantity.choices or len(each.values) < 2 or idle
            else {each.values[0]: "lower", each.values[-1]: "upper"}.get(value, "")
            for each, value, idle in zip(self.levers, x, flat, strict=True)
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
            "slack": ("constraint", np.subtract(*self._tightest(runs))[0], "by how much it is met"),
            "binding": ("constraint", margins < (2e-2 if self.noisy else 1e-4), "whether it holds the optimum back"),
            "broken": (
                "constraint",
                (runs[0, :, 1::2] < runs[0, :, 2::2]).mean(axis=0),
                "share of the runs that break it",
            ),
        }
        variables: dict[str, Any] = {
            name: (dims, values, attributes(name, doc)) for name, (dims, values, doc) in described.items()
        }
        for name, values in zip(("slice_value", "slice_objective", "slice_feasible"), slices, strict=True):
            variables[name] = (("parameter", "point"), values, attributes("series"))
        texts = np.array([each.text for each in goal.constraints], dtype=str)
        result = xr.Dataset(variables, {"parameter": np.array(keys, dtype=object), "constraint": texts})
        notes = self._remarks(result, recipe["options"], flat) + sorted(trials.notes)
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

    def _remarks(self, result: xr.Dataset, options: Mapping[str, Any], flat: np.ndarray) -> list[str]:
        keys, value, notes = result.parameter.values, float(result.objective), []
        if not result.feasible:
            notes.append("No policy was found that meets the constraints. This one comes nearest.")
        for key, lever, bound, best in zip(keys, self.levers, result.bound.values, result.best.values, strict=True):
            if bound:
                natural = best in (lever.address.quantity.min, lever.address.quantity.max) or best == 0
                advice = "" if natural else " A wider range may do better."
                if not lever.is_range and len(lever.values) == 2 and not lever.address.quantity.integer:
                    advice = " Only its two listed values were tried. A range is low:high, or a tuple."
                notes.append(f"The optimum is on the {bound} bound of {key}, {best:g}.{advice}")
        if flat.any():
            notes.append(
                f"{listing(keys[flat])} does not change the objective at this optimum, so its value is arbitrary."
            )
        for key, values, gains, best in zip(
            keys, result.slice_value.values, result.slice_objective.values, result.best.values, strict=True
        ):
            near = np.abs(np.arange(len(values)) - np.nanargmin(np.abs(values - best))) == 1
            if (
                self.sign * value > 0
                and self.sign > 0
                and np.sum(np.isfinite(values)) > 20
                and np.any(gains[near] < value / 2)
            ):
                notes.append(
                    f"The optimum is next to a cliff: at {key} = {values[near][np.nanargmin(gains[near])]:.4g} the "
                    "objective is under half of it."
                )
        return notes + self._of_horizon(result, options)

    def _of_horizon(self, result: xr.Dataset, options: Mapping[str, Any]) -> list[str]:
        """Say when the answer rests on where the run was cut off."""
        since, tail_from, until = self.goal.span
        if rate := options["discount"]:
            left = np.exp(-(np.log1p(rate) if self.trials.model.discrete else rate) * (until - since))
            return [
                f"Nothing after t = {until:g} counts, though the discount factor is still {left:.2g} there. Lengthen "
                "until."
            ] * bool(left > 0.01)
        if rate == 0 or self.noisy or tail_from == since or "final" in self.goal.objective.text:
            return []
        model, span = self.trials.model, (since, tail_from + until - since, 2 * until - since)
        goal = Goal(model, self.goal.objective.text, options["subject_to"], span, None)
        plan = replace(self.trials.plan, until=span[2], tail_from=span[1], times=goal.times, record=goal.record)
        longer = Trials(model, self.trials.addresses, plan, goal.reduce, goal.width, seed=0, workers=1)
        later = longer(result.best.values[None])[0, 0]
        value, gains, changes = float(result.objective), result.slice_objective.values, []
        least = 1e-4 * np.ptp(gains[np.isfinite(gains)])  # an objective near zero has no relative change
        if abs(later[0] - value) > max(0.05 * abs(value), least):
            changes.append(f"the objective is {later[0]:.4g}, not {value:.4g}")
        if result.feasible:
            broken = later[1::2] - later[2::2] < -0.01 * np.abs(later[1:]).reshape(-1, 2).max(axis=1)
            changes += [f"{each.text} is broken" for each, lost in zip(goal.constraints, broken, strict=True) if lost]
        return [
            f"This may not last: in a run twice as long {' and '.join(changes)}. Lengthen until, or the tail."
        ] * bool(changes)
