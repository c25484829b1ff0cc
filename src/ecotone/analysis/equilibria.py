"""Where does it settle, and is that stable?"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ecotone.analysis.continuation.labelling import add_spectra, leading, recorded_columns
from ecotone.analysis.continuation.remarks import frozen, remarks, totals
from ecotone.analysis.continuation.search import Root, Search, search
from ecotone.analysis.labelling import Labeller
from ecotone.analysis.phase_plane import add_phase_plane, chosen_plane
from ecotone.base.errors import notify
from ecotone.base.text import counted
from ecotone.io.recipe import make_recipe, stamp
from ecotone.model.base import Model
from ecotone.model.capabilities import ORBIT_STATISTICS, Settles, require
from ecotone.solving.family import Family
from ecotone.solving.guided import abundances, at_rest

_MOST_POPULATIONS = 10  # up to this many, every combination of them is tried


def equilibria(model: Model, *, plane: str | Sequence[str] | None = None) -> xr.Dataset:
    """Find a model's equilibria, the stable ones first, with their type and leading eigenvalues.

    With seasons they are the orbits that repeat each period, given by their state at its start. The attributes
    `continuum` and `may_be_incomplete` say so where the list cannot be the whole story.

    Args:
        plane: Two states, whose phase plane the result then holds for `plot`. A model with only one or two
            that change gets its own.
    """
    require(model, Settles, "equilibria")
    model = at_rest(model)
    with np.errstate(all="ignore"):
        family, values = Family(model), np.empty((1, 0))
        axes = chosen_plane(family, plane)
        found = search(family, values, _MOST_POPULATIONS)
        spectra = {id(root): family.spectrum(root.state, values[0]) for root in found.roots}
        types = {id(root): _type(family, root, spectra[id(root)]) for root in found.roots}
        roots = sorted(found.roots, key=lambda root: _rank(family, root, types[id(root)]))
        labeller = Labeller(model, list(model.recorded))
        row = [labeller.dimension("equilibrium", np.arange(len(roots)))]
        states = np.reshape([root.state for root in roots], (len(roots), family.n))
        _add_types(labeller, row, [types[id(root)] for root in roots], [family.unreachable(each) for each in states])
        labeller.add_recorded(row, _observed(family, states))
        rates = leading([spectra[id(root)] for root in roots], 30)
        add_spectra(labeller, row, np.exp(rates) if family.discrete else rates)
        doubts = _doubts(family, found)
        notes = [*remarks(family), *_continua(roots), *doubts, *add_phase_plane(labeller, family, axes, states)]
        notes += dict.fromkeys(note for state in states[:5] for note in family.problem.doubts(state, values[0]))
    for note in notes:
        notify(note)
    recipe = make_recipe("equilibria", model.recipe(), {"plane": plane and [family.problem.unknowns[i] for i in axes]})
    flags = {"continuum": bool(totals(family) or _continua(roots)), "may_be_incomplete": bool(doubts)}
    more = {
        "frozen": frozen(family),
        "starts": found.starts,
        "time_steps": int(family.discrete),
        "delays": int(family.lags(values[0]).any()),
        "seasons": int(bool(model.period) and not family.guided),
        **abundances(model),
    }
    return labeller.dataset(
        stamp("equilibria", recipe, row, notes) | {key: int(on) for key, on in flags.items()} | more
    )


def _observed(family: Family, states: np.ndarray) -> np.ndarray:
    record = list(family.model.recorded)
    if not len(states):
        return np.empty((0, sum(each.size for each in family.model.recorded.values())))
    summary = family.problem.summary(states, np.empty((1, 0)))
    return recorded_columns(family, record, summary[:, ORBIT_STATISTICS.index("final")])


def _type(family: Family, root: Root, rates: np.ndarray) -> str:
    if np.isnan(rates).any():
        return "undefined"
    margin = max(family.neutral(rates), 1e-6 * family.rate * root.singular)
    growing, dying = rates.real > margin, rates.real < -margin
    if root.continuum or not (growing.any() or dying.all()):
        return "unstable continuum" if growing.any() else "continuum" if root.continuum else "neutral"
    turning = bool(len(rates)) and abs(rates[0].imag) > margin and rates[0].imag != np.pi
    remembers = family.guided or (not family.discrete and len(family.lags(np.empty(0))))
    if dying.all() or not dying.any() or (turning and remembers):
        return f"{'stable' if dying.all() else 'unstable'} {'focus' if turning else 'node'}"
    return "saddle focus" if turning else "saddle"


def _rank(family: Family, root: Root, kind: str) -> tuple[object, ...]:
    present = np.count_nonzero(root.state * family.logged)
    return family.unreachable(root.state), not kind.startswith("stable"), -present, *root.state[:50].round(12).tolist()


def _add_types(labeller: Labeller, row: list[str], types: list[str], unreachable: list[bool]) -> None:
    labeller.add(
        "stable", row, np.array([each.startswith("stable") for each in types], dtype=bool), "whether it attracts"
    )
    labeller.add("type", row, np.array(types, dtype=object), "what small disturbances do")
    labeller.add(
        "feasible", row, ~np.array(unreachable, dtype=bool), "false if a state that stays positive is negative"
    )


def _continua(roots: list[Root]) -> list[str]:
    count = sum(root.continuum for root in roots)
    return (
        [f"The equilibria form a continuum. The list has {counted(count, 'point')} to stand for it."] if count else []
    )


def _doubts(family: Family, found: Search) -> list[str]:
    """Say why the list may be incomplete, if there is a sign of that."""
    rare = [root for root in found.roots if root.hits == 1 and not (root.continuum or family.unreachable(root.state))]
    if family.guided:
        return [] if found.roots else ["No equilibrium was found, not even of the environment by itself."]
    if family.sparse:
        cause = "a field has many unstable profiles, and patterns that no even start leads to. thresholds finds more"
    elif not found.thorough:
        cause = "there are too many combinations of absent populations to try them all"
    elif family.problem.costly:
        cause = f"each trial takes a whole period, so there were only {found.starts} starts"
    elif len(rare) > 1 and max(Counter((root.state == 0).tobytes() for root in found.roots).values()) > 2:
        cause = f"{len(rare)} of them were found from only one start each"
    elif not found.roots:
        cause = f"none of {found.starts:,} starts led to one"
    else:
        return []
    return [f"The list of equilibria may be incomplete: {cause}."]
