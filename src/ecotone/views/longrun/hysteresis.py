"""The account of a sweep up and down: its jumps and its loop."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.base.text import counted
from ecotone.io.results import to_table
from ecotone.views.kinds import View
from ecotone.views.longrun.parts import inputs, needed, options, replicates, slices, spread, stepped, table_of
from ecotone.views.numbers import shown

_MOST_CASES = 8
_WORDS = {
    "closed": "there is a loop",
    "open": "the loop does not close: only one leg jumps within the range",
    "lag": "the legs differ, but neither jumps; the state may only lag or wander, so try a longer dwell",
    "none": "there is no loop: the way back retraces the way there",
    "": "the run failed",
}


def _table(result: xr.Dataset) -> pd.DataFrame:
    names = [needed(result, role).name for role in ("loop", "jump_at", "loop_width", "jump_size")]
    return table_of(result, names, [str(dim) for dim in needed(result, "loop").dims])


def _verdict(case: xr.Dataset) -> str:
    kinds, counts = np.unique(needed(case, "loop").values.astype(str), return_counts=True)
    kind, at, size = kinds[counts.argmax()], needed(case, "jump_at"), needed(case, "jump_size")
    words = _WORDS[kind]
    if kind == "closed":
        words += f", {spread(needed(case, 'loop_width').where(needed(case, 'loop') == kind))} wide"
    words += f" ({counts.max()} of {counts.sum()} runs)." if replicates(case) else "."
    direction = needed(case, "direction")
    for way in np.atleast_1d(direction.values).tolist():
        where, change = (each.where(direction == way).values for each in (at, size))
        if np.isfinite(where).any():
            words += f" Going {way}, it jumps by {spread(change)} at {stepped(case)} = {spread(where)}."
    return words


def _findings(result: xr.Dataset) -> list[str]:
    cases, given = slices(result, inputs(result)[1:]), options(result)
    verdicts = [(name, _verdict(case)) for name, case in cases] if len(cases) <= _MOST_CASES else []
    clinging = "One leg may also have clung to a state that had turned unstable, as runs without noise do."
    return [
        *(f"With {name}, {words}" if name else words[0].upper() + words[1:] for name, words in verdicts),
        *[clinging] * bool(needed(result, "loop").isin(["open", "lag"]).any()),
        f"Measured on the {result.attrs['judged_stat']} of {result.attrs['judged']} over the last "
        f"{shown(given['tail'])} of each dwell, at {counted(result.sizes[stepped(result)], 'value')} each way. "
        "A jump is placed at the first value after it.",
        f"This is a swept loop, which depends on the dwell time of {shown(given['dwell'])}, and not a steady-state "
        "loop. thresholds gives that.",
    ]


def _data(result: xr.Dataset) -> dict[str, Any]:
    judged = {"quantity": result.attrs["judged"], "stat": result.attrs["judged_stat"]}
    return {"loops": _table(result), "measured_on": judged, "steps": to_table(result)}


VIEW = View(
    "Hysteresis",
    "Each leg of the sweep, with arrows at its jumps. A band shows the range in the tail of each step.",
    "longrun.hysteresis_figure:draw_hysteresis",
    _table,
    _findings,
    _data,
)
