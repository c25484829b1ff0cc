import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

import ecotone as eco
from ecotone.views.evolution import VIEW

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def guild(states, bounds, **tables):
    return eco.equations(states=states, evolving=[{"states": list(states)[:1], "traits": bounds}], **tables)


def payoff(fitness, bounds, **parameters):
    return eco.equations(parameters=parameters, evolving=[{"fitness": fitness, "traits": bounds}])


COMPETITION = guild(
    {"n": 0.5},
    {"x": [-2, 2]},
    parameters={"sC": 0.4, "sK": 1, "x": -1, "size": 1, "r": 1},
    rates={"n": "r*n*(1 - sum(exp(-(x - x[j])^2/(2*sC^2))*n[j])/size/exp(-x^2/(2*sK^2)))"},
)


@settings(max_examples=5)
@given(st.floats(0.3, 2), st.floats(0.7, 2), *[st.sampled_from([1e-5, 1.0, 1e5])] * 2)
@pytest.mark.slow
def test_units_do_not_change_the_strategy(sC, sK, size, r):
    model = COMPETITION.replace(sC=sC, sK=sK, size=size, r=r, n=size / 2)
    found = eco.evolve(model, types=0, resolution=9)
    assert found.x.item() == pytest.approx(0, abs=1e-6)
    assert found.hessian.item() / r == pytest.approx(1 / sC**2 - 1 / sK**2, abs=1e-4)
    x, y = np.meshgrid(found.resident, found.mutant, indexing="ij")
    exact = 1 - np.exp(-((x - y) ** 2) / (2 * sC**2) + (y**2 - x**2) / (2 * sK**2))
    assert found.fitness.values / r == pytest.approx(exact, rel=1e-8, abs=1e-8)


def test_following_and_mapping_find_where_branching_begins():
    along = eco.to_table(eco.evolve(COMPETITION, {"sC": (0.3, 2)}))
    assert along.sC[along.change != ""].tolist() == pytest.approx([1], abs=1e-4)
    grid = eco.evolve(COMPETITION, {"sC": [0.5, 0.9, 1.3], "sK": [0.7, 1.1]})
    assert ((grid.outcome == "branching") == (grid.sC < grid.sK)).all()
    assert ((grid.outcome == "css") == (grid.sC > grid.sK)).all()


def test_a_resident_that_cannot_persist_is_masked():
    model = guild({"n": 0.5}, {"x": [-2, 2]}, parameters={"x": 0.5}, rates={"n": "n*(1 - x^2 - sum(n[j]))"})
    found = eco.evolve(model, resolution=20)
    assert (found.fitness.isnull().all("mutant") == (abs(found.resident) > 1)).all()
    assert eco.evolve(model.replace(x=1.5), resolution=0).ending == "not_viable"
    with pytest.raises(eco.ComputationError, match="can persist"):
        eco.evolve(model, traits={"x": (1.2, 2)})


def test_traits_stop_exactly_at_a_bound():
    found = eco.evolve(payoff("x - y^2", {"x": [0, 0.7], "y": [-1, 1]}, x=0.1, y=0.5))
    assert (found.kind.item(), found.x.item(), found.path[-1, 0, 0]) == ("boundary", 0.7, 0.7)
    assert found.path.sel(trait="x").max() == 0.7


def test_a_kink_has_no_hessian():
    found = eco.evolve(payoff("-abs(x - 0.3) + 0.2*x", {"x": [0, 1]}, x=0.9))
    assert (found.kind.item(), found.kink.item()) == ("css", True)
    assert found.x.item() == pytest.approx(0.3, abs=1e-7)
    assert found.hessian.isnull().all()
    assert found.path[-1].item() == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize(("start", "end"), [(0.1, 0.4), (0.9, 0.6), (0.45, 0.45)])
def test_a_kink_at_every_resident_stops_evolution_at_the_edge_of_a_band(start, end):
    """The slopes are 1 - 2x - 0.2 above the resident and 1 - 2x + 0.2 below, so none invades from 0.4 to 0.6."""
    model = payoff("-(x - 0.5)^2 - 0.2*abs(x - x[j])", {"x": [0, 1]}, x=start)
    found = eco.evolve(model, resolution=0)
    assert (found.path[-1].item(), found.ending) == (pytest.approx(end, abs=1e-3), "resting")
    assert found.line.values.ravel() == pytest.approx([0.4, 0.6], abs=0.005)
    assert "kink at every resident" in found.notes
    sides = eco.selection(model)[["below", "above"]].values[0]
    assert sides == pytest.approx([1.2 - 2 * start, 0.8 - 2 * start], abs=1e-8)


