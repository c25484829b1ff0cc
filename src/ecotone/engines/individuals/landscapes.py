"""Random landscapes, as fields [x, y] that join up across the world's periodic edges."""

import math

import numpy as np

from ecotone.base.errors import InputError
from ecotone.engines.individuals import limits
from ecotone.engines.individuals.world import Shape, World, both

_WAVES, _CELLS_IN_A_LENGTH = 1024, 8


def gaussian_field(random: np.random.Generator, world: World, length: float, cells: Shape | None = None) -> np.ndarray:
    """Return a Gaussian field with mean 0, variance 1 and the correlation exp(-d^2/(2 length^2)).

    It is a sum of 1,024 random waves. By default its cells are fine enough for `World.interpolate`.
    """
    if not 0 < length < math.inf:
        raise InputError(f"The correlation length of a landscape must be finite and above 0, not {length:g}.")
    counts = both(cells or [max(16, math.ceil(_CELLS_IN_A_LENGTH * side / length)) for side in world.size])
    limits.CELLS.check(math.prod(counts), f"A landscape with the correlation length {length:g}", "Lengthen that.")
    kx, ky = (_wave_numbers(random, length, *axis) for axis in zip(world.size, world.periodic, strict=True))
    x, y = world.centres(counts)
    across, up = x * kx + random.uniform(0, 2 * math.pi, _WAVES), ky[:, None] * y
    return math.sqrt(2 / _WAVES) * (np.cos(across) @ np.cos(up) - np.sin(across) @ np.sin(up))


def _wave_numbers(random: np.random.Generator, length: float, side: float, periodic: bool) -> np.ndarray:
    if not periodic:
        return random.normal(0, 1 / length, _WAVES)
    most = math.ceil(side / length)  # more than six standard deviations
    numbers = 2 * math.pi / side * np.arange(-most, most + 1)
    weights = np.exp(-0.5 * (numbers * length) ** 2)
    return random.choice(numbers, _WAVES, p=weights / weights.sum())


def perlin_field(random: np.random.Generator, world: World, grain: float, cells: Shape) -> np.ndarray:
    """Return periodic Perlin noise, scaled to span -1 to 1. `grain` is rounded to a whole part of each side."""
    if not grain > 0:
        raise InputError(f"The grain of a landscape must be above 0, not {grain:g}.")
    limits.CELLS.check(max(world.area / grain**2, math.prod(both(cells))), f"A landscape with the grain {grain:g}")
    nx, ny = (max(1, round(side / grain)) for side in world.size)
    angles, (x, y) = random.uniform(0, 2 * math.pi, (nx, ny)), world.centres(cells)
    # The noise is 0 at the corners of its lattice, so a random shift keeps every place alike.
    (i, u), (j, v) = (np.divmod(at + random.random(), 1) for at in (x * nx / world.width, y * ny / world.height))
    field = np.zeros(both(cells))
    for a, b in ((0, 0), (0, 1), (1, 0), (1, 1)):
        angle = angles[(i.astype(int) + a) % nx, (j.astype(int) + b) % ny]
        field += _fade(1 - abs(u - a)) * _fade(1 - abs(v - b)) * (np.cos(angle) * (u - a) + np.sin(angle) * (v - b))
    return 2 * (field - field.min()) / np.ptp(field) - 1 if np.ptp(field) else field * 0


def _fade(t: np.ndarray) -> np.ndarray:
    return t**3 * (10 + t * (6 * t - 15))
