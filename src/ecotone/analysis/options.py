"""Options that mean the same in every verb, checked in one place."""

import math
import secrets
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from ecotone.analysis.workers import Pool, cores, is_executor
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import lookup, quoted, split_names, suggestion
from ecotone.model.base import Model
from ecotone.model.capabilities import SOLVERS
from ecotone.model.parser import canonical


def finite(name: str, value: Any, *, above: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {quoted(value)}.")
    if float(value) <= above:
        raise InputError(f"{name} must be above {above:g}, not {float(value):g}.")
    return float(value)


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {quoted(value)}.")
    return int(value)


def check_level(level: Any) -> float:
    if not 0 < finite("level", level) < 1:
        raise InputError(f"level must lie between 0 and 1, as 0.95 does, and {level:g} does not.")
    return float(level)


def listed(given: Any, commas: bool = False) -> list[str]:
    """Read none, one or several items as a list of texts. With `commas`, one text may hold several."""
    if isinstance(given, str):
        return split_names(given) if commas else [given]
    return [] if given is None else [str(each) for each in (given if isinstance(given, Iterable) else [given])]


def time_span(model: Model, since: Any, until: Any) -> tuple[float, float]:
    """Check the first and last time. Without `until`, a run lasts as long as the model suggests."""
    since = model.about.since if since is None else finite("since", since)
    until = since + model.about.until if until is None else finite("until", until, above=since)
    if until - since < 1e-9 * abs(until):
        raise InputError("since and until are too close together to be told apart.")
    if model.discrete:
        if since % 1 or until % 1:
            raise InputError(f"{model.about.name} moves in whole steps, so since and until must be whole numbers.")
        limits.MAP_STEPS.check(until - since, "until")
    return since, until


def solver_options(model: Model, rtol: Any, atol: Any, max_step: Any, solver: str) -> dict[str, Any]:
    rtol = model.rtol if rtol is None else finite("rtol", rtol)
    if not 1e-14 <= rtol <= 0.1:
        raise InputError(f"rtol must lie between 1e-14 and 0.1, not {rtol:g}.")
    if finite("atol", atol) < 0:
        raise InputError("atol must be 0 or more.")
    if model.discrete and (rtol, atol, max_step, solver) != (model.rtol, 0, None, "auto"):
        raise InputError(f"{model.about.name} moves in whole steps, so it has no solver to adjust.")
    return {
        "rtol": rtol,
        "atol": float(atol),
        "max_step": None if max_step is None else finite("max_step", max_step, above=0),
        "solver": lookup(str(solver), SOLVERS, "solver"),
    }


def chosen_outputs(model: Model, outputs: str | Sequence[str] | None, spatial: bool = True) -> tuple[str, ...]:
    """Check the names of the states and outputs to record. None means all, or all that are not `spatial`."""
    known = model.recorded
    if outputs is None and not spatial:
        outputs = [name for name, quantity in known.items() if not quantity.spatial] or None
    names = [canonical(name) for name in listed(known if outputs is None else outputs, commas=True)]
    for name in names or [""]:
        if name not in known:
            raise InputError(f"{model.about.name} has no state or output {quoted(name)}. {suggestion(name, known)}")
    return tuple(dict.fromkeys(names))


def watched(model: Model) -> tuple[str, ...]:
    """Return the quantities that show what a run is doing: the states, or in space the outputs that sum it up."""
    single = [name for name, quantity in model.recorded.items() if not quantity.spatial]
    return tuple([name for name in single if name in model.states] or single)


def width_of(model: Model, names: Iterable[str]) -> int:
    """Count the columns of some recorded quantities."""
    known = model.recorded
    return sum(known[name].size for name in names)


def chosen_seed(seed: Any) -> int:
    """Check a seed, or make one up. The recipe records it either way."""
    return secrets.randbits(31) if seed is None else whole("seed", seed, 0)


def fixed_seed(seed: Any) -> int:
    """Check the seed of a search or a study, which gives the same answer each time unless it gets another."""
    return whole("seed", 0 if seed is None else seed, 0)


def worker_count(workers: Any) -> int:
    """Return a number of threads, which for an executor is also a `Pool`."""
    if workers is None or isinstance(workers, Pool):
        return workers or cores()
    if is_executor(workers):
        return Pool(workers)
    limits.WORKERS.check(whole("workers", workers, 1), "workers")
    return int(workers)
