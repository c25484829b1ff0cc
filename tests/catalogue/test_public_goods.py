"""The game with two public goods, against closed forms and an independent simulation."""

import itertools
import math

import numpy as np
import pytest

import ecotone as eco
from ecotone.catalogue.public_goods import averages
from ecotone.catalogue.public_goods.theory import symmetric

EFFORT, ALLOCATION = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
MEANS = {-math.inf: 1, -1: 1.6, 0: 2, 1: 2.5, 2: 2.915476, math.inf: 4, 1e-9: 2, 1000: 3.997228}


def game(**values):
    return eco.load("public-goods", **values)


def specialists(z):
    return [{"x": z, "y": 0}, {"x": 0, "y": z}]


def singular(model, **at):
    found = eco.evolve(model, types=0, resolution=0)
    return found.isel(singular=int(sum(abs(found[name] - value) for name, value in at.items()).values.argmin()))


def last_types(tree):
    traits = tree["path"].values[-1]
    return np.array(sorted(traits[np.isfinite(traits).all(axis=1)].tolist()))


@pytest.mark.filterwarnings("error")
def test_the_mean_has_its_limits_and_does_not_overflow():
    assert averages.mean(1, 4, list(MEANS)) == pytest.approx(list(MEANS.values()), abs=1e-6)
    assert averages.mean(0, 4, [-math.inf, -1, 0, 1, math.inf]) == pytest.approx([0, 0, 0, 2, 4])
    assert averages.mean(1e200, 1e-200, [1e300, -1e300, 0]) == pytest.approx([1e200, 1e-200, 1], rel=1e-12, abs=0)
    assert averages.mean(3, 3, list(MEANS)) == pytest.approx(3)


@pytest.mark.filterwarnings("ignore:p changed nothing")
@pytest.mark.slow
def test_the_compiled_payoff_is_the_same():
    exponents, model = [*MEANS, -1000, -0.05, 0.25], game(N=10, mu=0, n=2, b1=1, b2=0, c1=0)
    for x, y in [(0.25, 1), (0, 2), (0, 0)]:
        cases = [{"p": p} for p in exponents]
        found = eco.sweep(model.replace(x=x, y=y), cases=cases, until=1, seed=1, workers=1)
        assert found["mean_payoff"].sel(stat="final").values == pytest.approx(averages.mean(x, y, exponents), rel=1e-12)


def test_averages_equal_a_sum_over_every_ordered_group():
    types, shares = np.array([[0.3, 0.9, 0.5], [1.2, 0.1, 0], [0.6, 0.6, 2]]), np.array([0.2, 0.5, 0.3])
    own, values, total = np.array([0.5, 0.4, 0.7]), game(punishment="on", rho=0.6, c2=0.3).values, 0

    def mean(u, v, p):
        return ((u**p + v**p) / 2) ** (1 / p)

    places = [*zip(types, 0.6 * shares, strict=True), (None, 0.4)]
    for group in itertools.product(places, repeat=3):
        met = [each for each, _ in group if each is not None]
        A, a = mean(*(own + sum(met))[:2], -1), mean(*own[:2], 0.25)
        leads = [(a - mean(*each[:2], 0.25), each[2]) for each in met]
        fines = sum(0.3 * own[2] * lead if lead > 0 else -h * lead for lead, h in leads)
        total += math.prod(chance for _, chance in group) * ((8 * A - A**2) / (1 + len(met)) - a - 0.3 * a**2 - fines)
    assert averages.payoff(own[None], types[None], shares[None], values) == pytest.approx([total], abs=1e-12)


@pytest.mark.slow
def test_players_earn_the_exact_average():
    model = game(N=20_000, punishment="on", rho=0.6, mu=0)
    types = np.array([[0.3, 0.9, 0.5], [1.2, 0.1, 2]])
    starts = {f"{name}_i": np.tile(column, 10_000) for name, column in zip("xyh", types.T, strict=True)}
    first = eco.simulate(model.replace(starts), times=[0, 0.01], seed=1).isel(time=0)
    assert first["mean_payoff"] == pytest.approx(
        averages.among_themselves(types, np.ones(2) / 2, model.values), abs=0.03
    )
    for name, value in averages.measures(types, np.ones(2) / 2).items():
        assert first[name] == pytest.approx(value)


