"""How an influence falls off with distance, and how much of it lies inside a rectangle."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy.special import erf, owens_t

from ecotone.base.errors import InputError
from ecotone.base.text import lookup

SHAPES = ("gaussian", "parabolic", "disc")


@dataclass(frozen=True)
class Kernel:
    """A weight that is 1 at distance 0. An infinite `width` gives 1 everywhere.

    "gaussian" is exp(-d^2/(2 width^2)), and ends at `cut` widths, which may be infinite. "parabolic" is
    1 - d^2/width^2 and "disc" is 1, both within `width`.
    """

    shape: str
    width: float
    _: KW_ONLY
    cut: float = 4.0

    def __post_init__(self) -> None:
        lookup(self.shape, SHAPES, "shape of a kernel")
        if not (self.width > 0 and self.cut > 0):
            raise InputError(f"A kernel's width and cut must be above 0, not {self.width:g} and {self.cut:g}.")

    @property
    def reach(self) -> float:
        """The distance at which it ends."""
        return float(self.width * self.cut if self.shape == "gaussian" else self.width)

    @property
    def _coefficients(self) -> tuple[float, float]:
        """(a, b) such that the weight within reach is exp(-a d^2) - b d^2."""
        return 0.5 * self.width**-2.0 * (self.shape == "gaussian"), self.width**-2.0 * (self.shape == "parabolic")

    def __call__(self, distance: Any) -> np.ndarray:
        (a, b), square = self._coefficients, np.square(distance)
        return np.where(square <= self.reach**2, np.maximum(np.exp(-a * square) - b * square, 0), 0)

    def _quadrant(self, a: Any, b: Any) -> np.ndarray:
        """Integrate over the rectangle from the centre to the corner (a, b)."""
        a, b = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(b, dtype=float))
        if math.isinf(self.width):
            return a * b
        if math.isinf(self.reach):
            scale = self.width * math.sqrt(2)
            return math.pi / 4 * scale**2 * erf(a / scale) * erf(b / scale)
        return self._triangle(a, b) + self._triangle(b, a)

    def _triangle(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Integrate over (0, 0), (a, 0), (a, b): a smaller triangle within reach, and a sector of the full kernel."""
        inside = np.minimum(b, np.sqrt(np.maximum(self.reach**2 - a**2, 0)))
        angle, square = np.arctan2(inside, a), self.width**2
        sector = np.arctan2(b, a) - angle
        if self.shape == "gaussian":
            within = angle - 2 * math.pi * owens_t(a / self.width, np.tan(angle))
            return square * (within - sector * math.expm1(-(self.cut**2) / 2))
        if self.shape == "disc":
            return (a * inside + sector * square) / 2
        return a * inside * (0.5 - (a**2 + inside**2 / 3) / (4 * square)) + sector * square / 4