def test_a_cusp_of_competition_is_disruptive():
    rates = {"n": "n*(1 - sum(exp(-abs(x - x[j]))*n[j])/exp(-x^2/2))"}
    model = guild({"n": 0.5}, {"x": [-2, 2]}, parameters={"x": -1.5}, rates=rates)
    found = eco.evolve(model, types=0, resolution=0)
    assert (found.kind.item(), found.x.item()) == ("branching", pytest.approx(0, abs=1e-6))
    assert eco.selection(model)[["below", "above", "gradient"]].values[0] == pytest.approx([0.5, 2.5, 2.5], abs=1e-6)


def test_growth_without_residents():
    assert eco.fitness(COMPETITION.replace(r=0.7), {"x": [0, 1]}, []) == pytest.approx([0.7, 0.7])
    rates = {"S": "2 - 0.1*S - S*sum(x[j]*I[j])", "I": "x*S*I - (0.1 + x^2)*I"}
    disease = guild({"I": 1, "S": 3}, {"x": [0, 5]}, parameters={"x": 1}, rates=rates)
    assert eco.fitness(disease, {"x": 0.5}, []) == pytest.approx(0.5 * 20 - 0.35)
    ricker = guild({"N": 0.5}, {"x": [1, 5]}, parameters={"x": 3.5}, next={"N": "x*N*exp(-sum(N[j]))"})
    assert eco.fitness(ricker, {"x": 2}, []) == pytest.approx(math.log(2))
    with pytest.raises(eco.InputError, match="only among residents"):
        eco.fitness(payoff("x", {"x": [0, 1]}, x=0.5), {"x": 1}, [])


def test_a_map_does_not_depend_on_its_workers():
    model, vary = payoff("a*x - b*x^2", {"x": [0, 1]}, x=0.5, a=1, b=1), {"a": "0.1:1:9", "b": "0.6:2:9"}
    alone, shared = (eco.evolve(model, vary, workers=workers) for workers in (1, 2))
    assert alone.equals(shared)
    assert alone.x.values == pytest.approx((alone.a / alone.b / 2).values, abs=1e-8)


def test_a_line_of_singular_points_is_one_row():
    found = eco.evolve(payoff("-(x + y - 1)^2", {"x": [0, 1], "y": [0, 1]}, x=0.1, y=0.2))
    assert found.kind.values.tolist() == ["neutral"]
    assert found.line.sum("trait").values == pytest.approx(1, abs=1e-6)
    assert np.ptp(found.line.sel(trait="x").values) > 0.7


def test_a_local_peak_that_a_distant_mutant_invades():
    found = eco.evolve(payoff("-(x^2 - 1)^2 + 0.1*x", {"x": [-2, 2]}, x=-1.5))
    assert found.kind.values.tolist() == ["css", "repellor", "css"]
    assert found.invadable.values.tolist() == [True, True, False]
    assert found.best_mutant[0].item() == pytest.approx(found.x[2].item(), abs=1e-3)


def test_a_start_on_a_repellor_is_flagged():
    with pytest.warns(eco.EcotoneWarning, match="exactly on a point that evolution leaves"):
        assert eco.evolve(payoff("x^2", {"x": [-1, 1]}, x=0)).ending == "unstable"


def test_the_covariance_bends_the_path():
    model, covariance = payoff("x", {"x": [0, 9], "y": [-9, 9]}, x=1, y=0), [[2, 0.5], [0.5, 1]]
    found = eco.evolve(model, covariance=covariance, until=2, resolution=0)
    assert found.path[-1, 0].values == pytest.approx([3, 0.5], abs=1e-7)


def test_a_second_attractor_is_reported():
    rates = {"n": "n*(-x^2 - (sum(n[j]) - 1)*(sum(n[j]) - 2)*(sum(n[j]) - 3))"}
    with pytest.warns(eco.EcotoneWarning, match="another attractor"):
        eco.evolve(guild({"n": 0.9}, {"x": [-0.3, 0.3]}, parameters={"x": 0.1}, rates=rates), resolution=0)


def test_a_density_that_is_not_summed_is_pointed_out():
    with pytest.warns(eco.EcotoneWarning, match="own density"):
        eco.evolve(guild({"n": 1}, {"x": [-0.5, 0.5]}, parameters={"x": 0.1}, rates={"n": "n*(1 - x^2 - n)"}))