@pytest.mark.parametrize(
    ("preset", "kind", "slope", "curvature", "ends"),
    [("branching", "branching", -2.4, 0.4, [0, 1]), ("ESS", "css", -4, -1, [0.6]), ("repellor", "repellor", 1, 2, [0])],
)
def test_the_presets_with_a_singular_strategy(preset, kind, slope, curvature, ends):
    model = game(preset=preset)
    point = singular(model, x=0.6)
    assert (point["kind"].item(), point["x"].item()) == (kind, pytest.approx(0.6, abs=1e-6))
    assert [point["jacobian"].item(), point["hessian"].item()] == pytest.approx([slope, curvature], abs=1e-4)
    assert last_types(eco.evolve(model, resolution=0)).ravel() == pytest.approx(ends, abs=1e-6)


@pytest.mark.parametrize(("preset", "end", "root"), [("defection", 0, -0.25), ("cooperation", 1, 1.25)])
def test_the_presets_that_end_at_a_bound(preset, end, root):
    model = game(preset=preset)
    found = eco.evolve(model, resolution=0)
    assert (found["kind"].item(), found["x"].item()) == ("boundary", end)
    assert eco.selection(model, {"x": 0.5})["gradient"].item() == pytest.approx(-4 * (0.5 - root), abs=1e-6)


def test_two_interchangeable_goods_are_one():
    one, two = game(preset="branching"), game(preset="branching", goods=2)
    assert eco.fitness(two, {"x": 0.1, "y": 0.7}, {"x": 0.9, "y": 0.5}) == pytest.approx(
        eco.fitness(one, {"x": 0.4}, {"x": 0.7})
    )


def test_the_selection_gradient_and_the_clock():
    found = eco.selection(game(), {"x": 0.3, "y": 0.7})
    assert found["gradient"].values == pytest.approx([0.438157, -0.161260], abs=1e-6)
    assert found["rate"].values == pytest.approx(0.01 * 1000 * 0.02**2 * 10 / 2 * found["gradient"].values)


@pytest.mark.parametrize(
    ("values", "jacobian", "hessian", "kind"),
    [
        ({}, (-1, -1.25), (-0.25, 0.25), "branching"),
        ({"p": 0, "q": 0.5}, (-1, -0.5), (-0.25, 0.25), "branching"),
        ({"p": 0, "q": 2}, (-1, -2), (-0.25, -1.25), "css"),
        ({"p": 2, "q": 1}, (-1, 1), (-0.25, 0.25), "saddle"),
        ({"p": 0, "q": 2, "b2": -1.6, "c2": -0.6}, (-1, -0.8), (0.2, -0.5), "branching"),
    ],
)
def test_the_symmetric_singular_strategy(values, jacobian, hessian, kind):
    point = singular(model := game(**values), x=0.5, y=0.5)
    assert point["kind"].item() == kind
    assert [point["x"].item(), point["y"].item()] == pytest.approx([0.5, 0.5], abs=1e-6)
    for name, expected in {"jacobian": jacobian, "hessian": hessian}.items():
        assert [way @ point[name].values @ way for way in (EFFORT, ALLOCATION)] == pytest.approx(expected, abs=1e-4)
    assert list(symmetric(model.values)) == pytest.approx([0.5, *jacobian, *hessian])


def test_interchangeable_goods_have_a_neutral_line():
    point = singular(game(p=1, q=1), x=0.5, y=0.5)
    assert point["kind"].item() == "neutral"
    assert point["line"].values.sum(axis=1) == pytest.approx([1, 1], abs=1e-6)
    assert np.linalg.eigvalsh(point["jacobian"].values) == pytest.approx([-1, 0], abs=1e-4)
    assert np.linalg.eigvalsh(point["hessian"].values) == pytest.approx([-0.25, 0], abs=1e-4)


