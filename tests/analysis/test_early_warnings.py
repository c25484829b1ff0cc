import numpy as np
import pytest

import ecotone as eco


def relaxing(**tables):
    return eco.equations(parameters={"k": 1, "s": 0.3}, states={"x": 5}, rates={"x": "k*(5 - x)"}, **tables)


def fold(s):
    return eco.equations(parameters={"a": 0, "s": s}, states={"x": -1}, rates={"x": "a + x - x^3"}, noise={"x": "s"})


@pytest.mark.parametrize("every", [None, 0.3])
def test_ornstein_and_uhlenbecks_closed_forms(every):
    k = np.array([2, 1, 0.5, 0.25])
    found = eco.early_warnings(relaxing(noise={"x": "s"}), {"k": k}, dwell=1000, every=every, replicates=32, seed=1)
    mean, lag = found.sel(quantity="x").mean("replicate"), eco.recipe(found)["options"]["every"]
    assert mean.variance.values == pytest.approx(0.09 / (2 * k), rel=0.06)
    assert mean.autocorrelation.values == pytest.approx(np.exp(-k * lag), abs=0.012)
    assert mean.recovery_rate.values == pytest.approx(k, rel=0.06)
    assert mean.exact_rate.values == pytest.approx(k)
    assert mean.trend.values == pytest.approx([1, 1, -1], abs=0.02)
    assert np.isnan(found.tipped_at).all()


def test_a_drift_is_taken_out_and_short_series_are_not_biased():
    model = eco.equations(parameters={"p": 0}, states={"x": 0}, next={"x": "p*x + t*(1 - p)"}, noise={"x": 1})
    with pytest.warns(eco.EcotoneWarning, match="no exact recovery rate"):
        found = eco.early_warnings(model, {"p": [-0.5, 0, 0.3, 0.5]}, dwell=100, replicates=500, seed=1)
    assert found.autocorrelation.mean("replicate").values.ravel() == pytest.approx(found.p.values, abs=0.018)


def test_trends_stop_at_the_tipping_point():
    found = eco.early_warnings(fold(0.02), {"a": "0:0.8:17"}, dwell=1500, seed=1)
    assert found.tipped_at == found.unstable_at == 0.4  # the fold is at 0.385
    assert np.array_equal(found.before_tipping, found.a < 0.4)
    assert found.variance.sel(a=0.8) < found.variance.sel(a=0)
    assert found.trend.sel(indicator="variance") > 0.7


@pytest.mark.slow
def test_noise_tips_before_the_fold():
    found = eco.early_warnings(fold(0.2), {"a": "-0.3:0.5:17"}, dwell=300, replicates=8, seed=1)
    assert found.tipped_at.max() < found.unstable_at.min()
    assert not found.before_tipping.where(found.x.sel(stat="mean") > 0, 0).any()


def test_without_noise_there_is_the_exact_rate_alone():
    with pytest.warns(eco.EcotoneWarning, match="has no noise"):
        found = eco.early_warnings(fold(0), {"a": "0:0.6:7"})
    exact = [3 * np.roots([-1, 0, 1, a]).real.min() ** 2 - 1 for a in (0, 0.1, 0.2, 0.3)]
    assert found.exact_rate.values == pytest.approx([*exact, *[np.nan] * 3], nan_ok=True)
    assert np.isnan(found.variance).all()
    assert (found.tipped_at.item(), found.exact_trend.item()) == (0.4, -1)


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
@pytest.mark.parametrize(
    ("tables", "exact"),
    [
        ({"next": {"x": "x*exp(k*(1 - x))"}}, lambda k: -np.log(1 - k)),
        ({"rates": {"x": "x*(k + sin(pi*t) - x)"}, "seasons": {"period": 2}}, lambda k: k),
        ({"rates": {"x": "k*(1 - x)"}, "space": {"intervals": 10}, "diffusion": {"x": 1}}, lambda k: k),
        ({"rates": {"x": "k/exp(k)*(1 - x(t - 1))"}}, lambda k: k),
    ],
)
def test_the_exact_rate_of_maps_seasons_fields_and_delays(tables, exact):
    found = eco.early_warnings(eco.equations(parameters={"k": 1}, states={"x": 0.5}, **tables), {"k": [0.8, 0.5, 0.2]})
    assert found.exact_rate.values == pytest.approx(exact(found.k.values), rel=1e-4)


def test_workers_change_nothing():
    model, options = relaxing(noise={"x": "s"}), {"vary": {"k": "4:1:4"}, "dwell": 20, "replicates": 40, "seed": 3}
    assert eco.early_warnings(model, **options, workers=1).equals(eco.early_warnings(model, **options, workers=2))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"every": 20}, "fewer than 10 samples"), ({"every": 1e-9}, "the limit is"), ({"tail": 200}, "tail must be")],
)
def test_bad_input(options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.early_warnings(relaxing(), {"k": (2, 1)}, **options)


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
@pytest.mark.parametrize("last", [6, 9])
@pytest.mark.parametrize("moment", [610, 640, 665, 690, 698])
def test_the_step_that_tips_is_no_warning(moment, last):
    """The level moves at a known time, in the dwell of k = 6, and nothing announces it."""
    rates = {"x": f"2*(where(t > {moment}, 3, 1) + k/100 - x)"}
    model = eco.equations(parameters={"k": 0}, states={"x": 1}, rates=rates, noise={"x": 0.05})
    found = eco.early_warnings(model, {"k": np.arange(last + 1)}, dwell=100, seed=1)
    assert found.tipped_at == 6
    assert np.array_equal(found.before_tipping, found.k < 6)


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
def test_a_smooth_steep_response_on_coarse_steps_is_no_tipping():
    model = eco.equations(parameters={"F": 0}, states={"N": 1}, rates={"N": "exp(-10*F) - N"})
    found = eco.early_warnings(model, {"F": "0:1:5"})
    assert np.isnan(found.tipped_at) and found.before_tipping.all()