def test_fitness_with_a_delay_solves_the_characteristic_equation():
    rates = {"A": "(1 + 3*T)*A(t - T)*exp(-T/2) - A*(1 + sum(A[j]))"}
    model = guild({"A": 0.5}, {"T": [0.2, 4]}, parameters={"T": 1}, rates=rates)
    exact = brentq(lambda s: 7 * math.exp(-1 - 2 * s) - 4 * math.exp(-0.5) - s, -1, 1, xtol=1e-14)
    assert eco.fitness(model, {"T": 2}, {"T": 1}) == pytest.approx(exact, abs=1e-9)
    assert eco.evolve(model, types=0, resolution=0)["T"].item() == pytest.approx(5 / 3, abs=1e-6)


def test_fitness_on_a_cycle_of_a_map():
    """The resident's mean density follows from its own zero growth, whatever its attractor."""
    model = guild({"N": 0.5}, {"x": [1, 5]}, parameters={"x": 3.5}, next={"N": "N*exp(x - x^2/10 - x^0.5*sum(N[j]))"})
    mean = (3.5 - 1.225) / 3.5**0.5
    assert eco.fitness(model, {"x": 2}, {"x": 3.5}) == pytest.approx(1.6 - 2**0.5 * mean, abs=1e-7)


def test_fitness_on_a_predator_prey_cycle():
    model = guild(
        {"P": 0.5, "N": 1},
        {"x": [0.2, 1.5]},
        parameters={"x": 0.3},
        define={"f": "x*N/(1 + N)"},
        rates={"N": "N*(1 - N/6) - sum(f[j]*P[j])", "P": "P*(f - 0.1 - 0.4*x^2)"},
    )
    assert eco.fitness(model, {"x": 0.6}, {"x": 0.3}) == pytest.approx(2 * 0.136 - 0.244, abs=1e-6)


def test_fitness_on_an_orbit_of_the_seasons():
    model = guild(
        {"n": 0.5},
        {"x": [0.2, 3]},
        parameters={"x": 1},
        seasons={"period": 2, "summer": [0, 0.5]},
        rates={"n": "n*(6*summer*x/(1 + x) - 0.1 - x*sum(n[j])/4 - sum(n[j]))"},
    )

    def bearable(x):
        return (1.5 * x / (1 + x) - 0.1) / (1 + x / 4)

    assert eco.fitness(model, {"x": 2}, {"x": 1}) == pytest.approx(2 * 1.5 * (bearable(2) - bearable(1)), abs=1e-8)
    best = minimize_scalar(lambda x: -bearable(x), bounds=(0.2, 3), options={"xatol": 1e-9}).x
    found = eco.evolve(model, types=0, resolution=0)
    assert (found.kind.item(), found.x.item()) == ("css", pytest.approx(best, abs=1e-5))


def test_several_types_run_like_any_model(tmp_path):
    (tmp_path / "m.toml").write_text(
        '[parameters]\nx = 0\n[states]\nn = 0.1\n[rates]\nn = "n*(1 - sum(exp(-(x - x[j])^2)*n[j]))"\n'
        '[[evolving]]\nstates = ["n"]\ntraits = { x = [-2, 2] }\n'
    )
    run = eco.simulate(eco.load(tmp_path / "m.toml", types=2, x_1=-0.5, x_2=0.5), until=200)
    assert [run.n_1[-1], run.n_2[-1]] == pytest.approx([1 / (1 + math.exp(-1))] * 2, rel=1e-6)


