"""The designs and measures of `sensitivity`. Sobol's and Morris's come from SALib."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.model.base import Address

_LEVELS = 6  # of Morris's grid


class Input(NamedTuple):
    address: Address
    value: float
    law: tuple[str, float, float]

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        (name, a, b), quantity = self.law, self.address.quantity
        if name in ("uniform", "loguniform"):
            a, b = (a - 0.499, b + 0.499) if quantity.integer else (a, b)
            values = np.clip(a + (b - a) * shares if name == "uniform" else a * (b / a) ** shares, a, b)
        else:
            variance = np.log1p((b / a) ** 2) if name == "lognormal" else 0
            normal = special.ndtri(np.clip(shares, 1e-9, 1 - 1e-9))
            values = a * np.exp(np.sqrt(variance) * normal - variance / 2) if variance else a + b * normal
        try:
            return quantity.numbers(np.round(values) if quantity.integer else values)
        except InputError as error:
            raise InputError(f"{error} That value comes from {name}({a:g}, {b:g}).") from None


class Method:
    """`points` is (run, input), in groups of runs that stand or fall together."""

    usual, few, group = 0, 0, "sample"  # `few` is the default for costly models
    measures: ClassVar[dict[str, str]]
    caveat = "The indices then hold only for inputs at which the model runs."
    blank = "does not vary, or is too seldom finite, so it has no indices"
    points: np.ndarray

    def __init__(self, inputs: Sequence[Input], samples: int, seed: int, noisy: bool) -> None:
        limits.RUNS.check(samples * (len(inputs) + 2), "sample_size")
        self.inputs, self.samples, self.noisy = inputs, samples, noisy
        self.seed = seed % 2**31 + 1  # SALib takes 0 for no seed
        self.points = self._points()

    def _points(self) -> np.ndarray:
        raise NotImplementedError

    def _measured(self, values: np.ndarray, kept: np.ndarray, level: float) -> list[np.ndarray]:
        raise NotImplementedError

    @property
    def _problem(self) -> dict[str, Any]:
        count = len(self.inputs)
        return {"num_vars": count, "names": [str(k) for k in range(count)], "bounds": [[0, 1]] * count}

    def _scaled(self, shares: np.ndarray) -> np.ndarray:
        return np.column_stack([each.quantiles(column) for each, column in zip(self.inputs, shares.T, strict=True)])

    def lost(self, broken: np.ndarray) -> np.ndarray:
        """Tell for each group whether it holds one of these runs."""
        return np.asarray(broken.reshape(self.samples, -1).any(axis=1))

    def analyse(self, values: np.ndarray, lost: np.ndarray, level: float) -> dict[str, np.ndarray]:
        """Return each measure and its margin, from (run, replicate) values."""
        names, kept = (
            [f"{name}{end}" for name in self.measures for end in ("", "_margin")],
            np.repeat(~lost, len(values) // len(lost)),
        )
        means = values[kept].mean(axis=1)
        if lost.mean() > 0.5 or np.ptp(means) <= 1e-9 * np.abs(means).max():
            return {name: np.full(len(self.inputs), np.nan) for name in names}
        return dict(zip(names, self._measured(means, kept, level), strict=True))

    def doubts(self, found: dict[str, np.ndarray], names: list[str]) -> list[str]:
        return []


class Sobol(Method):
    usual, few = 512, 32
    measures: ClassVar = {
        "total": "share of the variance that the input has a part in",
        "first_order": "share of the variance that it explains alone",
    }

    def _points(self) -> np.ndarray:
        from SALib.sample import sobol

        self.samples = 2 ** math.ceil(math.log2(self.samples))
        return self._scaled(sobol.sample(self._problem, self.samples, calc_second_order=False, seed=self.seed))

    def _measured(self, values: np.ndarray, kept: np.ndarray, level: float) -> list[np.ndarray]:
        from SALib.analyze import sobol

        found = sobol.analyze(
            self._problem, values, calc_second_order=False, num_resamples=200, conf_level=level, seed=self.seed
        )
        return [np.ravel(found[key]) for key in ("ST", "ST_conf", "S1", "S1_conf")]

    def doubts(self, found: dict[str, np.ndarray], names: list[str]) -> list[str]:
        wide = np.array(names)[(found["total_margin"] > 0.2).any(axis=1)]
        return [f"The intervals of {listing(wide)} reach beyond ±0.2. Take more samples."] * bool(len(wide))


class Morris(Method):
    usual, few, group = 40, 6, "path"
    measures: ClassVar = {
        "mu_star": "mean size of the change in the output, per whole range of the input",
        "mu": "mean change, with its sign",
        "sigma": "SD of the changes: curvature and interactions",
    }

    def _points(self) -> np.ndarray:
        from SALib.sample import morris

        self._shares = morris.sample(self._problem, self.samples, num_levels=_LEVELS, seed=self.seed)
        bounded = np.array(["uniform" in each.law[0] for each in self.inputs])
        return self._scaled(np.where(bounded, self._shares, 0.025 + 0.95 * self._shares))

    def _measured(self, values: np.ndarray, kept: np.ndarray, level: float) -> list[np.ndarray]:
        from SALib.analyze import morris

        found = morris.analyze(
            self._problem, self._shares[kept], values, conf_level=level, num_levels=_LEVELS, seed=self.seed
        )
        mu_star, margin, mu, sigma = (
            np.asarray(found[key], dtype=float) for key in ("mu_star", "mu_star_conf", "mu", "sigma")
        )
        paths, z = len(values) // (len(self.inputs) + 1), special.ndtri((1 + level) / 2)
        return [mu_star, margin, mu, z * sigma / np.sqrt(paths), sigma, z * sigma / np.sqrt(2 * max(paths - 1, 1))]


class Local(Method):
    """Slopes from two step sizes on each side, or on one side at a bound."""

    group, caveat = "input", ""
    measures: ClassVar = {
        "elasticity": "per cent change in the output for 1% of the input",
        "slope": "derivative of the output",
    }
    blank = "is zero or not finite here, so it has no elasticities"

    def _points(self) -> np.ndarray:
        centre = np.array([each.value for each in self.inputs])
        low, high = (np.array([getattr(each.address.quantity, end) for each in self.inputs]) for end in ("min", "max"))
        step = np.minimum(
            (0.05 if self.noisy else 1e-3) * np.where(centre == 0, 0.01, np.abs(centre)), (high - low) / 8
        )
        side = 1 * (centre - 2 * step < low) - 1 * (centre + 2 * step > high)
        self._shifts = step[:, None] * np.where(side[:, None], side[:, None] * np.array([1, 2, 2, 4]), [1, -1, 2, -2])
        self.samples, moves = len(centre), np.eye(len(centre))[:, None, :] * self._shifts[:, :, None]
        return np.vstack([centre, (centre + moves).reshape(-1, len(centre))])

    def lost(self, broken: np.ndarray) -> np.ndarray:
        return broken[0] | broken[1:].reshape(self.samples, -1).any(axis=1)

    def analyse(self, values: np.ndarray, lost: np.ndarray, level: float) -> dict[str, np.ndarray]:
        """The margin is the difference between the two step sizes, and the error of the mean of any replicates."""
        shifts, count = self._shifts[:, :, None], values.shape[1]
        with np.errstate(all="ignore"):
            secants = (values[1:].reshape(self.samples, 4, count) - values[0]) / shifts
            a, b = shifts[:, ::2], shifts[:, 1::2]
            fine, coarse = ((secants[:, ::2] * b - secants[:, 1::2] * a) / (b - a)).transpose(1, 0, 2)
            slope, margin = fine.mean(axis=1), np.abs(fine - coarse).mean(axis=1) * (count == 1)
            if count > 1:
                margin += special.stdtrit(count - 1, (1 + level) / 2) * fine.std(axis=1, ddof=1) / np.sqrt(count)
            scale = self.points[0] / (values[0].mean() or np.nan)
        return {
            "elasticity": slope * scale,
            "elasticity_margin": margin * np.abs(scale),
            "slope": slope,
            "slope_margin": margin,
        }

    def doubts(self, found: dict[str, np.ndarray], names: list[str]) -> list[str]:
        sizes = np.fmax.reduce(np.abs(found["elasticity"]), axis=1, keepdims=True)
        rough = np.array(names)[((found["elasticity_margin"] > 0.2 * sizes) & (sizes > 1e-6)).any(axis=1)]
        return [
            f"The elasticities of {listing(rough)} are uncertain, as under noise, in chaos or at a threshold. Try "
            "sobol."
        ] * bool(len(rough))


METHODS: dict[str, type[Method]] = {"sobol": Sobol, "morris": Morris, "local": Local}
