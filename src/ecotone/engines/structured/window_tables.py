"""Check the [sizes] and [windows] tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing, suggestion
from ecotone.engines.structured import limits
from ecotone.engines.structured.biology import ACTOR, TARGET, Sizes, Window, WindowSum
from ecotone.engines.structured.reading import SIDES, Reading, listed
from ecotone.model.entries import Entries
from ecotone.model.expressions import Node
from ecotone.model.parser import canonical


def read_sizes(reading: Reading) -> Sizes | None:
    if "sizes" not in reading.top.table:
        if reading.windows:
            reading.top.fail('[windows] needs a [sizes] table, as in state = "l" and range = [5, 500].')
        return None
    entry = Entries(reading.top.table["sizes"], reading.source.at("sizes"), ("state", "range", "intervals"))
    state, intervals = canonical(entry.text("state")), entry.number("intervals", 96)
    if state not in reading.individual:
        entry.fail(f"state must name a state of individuals. {suggestion(state, reading.individual)}")
    if reading.windows and (lacking := [each for each in reading.lives if state not in reading.personal(each)]):
        entry.fail(f"with windows every population needs the state {state}, and {listing(lacking)} lacks it.")
    if intervals < 8 or intervals % 2:
        entry.fail("intervals must be an even number, 8 or more.")
    limits.SIZE_INTERVALS.check(intervals, entry.where)
    return Sizes(state, *_span(entry, "range"), int(intervals))


def read_window_sums(reading: Reading, sizes: Sizes | None) -> list[WindowSum]:
    found = []
    for name, entry in reading.windows.items():
        assert sizes is not None
        if not {"kernel", "table"} & set(entry.table) or not set(SIDES) & set(entry.table):
            entry.fail("a window needs a kernel or a table, and over_targets or over_actors.")
        text, allowed = entry.table.get("kernel", 1), {*reading.constants, ACTOR, TARGET}
        kernel, full = (
            reading.expression(each, entry.where, allowed) for each in (text, entry.table.get("full", text))
        )
        within = _span(entry, "within") if "within" in entry.table else (sizes.low, sizes.high)
        if within[1] <= sizes.low or within[0] >= sizes.high:
            entry.fail("within must overlap the range under [sizes].")
        window = Window(
            name, kernel, _table(entry), reading.constant(entry.table.get("rank", 0), entry.where), within, full
        )
        reading.lines.append(f"{name}(actor, target) = {entry.table.get('kernel', 'a table')}")
        for side in SIDES:
            for key, given in reading.side(entry, side).items():
                found.append(WindowSum(key, window, side == "over_targets", _weights(reading, key, given)))
                reading.lines.append(f"{key} = sum {side.replace('_', ' ')} of {name}*({given})")
    limits.WINDOW_SUMS.check(len(found), reading.source.name)
    return found


def _weights(reading: Reading, name: str, given: Any) -> dict[str, Node]:
    where = reading.source.at("windows", name)
    table = Entries(given if isinstance(given, Mapping) else dict.fromkeys(reading.lives, given), where, reading.lives)
    return {each: reading.expression(text, where, reading.personal(each)) for each, text in table.table.items()}


def _span(entry: Entries, key: str) -> tuple[float, float]:
    ends = [entry.as_number(key, end) for end in listed(entry.table.get(key, []))]
    if len(ends) != 2 or ends[0] >= ends[1]:
        entry.fail(f"{key} must be [low, high], with low below high.")
    return ends[0], ends[1]


def _table(entry: Entries) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    if "table" not in entry.table:
        return None
    keys = ("actors", "targets", "values")
    given = Entries(entry.table["table"], f"{entry.where}, table", keys).table
    try:
        actors, targets, values = (np.array(given[key], dtype=float) for key in keys)
        rising = all(each.ndim == 1 and len(each) > 1 and np.all(np.diff(each) > 0) for each in (actors, targets))
        if rising and values.shape == (len(actors), len(targets)) and np.isfinite(values).all():
            return actors, targets, values
    except (KeyError, TypeError, ValueError):
        pass
    wanted = "two or more rising sizes of actors and of targets, and a row of values for each actor"
    raise InputError(f"{entry.where}: a table needs {wanted}.")