@pytest.mark.parametrize("options", [{"types": 2, "resolution": 12}, {"vary": {"sC": (0.5, 2)}}])
def test_results_are_stored_repeated_and_drawn(options, tmp_path):
    found = eco.evolve(COMPETITION, **options)
    eco.save(found, tmp_path / "found.nc")
    stored = eco.open_result(tmp_path / "found.nc")
    assert eco.rerun(stored).kind.values.tolist() == stored.kind.values.tolist() == found.kind.values.tolist()
    assert all(axes.get_xlabel() for axes in eco.plot(stored).axes[:1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"traits": ["z"]}, "evolving trait"),
        ({"covariance": [1, 2]}, "covariance takes"),
        ({"covariance": -1}, "covariance"),
        ({"vary": {"sC": (1, 2)}, "until": 5}, "cannot go with vary"),
        ({"vary": {"x": (0, 1)}}, "must evolve"),
        ({"resolution": 10**6}, "resolution"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.evolve(COMPETITION, **options)


@pytest.mark.parametrize(
    ("rates", "evolving", "message"),
    [
        ({"n": "n*(1 - n[j])"}, {"states": ["n"], "traits": {"x": [0, 1]}}, "sum"),
        ({"n": "n*(1 - sum(n[j]))"}, {"states": ["m"], "traits": {"x": [0, 1]}}, "'m'"),
        ({"n": "n*(1 - sum(n[j]))"}, {"states": ["n"], "traits": {"x": [1, 0]}}, "lower bound"),
    ],
)
def test_bad_declarations_are_named(rates, evolving, message):
    with pytest.raises(eco.InputError, match=message):
        eco.equations(parameters={"x": 0.5}, states={"n": 1}, rates=rates, evolving=[evolving])


def test_evolution_goes_on_along_a_bound_with_an_infinite_slope():
    model = payoff("-sqrt(y) - (x - 0.8)^2/50", {"x": [0, 1], "y": [0, 1]}, x=0.1, y=0.3)
    assert eco.evolve(model, resolution=0).path[-1, 0].values == pytest.approx([0.8, 0], abs=1e-5)


@pytest.mark.parametrize("high", [10, 100, pytest.param(1000, marks=pytest.mark.slow)])
def test_an_optimum_near_the_low_end_of_wide_bounds(high):
    rates = {"S": "1 - 0.02*S - S*sum(sqrt(x[j])*I[j])", "I": "sqrt(x)*S*I - (0.02 + x)*I"}
    found = eco.evolve(guild({"I": 1, "S": 10}, {"x": [0, high]}, parameters={"x": 1}, rates=rates), resolution=0)
    assert (found.kind.item(), found.notes) == ("css", "")
    assert [found.x.item(), found.jacobian.item(), found.path[-1].item()] == pytest.approx([0.02, -25, 0.02], rel=1e-4)


@pytest.mark.parametrize("wide", [1e3, pytest.param(1e4, marks=pytest.mark.slow)])
def test_bounds_far_wider_than_the_niche(wide):
    found = eco.evolve(COMPETITION, traits={"x": (-wide, wide)}, types=0, resolution=0)
    assert found.kind.item() == "branching"
    assert [found.x.item(), found.jacobian.item(), found.hessian.item()] == pytest.approx([0, -1, 5.25], abs=1e-4)


def test_a_slow_trait_is_not_at_rest():
    model = payoff("-(x/1e-4 - 2)^2 - (y/1e4 - 2)^2", {"x": [0, 1e-3], "y": [0, 1e5]}, x=1e-4, y=1e4)
    found = eco.evolve(model, resolution=0)
    assert [found.x.item(), found.y.item()] == pytest.approx([2e-4, 2e4], rel=1e-6)


def test_immigrants_have_no_invasion_fitness():
    model = guild({"n": 1}, {"x": [-1, 1]}, parameters={"x": 0.1}, rates={"n": "0.1 + n*(1 - x^2 - sum(n[j]))"})
    with pytest.raises(eco.InputError, match="immigration"):
        eco.evolve(model)


def test_a_narrow_range_far_from_zero_keeps_its_digits():
    found = eco.evolve(payoff("-(x - 1000.00437)^2", {"x": [1000, 1000.01]}, x=1000.001), resolution=0)
    assert VIEW.findings(found)[0].startswith("x = 1000.00437 attracts")


def test_many_traits_have_no_false_strategies_on_their_bounds():
    names = "abcdef"
    model = payoff("".join(f"-({x} - 0.5)^2" for x in names), {x: [0, 1] for x in names}, **dict.fromkeys(names, 0.2))
    found = eco.evolve(model, types=0)
    assert [found[name].item() for name in names] == pytest.approx([0.5] * 6)


def test_two_plateaus_are_two_lines():
    found = eco.evolve(payoff("-max(abs(x^2 - 1) - 0.44, 0)^2", {"x": [-2, 2]}, x=0.1), types=0, resolution=0)
    assert found.kind.values.tolist() == ["neutral", "repellor", "neutral"]
    assert found.line.values[::2].ravel() == pytest.approx([-1.2, -(0.56**0.5), 0.56**0.5, 1.2], abs=0.02)


def test_a_plateau_is_one_line():
    found = eco.evolve(payoff("-max(x - 0.6, 0)^2 - max(0.4 - x, 0)^2", {"x": [0, 1]}, x=0.1), resolution=0)
    assert found.kind.item() == "neutral"
    assert found.line.values.ravel() == pytest.approx([0.4, 0.6], abs=0.01)
