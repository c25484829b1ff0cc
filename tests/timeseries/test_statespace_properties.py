"""Random models against direct conditioning of one large normal distribution, and other independent values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import block_diag

import ecotone as eco
from ecotone.timeseries.factors import varimax
from ecotone.timeseries.problem import stored_fit
from ecotone.timeseries.sampling import Reshuffler, Sampler
from ecotone.timeseries.smoothing import Smoother
from ecotone.timeseries.surface import Surface

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
seeds = st.integers(0, 10**6)
T = 6


def random_case(seed, blanks=0.3):
    """All matrices vary over time, and the variances of the states may be singular."""
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 4, 2).tolist()
    shapes = {"B": (m, m), "U": (m, 1), "C": (m, 1), "Z": (n, m), "A": (n, 1), "D": (n, 1)}
    shapes |= {"G": (m, random.integers(1, m + 1)), "H": (n, n + 1)}
    parts = {name: random.normal(0, 0.7, (T, *shape)) for name, shape in shapes.items()}
    parts |= {"x0": random.normal(size=m), "L": random.normal(size=(m, 1)) * random.integers(2)}
    y = np.where(random.random((T, n)) < blanks, np.nan, random.normal(size=(T, n)))
    y[2] = random.normal(size=n)
    frame = {f"y{i}": y[:, i] for i in range(n)} | {"c": random.normal(size=T), "d": random.normal(size=T)}
    model = {name: {"slices": each} if each.ndim == 3 else each for name, each in parts.items()}
    model |= {"Q": "identity", "R": "identity", "V0": "identity", "tinitx": int(random.integers(2))}
    return parts, frame, {"model": model, "c": "c", "d": "d"}


def joint(parts, frame, tinitx):
    """Return the mean and variance of (all states, all observations)."""
    noise = block_diag(parts["L"], *parts["G"], *parts["H"])
    m, n = parts["Z"].shape[2], parts["Z"].shape[1]
    mean, loads, states, seen = parts["x0"], noise[:m], [], []
    for t in range(T):
        if t >= tinitx:
            mean = parts["B"][t] @ mean + parts["U"][t, :, 0] + parts["C"][t, :, 0] * frame["c"][t]
            loads = parts["B"][t] @ loads + noise[m * (t + 1) : m * (t + 2)]
        offset, error = parts["A"][t, :, 0] + parts["D"][t, :, 0] * frame["d"][t], noise[m * (T + 1) + n * t :][:n]
        states.append((mean, loads))
        seen.append((parts["Z"][t] @ mean + offset, parts["Z"][t] @ loads + error))
    mean, loads = (np.concatenate(each) for each in zip(*states, *seen, strict=True))
    return mean, loads @ loads.T


def conditioned(mean, variance, values):
    known = ~np.isnan(values)
    gain = np.linalg.solve(variance[np.ix_(known, known)], variance[known]).T
    return mean + gain @ (values - mean)[known], variance - gain @ variance[known]


@given(seeds)
@settings(max_examples=12)
def test_filter_and_smoother_are_conditioning(seed):
    parts, frame, spec = random_case(seed)
    fit, (mean, variance) = eco.statespace(spec, frame), joint(parts, frame, spec["model"]["tinitx"])
    (n, m), y = parts["Z"].shape[1:], fit["y"].values
    values = np.concatenate([np.full(T * m, np.nan), y.ravel()])
    known = ~np.isnan(values)
    loglik = stats.multivariate_normal(mean[known], variance[np.ix_(known, known)]).logpdf(values[known])
    assert fit["loglik"] == pytest.approx(loglik, rel=1e-8)
    centre, spread = conditioned(mean, variance, values)
    blocks = spread[: T * m, : T * m].reshape(T, m, T, m)
    assert_allclose(fit["smoothed_state"].values.ravel(), centre[: T * m], atol=1e-7)
    assert_allclose(fit["smoothed_state_cov"], blocks[range(T), :, range(T)], atol=1e-7)
    assert_allclose(fit["lag_one_cov"][1:], blocks[range(1, T), :, range(T - 1)], atol=1e-7)
    assert_allclose(fit["expected_y"].values.ravel(), centre[T * m :], atol=1e-7)
    assert_allclose(fit["expected_y_sd"].values.ravel() ** 2, spread.diagonal()[T * m :], atol=1e-7)
    assert np.all(np.diagonal(fit["smoothed_state_cov"], axis1=1, axis2=2) >= 0)
    values[T * m + 3 * n :] = np.nan
    centre, spread = conditioned(mean, variance, values)
    for name, t in (("filtered_state", 2), ("predicted_state", 3)):
        assert_allclose(fit[name][t], centre[t * m : (t + 1) * m], atol=1e-7)
        assert_allclose(fit[f"{name}_sd"][t] ** 2, spread.diagonal()[t * m : (t + 1) * m], atol=1e-7)


def problem_of(fit):
    problem, estimates = stored_fit(fit)
    return problem.candidates()[0], problem.series, np.array(list(estimates.values()))


def test_simulated_series_have_the_joint_distribution():
    parts, frame, spec = random_case(3, blanks=0)
    structure, series, values = problem_of(eco.statespace(spec, frame))
    sampler, random = Sampler(structure, values), np.random.default_rng(0)
    draws = np.array([sampler.like(series, parts["x0"], random).ravel() for _ in range(1500)])
    mean, variance = joint(parts, frame, structure.tinitx)
    count = draws.shape[1]
    white = np.linalg.solve(np.linalg.cholesky(variance[-count:, -count:]), (draws - mean[-count:]).T)
    assert np.abs(white.mean(axis=1)).max() < 4 / np.sqrt(1500)
    assert np.abs(np.cov(white) - np.eye(count)).max() < 4 * np.sqrt(2 / 1500)


def test_resampled_series_have_the_original_innovations():
    _, frame, spec = random_case(5, blanks=0)
    structure, series, values = problem_of(eco.statespace(spec, frame))
    drawn = series.with_y(Reshuffler(structure, series, values).draw(np.random.default_rng(1)))
    old, new = (Smoother(structure, each, values).residuals()["innovation"].cholesky for each in (series, drawn))
    assert_allclose(new[:3], old[:3])
    assert not np.allclose(new, old)
    assert all(np.abs(old[3:] - row).max(axis=1).min() < 1e-8 for row in new[3:])


def community(seed, steps=40):
    random = np.random.default_rng(seed)
    x = np.zeros((steps, 3))
    for t in range(1, steps):
        x[t] = x[t - 1] @ [[0.6, 0.2, 0], [-0.2, 0.7, 0], [0, 0.1, 0.5]] + random.normal(size=3)
    y = np.where(random.random(x.shape) < 0.15, np.nan, x + random.normal(0, 0.5, x.shape))
    return dict(zip("abc", y.T, strict=True)) | {"w": random.normal(size=steps)}


MODELS = [
    {"B": "unconstrained", "Q": "unconstrained", "R": "equalvarcov"},
    {"Z": [[1, 0], ["z", "2*z - 1"], [0, 1]], "A": "unequal", "B": "equalvarcov", "U": "zero", "R": "unconstrained"},
    {"B": "diagonal and unequal", "x0": "zero", "V0": "diagonal and equal", "G": [[1, 0], [1, 1], [0, 2]]},
    {"R": {"diagonal": [0, "r", "2*r"]}, "Q": {"diagonal": ["q", 0, "q"]}, "B": "diagonal and equal", "x0": "equal"},
    {"diffuse": True, "B": "diagonal and equal", "Q": "equalvarcov"},
    {"Q": {"segments": [{"t_to": 20, "matrix": "diagonal and equal"}, {"t_from": 21, "matrix": "unconstrained"}]}},
]
each_model = pytest.mark.parametrize("model", MODELS, ids=range(len(MODELS)))


@each_model
def test_gradient_is_exact(model):
    fit = eco.statespace(community(1), columns=["a", "b", "c"], c="w", d="w", model=model, starts=1)
    structure, series, values = problem_of(fit)
    surface = Surface(structure, series)
    point = surface.point(surface.from_parameters(values)) + np.random.default_rng(0).normal(0, 0.05, len(values))
    differences = [(surface(point + step)[0] - surface(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    assert_allclose(surface(point)[1], differences, rtol=1e-5, atol=1e-4)


@each_model
def test_em_steps_rise_without_their_safeguard(model, monkeypatch):
    from ecotone.timeseries.em import EM

    gains, take = [], EM._take

    def watched(self, step):
        gains.append(self._likelihood(self._values + step)[0] - self._value)
        take(self, step)

    monkeypatch.setattr(EM, "_take", watched)
    fit = eco.statespace(community(2), columns=["a", "b", "c"], c="w", model=model, starts=1)
    assert min(gains) > -1e-9
    assert fit["loglik"] >= fit["em_loglik"][-1] > fit["em_loglik"][0]


def test_a_diffuse_start_is_the_limit_of_a_wide_prior():
    model = {"B": [[0.9, 0.2, 0], [0, 1, 0], [0, 0.3, 0.5]], "Q": "identity", "R": "identity", "U": "zero"}
    data, columns = community(3), ["a", "b", "c"]
    exact = eco.statespace(data, columns=columns, model=model | {"diffuse": True})
    wide = eco.statespace(data, columns=columns, model=model | {"x0": "zero", "V0": {"diagonal": 1e6}, "tinitx": 1})
    assert exact["loglik"] == pytest.approx(wide["loglik"].item() + 1.5 * np.log(1e6), abs=1e-4)
    for name in (
        "smoothed_state",
        "smoothed_state_sd",
        "lag_one_cov",
        "state_residual_marginal_std",
        "predicted_state_sd",
    ):
        assert_allclose(exact[name][3:], wide[name][3:], atol=1e-4, err_msg=name)
    assert np.isnan(exact["predicted_state"][0]).all()


@pytest.mark.parametrize("unit", [1e-7, 1e8])
def test_units_do_not_matter(unit):
    data, model = community(4), {"B": "unconstrained", "Q": "unconstrained", "R": "diagonal and unequal"}
    plain = eco.statespace(data, columns=["a", "b"], c="w", model=model, starts=1)
    data |= {"a": unit * (data["a"] + 1000), "w": data["w"] / unit}
    scaled = eco.statespace(data, columns=["a", "b"], c="w", model=model, starts=1)
    assert scaled["converged"]
    assert scaled["loglik"] + np.isfinite(data["a"]).sum() * np.log(unit) == pytest.approx(
        plain["loglik"].item(), abs=1e-5
    )
    assert scaled["se"].sel(parameter="B[1,1]") == pytest.approx(plain["se"].sel(parameter="B[1,1]").item(), rel=1e-2)


@pytest.mark.slow
def test_a_ridge_without_a_top_is_not_taken_for_the_maximum():
    spec = {
        "columns": ["a", "b"],
        "c": "w",
        "model": {"B": "unconstrained", "Q": "unconstrained", "R": "diagonal and unequal"},
    }
    fit = eco.statespace(spec, community(4), starts=6)
    assert fit["converged"]
    assert fit["loglik"] == pytest.approx(eco.statespace(spec, community(4), starts=1)["loglik"].item())
    assert "rose above this maximum" in fit.attrs["notes"]


def test_a_regression_has_its_textbook_estimates_and_errors():
    random = np.random.default_rng(0)
    X = np.column_stack([np.ones(30), random.normal(size=30)])
    y = X @ [2, -1] + random.normal(size=30)
    model = {"B": "zero", "U": "zero", "Q": "zero", "x0": "zero", "A": "unequal"}
    fit = eco.statespace({"y": y, "w": X[:, 1]}, d="w", model=model, cv="cells", folds=30)
    slopes, [squares], *_ = np.linalg.lstsq(X, y)
    assert_allclose(fit["estimate"], [*slopes, squares / 30], rtol=1e-6)
    errors = np.sqrt([*(squares / 30 * np.linalg.inv(X.T @ X).diagonal()), 2 * (squares / 30) ** 2 / 30])
    assert_allclose(fit["se"], errors, rtol=1e-4)
    press = (y - X @ slopes) / (1 - (X @ np.linalg.pinv(X)).diagonal())
    assert fit["cv_mse"] == pytest.approx(np.mean(press**2), rel=1e-5)
    assert fit["normality_p"].item() == pytest.approx(stats.jarque_bera(y - X @ slopes).pvalue, rel=1e-4)


def test_rolling_forecasts_of_a_random_walk_use_only_the_past():
    y = np.random.default_rng(1).normal(0.3, 1, 25).cumsum()
    model = {"R": "zero", "x0": [0]}
    fit = eco.statespace({"y": y}, model=model, cv="rolling", folds=4, horizon=2)
    wanted = [y[origin] + 2 * y[origin] / (origin + 1) for origin in range(19, 23)]
    assert_allclose(fit["cv_mean"][-4:, 0], wanted, rtol=1e-5)
    assert np.isnan(fit["cv_mean"][:-4]).all()


def test_ljung_box_agrees_with_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    y = np.random.default_rng(2).normal(size=60).cumsum()
    fit = eco.statespace({"y": y}, model={"U": "zero", "Q": [[1]], "R": [[0.3]], "x0": "zero"})
    wanted = acorr_ljungbox(fit["innovation_marginal_std"].values[:, 0], [10])["lb_pvalue"].item()
    assert fit["autocorrelation_p"].item() == pytest.approx(wanted)


@given(seeds)
@settings(max_examples=8)
def test_varimax_recovers_a_simple_structure(seed):
    random = np.random.default_rng(seed)
    simple = block_diag(*(random.uniform(0.5, 1, (3, 1)) * size for size in (9, 3, 1)))
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    assert_allclose(simple @ turn @ varimax(simple @ turn), simple, atol=1e-7)


def test_stability_takes_the_modulus_and_knows_when_there_is_no_stationary_state():
    found = eco.timeseries.stability([[-0.9, 0], [0, 0.5]], np.eye(2), U=[1.9, 1])
    assert found["return_rate_mean"] == pytest.approx(0.9)
    assert_allclose(found["stationary_variance_diag"], [1 / 0.19, 1 / 0.75])
    assert_allclose(found["stationary_mean"], [1, 2])
    assert not eco.timeseries.stability([[0, 1.1], [-1.1, 0]], np.eye(2))["stationary"]
