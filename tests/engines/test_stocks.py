"""The stock engine, on small stocks whose answers are known in closed form."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ecotone as eco
from ecotone import stocks
from ecotone.engines.stocks.streams import Streams
from ecotone.model.capabilities import Plan
from ecotone.views.kinds import view_of

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def impact(v):
    return {"adults": v.N[..., 1:]}


def advance(v):
    """Juveniles survive with s - b^2 cost, and adults breed once."""
    young = v.b * v.food * v.N[..., 1:] * np.exp(-(v.adults + v.overlap * v.others_adults) / v.K)
    return {"N": stocks.one_year_older(v.N * (v.s - v.cost * v.b**2), young)}


def observe(v):
    return {"fish": stocks.total(v.N), "luck": v.z * v.noise}


def too_costly(v):
    return v.s < v.cost * v.b**2


def species(name="", **changes):
    values = {"b": 4.0, "s": 0.5, "cost": 0.0, "K": 10.0, "overlap": 0.5}
    own = {"impact": impact, "advance": advance, "observe": observe, "traits": {"b": (2.5, 9)}}
    return stocks.Species(
        eco.State("N", [3.0, 2.0], axis=eco.Axis("age", ("1", "2"))),
        name=name,
        parameters=[eco.Parameter(key, value, min=0) for key, value in values.items()],
        outputs=[eco.Output("fish"), eco.Output("luck")],
        rules=[stocks.Rule(too_costly, "survival is negative.")],
        **own | changes,
    )


def stock(*listed, **options):
    terms = [stocks.Cycle(period=4), stocks.Trend(), stocks.Scatter(lognormal=True), stocks.Step("cut", "cut_year")]
    food = stocks.Driver(eco.Parameter("supply", 1.0, min=0), "food", terms, months=[2, 3])
    return stocks.StockModel("toy", listed or species(), drivers=[food], noises=["z"], noisy=False, **options)


def plus_group(v):
    young = v.b * v.food * v.N[..., 1:] * np.exp(-(v.adults + v.overlap * v.others_adults) / v.K)
    survival = np.where([True, False], v.s - v.cost * v.b**2, 0.5)
    return {"N": stocks.one_year_older(v.N * survival, young, plus_group=True)}


def lasting(*names, **options):
    """Adults survive with 1/2, so R0 = 2 b s and they settle at K ln R0."""
    return stock(*(species(name, advance=plus_group) for name in names or [""]), **options)


@settings(max_examples=25)
@given(st.floats(0.2, 8), st.floats(0.1, 0.9), st.floats(1e-3, 1e6))
def test_each_run_starts_at_its_own_equilibrium(b, s, K):
    adults = lasting(start="equilibrium").replace(b=b, s=s, K=K).values["N"][1]
    assert adults == pytest.approx(K * max(np.log(2 * b * s), 0), rel=1e-7, abs=1e-9 * K)


def test_a_start_that_is_given_wins_over_the_equilibrium():
    model = lasting(start="equilibrium")
    assert model.replace(N=[1, 2]).values["N"] == [1, 2]
    assert model.replace({"N[1]": 7}, b=3).values["N"] == pytest.approx([7, 10 * np.log(3)])
    grid = eco.sweep(model, {"N[1]": [7], "b": [3, 5]}, until=1, tail=1)
    assert grid.N.sel(stat="final", age="2").values[0] == pytest.approx(3.5 + 5 * np.log([3, 5]))


def test_a_sweep_is_run_again_from_each_run_s_own_equilibrium():
    grid = eco.sweep(lasting(start="equilibrium"), {"b": [3, 5]}, until=1, tail=1)
    again = eco.rerun(grid, model=lasting(start="equilibrium"))
    assert again.N.sel(stat="final", age="2").values == pytest.approx(10 * np.log([3, 5]))


def test_equilibria_cover_every_combination_of_species():
    found = eco.equilibria(lasting("cod", "ling").replace(b_ling=3))
    both = np.linalg.solve([[1, 0.5], [0.5, 1]], 10 * np.log([4, 3]))
    adults = np.column_stack([found.N_cod[:, 1], found.N_ling[:, 1]])
    assert adults[0] == pytest.approx(both)
    assert sorted(map(tuple, adults[1:].round(8))) == [
        (0, 0),
        (0, round(10 * np.log(3), 8)),
        (round(10 * np.log(4), 8), 0),
    ]
    assert found.stable.values.tolist() == [True, False, False, False]
    assert not found.attrs["may_be_incomplete"]


def with_allee(v):
    young = v.b * v.N[..., 1:] * v.adults / (1 + v.adults**2)
    return {"N": stocks.one_year_older(v.N * [0.5, 0.5], young, plus_group=True)}


@pytest.mark.slow
def test_no_stage_of_an_equation_file_is_dropped_from_a_root(tmp_path):
    ages = range(2, 13)
    lines = ["[states]", *(f"N{age} = 1.0" for age in (1, *ages)), "[next]", 'N1 = "3*A*exp(-A)"']
    lines += [
        *(f'N{age} = "0.6*N{age - 1}"' for age in ages),
        "[define]",
        f'A = "{"+".join(f"N{age}" for age in ages)}"',
    ]
    (tmp_path / "ages.toml").write_text("\n".join(lines))
    found = eco.equilibria(eco.load(tmp_path / "ages.toml"))
    assert sorted(found.A.values) == pytest.approx([0, np.log(3 * sum(0.6 ** (age - 1) for age in ages))])


def test_an_unstable_threshold_is_found_beside_both_stable_states():
    found = eco.equilibria(stock(species(advance=with_allee)))
    assert sorted(found.N[:, 1].values) == pytest.approx([0, 2 - 3**0.5, 2 + 3**0.5])
    assert found.stable.sum() == 2


def test_a_stock_collapses_where_R0_is_one():
    found = eco.thresholds(lasting(), {"b": (0.5, 3)})
    assert found.b[found.kind == "branch"].values == pytest.approx([1], rel=1e-6)


def test_the_orbit_under_a_cycle_is_where_a_run_ends():
    model = lasting().replace(supply_amplitude=0.5)
    end = eco.simulate(model, 400).N[-1].values
    assert eco.equilibria(model).N[0].values == pytest.approx(end, rel=1e-8)


def test_evolution_maximises_R0():
    found = eco.evolve(lasting().replace(cost=0.005), resolution=0)
    assert found.b[found.kind == "css"].values == pytest.approx([(0.5 / 0.015) ** 0.5], rel=1e-6)


def test_fitness_is_the_log_of_the_mutant_s_leading_eigenvalue():
    expected = np.log(np.linalg.eigvals([[0, 6 / 4], [0.5, 0.5]]).real.max())
    assert eco.fitness(lasting(), {"b": 6}) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "values", [{"supply_amplitude": 0.6}, {"supply_amplitude": 0.6, "supply_period": 12}, {"s": 20}]
)
def test_residents_are_neutral_on_cycles_too(values):
    assert eco.fitness(lasting().replace(values), {"b": 4}) == pytest.approx(0, abs=1e-6)


def test_invasion_rates_match_the_matrix_among_the_other_species():
    rates = stocks.invasion_rates(lasting("cod", "ling"), {"overlap_cod": [0, 1, 2]})
    expected = [np.log(np.linalg.eigvals([[0, 4 * 4.0**-c], [0.5, 0.5]]).real.max()) for c in (0, 1, 2)]
    assert rates["cod"].tolist() == pytest.approx(expected, abs=1e-10)
    along = stocks.invasion_rates(lasting("cod", "ling"), {"overlap_cod": [0, 1, 2]}, until=600)
    assert along["cod"].tolist() == pytest.approx(expected, abs=1e-8)


def test_the_projection_matrix_is_that_of_low_density():
    assert stocks.projection_matrix(lasting()).to_numpy().tolist() == [[0, 4], [0.5, 0.5]]


def test_a_name_without_its_species_sets_all_of_them():
    model = lasting("cod", "ling").replace({"b[ling]": 3}, b=5)
    assert (model.values["b_cod"], model.values["b_ling"]) == (5, 3)
    with pytest.raises(eco.InputError, match="b_cod, b_ling"):
        eco.sweep(model, {"b": [1, 2]})


NOISY = {"noise": True, "supply_sd": 0.3, "supply_autocorr": 0.7}


def runs(model, b, replicates, plan):
    batch = model.batch([(model.address("b"), np.array(b, dtype=float))], len(b))
    return model.run(replace(batch, seed=5, replicate=np.array(replicates)), plan)


def test_a_run_does_not_depend_on_its_batch():
    model, plan = lasting(start="equilibrium").replace(NOISY), Plan(0, 300, ("N", "luck"), np.arange(301.0), 100)
    together = runs(model, np.linspace(2, 6, 2001), np.arange(2001), plan)
    alone = runs(model, [4], [1000], plan)
    assert np.array_equal(together.series[1000], alone.series[0])
    assert np.array_equal(together.summary[1000], alone.summary[0])
    tail = alone.series[0, 101:]
    assert alone.summary[0] == pytest.approx(np.array([tail.mean(0), tail.std(0), tail.min(0), tail.max(0), tail[-1]]))


def test_runs_with_their_own_times_go_together():
    model, times = lasting().replace(NOISY), {"since": np.array([0.0, 7, 7]), "until": np.array([30.0, 12, 50])}
    together = runs(model, [3, 4, 5], [0, 1, 2], Plan(record=("fish",), tail_from=times["until"] - 4, **times))
    alone = runs(model, [4], [1], Plan(7, 12, ("fish",), tail_from=8))
    assert np.array_equal(together.summary[1], alone.summary[0])
    assert np.array_equal(together.state[1], alone.state[0])


def test_a_resumed_run_goes_on_as_it_would_have():
    model = lasting().replace(NOISY)
    memory = runs(model, [4], [0], Plan(0, 40, (), remember=True)).memory
    whole, rest = runs(model, [4], [0], Plan(0, 60, ())), runs(model, [4], [0], Plan(40, 60, (), resume=memory))
    assert rest.state == pytest.approx(whole.state, rel=1e-12)


def test_each_process_has_its_own_stream():
    one, two = (eco.simulate(lasting().replace(noise=True, supply_sd=sd), 50, seed=1) for sd in (0, 0.3))
    assert np.array_equal(one.luck, two.luck)
    assert not np.array_equal(one.luck, eco.simulate(lasting().replace(noise=True), 50, seed=2).luck)


def test_streams_are_normal_and_independent():
    streams, years = Streams(0, np.arange(200)), np.arange(-100.0, 150)
    z, other = (streams.normal(name, years)[..., 0] for name in "ab")
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.001
    for first, second in ((z[1:], z[:-1]), (z[:, 1:], z[:, :-1]), (z[1:, 1:], z[:-1, :-1]), (z, other)):
        assert abs(np.mean(first * second)) < 4 / z.size**0.5


def test_scatter_has_its_mean_sd_and_memory_from_the_first_year():
    food = runs(lasting().replace(NOISY), [4] * 8000, range(8000), Plan(0, 1, ("food",), np.arange(2.0))).series[..., 0]
    assert food.mean(axis=0) == pytest.approx(1, abs=0.015)
    assert food.std(axis=0) == pytest.approx(0.3, abs=0.015)
    assert np.corrcoef(np.log(food).T)[0, 1] == pytest.approx(0.7, abs=0.025)


@given(st.floats(0.05, 0.95), st.floats(0.01, 0.9))
def test_beta_noise_keeps_its_mean_and_sd(mean, share):
    sd, (z, weights) = 0.5 * share * (mean * (1 - mean)) ** 0.5, np.polynomial.hermite_e.hermegauss(60)
    chances = stocks.beta_quantile(z, mean, sd)
    assert np.average(chances, weights=weights) == pytest.approx(mean, abs=1e-5)
    assert np.average((chances - mean) ** 2, weights=weights) ** 0.5 == pytest.approx(sd, rel=1e-3)


def test_sweeping_a_noise_from_zero_gets_a_seed_and_different_replicates():
    grid = eco.sweep(lasting(), {"supply_sd": [0, 0.3]}, replicates=3, until=20)
    assert eco.recipe(grid)["options"]["seed"] is not None
    assert (np.ptp(grid.fish.sel(stat="mean").values, axis=1) > 0).tolist() == [False, True]


def test_cycles_trends_and_steps_follow_the_calendar():
    model = lasting().replace(supply_amplitude=0.5, supply_trend=0.1, cut=0.5, cut_year=1968)
    years = np.arange(1965, 1971)
    expected = (1 + 0.5 * np.sin(np.pi * years / 2) + 0.1 * (years - 1965)) * np.where(years >= 1968, 0.5, 1)
    assert eco.simulate(model, 1970, since=1965).food.values == pytest.approx(expected)


def test_any_parameter_follows_a_series_and_its_median_sets_the_start():
    series = {"year": [1965, 1966, 1967], "b": [3, 9, 4]}
    run = eco.simulate(eco.load(lasting(start="equilibrium"), forcing={"b": series}))
    assert run.time.values.tolist() == [1965, 1966, 1967, 1968]
    assert run.N[:2].values == pytest.approx(10 * np.log(4) * np.array([[1, 1], [3 / 4, 1]]))


@pytest.mark.parametrize("step", ["D", "MS", "ME"])
def test_a_fine_series_counts_only_in_a_driver_s_months(step):
    dates = pd.date_range("1999-01-01", "2000-12-31", freq=step)
    table = pd.DataFrame({"date": dates.strftime("%Y-%m-%d"), "supply": dates.month + 100 * (dates.year - 1999)})
    assert eco.simulate(eco.load(lasting(), forcing={"supply": table}), 2000).food.values == pytest.approx([2.5, 102.5])


def test_a_short_series_is_refused_and_a_forced_stock_has_no_equilibria():
    model = eco.load(lasting(), forcing={"supply": {"year": [1965, 1966], "supply": [1, 2]}})
    with pytest.raises(eco.InputError, match="shorter than the run"):
        eco.simulate(model, 1990)
    with pytest.raises(eco.InputError, match="supply follows a series"):
        eco.equilibria(model)


def test_a_broken_rule_is_refused_at_once_or_fails_only_its_run():
    with pytest.raises(eco.InputError, match="survival is negative"):
        lasting().replace(cost=1)
    assert eco.sweep(lasting(), {"cost": [0, 1]}).status.values.tolist() == ["ok", "refused"]
    with pytest.raises(eco.InputError, match="in year 3, food is outside the bounds"):
        eco.simulate(lasting().replace(supply_amplitude=2))


def test_a_stock_without_an_equilibrium_cannot_start_at_one():
    with pytest.raises(eco.ComputationError, match="no equilibrium to start from"):
        eco.simulate(stock(species(advance=lambda v: {"N": 1.1 * v.N}), start="equilibrium"))


def test_a_run_shows_the_main_outputs_unless_others_are_picked():
    model = eco.load("sardine-anchovy")
    usual, picked = eco.simulate(model, 2), eco.simulate(model, 2, outputs=["N_sardine", "B_sardine"])
    assert view_of(usual).table(usual)["name"][:2].tolist() == ["B_sardine", "B_anchovy"]
    assert len(view_of(picked).table(picked)) == 37


def test_growth_without_bound_is_named():
    with pytest.raises(eco.ComputationError, match="without bound"):
        eco.simulate(stock(species(advance=lambda v: {"N": 1e100 * v.N})))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"advance": lambda v: {"N": v.N * v.survival}}, "reads 'survival'"),
        ({"advance": lambda v: {"n": v.N}}, "must return N"),
        ({"observe": lambda v: {"luck": 0}}, "does not return the output fish"),
        ({"observe": lambda v: {"fish": v.N, "luck": 0}}, "does not fit"),
        ({"impact": lambda v: {"adults": np.sum(v.N)}}, "N in one run depends on the other runs"),
        ({"observe": lambda v: {"fish": v.N.sum(), "luck": 0}}, "fish in one run depends on the other runs"),
        ({"conditions": lambda v: {"K": v.K.max()}}, "depends on the other runs"),
        ({"advance": lambda v: {"N": v.N * (0.5 if v.adults > 1 else 2)}}, "fails with ValueError.*np.where"),
        ({"advance": lambda v: {"N": np.multiply(v.N, 0.5, out=v.N)}}, "read-only"),
    ],
)
def test_mistakes_in_a_declaration_are_named(changes, message):
    with pytest.raises(eco.InputError, match=message):
        eco.simulate(stock(species(**changes)))


@pytest.mark.parametrize("name", ["whitefish", "seabass", "sardine-anchovy"])
def test_shipped_stocks_pickle_and_are_run_again_from_their_recipes(name, tmp_path):
    key = {"whitefish": "dT", "seabass": "Q_winter", "sardine-anchovy": "T_anchovy"}[name]
    model = eco.load(name, forcing={key: {"year": [2000, 2001, 2002, 2003], "value": [3, 1, 2, 9]}})
    run = eco.simulate(pickle.loads(pickle.dumps(model)))
    eco.save(run, tmp_path / "run.nc")
    assert eco.rerun(tmp_path / "run.nc").equals(eco.simulate(model))


def from_the_total(v):
    return {"N": stocks.one_year_older(v.N * 0.5, v.b * v.adults / (1 + v.adults), plus_group=True)}


@pytest.mark.parametrize("question", [eco.evolve, stocks.projection_matrix, stocks.invasion_rates])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"advance": from_the_total}, "advance is not linear in N"),
        ({"impact": lambda v: {"adults": np.sqrt(v.N[..., 1:])}}, "adults is not a sum over the fish"),
        (
            {"carried": [eco.State("L", 1.0)], "advance": lambda v: advance(v) | {"L": 1 / stocks.total(v.N)}},
            "L depends on N",
        ),
    ],
)
def test_rare_fish_are_not_followed_in_a_stock_that_is_not_linear(question, changes, message):
    with pytest.raises(eco.InputError, match=message):
        question(stock(species(**changes)))


def test_a_run_needs_no_linearity():
    adults = eco.simulate(stock(species(advance=from_the_total)), 300).N.values[-1, 1]
    assert adults == pytest.approx(3)  # the root of A = 4 A/(1 + A)


def test_a_start_at_an_equilibrium_without_fish_gets_a_notice():
    with pytest.warns(eco.EcotoneWarning, match="starts without fish"):
        eco.simulate(lasting(start="equilibrium").replace(b=0.9), 3)
    assert "without fish" not in eco.simulate(lasting(start="equilibrium"), 3).attrs["notes"]


def test_a_species_may_come_before_a_dot():
    values = lasting("cod", "ling").replace({"ling.b": 7}).values
    assert (values["b_cod"], values["b_ling"]) == (4, 7)
