"""A model's fitness as a function of the traits that evolve, and its derivatives."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.model.base import Address, Model
from ecotone.model.capabilities import Invades, Residents
from ecotone.model.guilds import checked_covariance, trait_bounds
from ecotone.solving.guided import at_rest

# Offsets and weights of a first derivative: central, forwards and backwards. All are of the fourth order.
_OFFSETS = np.array([[-2, -1, 1, 2, 2], [0, 1, 2, 3, 4], [0, -1, -2, -3, -4]])
_WEIGHTS = np.array([[1, -8, 8, -1, 0], [-25, 48, -36, 16, -3], [25, -48, 36, -16, 3]]) / 12


class Landscape:
    """A *strategy* is the evolving traits of one type, and a *point* those of every resident type in turn.

    `bounds` maps each evolving trait to its range. The other traits keep their values.
    """

    def __init__(
        self, model: Model, traits: Any = None, varied: Sequence[Address] = (), ranges: Any = (), covariance: Any = None
    ) -> None:
        self.model, self.guilds, self.varied = at_rest(model), cast(Invades, model).guilds, list(varied)
        self.bounds = _chosen_traits(model, self.guilds, traits, [address.quantity.name for address in varied])
        self.problem = cast(Invades, model).invasion_problem(varied, ranges)
        self.names, self._values, self._batch = list(self.bounds), model.values, model.varying(varied)
        self.free = [[i for i, name in enumerate(guild.traits) if name in self.bounds] for guild in self.guilds]
        self.start = np.array([self._values[name] for name in self.names])
        self._covariance = None if covariance is None else _given_covariance(covariance, len(self.names))
        self._usual = np.reshape(ranges, (len(varied), 2)).mean(axis=1)[None]

    @cached_property
    def origin(self) -> "Community":
        """The residents with the model's own traits, in the middle of the inputs' ranges."""
        shape = self.shape()
        return shape.settle(shape.start[None], self._usual)

    @property
    def costly(self) -> int:
        """What a fitness takes. If the residents turn out to fluctuate, that is more than the problem first says."""
        return self.origin.shape.problem.costly

    @cached_property
    def reach(self) -> dict[str, float]:
        """Each trait's range, or less where its bounds are far wider than the features of fitness at the start."""
        found = {name: high - low for name, (low, high) in self.bounds.items()}
        if self.problem.costly or self.costly or not self.origin.viable[0]:
            return found
        shape = self.shape()
        start = Community(shape, self.origin.points, self._usual, self.origin.residents)
        slopes, scales = [], []
        for level in range(7):
            shape.reach = shape.span / 8**level
            scales.append(shape.scale(start.points)[0])
            slopes.append([start.slopes()[0], np.diag(start.hessians()[0])])
            if level:
                (coarse, fine), weights = np.array(slopes[-2:]), np.array([scales[-1], scales[-1] ** 2])
                agree = (np.abs(coarse - fine) * weights).sum(axis=0) <= 1e-5 * (np.abs(fine) * weights).sum(
                    axis=0
                ) + 1e-8
                if level == 1:
                    open_ = ~agree
                elif (done := open_ & agree & np.any(fine != 0, axis=0)).any():
                    found |= {self.names[k]: shape.reach[k] for k in np.flatnonzero(done)}
                    open_ &= ~done
                if not open_.any():
                    break
        return found

    @cached_property
    def ridged(self) -> bool:
        """Whether fitness has a kink wherever the mutant is like the resident, as it has with abs(x - x[j])."""
        shape = self.origin.shape
        if (self.problem.costly or self.origin.inside[0]) and not self.origin.kinks()[0]:
            return False
        offsets = 0.13 * np.sin(np.outer([-3, -1, 2, 4], np.arange(1, shape.n + 1) ** 0.7))  # on no line of symmetry
        places = (shape.start + offsets * shape.reach).clip(shape.low, shape.high)
        tried = shape.settle(places, self._usual)
        return bool(tried.inside.sum() > 1 and tried.kinks()[tried.inside].all())

    def shape(self, counts: Sequence[int] | None = None) -> "Shape":
        return Shape(self, tuple(counts or [1] * len(self.guilds)))

    def whole(self, guild: int, strategies: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Put the traits that do not evolve beside those that do."""
        names = list(self.guilds[guild].traits)
        found = np.tile([self._values[name] for name in names], (len(strategies), 1)).astype(float)
        for column, address in enumerate(self.varied):
            if address.quantity.name in names:
                found[:, names.index(address.quantity.name)] = values[:, column]
        found[:, self.free[guild]] = strategies
        return found

    def covariance(self, guild: int, values: np.ndarray) -> np.ndarray:
        if self._covariance is not None:
            own = [self.names.index(name) for name in self.guilds[guild].traits if name in self.bounds]
            return self._covariance[np.ix_(own, own)][None]
        free = np.array(self.free[guild], dtype=int)
        return self.guilds[guild].covariance(self._batch(values).values)[:, free[:, None], free]


class Shape:
    """Communities with some numbers of types. `columns` has the places in a point of each type's traits."""

    def __init__(self, landscape: Landscape, counts: tuple[int, ...]) -> None:
        self.landscape, self.counts, self.problem = landscape, counts, landscape.problem
        self.owners = np.repeat(np.arange(len(counts)), counts).tolist()
        own = [[name for name in guild.traits if name in landscape.bounds] for guild in landscape.guilds]
        self.names = [name for guild in self.owners for name in own[guild]]
        self.types = np.repeat(np.arange(len(self.owners)), [len(own[guild]) for guild in self.owners])
        self.columns = [np.flatnonzero(self.types == k) for k in range(len(self.owners))]
        self.low, self.high = np.reshape([landscape.bounds[name] for name in self.names], (-1, 2)).T
        self.span, self.n = self.high - self.low, len(self.names)
        self.start = landscape.start[[landscape.names.index(name) for name in self.names]].clip(self.low, self.high)
        self.finest = 0.02 * np.where(self.start > 0, np.clip(10 * self.start, 1e-3 * self.span, self.span), self.span)

    @cached_property
    def reach(self) -> np.ndarray:
        return np.array([self.landscape.reach[name] for name in self.names])

    def scale(self, points: np.ndarray, columns: Any = slice(None)) -> np.ndarray:
        """Return the size of a trait's changes. Near zero, a trait that cannot be negative has finer detail."""
        size = np.minimum(self.span[columns], self.reach[columns] + np.abs(points - self.start[columns]))
        return np.where(self.low[columns] < 0, size, np.minimum(size, np.abs(points) + self.finest[columns]))

    def step(self, points: np.ndarray, columns: Any = slice(None)) -> np.ndarray:
        return 0.4 * self.problem.precision**0.2 * self.scale(points, columns)

    def settle(self, points: np.ndarray, values: np.ndarray, near: Any = None) -> "Community":
        values = np.broadcast_to(values, (len(points), values.shape[1]))
        pairs = zip(self.owners, self.columns, strict=True)
        traits = np.hstack([self.landscape.whole(guild, points[:, own], values) for guild, own in pairs])
        return Community(self, points, values, self.problem.residents(self.counts, traits, values, near))

    def stencil(self, points: np.ndarray, stretch: float = 1) -> tuple[np.ndarray, np.ndarray]:
        """Return (point, trait, 5) shifts that stay within the bounds, and the weights of their first derivative."""
        step = stretch * self.step(points)
        side = np.where(points - 2 * step < self.low, 1, np.where(points + 2 * step > self.high, 2, 0))
        return _OFFSETS[side] * step[..., None], _WEIGHTS[side] / step[..., None]

    def linearised(
        self, points: np.ndarray, values: np.ndarray, near: Any = None
    ) -> tuple["Community", np.ndarray, np.ndarray]:
        """Return the communities at the points and beside them, the gradients at them, and the steps to the others.

        Community number i * (1 + n) is point i, and the next n have one trait moved each.
        """
        steps = 0.1 * self.step(points) * np.where(points > self.low + self.span / 2, -1, 1)
        moved = points[:, None] + np.vstack([np.zeros(self.n), np.eye(self.n)]) * steps[:, None]
        values = np.repeat(np.broadcast_to(values, (len(points), values.shape[1])), self.n + 1, axis=0)
        community = self.settle(moved.reshape(-1, self.n), values, near)
        return community, community.gradients().reshape(len(points), self.n + 1, self.n), steps


class Community:
    """Residents at several points."""

    def __init__(self, shape: Shape, points: np.ndarray, values: np.ndarray, residents: Residents) -> None:
        self.shape, self.points, self.values, self.residents = shape, points, values, residents
        self.viable: Any = (residents.abundance > 0).all(axis=1)
        self.inside: Any = self.viable & ((points > shape.low) & (points < shape.high)).all(axis=1)

    def fitness(self, kind: int, rows: np.ndarray, mutants: np.ndarray) -> np.ndarray:
        """Return the fitness of mutants, (..., trait), of the guild of one type. `rows` is shaped as their cases."""
        guild, flat = self.shape.owners[kind], np.broadcast_to(rows, mutants.shape[:-1]).ravel()
        whole = self.shape.landscape.whole(guild, mutants.reshape(len(flat), mutants.shape[-1]), self.values[flat])
        if not self.shape.problem.costly:
            return self.residents.fitness(guild, flat, whole).reshape(mutants.shape[:-1])
        _, first, back = np.unique(np.column_stack([flat, whole]), axis=0, return_index=True, return_inverse=True)
        found = self.residents.fitness(guild, flat[first], whole[first])  # stencils repeat some of their points
        return found[back].reshape(mutants.shape[:-1])

    def around(self, kind: int, shifts: np.ndarray) -> np.ndarray:
        """Return the fitness of one type's mutants, which differ from it by (point, ..., trait) shifts."""
        extra = (slice(None), *[None] * (shifts.ndim - 2))
        return self.fitness(
            kind, np.arange(len(self.points))[extra], self.points[:, self.shape.columns[kind]][extra] + shifts
        )

    def _derivatives(self, shifts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        found = np.empty_like(self.points)
        for kind, own in enumerate(self.shape.columns):
            if len(own):
                values = self.around(kind, shifts[:, own, :, None] * np.eye(len(own))[:, None, :])
                found[:, own] = (values * weights[:, own]).sum(axis=2)
        return found

    def slopes(self) -> np.ndarray:
        """Return the derivatives of fitness by the mutant's traits. At a kink they are the means of its two sides."""
        return self._derivatives(*self.shape.stencil(self.points))

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the one-sided derivatives, below and above. Beyond a bound there is none."""
        shape, found = self.shape, []
        for side, room in ((2, self.points - shape.low), (1, shape.high - self.points)):
            step = np.minimum(shape.step(self.points), room.clip(0) / 4)[..., None]
            slopes = self._derivatives(_OFFSETS[side] * step, _WEIGHTS[side] / step)
            found.append(np.where(room > 1e-9 * shape.span, slopes, np.nan))
        return found[0], found[1]

    def gradients(self) -> np.ndarray:
        """Return the selection gradients. On a ridge, each side moves a lone trait only if its mutants can invade."""
        lone = np.bincount(self.shape.types)[self.shape.types] == 1
        if not (lone.any() and self.shape.landscape.ridged):
            return self.slopes()
        below, above = self.sides()
        moving = np.maximum(above, 0) + np.minimum(below, 0)
        return np.where(lone & np.isfinite(moving), moving, self.slopes())

    def kinks(self) -> np.ndarray:
        """Tell for each point whether fitness has a kink there, in a trait that is inside its bounds."""
        shape, found = self.shape, np.zeros(len(self.points), dtype=bool)
        for kind, own in enumerate(shape.columns):
            if len(own):
                x, low, high = self.points[:, own], shape.low[own], shape.high[own]
                steps = np.minimum(shape.step(x, own), np.minimum(x - low, high - x))
                moves = np.multiply.outer([[1, 0.1], [-1, -0.1]], steps[:, :, None] * np.eye(len(own)))
                base = self.around(kind, np.zeros((len(x), 1, len(own))))
                both = self.around(kind, np.moveaxis(moves, 2, 0)).sum(axis=1) - 2 * base[:, None]
                wide, close = np.abs(both).swapaxes(0, 1)
                # Where fitness is smooth, a step both ways adds up to a hundredth at a tenth of the length.
                found |= ((close > 0.05 * wide) & (close > 30 * self.noise(base))).any(axis=1)
        return found

    def noise(self, own: np.ndarray) -> np.ndarray:
        """Return the fitness that rounding alone could give, from that of a mutant which is like a resident."""
        precision = self.shape.problem.precision
        return 30 * precision + 3 * np.minimum(np.abs(own), 1e3 * precision)

    def hessians(self) -> np.ndarray:
        """Return the second derivatives by the mutant's traits. Those across two types are zero."""
        shifts, weights = self.shape.stencil(self.points, 2)
        found = np.zeros((len(self.points), self.shape.n, self.shape.n))
        for kind, own in enumerate(self.shape.columns):
            if len(own):
                moves = shifts[:, own, :, None] * np.eye(len(own))[:, None, :] / 2  # halved, since two are added
                values = self.around(kind, moves[:, :, :, None, None] + moves[:, None, None])
                found[:, own[:, None], own] = 4 * np.einsum("piajb,pia,pjb->pij", values, *[weights[:, own]] * 2)
        return found

    def mobility(self) -> np.ndarray:
        """Return the matrix that turns gradients into the canonical equation's rates: abundance * covariance / 2.

        A problem whose abundance is a birth rate has its own `mutation_factor` in place of the half.
        """
        shape, found = self.shape, np.zeros((len(self.points), self.shape.n, self.shape.n))
        for kind, own in enumerate(shape.columns):
            covariance = shape.landscape.covariance(shape.owners[kind], self.values)
            covariance = covariance * getattr(shape.problem, "mutation_factor", 0.5)
            found[:, own[:, None], own] = self.residents.abundance[:, kind, None, None] * covariance
        return found


def _chosen_traits(
    model: Model, guilds: Sequence[Any], given: Any, varied: list[str]
) -> dict[str, tuple[float, float]]:
    """Read a name, a list of names, or {name: bounds}. A trait that is varied as an input does not evolve."""
    known = {name: span for guild in guilds for name, span in guild.traits.items()}
    if given is None:
        given = [name for name in known if name not in varied]
    asked = given if isinstance(given, Mapping) else dict.fromkeys([given] if isinstance(given, str) else given)
    spans: dict[str, Any] = {lookup(str(name), known, "evolving trait"): span for name, span in asked.items()}
    if not spans or set(spans) & set(varied):
        raise InputError("At least one trait must evolve, and one that evolves cannot be varied too.")
    for name, span in spans.items():
        ends: Any = span.split(":") if isinstance(span, str) else known[name] if span is None else span
        if np.shape(ends) != (2,):
            raise InputError(f"Give the bounds of {name} as low:high.")
        spans[name] = trait_bounds(model.parameters[name], ends)
    return {name: spans[name] for name in known if name in spans}


def _given_covariance(given: Any, count: int) -> np.ndarray:
    try:
        numbers = np.ravel(
            np.array(given.replace(";", ",").split(",") if isinstance(given, str) else given, dtype=float)
        )
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if len(numbers) not in (1, count, count**2):
        raise InputError(f"covariance takes one number, one for each of the {count} traits, or their whole matrix.")
    matrix = numbers.reshape(count, count) if len(numbers) == count**2 else np.diag(np.broadcast_to(numbers, count))
    return checked_covariance(matrix, "covariance")
