"""Tables of counts, means, lengths alone and effort."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

import ecotone as eco


def same(first, second):
    assert first.n == second.n
    for name in ("estimate", "se", "low"):
        assert first[name].values == approx(second[name].values, rel=1e-6, nan_ok=True)


@pytest.fixture
def rounded(fish):
    return fish.assign(length_cm=fish.length_cm.round(), weight_g=fish.weight_g.round(-1) + 5)


@pytest.mark.parametrize(
    ("method", "columns", "options"),
    [
        ("growth", ["age", "length_cm"], {}),
        ("growth", ["age", "length_cm"], {"error": "lognormal"}),
        ("growth", ["age", "length_cm", "sex"], {"by": "sex"}),
        ("length-weight", ["length_cm", "weight_g"], {}),
    ],
)
def test_frequencies_give_what_their_fish_give(rounded, method, columns, options):
    table = rounded.groupby(columns, sort=False).size().rename("Frequency").reset_index()
    table.loc[len(table)] = {**table.iloc[0], "length_cm": 900, "Frequency": 0}
    found = eco.estimate(method, table, **options)
    same(found, eco.estimate(method, rounded, **options))
    assert "600 in all" in found.notes and eco.rerun(found).estimate.equals(found.estimate)
    assert eco.estimate(method, table, columns={"count": "none"}, **options).n == len(table)


@pytest.mark.parametrize("heading", ["{}", "{}.0", "Age {}", "age_{}"])
def test_an_age_length_key_gives_what_its_fish_give(rounded, tmp_path, heading):
    key = pd.crosstab(rounded.length_cm, rounded.age).rename(columns=heading.format)
    key.assign(Total=key.sum(axis=1)).replace(0, "").to_csv(tmp_path / "key.csv")
    same(found := eco.estimate("growth", tmp_path / "key.csv"), eco.estimate("growth", rounded))
    assert "not taken for ages: 'Total'" in found.notes


def test_back_calculated_lengths_are_no_key():
    with pytest.raises(eco.InputError, match="looks like an age-length key"):
        eco.estimate("growth", {"length": [30, 31], "age1": [9.5, 9], "age2": [17, 18], "age3": [25, 24]})


def test_means_are_weighted_but_count_once(fish):
    means = fish.groupby("age").length_cm.agg(length_cm="mean", n="size").reset_index()
    best, covariance = optimize.curve_fit(
        lambda a, L, k, t: L * -np.expm1(-k * (a - t)), means.age, means.length_cm, [40, 0.3, 0], means.n**-0.5
    )
    found = eco.estimate("growth", means)
    assert found.estimate.values == approx(best, rel=1e-5) and found.df == len(means) - 3
    assert found.se.values == approx(np.sqrt(np.diag(covariance)), rel=1e-3)
    assert len(eco.plot(found).axes[0].collections[0].get_sizes()) == len(means)


def test_mean_weights_need_no_bias_factor():
    length = np.arange(10.0, 20)
    table = {"length": length, "mean weight": 0.01 * length**3 * 1.1 ** np.cos(length), "n": 40 - 2 * length}
    found = eco.estimate("length-weight", table).estimate.to_series()
    line = np.polyfit(np.log(length), np.log(table["mean weight"]), 1, w=np.sqrt(table["n"]))
    assert found[["b", "ln_a", "bias_factor"]].values == approx([*line, 1])


def test_numbers_that_start_again_in_each_haul_are_no_counts(fish):
    same(eco.estimate("growth", fish.assign(number=1 + fish.index % 25)), eco.estimate("growth", fish))


def test_shares_are_refused_as_counts(fish):
    with pytest.raises(eco.InputError, match="a share or a rate"):
        eco.estimate("growth", fish.assign(frequency=1 / 600))


def steady_lengths(middles, width, Z=0.7):
    """Return the share of a steady stock in each class: that which lives to enter it, less that which leaves it."""
    enter, leave = ((1 - (middles + side * width / 2) / 50) ** (Z / 0.25) for side in (-1, 1))
    return enter - leave


def test_lengths_alone_give_the_mortality_of_a_steady_stock():
    middles = np.arange(5.0, 50, 2)
    table = {"Length (cm)": middles, "fish": 1e6 * steady_lengths(middles, 2) * np.where(middles < 12, 0.1, 1)}
    found = eco.estimate("length-converted", table, L_inf=50, k=0.25)
    assert found.estimate[0] == approx(0.7, rel=0.005) and (found.first_length, found.last_length) == (13, 45)
    assert eco.fisheries.stock_parameters(found, model="seabass") == {"Z": found.estimate[0]}
    assert eco.plot(found).axes[0].get_yscale() == "log"
    with pytest.raises(eco.InputError, match="longer than L_inf"):
        eco.estimate("length-converted", table, L_inf=5, k=0.25)
    with pytest.raises(eco.InputError, match="needs a growth curve"):
        eco.estimate("length-converted", table)


def test_a_list_of_lengths_is_put_in_classes():
    lengths = 50 * -np.expm1(-0.25 * np.random.default_rng(0).exponential(1 / 0.7, 20_000))
    found = eco.estimate("length-converted", {"length": lengths}, L_inf=50, k=0.25, lengths=(10, 40), width=2)
    assert found.estimate[0] == approx(0.7, abs=0.03)


@pytest.fixture
def unequal_nets():
    length, mesh = (each.ravel() for each in np.meshgrid(np.arange(15.0, 42, 2), [20, 25, 30, 37, 45]))
    effort = np.where(mesh > 28, 12, 3)
    mean = 1e6 * steady_lengths(length, 2) * effort * np.exp(-(((length - 0.8 * mesh) / 4) ** 2) / 2)
    return pd.DataFrame({"length": length, "mesh": mesh, "Effort (net nights)": effort, "count": mean.round()})


def test_gillnets_with_unequal_effort_give_their_curve_and_the_stock_s_mortality(unequal_nets):
    nets = eco.estimate("select", unequal_nets, curve="normal_fixed")
    assert nets.estimate.values == approx([0.8, 4], rel=1e-4)
    assert eco.estimate("length-converted", nets, L_inf=50, k=0.25).estimate[0] == approx(0.7, rel=0.005)
    unequal_nets.iloc[3, 2] = 4
    with pytest.raises(eco.InputError, match="row 4: the effort differs"):
        eco.estimate("select", unequal_nets)


def test_a_cohort_s_catches_are_divided_by_their_effort():
    age, effort = np.arange(2, 8), np.array([1, 4, 2, 8, 3, 5])
    table = {"age": age, "catch": 2 ** (10 - age) * effort, "effort": effort}
    assert eco.estimate("catch-curve", table).estimate[0] == approx(np.log(2))
    with pytest.raises(eco.InputError, match="catch rates"):
        eco.estimate("catch-curve", table, estimator="poisson")
    assert "Z_poisson" in eco.estimate("catch-curve", table | {"effort": 0 * age + 7}, ages=(2, 7)).parameter


def test_catch_per_effort_is_not_divided_by_the_effort_again():
    age, effort = np.arange(2, 8), np.array([1, 4, 2, 8, 3, 5])
    found = eco.estimate("catch-curve", {"age": age, "CPUE": 2.0 ** (10 - age), "effort": effort})
    assert found.estimate[0] == approx(np.log(2))
    assert "'effort' is not used" in found.attrs["notes"]


def test_the_classes_of_a_table_are_merged_whole():
    middles = np.arange(6.0, 49, 2)
    table = {"length": middles, "count": 1e6 * steady_lengths(middles, 2)}
    found = eco.estimate("length-converted", table, L_inf=50, k=0.25, width=4, lengths=(0, 40))
    assert found.class_length.values[:2].tolist() == [7, 11]
    assert found.estimate[0] == approx(0.7, rel=0.005)
    with pytest.raises(eco.InputError, match="2 wide, so width must be a multiple"):
        eco.estimate("length-converted", table, L_inf=50, k=0.25, width=3)
    assert "in the table's unit?" in eco.estimate("length-converted", table, L_inf=500, k=0.25).attrs["notes"]
