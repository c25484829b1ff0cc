"""Which policy is best? The inputs that maximise or minimise an objective, under constraints."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from ecotone.analysis.effort import is_costly
from ecotone.analysis.options import finite, fixed_seed, listed, solver_options, time_span, whole, worker_count
from ecotone.analysis.policies.goals import Goal
from ecotone.analysis.policies.labelling import labelled
from ecotone.analysis.policies.policy import Lever, Policy
from ecotone.analysis.sweep import checked_tail
from ecotone.analysis.trials import Trials
from ecotone.analysis.values import with_ranges
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.progress import Progress
from ecotone.io.recipe import make_recipe
from ecotone.model.base import Model
from ecotone.model.capabilities import Runs, require

_REPLICATES, _COSTLY_REPLICATES = 100, 4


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
    levers = [Lever.read(model, key, given) for key, given in vary.items()]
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
    policy = Policy(levers, goal, trials, 1 if maximize else -1, risk)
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
    return labelled(policy, make_recipe("optimize", model.recipe(), {**options, "risk": risk, "seed": seed, **tuning}))
