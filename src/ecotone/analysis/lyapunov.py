"""Is it chaotic? The rates at which nearby runs part or meet."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.chunks import ALONE
from ecotone.analysis.longrun.convoy import Convoy
from ecotone.analysis.longrun.exponents import Exponents, measure, method_for
from ecotone.analysis.longrun.layout import Layout, checked_times
from ecotone.analysis.options import solver_options, whole
from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.progress import Progress
from ecotone.base.text import counted
from ecotone.model.base import Model
from ecotone.model.capabilities import Runs, require


def lyapunov(
    model: Model,
    vary: Mapping[str, Any] | None = None,
    *,
    count: int | None = None,
    until: float | None = None,
    tail: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_step: float | None = None,
    solver: str = "auto",
) -> xr.Dataset:
    """Return the leading Lyapunov exponents, each with a standard error. A positive one means chaos.

    States that are extinct or never move are left out. With noise, the runs that are compared share it.
    Options that are not listed here are those of `sweep`.

    Args:
        count: How many exponents to find. By default one for each state, up to 4; with delays or in space, 2.
        until: The last time. By default it follows from how fast each run moves.
        tail: The length of time to measure. By default four fifths of `until`.
    """
    require(model, Runs, "lyapunov")
    times, tuning = checked_times(model, until, tail, 0.8), solver_options(model, rtol, atol, max_step, solver)
    if times and model.discrete and times[1] < 20:
        raise InputError(f"An exponent is an average over many steps, and {times[1]:g} are too few. Lengthen until.")
    count = None if count is None else whole("count", count, 1)
    layout = Layout(model, vary, replicates, seed)
    method = method_for(layout.convoy(np.zeros(1, dtype=int), tuning))
    count = count or min(method.dimension, 4 if method.matrices else 2)
    if count > method.dimension:
        raise InputError(f"{model.about.name} has at most {counted(method.dimension, 'exponent')}, not {count:,}.")
    values = 250 * (method.dimension + 1) ** 2 if method.matrices else (16 + 4 * count) * method.dimension
    limits.RESULT_VALUES.check(max(values, 3 * count * layout.size), "lyapunov", "Ask for fewer exponents or runs.")
    found = Exponents.blank(layout.size, count)

    def work(runs: np.ndarray, convoy: Convoy) -> None:
        for name, part in vars(measure(convoy, method, found.value.shape[1], times)).items():
            getattr(found, name)[runs] = part

    # The memory of a map is as long as the longest delay among the runs beside it.
    layout.each(work, tuning, ALONE if model.discrete and not method.matrices else values, workers, progress)
    options = {"count": count, "until": times and times[0], "tail": times and times[1], **tuning}
    return _labelled(layout, found, options | {"replicates": layout.design.recipe["replicates"]})


def _labelled(layout: Layout, found: Exponents, options: dict[str, Any]) -> xr.Dataset:
    (labeller, dims), unit = layout.labeller(()), layout.model.about.time_unit
    rows = [*dims, labeller.dimension("rank", 1 + np.arange(options["count"]))]
    labeller.add("exponent", rows, layout.gridded(found.value), "Lyapunov exponent", unit and f"1/{unit}")
    labeller.add("se", rows, layout.gridded(found.error), "its standard error", unit and f"1/{unit}")
    labeller.add("resolved", rows, layout.gridded(found.resolved.astype(np.int8)), "0 where the value is only a bound")
    labeller.add("measured", dims, layout.gridded(found.measured), "the length of time that was measured", unit)
    layout.add_status(labeller, dims)
    notes = layout.failures()
    if doubtful := int(np.sum(np.isfinite(found.value) & ~found.resolved)):
        notes.append(
            f"Not resolved: {counted(doubtful, 'exponent')}. Disturbances change too fast there to be measured, "
            "so the true value lies farther from zero."
        )
    if found.left_out.any():
        notes.append("States that are extinct or never move are left out, and have no exponent.")
    return layout.finish(labeller, "lyapunov", options, rows, notes)