def test_specialists_evolve_and_resist_every_mutant():
    model, z, ticks = game(), 2.095238, np.linspace(0, 3, 500)
    tree = eco.evolve(model, resolution=0)
    assert last_types(tree) == pytest.approx(np.array([[0, z], [z, 0]]), abs=1e-4)
    assert tree["mean_payoff"].item() == pytest.approx(2.5)
    assert eco.selection(model, specialists(z))["abundance"].values == pytest.approx(0.5)
    assert eco.fitness(model, {"x": ticks, "y": ticks[:, None]}, specialists(z)).max() < 1e-6
    assert eco.simulate(game(strategies=[z, 0, 0, z]), 1)["mean_payoff"][-1] == pytest.approx(3.273810, abs=1e-6)


def test_distant_generalists_invade_other_specialists():
    model, pair = game(p=0, q=0.5), specialists(1.488034)
    gradients = eco.selection(model, pair)["gradient"].values
    assert gradients[[0, 3]] == pytest.approx([0, 0], abs=1e-6)
    assert (gradients[[1, 2]] < 0).all()
    assert eco.fitness(model, {"x": 0.557, "y": 0.557}, pair) == pytest.approx(0.0049, abs=2e-4)


@pytest.mark.slow
def test_the_tree_reaches_specialists_whose_slopes_are_steep():
    tree, z = eco.evolve(game(p=0, q=0.5), resolution=0), 1.488034
    assert last_types(tree) == pytest.approx(np.array([[0, z], [z, 0]]), abs=1e-4)
    assert tree.attrs["final_best_fitness"] == pytest.approx(0.0049, abs=2e-4)


def test_an_infinite_exponent_makes_a_kink():
    model = game(p=-math.inf, q=1, x=0.4, y=0.4)
    up, down = eco.fitness(model, {"x": 0.4 + np.array([1e-7, -1e-7])}) / [1e-7, -1e-7]
    assert [up, down] == pytest.approx([-0.5, (8 - 2 * 1.6) / 4 - 0.5], abs=1e-5)


def test_replicator_dynamics_agree_with_invasion_fitness():
    values, types = {"punishment": "on", "rho": 0.7, "n": 3}, [[0.3, 0.9, 0.5], [1.2, 0.1, 0.2]]
    first = eco.simulate(game(strategies=types, s1=1, **values), 1).isel(time=0)
    resident, mutant = (dict(zip("xyh", each, strict=True)) for each in types)
    assert first["payoff_s2"] - first["payoff_s1"] == pytest.approx(eco.fitness(game(**values), mutant, resident))


def test_sparser_groups_invest_more():
    sharing = (1 - 0.5**4) / (4 * 0.5)  # the mean of 1/size
    assert singular(game(rho=0.5), x=1.4, y=1.4)["x"].item() == pytest.approx((8 * sharing - 1) / 2, abs=1e-6)


def test_fines_protect_a_band_of_efforts():
    effort, model = np.array([0.27, 0.28, 1.24, 1.26]), game(punishment="on", h=0.5)  # the band is 0.275 to 1.25
    mutants = effort + np.array([[-1e-6], [1e-6]])
    found = eco.fitness(model, {"x": mutants, "y": mutants}, {"x": effort, "y": effort})
    assert (found < 0).all(axis=0).tolist() == [False, True, True, False]


@pytest.mark.slow
def test_a_torus_has_groups_of_five_and_no_adaptive_dynamics():
    model = game(side=5, mu=0)
    assert eco.simulate(model, 1, seed=1)["mean_payoff"][-1] == pytest.approx((8 - 1) / 5 - 0.2)
    with pytest.raises(eco.InputError, match="no evolving traits"):
        eco.evolve(model)


