"""Where does it tip? The whole bifurcation diagram over one or two inputs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecotone.analysis.continuation import births
from ecotone.analysis.continuation.branches import MOST_POPULATIONS, Explorer
from ecotone.analysis.continuation.collocation import Cycles
from ecotone.analysis.continuation.diagram import Diagram
from ecotone.analysis.continuation.labelling import labelled
from ecotone.analysis.continuation.orbits import MOST_UNKNOWNS, CycleExplorer
from ecotone.analysis.continuation.planes import explore_plane
from ecotone.analysis.continuation.remarks import remarks
from ecotone.analysis.continuation.search import search
from ecotone.analysis.options import chosen_outputs
from ecotone.analysis.values import grid_values, with_ranges
from ecotone.base import limits
from ecotone.base.errors import ComputationError, InputError, notify
from ecotone.base.progress import Meter, Progress
from ecotone.base.text import listing
from ecotone.io.recipe import make_recipe
from ecotone.model.base import Address, Model
from ecotone.model.capabilities import ORBIT_STATISTICS, Settles, require
from ecotone.solving.family import Family
from ecotone.solving.following import Sample
from ecotone.solving.guided import at_rest

# Where in the range to search: places that no one would choose, so that none is itself a special point.
_SEARCHED = np.array([0.0043, 0.1459, 0.3249, 0.4721, 0.6180, 0.8090, 0.9931])


def thresholds(
    model: Model,
    vary: Mapping[str, Any],
    *,
    cycles: bool = True,
    outputs: str | Sequence[str] | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Follow every equilibrium and cycle over one input's range, or every special point over two.

    The result has a row for each `sample` of each `branch`. Special points are the rows that have a `kind`.

    Args:
        vary: For each input its range, as (low, high) or "low:high". With one input, every branch has a sample
            at the model's own value, and at each value of a list or of "low:high:count".
        cycles: Whether to follow cycles too.
        outputs: The states and outputs to keep. By default all.

    Raises:
        ComputationError: If nothing at all is found.
    """
    require(model, Settles, "thresholds")
    model = at_rest(model)
    grids, record = _grids(model, with_ranges(model, vary)), chosen_outputs(model, outputs)
    addresses = [address for address, _ in grids]
    with np.errstate(all="ignore"), Meter(0, progress, "starting points") as meter:
        family = Family(model, addresses, [(values[0], values[-1]) for _, values in grids])
        own = family.places(np.array([_own_value(model, address) for address in addresses]))
        if len(grids) == 1:
            diagram = Diagram(family, meter, np.unique(np.append(own, family.places(grids[0][1][1:-1, None]))))
            selective = _explore_line(diagram, own[0], cycles)
        else:
            diagram = Diagram(family, meter)
            selective = explore_plane(diagram, own)
        meter.add(meter.total - meter.done)
        if len(grids) == 1 and not diagram.branches:
            raise ComputationError(
                " ".join([f"{model.about.name}: no branch was found in that range.", *diagram.notes])
            )
        options = {"vary": {address.key: values.tolist() for address, values in grids}, "cycles": bool(cycles)}
        recipe = make_recipe("thresholds", model.recipe(), options | {"outputs": record})
        result = labelled(diagram, record, recipe, [*remarks(family), *_doubts(diagram, selective), *diagram.notes])
    for note in result.attrs["notes"].splitlines():
        notify(note)
    return result


def _grids(model: Model, vary: Any) -> list[tuple[Address, np.ndarray]]:
    """Return each input with its sorted values: the two ends, and any that were asked for between them."""
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise InputError("thresholds needs one or two inputs to vary, each with its range, as in K=0.5:10.")
    grids = []
    for key, given in vary.items():
        address = model.address(key)
        if address.quantity.choices or address.quantity.integer:
            raise InputError(f"{address.key} takes separate values, so it cannot be followed. Sweep it instead.")
        values = np.sort(grid_values(address, given))
        if len(values) < 2 or values[-1] - values[0] < 1e-9 * np.abs(values).max():
            raise InputError(f"{address.key} needs a range, as in {address.key}=low:high.")
        ends_only = (isinstance(given, tuple) and len(given) == 2) or (isinstance(given, str) and given.count(":") == 1)
        limits.MARKS.check(len(values), address.key)
        address.quantity.notify_unusual(values)
        grids.append((address, values[[0, -1]] if ends_only else values))
    if len({address.key for address, _ in grids}) < len(grids):
        raise InputError(f"{grids[0][0].key} is varied twice.")
    for corner in np.ndindex((2,) * len(grids)):  # what follows from them must be valid too
        model.batch([(address, values[[-end]]) for (address, values), end in zip(grids, corner, strict=True)])
    return grids


