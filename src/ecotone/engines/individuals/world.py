"""The rectangle that individuals live in: places, movement, neighbours and fields."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import lookup
from ecotone.engines.individuals import grids, limits
from ecotone.engines.individuals.cells import cell_list, comparisons, kernel_sums, list_pairs
from ecotone.engines.individuals.edges import EDGES, disperse_all, place_all
from ecotone.engines.individuals.kernels import Kernel

_NOTHING = np.empty(0)
Shape = int | tuple[int, int]


def both(given: Any) -> tuple[Any, Any]:
    """Return a value for each axis, from one for both or from a pair."""
    pair = tuple(given) if isinstance(given, tuple | list) else (given, given)
    if len(pair) != 2:
        raise InputError(f"Expected one value, or one for x and one for y, not {len(pair)}.")
    return pair[0], pair[1]


class World:
    """A rectangle from (0, 0) to `size`, which is one length or (width, height).

    `boundary`, for both axes or for each, is "periodic" (a torus, with shortest distances), or says what happens
    to one who would leave: "reflecting" (folded back), "reprising" (the step is drawn again), "stopping" (held
    at the edge) or "absorbing" (lost). A field is an array [x, y] of any shape, whose cells tile the world.
    Compiled functions take `box`, which is (width, height, period of x, period of y), and `boundary_codes`.
    """

    def __init__(self, size: float | Sequence[float], boundary: str | Sequence[str] = "periodic") -> None:
        self.width, self.height = map(float, both(size))
        if not (0 < self.width < math.inf and 0 < self.height < math.inf):
            raise InputError(f"A world's sides must be finite and above 0, not {self.width:g} and {self.height:g}.")
        self.boundary = tuple(lookup(str(edge), EDGES, "boundary") for edge in both(boundary))
        self.boundary_codes = tuple(map(EDGES.index, self.boundary))
        self.periodic = tuple(edge == "periodic" for edge in self.boundary)
        self.size, self.area = (self.width, self.height), self.width * self.height
        self.box = (*self.size, *(side if ring else math.inf for side, ring in zip(self.size, self.periodic)))  # noqa: B905

    def __repr__(self) -> str:
        return f"World({self.size}, {self.boundary})"

    def scatter(self, random: np.random.Generator, count: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and y of `count` places, drawn uniformly."""
        limits.INDIVIDUALS.check(count, "The start")
        return self.width * random.random(round(count)), self.height * random.random(round(count))

    def place(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Bring places into the world by the rule of its edges. Past an absorbing edge they become NaN."""
        if "reprising" in self.boundary:
            raise InputError("A reprising edge draws the step again, so it works with disperse and not with place.")
        x, y = (place_all(_floats(at), *axis) for at, *axis in zip((x, y), self.size, self.boundary_codes, strict=True))
        return x, y

    def disperse(self, random: np.random.Generator, x: Any, y: Any, sd: Any) -> tuple[np.ndarray, np.ndarray]:
        """Move by a normal step along each axis, with one `sd` for all or one for each. The lost get NaN."""
        sd, axes = _each(sd, len(x)), zip(_places(x, y), self.size, self.boundary_codes, strict=True)
        x, y = (disperse_all(random, at, sd, side, edge) for at, side, edge in axes)
        return x, y

    def distance(self, x: Any, y: Any, other_x: Any, other_y: Any) -> np.ndarray:
        """Return the shortest distances between places inside the world."""
        dx, dy = np.abs(np.subtract(x, other_x)), np.abs(np.subtract(y, other_y))
        return np.hypot(np.minimum(dx, self.box[2] - dx), np.minimum(dy, self.box[3] - dy))

    def mass(self, kernel: Kernel, x: Any, y: Any) -> np.ndarray:
        """Return the integral over the world of a kernel that is centred on each place."""
        (x, y), half = _places(x, y), (self.width / 2, self.height / 2)
        mass = np.full(len(x), 4 * kernel._quadrant(*half))
        if all(self.periodic):
            return mass
        sides = [
            (np.full(len(at), side / 2),) * 2 if ring else (at, side - at)
            for at, side, ring in zip((x, y), self.size, self.periodic, strict=True)
        ]
        cut = np.minimum.reduce([*sides[0], *sides[1]]) < kernel.reach
        mass[cut] = sum(kernel._quadrant(a[cut], b[cut]) for a in sides[0] for b in sides[1])
        return mass

    def crowding(
        self, x: Any, y: Any, kernel: Kernel, *, weights: Any = None, traits: Any = None, niche: float = math.inf
    ) -> np.ndarray:
        """Return the density of the others around each individual: their kernel weights over the kernel's `mass`.

        So edges give no relief, and a kernel that is wider than the world tends to the mean density. Each
        neighbour counts with its `weights`, and with exp(-(difference of `traits`)^2/(2 niche^2)).
        """
        if (traits is None and niche < math.inf) or not niche > 0:
            raise InputError("crowding takes a niche above 0, together with the traits that it applies to.")
        found = cell_list(*self._inside(x, y), self.box, kernel.reach)
        total, most = comparisons(found)
        limits.check_growth(limits.PAIRS_SUMMED, total)
        weights, traits = (_NOTHING if each is None else _each(each, len(x)) for each in (weights, traits))
        shape = (*kernel._coefficients, kernel.reach**2, 0.5 * niche**-2.0)
        sums = kernel_sums(found, most, weights, traits, shape)
        return np.divide(sums, self.mass(kernel, x, y), out=sums)

    def pairs(self, x: Any, y: Any, radius: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return (i, j, distance) for each j within `radius` of another i. `radius` may differ among the i."""
        radii = _each(radius, len(x))
        if not np.all(radii >= 0):
            raise InputError("The radius of pairs must be 0 or more.")
        found = cell_list(*self._inside(x, y), self.box, float(np.median(radii)) if len(x) else 0.0)
        total, *pairs = list_pairs(found, radii, limits.PAIRS_KEPT.most)
        limits.check_growth(limits.PAIRS_KEPT, total)
        return pairs[0], pairs[1], pairs[2]

    def _inside(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        x, y = _places(x, y)
        if len(x) and not (x.min() >= 0 and x.max() <= self.width and y.min() >= 0 and y.max() <= self.height):
            raise InputError("Some individuals are outside the world. Move them with disperse, or then call place.")
        return x, y

    def centres(self, cells: Shape) -> tuple[np.ndarray, np.ndarray]:
        """Return the x of the cells' centres as a column, and their y as a row."""
        x, y = ((np.arange(count) + 0.5) * side / count for count, side in zip(both(cells), self.size, strict=True))
        return x[:, None], y[None, :]

    def cell_of(self, x: Any, y: Any, cells: Shape) -> tuple[np.ndarray, np.ndarray]:
        """Return the cell that holds each place, as an index into a field."""
        axes = zip(self._inside(x, y), both(cells), self.size, strict=True)
        i, j = (np.minimum((at * (count / side)).astype(int), count - 1) for at, count, side in axes)
        return i, j

    def density(self, x: Any, y: Any, cells: Shape, *, weights: Any = None) -> np.ndarray:
        """Return the number of individuals, or the sum of their weights, per unit of area in each cell."""
        (i, j), (nx, ny) = self.cell_of(x, y, cells), both(cells)
        return np.bincount(i * ny + j, weights, nx * ny).reshape(nx, ny) * (nx * ny / self.area)

    def interpolate(self, field: np.ndarray, x: Any, y: Any) -> np.ndarray:
        """Return a field's value at each place, linearly between the centres of its cells."""
        return grids.interpolate_all(_floats(field), *self._inside(x, y), self.box)

    def patch(self, kernel: Kernel, cells: Shape) -> np.ndarray:
        """Return a kernel on the cells around a central one, for `gather` and `deposit` on a torus.

        It is never larger than the grid: a kernel that is wider than the world covers each cell once.
        """
        if not all(self.periodic):
            raise InputError("A patch wraps around the world, so it needs periodic edges.")
        offsets = []
        for count, side in zip(both(cells), self.size, strict=True):
            span = min(count, 2 * int(min(kernel.reach * count / side + 1e-9, count)) + 1)
            offsets.append((np.arange(span) - span // 2) * side / count)
        return kernel(np.hypot(offsets[0][:, None], offsets[1]))

    def diffuse(self, field: np.ndarray, coefficient: Any, time: float) -> None:
        """Let a field diffuse in place, conserving its sum, in as many substeps as keep that stable.

        `coefficient` is a number or a field; two cells exchange by the lower of theirs. Edges let nothing through.
        """
        if not (isinstance(field, np.ndarray) and field.ndim == 2 and field.dtype == float):
            raise InputError("diffuse changes its field in place, so that must be an array [x, y] of floats.")
        mobility = np.array(np.broadcast_to(coefficient, field.shape), dtype=float, order="C")
        if not (mobility.min() >= 0 and time >= 0):
            raise InputError("The coefficient and the time of diffusion must be 0 or more.")
        shares = [time * (count / side) ** 2 for count, side in zip(field.shape, self.size, strict=True)]
        needed = 3 * sum(shares) * mobility.max()  # 2 would be stable, but would never smooth a chequerboard
        limits.DIFFUSION_STEPS.check(needed, "diffuse", "Use fewer cells, a shorter step or a lower coefficient.")
        ordered = _floats(field)
        grids.diffuse_along(ordered, mobility, tuple(shares), self.periodic, math.ceil(needed))
        field[...] = ordered


def _floats(values: Any) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=float)


def _places(x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    x, y = _floats(x), _floats(y)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"x and y must be arrays of one length, not of the shapes {x.shape} and {y.shape}.")
    return x, y


def _each(values: Any, count: int) -> np.ndarray:
    if np.shape(values) not in ((), (count,)):
        raise InputError(f"Expected one value, or one for each of {count:,} individuals, not {np.size(values):,}.")
    return _floats(values) if np.ndim(values) else np.full(count, float(values))
