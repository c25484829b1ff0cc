"""The interaction matrix: x[t] = B x[t-1] + C c[t] + w, with sites that share B, C and Q.

Without observation error, and given the first year, maximum likelihood is least squares.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ecotone.analysis.options import check_level, fixed_seed, whole
from ecotone.base import limits as shared_limits
from ecotone.base.errors import InputError
from ecotone.base.text import counted, lookup
from ecotone.timeseries import limits
from ecotone.timeseries.linalg import lower_factor
from ecotone.timeseries.metrics import criteria, stability
from ecotone.timeseries.traits.community import Community, check_community

Estimator = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the inputs and the later states to [B C]


@dataclass(frozen=True, eq=False)
class Interactions:
    """A fitted trait model. `B.loc[i, j]` is the effect of j on i. `K` counts its parameters."""

    community: Community
    estimator: Estimator
    K: int
    correlated: bool = False

    @cached_property
    def coefficients(self) -> np.ndarray:
        """[B C]."""
        return self.estimator(*self.community.transitions[:2])

    @property
    def B(self) -> pd.DataFrame:
        states = self.community.states
        return pd.DataFrame(self.coefficients[:, : len(states)], states, states)

    @property
    def C(self) -> pd.DataFrame:
        states = self.community.states
        return pd.DataFrame(self.coefficients[:, len(states) :], states, self.community.covariates)

    @property
    def Q(self) -> pd.DataFrame:
        return pd.DataFrame(self.noise, self.community.states, self.community.states)

    @cached_property
    def residuals(self) -> np.ndarray:
        inputs, later, _ = self.community.transitions
        return later - inputs @ self.coefficients.T

    @cached_property
    def noise(self) -> np.ndarray:
        squares = self.residuals.T @ self.residuals / len(self.residuals)
        return squares if self.correlated else np.diag(squares.diagonal())

    def loglik_on(self, data: Community) -> float:
        inputs, later, _ = data.transitions
        errors = later - inputs @ self.coefficients.T
        size = np.linalg.slogdet(2 * np.pi * self.noise)[1]
        return float(-(len(errors) * size + np.sum(errors.T * np.linalg.solve(self.noise, errors.T))) / 2)

    @cached_property
    def criteria(self) -> dict[str, float]:
        """loglik, K, n, AIC, AICc and BIC."""
        loglik, count = self.loglik_on(self.community), self.residuals.size
        return {"loglik": loglik, "K": self.K, "n": count, **criteria(loglik, self.K, count)}

    @cached_property
    def cv_mse(self) -> float:
        """The mean squared one-step error, when all sites' transitions into one year are left out in turn."""
        inputs, later, years = self.community.transitions
        errors = [
            later[out] - inputs[out] @ self.estimator(inputs[~out], later[~out]).T
            for out in np.unique(years)[:, None] == years
        ]
        return float(np.mean(np.vstack(errors) ** 2))

    @property
    def scores(self) -> dict[str, float]:
        return {**self.criteria, "cv_mse": self.cv_mse}

    @property
    def stability(self) -> dict[str, Any]:
        return stability(self.B, self.noise)

    @property
    def max_residual_correlation(self) -> float:
        return float(np.abs(np.tril(np.atleast_2d(np.corrcoef(self.residuals.T)), -1)).max())

    def intervals(self, *, bootstrap: int = 1000, level: float = 0.95, seed: int | None = None) -> pd.DataFrame:
        """Return each entry of B and C with its bootstrap standard error, bias and percentile interval."""
        data, estimate, ends = self.community, self.coefficients.ravel(), tails(level)
        draws = np.array([each.coefficients.ravel() for each in refits(self, bootstrap, seed)])
        index = pd.MultiIndex.from_product([data.states, [*data.states, *data.covariates]], names=["on", "of"])
        columns = {"estimate": estimate, "se": draws.std(axis=0), "bias": draws.mean(axis=0) - estimate}
        return pd.DataFrame(columns | dict(zip(("low", "high"), np.quantile(draws, ends, axis=0), strict=True)), index)

    def combinations(self, k: int | None = None) -> pd.DataFrame:
        """Return the combinations of states that B's k largest eigenvalues act on, each scaled to length 1.

        They are the rows of the inverse of its eigenvectors. A conjugate pair gives its real and imaginary part.
        """
        values, vectors = sorted_eigen(self.B.to_numpy())
        kept = len(values) if k is None else admissible(values, min(whole("k", k, 1), len(values)))
        rows = np.linalg.pinv(vectors)[:kept]
        parts = np.where(values[:kept, None].imag < 0, -rows.imag, rows.real)
        index = pd.MultiIndex.from_arrays([range(1, kept + 1), np.abs(values[:kept])], names=["k", "modulus"])
        return pd.DataFrame(parts / np.linalg.norm(parts, axis=1, keepdims=True), index, self.community.states)