def _own_value(model: Model, address: Address) -> float:
    values = np.ravel(model.batch().values[address.quantity.name][0])
    return float(values[address.index or 0]) if address.index is not None or np.ptp(values) == 0 else np.nan


def _explore_line(diagram: Diagram, own: float, cycles: bool) -> bool:
    """Fill the diagram of one input. Return whether only the more stable branches were followed."""
    family = diagram.family
    places = np.append(own + 1e-4 * np.sqrt(2), _SEARCHED[1::2] if family.problem.costly else _SEARCHED)
    places = places[(places > 0) & (places < 1), None]
    found = search(family, family.values(places), MOST_POPULATIONS)
    Explorer(diagram, 0, not found.thorough).explore(found.roots, places)
    if cycles and family.dynamics and not family.sparse and family.n <= MOST_UNKNOWNS:
        CycleExplorer(diagram, not found.thorough).explore(births.simulated(family, found.roots, places))
    elif cycles and family.guided and any(point.omega > 0 for point in diagram.points):
        diagram.note(
            "Cycles of a structured population are not followed. The verbs sweep and hysteresis simulate them."
        )
    elif cycles and any(point.omega > 0 for point in diagram.points):
        diagram.note("Cycles are not followed in a model of this size. The verbs attractors and orbits simulate them.")
    return not found.thorough


def _lowest(sample: Sample, count: int) -> np.ndarray:
    """Return an equilibrium, or the trough of each state on a cycle."""
    if isinstance(sample.curve, Cycles):
        return sample.curve.summary(sample.z)[ORBIT_STATISTICS.index("min"), :count]
    return sample.curve.state(sample.z)


def _out_of_reach(diagram: Diagram) -> list[str]:
    """Point out stable branches that are kept although a state that stays positive is negative all along them."""
    family, negative = diagram.family, np.zeros(diagram.family.n, dtype=bool)
    for branch in (each for each in diagram.branches if each.kind == "equilibrium" and not family.sparse):
        stable = [each.curve.state(each.z) for each in branch.samples if each.stable]
        if stable and all(map(family.unreachable, stable)):
            negative |= family.signed & (stable[0] < 0)
    if not negative.any():
        return []
    return [
        f"A stable branch is negative in {listing(np.array(family.problem.unknowns)[negative])}, so no run from the "
        "start reaches it. Give that state min = 0 to leave it out."
    ]


def _doubts(diagram: Diagram, selective: bool) -> list[str]:
    family = diagram.family
    notes = []
    if selective and not family.sparse:
        notes.append(
            "There are too many combinations of populations to follow them all. The diagram has the equilibria that "
            "runs end at and the branches that exchange stability with those, so it may be incomplete."
        )
    notes += _out_of_reach(diagram)
    samples = [each for branch in diagram.branches for each in branch.samples[:: max(1, len(branch.samples) // 6)]]
    doubts = [family.problem.doubts(_lowest(each, family.n), each.curve.value(each.z)) for each in samples]
    worst = max(doubts, key=lambda found: (len(found), len("".join(found)), found), default=[])
    if family.guided and worst:  # what a life history remarks on holds at one place, not over the whole range
        sample = samples[doubts.index(worst)]
        value = zip(family.varied, sample.curve.value(sample.z), strict=True)
        place = listing(f"{address.key} = {number:.6g}" for address, number in value)
        worst = [f"At {place}: {note}" for note in worst]
    return notes + worst
