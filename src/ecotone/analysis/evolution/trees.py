"""Follow the canonical equation, and split a type in two wherever selection on it turns disruptive.

Steps are those of the exponential Rosenbrock pair exprb32 (Hochbruck, Ostermann and Schweitzer 2009). One batch of
residents gives the Jacobian that it needs, and its steps grow without limit as evolution comes to rest.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm

from ecotone.analysis.evolution.classes import Strategy, describe, held
from ecotone.analysis.evolution.landscape import Community, Landscape, Shape
from ecotone.analysis.evolution.singular import polish

_SPLIT = 0.01  # of a trait's scale: how far each daughter lies from the branching point
_ARRIVED = 2e-3
_FADED = 2e-3  # of its guild's abundance


@dataclass
class Tree:
    """Each of `moments` is a time and, for each living lineage, its traits and its abundance."""

    moments: list[tuple[float, dict[int, tuple[np.ndarray, float]]]] = field(default_factory=list)
    guilds: list[int] = field(default_factory=list)  # of each lineage
    parents: list[int] = field(default_factory=list)
    end: str = "unsettled"


@dataclass
class _Here:
    """The canonical equation at one point, with the traits that press against a bound held there."""

    community: Community
    rates: np.ndarray
    slopes: np.ndarray
    strength: float  # the strongest selection so far, away from the bounds
    left: np.ndarray  # Newton's step to where selection vanishes, in scales; infinite if it is not near

    @property
    def point(self) -> np.ndarray:
        return self.community.points[0]


class Grower:
    def __init__(self, landscape: Landscape, until: float | None, most: int) -> None:
        self.landscape, self.until, self.most, self.tree = landscape, until, most, Tree()
        self.values, self.time = np.empty((1, 0)), 0.0
        self.tolerance, self.stride = (1e-3, 0.1) if landscape.problem.costly else (1e-8 if until else 1e-4, 0.04)
        self.shape, self.lineages = landscape.shape(), list(range(len(landscape.guilds)))
        self.tree.guilds, self.tree.parents = list(self.lineages), [-1] * len(self.lineages)
        self.final: Community | None = None
        self.first_rest: np.ndarray | None = None  # of one type in each guild
        self._strength = 0.0
        self._reversals: list[float] = []  # the speed of evolution at each
        self._forks: list[tuple[tuple[int, ...], np.ndarray]] = []

    def grow(self) -> Tree:
        here = self._at(self.shape, self.shape.start, None)
        if here is None:
            self.tree.end = "not_viable"
            return self.tree
        size, steps = 0.0, 60 if self.landscape.problem.costly else 600
        self._record(here)
        for _ in range(steps * (20 if self.until else 1)):
            if self.until and self.time >= self.until:
                self.tree.end = "until"
                break
            if changed := self._reshaped(here):
                here, size = changed, 0.0
            elif self.tree.end != "unsettled":
                break
            else:
                before, (here, size) = here, self._step(here, size)
                if self._is_trapped(before, here):
                    self.tree.end = "trapped"
            self._record(here)
        self.final = self.shape.settle(here.point[None], self.values, self._near(here))
        return self.tree

    def _is_trapped(self, before: _Here, here: _Here) -> bool:
        """Tell whether selection keeps reversing from one step to the next without fading. Costly work stops there."""
        if not self.landscape.problem.costly or self.until or before.rates.shape != here.rates.shape:
            return False
        old, new = (each.rates / self.shape.span for each in (before, here))
        self._reversals += [float(np.abs([old, new]).max())] * bool(old @ new < 0)
        return len(self._reversals) > 4 and min(self._reversals[-2:]) > 0.7 * min(self._reversals[-5:-2])

    def _near(self, here: _Here) -> tuple[object, list[int]]:
        return here.community.residents, list(range(len(here.community.shape.owners)))

    def _at(self, shape: Shape, point: np.ndarray, near: object) -> _Here | None:
        community, gradients, steps = shape.linearised(point[None], self.values, near)
        if not (community.viable[0] and np.isfinite(gradients[0, 0]).all()):
            return None
        mobility, gradients = community.mobility(), gradients[0]
        pull = mobility[0] @ gradients[0]
        free = ~(((point <= shape.low) & (pull <= 0)) | ((point >= shape.high) & (pull >= 0)))
        rates = np.array(
            [held(np.nan_to_num(each), free) @ slope for each, slope in zip(mobility, gradients, strict=True)]
        )
        slopes = np.nan_to_num((rates[1:] - rates[0]).T / steps[0]) * free
        selection = np.abs(gradients[0] * shape.span) * free
        inner = np.minimum(point - shape.low, shape.high - point) > 0.01 * shape.span
        self._strength = max(self._strength, selection[inner].max(initial=0))
        scale = shape.scale(point) * free
        bends = np.nan_to_num((gradients[1:] - gradients[0]).T / steps[0]) * np.outer(scale, scale)
        left = np.linalg.pinv(bends, rcond=1e-5) @ (pushes := gradients[0] * scale)
        faded = selection.max() <= 0.03 * self._strength or np.abs(pushes).max() <= 1e-7 * np.abs(bends).max()
        faded = faded or not self._strength
        explained = np.abs(bends @ left - pushes).max() <= 0.1 * np.abs(pushes).max() + 1e-7 * np.abs(bends).max()
        return _Here(community, rates[0], slopes, self._strength, left if faded and explained else left + np.inf)

    def _record(self, here: _Here) -> None:
        abundance = here.community.residents.abundance[0]
        types = zip(self.lineages, self.shape.columns, abundance.tolist(), strict=True)
        self.tree.moments.append((self.time, {lineage: (here.point[own], amount) for lineage, own, amount in types}))

    def _step(self, here: _Here, size: float) -> tuple[_Here, float]:
        shape, x, scale = self.shape, here.point, self.shape.scale(here.point)
        size = size or 0.3 / max(
            np.abs(np.linalg.eigvals(here.slopes)).max(), 50 * np.abs(here.rates / scale).max(), 1e-300
        )
        for _ in range(40):
            size = min(size, self.until - self.time, self.until / 60) if self.until else size
            move = _phi(1, size * here.slopes, size * here.rates) * ((here.rates != 0) | here.slopes.any(axis=1))
            room = np.where(move > 0, shape.high - x, x - shape.low) / np.abs(move + 1e-300)
            share = min(
                self.stride / np.abs(move / scale).max(),
                np.where(room * np.abs(move) > 1e-4 * scale, 1.001 * room, np.inf).min(),
            )
            if share < 1 or not np.isfinite(move).all():
                size *= np.nan_to_num(np.clip(share, 0.1, 0.9999), nan=0.1)
                continue
            there = self._at(shape, (x + move).clip(shape.low, shape.high), self._near(here))
            if there is None:
                if np.abs(move / scale).max() < 1e-4:
                    return self._lose(here, x + move), 0.0
                size /= 3
                continue
            rest = np.where((there.rates == 0) | (here.rates == 0), 0, there.rates - here.rates - here.slopes @ move)
            correction = 2 * _phi(3, size * here.slopes, size * rest) * (there.rates != 0)
            error = np.abs(correction / scale).max() / self.tolerance
            grown = size * np.clip(0.8 * (error + 1e-9) ** (-1 / 3), 0.2, 2.0)
            if error <= 1 or np.abs(move / scale).max() < 1e-5:
                self.time += size
                exact = self.tolerance < 1e-4 and self._at(
                    shape, (there.point + correction).clip(shape.low, shape.high), self._near(there)
                )
                return exact or there, grown
            size = grown
        self.tree.end = "stalled"
        return here, size

    def _lose(self, here: _Here, beyond: np.ndarray) -> _Here:
        """Drop the type that cannot go on. If it is the last of its guild, evolution has ended in extinction."""
        abundance = np.nan_to_num(
            self.shape.settle(beyond.clip(self.shape.low, self.shape.high)[None], self.values).residents.abundance[0]
        )
        lost = int(
            np.argmin(abundance / here.community.residents.abundance[0] + here.community.residents.abundance[0] * 1e-30)
        )
        return self._without(here, lost) or here

    def _without(self, here: _Here, lost: int) -> _Here | None:
        kept = [k for k in range(len(self.lineages)) if k != lost]
        if self.shape.counts[self.shape.owners[lost]] > 1 and (
            found := self._become(here, kept, here.point[self.shape.types != lost])
        ):
            self.lineages = [self.lineages[k] for k in kept]
            return found
        self.tree.end = "extinct"
        return None

    def _become(self, here: _Here, parents: list[int], point: np.ndarray) -> _Here | None:
        counts = np.bincount(np.array(self.shape.owners)[parents], minlength=len(self.shape.counts)).tolist()
        shape = self.landscape.shape(counts)
        if found := self._at(shape, point.clip(shape.low, shape.high), (here.community.residents, parents)):
            self.shape = shape
        return found

    def _reshaped(self, here: _Here) -> _Here | None:
        """Drop a type that has faded or met another, or split one at a branching point. End where all is at rest."""
        shape, abundance = self.shape, here.community.residents.abundance[0]
        together, scale = np.equal.outer(shape.owners, shape.owners), shape.scale(here.point)
        for k, own in enumerate(shape.columns):
            twins = (
                np.abs((here.point[shape.columns[j]] - here.point[own]) / scale[own]).max(initial=0)
                for j in range(k)
                if together[k, j]
            )
            if abundance[k] < _FADED * (together[k] @ abundance) or min(twins, default=1) < _SPLIT / 5:
                return self._without(here, k)
        ends = np.where(here.rates < 0, shape.low, shape.high)
        close = (np.abs(here.point - ends) < min(self.tolerance, 1e-4) * shape.span) & (here.point != ends)
        if (close := close & (here.rates != 0)).any():  # a slope that grows without limit there would hide all others
            landed = self._at(shape, np.where(close, ends, here.point), self._near(here))
            if landed and not landed.rates[close].any():
                return landed
        left, growth = here.left, np.linalg.eigvals(here.slopes).real.max()
        if not np.abs(left).max() < _ARRIVED or self.tree.end != "unsettled":
            return None
        if growth > 1e-4 * np.abs(here.slopes).max():  # leaving an unstable point, unless it is exactly on it
            self.tree.end = "unstable" if np.abs(left).max() < 1e-9 else self.tree.end
            return None
        beside = here.community.residents.abundance[1:]
        faded = beside < _FADED * (beside @ together)
        if faded.any(axis=1).all():  # they coexist only by an exact symmetry, which the first mutation breaks
            return self._without(here, int(faded[0].argmax()))
        return self._arrive(here)

    def _arrive(self, here: _Here) -> _Here | None:
        shape, near = self.shape, self._near(here)
        strength = np.array(
            [here.strength or np.abs(here.community.hessians()[0] * np.outer(shape.span, shape.span)).max()]
        )
        exact = polish(shape, here.point[None], self.values, strength, near)
        exact = exact if np.abs((exact - here.point) / shape.span).max() < 5 * _ARRIVED else here.point[None]
        strategy = describe(shape, exact, self.values, strength, near)[0]
        if self.first_rest is None and max(shape.counts) == 1:
            self.first_rest = strategy.point
        reason = "resting"
        for kind, direction in _disruptive(shape, strategy):
            if shape.counts[shape.owners[kind]] >= self.most:
                reason = "most_types"
            elif not self.until and self._has_branched_at(exact[0]):
                reason = "branching_cycle"
            elif found := self._split(here, exact[0], kind, direction):
                self._forks.append((shape.counts, exact[0]))
                return found
            else:
                reason = "no_coexistence"
        if self.until:
            return None
        self.tree.end = reason
        if there := self._at(shape, exact[0], near):
            here.community, self.time = there.community, 1.1 * self.time
            self._record(here)
        return None

    def _has_branched_at(self, point: np.ndarray) -> bool:
        earlier = (fork for counts, fork in self._forks if counts == self.shape.counts)
        return any(np.abs((fork - point) / self.shape.span).max() < _ARRIVED for fork in earlier)

    def _split(self, here: _Here, point: np.ndarray, kind: int, direction: np.ndarray) -> _Here | None:
        shape = self.shape
        parents, own = sorted([*range(len(self.lineages)), kind]), shape.columns[kind]
        for size in (_SPLIT, _SPLIT / 3):
            daughters = [point[own] - size * direction, point[own] + size * direction]
            traits = [
                *(point[each] for each in shape.columns[:kind]),
                *daughters,
                *(point[each] for each in shape.columns[kind + 1 :]),
            ]
            if found := self._become(here, parents, np.concatenate(traits)):
                self.tree.parents += [self.lineages[kind]] * 2
                self.tree.guilds += [shape.owners[kind]] * 2
                self.lineages[kind : kind + 1] = [len(self.tree.parents) - 2, len(self.tree.parents) - 1]
                return found
        return None


def _disruptive(shape: Shape, strategy: Strategy) -> list[tuple[int, np.ndarray]]:
    """Return each type whose fitness has a minimum, with the direction of it, the most sharply curved first."""
    found = []
    for kind, own in enumerate(shape.columns):
        free, scale = strategy.free[own], strategy.scale[own]
        if free.any() and not (strategy.kink and strategy.peak):
            block = strategy.hessian[np.ix_(own, own)] * np.outer(scale, scale)
            values, vectors = np.linalg.eigh(np.where(np.outer(free, free), np.nan_to_num(block, nan=1.0), 0))
            if values[-1] > strategy.tolerance:
                found.append(
                    (values[-1], kind, vectors[:, -1] * scale * np.sign(vectors[np.abs(vectors[:, -1]).argmax(), -1]))
                )
    return [
        (kind, direction) for _, kind, direction in sorted(found, key=lambda each: -round(each[0] / strategy.tolerance))
    ]


def _phi(order: int, matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return phi_order(matrix) vector, which is a corner of a larger matrix's exponential."""
    n, size = len(vector), np.abs(vector).max() or 1.0
    larger = np.eye(n + order, k=1)
    larger[:n] = np.column_stack([matrix, vector / size, np.zeros((n, order - 1))])
    return expm(larger)[:n, -1] * size
