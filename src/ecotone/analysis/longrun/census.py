"""Group the fates of many starts into attractors, and test each attractor once."""

from dataclasses import dataclass, field

import numpy as np

from ecotone.analysis.longrun import kicks, totals
from ecotone.analysis.longrun.convoy import Convoy, groups, periods, sizes
from ecotone.analysis.longrun.exponents import measure, method_for
from ecotone.analysis.longrun.fates import CHANGING, Fate

ATTRACTING = ("equilibrium", "cycle", "torus", "chaos")
TYPES = (*ATTRACTING, "saddle", "unsettled", "diverged", "failed")


@dataclass
class Group:
    """Starts with one fate. The first of them stands for all."""

    fate: Fate
    runs: list[int] = field(default_factory=list)


class Census:
    """`starts` holds every run at its start."""

    def __init__(self, starts: Convoy, scale: np.ndarray, idle: np.ndarray) -> None:
        self.starts, self.model, self.scale, self.idle = starts, starts.model, scale, idle

    def take(self, fates: list[Fate]) -> list[Group]:
        """Return the attractors, those with the largest basin first, and then the other fates."""
        found = self._grouped(fates)
        for kinds, test in (
            (("equilibrium", "cycle", "irregular"), self._test_boundaries),
            (("cycle",), self._test_cycles),
            (("irregular",), self._test_irregular),
        ):
            times = np.array([group.fate.now for group in found])
            for _, places in groups(times, np.array([group.fate.type in kinds for group in found])):
                test([found[place] for place in places])
        return sorted(self._merged(found), key=lambda group: (group.fate.type not in ATTRACTING, -len(group.runs)))

    def resumed(self, found: list[Group]) -> Convoy:
        """Return the first run of each group where it ended, which must be at the same time for all."""
        convoy = self.starts.fork(np.array([group.runs[0] for group in found]))
        convoy.begun, convoy.now = True, found[0].fate.now
        convoy.memory = np.array([group.fate.memory for group in found])
        return convoy

    def _grouped(self, fates: list[Fate]) -> list[Group]:
        found: list[Group] = []
        left = np.arange(len(fates))
        kinds, signatures = np.array([fate.type for fate in fates]), np.array([fate.signature for fate in fates])
        remarks = np.array([fate.remark if fate.type == "unsettled" else "" for fate in fates])
        while len(left):
            first = fates[left[0]]
            same = (kinds[left] == first.type) & (remarks[left] == remarks[left[0]])
            if first.type not in ("unsettled", "diverged", "failed"):
                same &= self._alike(first, signatures[left])
            same[0] = True
            found.append(Group(first, left[same].tolist()))
            left = left[~same]
        return found

    def _alike(self, fate: Fate, signatures: np.ndarray) -> np.ndarray:
        own, near = fate.signature, 10 * kicks.tolerance(self.starts)
        allowed = near * np.maximum(sizes(self.model, own).max(axis=0), 1e-3 * self.scale)
        if fate.type != "irregular":
            return np.all(np.abs(signatures - own)[:, :2] <= allowed, axis=(1, 2))
        # Rare excursions make the extremes of chaos less certain than its mean.
        allowed = allowed + np.array([0.25, 0.25, 0.1])[:, None] * sizes(self.model, own[1] - own[0])
        return np.all(np.abs(signatures - own) <= allowed, axis=(1, 2))

    def _absent(self, found: list[Group], convoy: Convoy) -> np.ndarray:
        """Mark the values that are zero only because they started so."""
        empty = sizes(self.model, np.array([group.fate.signature[:2] for group in found])).max(axis=1) == 0
        unborn = sizes(self.model, convoy.batch.columns(self.model.states.values())) == 0
        return empty & unborn & ~(convoy.extinct | self.idle)

    def _test_boundaries(self, found: list[Group]) -> None:
        """Runs that started on a boundary may end on what is an attractor only within it."""
        convoy = self.resumed(found)
        absent = self._absent(found, convoy)
        places = np.flatnonzero(absent.any(axis=1))
        for place in places[kicks.invaded(convoy.fork(places), absent[places], self.scale)] if len(places) else ():
            fate = found[place].fate
            fate.type, fate.exponent, fate.neutral = "saddle", np.nan, False
            fate.remark = "It started on a boundary and stayed there, but what is absent would invade."

    def _test_cycles(self, found: list[Group]) -> None:
        convoy = self.resumed(found)
        free = ~(self._absent(found, convoy) | convoy.extinct | self.idle)
        verdicts = kicks.kicked(convoy, np.array([group.fate.period for group in found]), free, self.scale)
        for group, verdict in zip(found, verdicts, strict=True):
            group.fate.neutral = verdict == kicks.STAYS
            if verdict == kicks.LEAVES:
                group.fate.type, group.fate.remark = "saddle", "It is a cycle that a small disturbance leaves."

    def _test_irregular(self, found: list[Group]) -> None:
        convoy = self.resumed(found)
        method = method_for(convoy)
        # The direction of an unforced flow has a zero exponent of its own, so a torus needs a second.
        zeros = 1 if self.model.discrete or np.isfinite(periods(self.model, convoy.batch)[0]) else 2
        zeros += len(convoy.laws)  # and each conserved total has one
        exponents = measure(convoy, method, min(zeros, method.dimension), None, least=convoy.now)
        for place, fate in enumerate(group.fate for group in found):
            value, span = exponents.value[place], exponents.measured[place]
            margin = np.maximum(3 * exponents.error[place], 15 / max(span, 1e-300))
            fate.exponent = float(value[0])
            if value[0] > margin[0]:
                fate.type, fate.remark = "chaos", ""
            elif np.sum(np.abs(value) <= margin) == zeros and fate.drift < 0.01 and not fate.remark:
                fate.type = "torus"
            else:
                long = " It is not chaotic, and may be near a cycle whose period is too long to be seen."
                fate.type, fate.remark = "unsettled", fate.remark or CHANGING + long

    def _merged(self, found: list[Group]) -> list[Group]:
        """Join the members of each continuum, and the runs that are unsettled for one reason."""
        joined: dict[object, Group] = {}
        across = self._across_totals(found)
        for place, group in enumerate(found):
            fate = group.fate
            key = (fate.type, fate.remark) if fate.neutral or fate.type == "unsettled" else across.get(place, place)
            if key in joined and place in across:
                joined[key].fate.neutral = True
            joined.setdefault(key, Group(fate)).runs.extend(group.runs)
        return list(joined.values())

    def _across_totals(self, found: list[Group]) -> dict[int, object]:
        """Give one key to the groups that differ through the totals of their starts: a continuum across those.

        They are of one type and have the same values present. Two that share their totals are never joined.
        """
        laws, starts, keys = self.starts.laws, self.starts.state, dict[int, object]()
        if not len(laws) or totals.agree(laws, starts, starts[:1]).all():
            return keys
        kinds: dict[object, list[int]] = {}
        for place, fate in enumerate(group.fate for group in found):
            if fate.type in (*ATTRACTING, "saddle") and not fate.neutral:
                present = np.abs(fate.signature).max(axis=0) > 1e-6 * self.scale
                kinds.setdefault((fate.type, fate.remark, present.tobytes()), []).append(place)
        for kind, places in kinds.items():
            firsts = starts[[found[place].runs[0] for place in places]]
            if all(totals.agree(laws, firsts, first).sum() == 1 for first in firsts):
                keys |= dict.fromkeys(places, kind)
        return keys