def test_a_free_specialist_gets_a_warning():
    with pytest.warns(eco.EcotoneWarning, match="a specialist pays nothing"):
        game(q=0)


@pytest.mark.parametrize(
    "values",
    [
        {"N": 20, "p": -math.inf},
        pytest.param({"preset": "ESS", "N": 20}, marks=pytest.mark.slow),
        {"strategies": "1,0,0,1"},
    ],
)
def test_a_run_can_be_made_again(values, tmp_path):
    run = eco.simulate(game(**values), 5, seed=1)
    eco.save(run, tmp_path / "run.nc")
    assert eco.rerun(tmp_path / "run.nc").equals(run)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"p": math.nan}, "a number, inf or -inf"),
        ({"n": 1}, "at least 2"),
        ({"goods": 3}, "at most 2"),
        ({"goods": 1, "p": 2}, "no parameter or state 'p'"),
        ({"goods": 1, "punishment": "on"}, "two goods"),
        ({"punishment": "maybe"}, "on or off"),
        ({"N": 100, "side": 10}, "only one of"),
        ({"preset": "branchin"}, "branching"),
        ({"strategies": [1, 0, 1]}, "two or more strategies"),
        ({"strategies": [1, 0, 0, 4]}, "at most 3"),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(eco.InputError, match=message):
        game(**values)


def test_evolution_refuses_what_it_would_ignore():
    with pytest.raises(eco.InputError, match="starts from x"):
        eco.evolve(game(x_i=0.5))
    with pytest.raises(eco.InputError, match="bounds the traits"):
        eco.evolve(game(), {"z_max": (1, 2)})


def test_a_small_population_splits_only_at_a_branching_point():
    found = eco.sweep(game(N=400, step=0.04, p=0), {"q": [0.25, 2]}, until=1500, seed=1, workers=1).sel(stat="final")
    assert min(found["x_specialists"][0], found["y_specialists"][0]) > 0.3
    assert found["generalists"][1] == 1


@pytest.mark.slow
def test_the_players_agree_with_an_independent_simulation():
    for seed in range(4):
        end = eco.simulate(game(), times=[10_000], seed=seed).isel(time=-1)
        assert end["specialisation"] > 0.95
        assert 0.35 < end["x_specialists"] < 0.65
        assert 1.8 < np.maximum(end["x_i"], end["y_i"]).mean() < 2.3
    end = eco.simulate(game(p=0, q=2), times=[10_000], seed=0).isel(time=-1)
    assert end["specialisation"] < 0.1
    assert [end["mean_x_i"], end["mean_y_i"]] == pytest.approx([0.5, 0.5], abs=0.05)


@pytest.mark.slow
def test_the_studies_find_the_reference_values():
    report = eco.study("public-goods", workers=1)
    assert report["investment"].numbers["analysis"]["mean_payoff"] == pytest.approx(3.273810, abs=1e-4)
    maps, labour = report["nonlinearities"].numbers, report["labour"].numbers
    assert maps["agreeing"] == maps["cells"]
    assert labour["branching"][0] >= labour["branching"][1] - 1 > 0
    assert labour["other"][0] == 0
    example = report["generalists"].numbers["example"]
    assert [example["specialists"], example["fitness"]] == pytest.approx([1.488034, 0.0049], abs=2e-4)
    assert report["one-good"].numbers["payoffs"] == pytest.approx([2.5, 2.5, 3.273810], abs=1e-4)
    bands = report["punishment"].numbers["bands"]
    assert [bands[key][4] for key in ("h", "lowest", "highest")] == pytest.approx([0.5, 0.55, 2.5], abs=0.003)
    assert report.html()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
def test_the_studies_cope_where_nobody_invests():
    report = eco.study("public-goods", b1=0.5, N=20, workers=1)
    assert report["investment"].numbers["analysis"]["investment"] == 0
    assert report["labour"].numbers["branching"] == [0, 0]
    assert report.html()