def refits(fit: Interactions, count: int, seed: int | None) -> Iterator[Interactions]:
    """Simulate the sampled years from each site's first, centre them as the data were, and fit again."""
    limits.REFITS.check(whole("bootstrap", count, 1), "bootstrap")
    data, m, random = fit.community, len(fit.noise), np.random.default_rng(fixed_seed(seed))
    shared_limits.RESULT_VALUES.check(count * fit.coefficients.size, "bootstrap")
    B, pushes, root = fit.coefficients[:, :m], data.c @ fit.coefficients[:, m:].T, lower_factor(fit.noise)
    first = np.argmax(~np.isnan(data.x[..., 0]), axis=1)
    for _ in range(count):
        x = pushes + random.standard_normal(data.x.shape) @ root.T
        for year in range(x.shape[1]):
            x[:, year] = np.where((first == year)[:, None], data.x[:, year], x[:, year] + x[:, year - 1] @ B.T)
        yield replace(fit, community=data.with_x(x + 0 * data.x))


def bootstrap_aic(fit: Interactions, count: int, seed: int | None) -> float:
    refitted = [each.loglik_on(fit.community) for each in refits(fit, count, seed)]
    return float(2 * fit.criteria["loglik"] - 4 * np.mean(refitted))


def tails(level: float) -> list[float]:
    return [(1 - check_level(level)) / 2, (1 + level) / 2]


def sorted_eigen(B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues by falling modulus, and their vectors."""
    values, vectors = np.linalg.eig(B)
    order = np.lexsort((-values.imag, -values.real, -np.abs(values)))
    return values[order], vectors[:, order]


def admissible(values: np.ndarray, k: int) -> int:
    """Raise k by one if it would split a conjugate pair."""
    return k + int(k > 0 and values[k - 1].imag > 0)


def least_squares(free: np.ndarray) -> Estimator:
    """Return the estimator of [B C] whose entries outside `free` are 0."""
    return partial(_solved, free)


def _solved(free: np.ndarray, inputs: np.ndarray, later: np.ndarray) -> np.ndarray:
    found, groups = np.zeros(free.shape), dict[bytes, list[int]]()
    for row, used in enumerate(free):
        groups.setdefault(used.tobytes(), []).append(row)
    for rows in groups.values():
        if (used := free[rows[0]]).any():
            found[np.ix_(rows, used)] = np.linalg.lstsq(inputs[:, used], later[:, rows])[0].T
    return found


def free_entries(data: Community, B: Any, covariates: bool) -> np.ndarray:
    m = len(data.states)
    if isinstance(B, str):
        patterns = {"unconstrained": np.ones((m, m)), "diagonal": np.eye(m), "zero": np.zeros((m, m))}
        B = patterns[lookup(B, patterns, "pattern of B")]
    if np.shape(B) != (m, m) or not np.isin(B, (0, 1)).all():
        raise InputError(f"B is unconstrained, diagonal, zero, or {m} x {m} booleans that say which entries are free.")
    return np.hstack([np.asarray(B, dtype=bool), np.full((m, len(data.covariates)), bool(covariates))])


def interactions(
    data: Community, *, B: Any = "unconstrained", covariates: bool = True, Q: str = "diagonal"
) -> Interactions:
    """Fit the trait model. `B` is unconstrained, diagonal, zero, or a matrix that is true at the free entries.

    `Q` is diagonal or unconstrained. Pairs of years with an unsampled one are left out. `pooled` fits other variants.
    """
    check_community(data)
    free, m = free_entries(data, B, covariates), len(data.states)
    correlated = lookup(str(Q), ("diagonal", "unconstrained"), "pattern of Q") == "unconstrained"
    if correlated and (free != free[0]).any():
        raise InputError("With an unconstrained Q and a restricted B, least squares is not the maximum. Use pooled.")
    _check_enough(data, free)
    fit = Interactions(data, least_squares(free), int(free.sum()) + (m * (m + 1) // 2 if correlated else m), correlated)
    if np.linalg.eigvalsh(fit.noise)[0] < 1e-14:
        raise InputError(
            "The model leaves some of these series no residual variance, so it has no maximum likelihood. "
            "Choose fewer traits, more years, or a diagonal Q."
        )
    return fit


def _check_enough(data: Community, free: np.ndarray) -> None:
    inputs, _, years = data.transitions
    widest, largest = free[free.sum(axis=1).argmax()], np.unique(years, return_counts=True)[1].max(initial=0)
    if max(widest.sum(), 1) >= len(inputs) - largest:
        raise InputError(
            f"An equation has {counted(int(widest.sum()), 'regressor')}, and the data have only "
            f"{counted(len(inputs), 'transition')} between neighbouring years, or {len(inputs) - largest} with a year "
            "left out. Choose fewer traits, a higher min_share, or more years or sites."
        )
    if widest.any() and np.linalg.matrix_rank(inputs[:, widest], tol=1e-8 * np.abs(inputs).max()) < widest.sum():
        raise InputError(
            "Some states or covariates are exact combinations of others, as when two modalities belong to the same "
            "taxa, so their effects cannot be told apart. Choose other traits."
        )


def baselines(data: Community) -> pd.DataFrame:
    """Score the full model beside those without interactions, without memory and without covariates."""
    check_community(data)
    names = {"unconstrained": "full_B", "diagonal": "diagonal_B", "zero": "zero_B"}
    rows = {
        name + "_no_covariate" * (not used): interactions(data, B=pattern, covariates=used).scores
        for pattern, name in names.items()
        for used in (True, False)[not data.covariates :]
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
