"""The trait pipeline against Btrait, ade4, MARSS and hand calculations."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ecotone as eco
from ecotone.catalogue.benthos.survey import NULL, PLANTED, TRAITS
from ecotone.cli import main
from ecotone.timeseries import traits
from ecotone.timeseries.traits.community import Community
from ecotone.timeseries.traits.interactions import bootstrap_aic

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/statespace_benthos.json").read_text())
ANALYSIS = REFERENCE["default_analysis"]
SCORES = {"taxon": ["one", "two"], "p": [3, 0], "q": [1, 2], "r": [0, 2]}
MODALITIES = {"diet": ["p", "q", "r"]}
LONG = pd.DataFrame(
    {"site": "s", "year": 2000, "replicate": [1, 1, 2], "taxon": ["one", "two", "two"], "biomass": [4, 2, 6]}
)


def close(found, wanted):
    assert_allclose(found, wanted, rtol=1e-6, atol=1e-8)


def same_scores(found, wanted):
    keys = [key for key in ("loglik", "K", "n", "AICc", "BIC", "cv_mse", "delta_AICc", "delta_cv_mse") if key in wanted]
    close([found[key] for key in keys], [wanted[key] for key in keys])


@pytest.fixture(scope="module")
def files(data):
    names = {"traits": "traits_cefas.csv", "taxonomy": "taxonomy.csv", "stations": "mwtl_stations.csv"}
    return {key: data / "traits" / name for key, name in {**names, "samples": "mwtl_samples_*.csv"}.items()}


@pytest.fixture(scope="module")
def series(files):
    return traits.trait_series(**files)


@pytest.fixture(scope="module")
def north_sea(series, data):
    return traits.community(series, data / "traits/sst_monthly_by_area.csv")


def test_hand_calculation_from_long_and_wide_tables():
    assert traits.fuzzy_code(SCORES, MODALITIES, scale=100).loc["one"].tolist() == [75, 25, 0]
    wide = {"site": ["s", "s"], "year": [2000, 2000], "replicate": [1, 2], "one": [4, None], "two": [2, 6]}
    split = pd.concat([LONG.assign(biomass=LONG["biomass"] / 2)] * 2)
    for samples in (LONG, wide, split):
        found = traits.trait_series(samples, SCORES, MODALITIES)
        assert found.totals.to_numpy().tolist() == [[1.5, 2.5, 2.0]]
        close(found.means, [[1.5 / 6, 2.5 / 6, 2 / 6]])
    empty = pd.concat([LONG, pd.DataFrame({"site": "s", "year": 2000, "replicate": [3]})])
    close(traits.trait_series(empty, SCORES, MODALITIES).totals, [[1, 5 / 3, 4 / 3]])


def test_unmatched_taxa_are_listed_with_their_share():
    samples = pd.concat([LONG, LONG[:1].assign(taxon="stranger")])
    with pytest.warns(eco.EcotoneWarning, match=r"25% of the biomass: stranger \(25%\)"):
        found = traits.trait_series(samples, SCORES, MODALITIES)
    assert found.coverage.item() == 0.75


def test_blank_ranks_shift_nothing_and_link_nobody():
    taxonomy = {
        "taxon": ["one", "two", "new", "lone"],
        "genus": ["", "NA", "", "NA"],
        "family": ["F", "", "", ""],
        "order": ["O", "P", "P", ""],
    }
    values, report = traits.match_taxa(["new", "lone"], traits.fuzzy_code(SCORES, MODALITIES), taxonomy=taxonomy)
    assert values.loc["new"].tolist() == [0, 0.5, 0.5]
    assert report.to_numpy().tolist() == [["order", "P", "mean"], ["", "", "unmatched"]]


def test_unknown_traits_come_from_relatives_or_are_omitted():
    scores = {"taxon": ["one", "two", "new"], "p": [3, 0, 0], "q": [1, 2, None], "r": [0, 2, 0]}
    taxonomy = {"taxon": ["one", "two", "new"], "genus": ["G", "H", "G"]}
    assert traits.fuzzy_code(scores, MODALITIES, taxonomy=taxonomy).loc["new"].tolist() == [0.75, 0.25, 0]
    assert traits.fuzzy_code(scores, MODALITIES).loc["new"].tolist() == [0.375, 0.375, 0.25]
    assert traits.fuzzy_code(scores, MODALITIES, unknown="omit").loc["new"].isna().all()


@given(st.integers(0, 10**6))
@settings(max_examples=10)
def test_every_trait_shares_out_the_whole_biomass(seed):
    random = np.random.default_rng(seed)
    scores = pd.DataFrame(random.integers(0, 4, (5, 4)), columns=list("pqrs")).assign(taxon=list("vwxyz"))
    scores.loc[0, ["p", "r"]] = 1
    wide = pd.DataFrame(random.random((6, 5)), columns=list("vwxyz")).assign(year=[1, 1, 2, 2, 2, 3], grab=range(6))
    totals = traits.trait_series(wide, scores, {"A": ["p", "q"], "B": ["r", "s"]}).totals
    for trait in "AB":
        close(totals[trait].sum(axis=1), wide.groupby("year")[list("vwxyz")].mean().sum(axis=1))


@pytest.mark.parametrize(
    ("samples", "scores", "message"),
    [
        (LONG.assign(biomass=[4, -2, 6]), SCORES, "row 2, column 'biomass': -2 is negative"),
        (LONG.assign(biomass=[4, None, 6]), SCORES, "row 2, column 'biomass': the biomass is blank"),
        (LONG.drop(columns="year"), SCORES, "no column called year or date"),
        (LONG.assign(taxon="other"), SCORES, "No sampled taxon"),
        (LONG, SCORES | {"taxon": ["one", "One"]}, "'One' has two rows"),
        (LONG, {"taxon": ["one"], "p": [1], "q": [1]}, "has no column 'r'"),
    ],
)
def test_bad_tables_are_named(samples, scores, message):
    with pytest.raises(eco.InputError, match=message):
        traits.trait_series(samples, scores, MODALITIES)


def test_standardisation_agrees_with_ade4(data):
    wanted = REFERENCE["standardisation"]
    coded = traits.fuzzy_code(data / "traits/beetles_raw_scores.csv", data / "traits/beetles_modalities.csv", scale=100)
    close(coded.iloc[0], wanted["first_taxon"]["scores"])
    close(coded.mean(), wanted["column_means"])
    for block in wanted["all_zero_blocks"]:
        close(coded.loc[block["taxon"], block["trait"]], block["filled"])


def test_trait_matrix_agrees_with_btrait(series, files, data):
    wanted, expected = (
        REFERENCE["trait_matrix"],
        pd.read_csv(data / "traits/expected_biomass_by_modality.csv", index_col=[0, 1]),
    )
    close(series.totals.droplevel(0, axis=1).loc[expected.index, expected.columns], expected)
    matched = series.taxa[series.taxa["how"] != "unmatched"]
    assert (matched["rank"] + ":" + matched["how"]).value_counts().to_dict() == wanted["match_counts"]
    assert list(series.unmatched.index) == wanted["unmatched"]
    close(series.coverage.min(), wanted["min_biomass_coverage"])
    filled, _ = traits.match_taxa(
        wanted["filled_examples"], traits.fuzzy_code(files["traits"]), taxonomy=files["taxonomy"]
    )
    for taxon, values in wanted["filled_examples"].items():
        close(filled.loc[taxon], [values.get(name, 0) for _, name in filled.columns])


@pytest.mark.slow
def test_density_and_bioturbation_agree_with_btrait(files, data):
    early = {**files, "samples": data / "traits/mwtl_samples_1995_2000.csv"}
    found = traits.trait_series(**early, weight="abundance").totals.loc[("Coast", 1995), "Feeding mode"]
    close(found, list(REFERENCE["trait_matrix"]["density_Coast_1995"].values()))
    wanted = REFERENCE["bioturbation_potential"]
    potential = traits.bioturbation(
        early["samples"], data / "traits/traits_bioturbation.csv", taxonomy=files["taxonomy"]
    )
    by_station = potential.xs(1995, level="year").droplevel("replicate")
    close(by_station[list(wanted["by_station"])], list(wanted["by_station"].values()))
    close(by_station.mean(), wanted["mean_of_100_stations"])


def test_default_model(north_sea):
    assert list(north_sea.states) == ANALYSIS["states"]
    fit, wanted = traits.interactions(north_sea), ANALYSIS["full"]
    same_scores(fit.scores, wanted)
    close(fit.B, wanted["B"])
    close(fit.C["temperature"], wanted["C"])
    close(np.diag(fit.Q), wanted["Q_diag"])
    for name, value in wanted["stability"].items():
        assert_allclose(fit.stability[name], value, rtol=1e-6)
    table = traits.baselines(north_sea)
    for name, scores in ANALYSIS["alternatives"].items():
        same_scores(table.loc[name], scores)
    correlated, wanted = traits.interactions(north_sea, Q="unconstrained"), ANALYSIS["full_with_unconstrained_Q"]
    same_scores(correlated.scores, wanted)
    close(correlated.max_residual_correlation, wanted["max_residual_correlation"])


def test_no_trait_stands_out_in_the_north_sea(north_sea):
    ranked, eigen = traits.importance(north_sea), traits.reduction(north_sea)
    for trait, wanted in ANALYSIS["exclusion"].items():
        same_scores(ranked.loc[trait], wanted)
    assert not ranked["supported"].any()
    assert list(eigen.index) == [each["k"] for each in ANALYSIS["eigen_reduction"]]
    for wanted in ANALYSIS["eigen_reduction"]:
        same_scores(eigen.loc[wanted["k"]], wanted)
    assert traits.trade_off(north_sea).query("chosen")["model"].tolist() == ["none", "k = 0"]


@pytest.mark.parametrize(("pattern", "key"), [("unconstrained", "full"), ("diagonal", "diagonal_B")])
def test_warming(north_sea, pattern, key):
    fit, wanted = traits.interactions(north_sea, B=pattern), ANALYSIS["warming"][key]
    settled = traits.warming(fit)
    close(settled["log_shift_per_degree"], wanted["log_shift_per_degree"])
    close(settled["total_factor"].sel(rise=2, site="Coast"), list(wanted["total_factor_at_plus_2_by_trait"].values()))
    assert settled["outside_fitted_range"].values.tolist() == [False, True, True]
    close(traits.project(fit)["log_shift"].sel(year=30), wanted["log_shift_year_30_of_ramp_to_2_degrees"])


def test_too_many_traits_and_missing_temperatures_are_refused(series, data):
    with pytest.raises(eco.InputError, match=r"regressors, and the data have only 15 transitions"):
        traits.interactions(traits.community(series, use="all", sites="Coast"))
    with pytest.raises(eco.InputError, match="blank at 'Coast' for 2015, 2016"):
        traits.community(series, data / "traits/sst_monthly_by_area.csv", years="1995:2018")


@pytest.mark.slow
def test_observation_error_and_unsampled_years_agree_with_marss(data):
    table = pd.read_csv(data / "traits/lifespan_by_area.csv", index_col="year")
    table.columns = pd.MultiIndex.from_tuples([tuple(name.split(".")) for name in table.columns])
    long = table.stack(level=0).swaplevel().sort_index()
    logs, sst = (
        np.log(long.drop(columns="winter_sst").to_numpy()).reshape(4, 20, 3),
        long[["winter_sst"]].to_numpy().reshape(4, 20, 1),
    )
    centred = (sst - sst.mean(axis=1, keepdims=True),)
    pool = Community(
        tuple("abcd"), table.index.to_numpy(), tuple("xyz"), ("l",) * 3, logs, np.ones((4, 3)), ("sst",), *centred
    )
    fit = traits.pooled(pool.with_x(logs), R=0.05, prior=0.2, starts=1)
    assert (fit["loglik"].item(), fit["num_params"].item()) == pytest.approx((-115.71991, 15), abs=1e-3)


def test_the_engine_agrees_with_least_squares_and_frees_sites():
    data = traits.simulated(PLANTED[2:4, 2:4], ["A", "B"], sites=2, years=20, seed=0)
    shared = traits.pooled(data, starts=1)
    assert shared["loglik"] == pytest.approx(traits.interactions(data).criteria["loglik"], abs=1e-6)
    apart = traits.pooled(data, by_site="B,C,Q", starts=1)
    alone = [
        Community(**{**vars_of(data), "sites": (site,), "x": data.x[[k]], "c": data.c[[k]]})
        for k, site in enumerate(data.sites)
    ]
    assert apart["loglik"] == pytest.approx(
        sum(traits.interactions(each).criteria["loglik"] for each in alone), abs=1e-6
    )


def vars_of(data):
    return {name: value for name, value in vars(data).items() if name != "transitions"}


def test_reduced_rank_regression_rises_with_the_rank_and_beats_truncation():
    data = traits.simulated(PLANTED, TRAITS, seed=1)
    rank, eigen = traits.reduction(data, method="rank")["loglik"], traits.reduction(data)["loglik"]
    assert np.all(np.diff(rank) > 0)
    assert np.all(rank[eigen.index] >= eigen - 1e-8)
    assert rank[6] == pytest.approx(traits.interactions(data).criteria["loglik"])
    rows, B = traits.interactions(data).combinations(2).to_numpy(), traits.interactions(data).B.to_numpy()
    assert np.linalg.matrix_rank(np.vstack([rows, rows @ B]), tol=1e-9) == len(rows)


def test_bootstrap_errors_agree_with_regression_theory():
    data = traits.simulated(PLANTED, TRAITS, years=80, seed=0)
    fit, inputs = traits.interactions(data), data.transitions[0]
    wanted = np.sqrt(np.outer(np.diag(fit.Q), np.linalg.inv(inputs.T @ inputs).diagonal()))
    assert_allclose(fit.intervals(bootstrap=300)["se"], wanted.ravel(), rtol=0.2)
    assert bootstrap_aic(fit, 300, 0) == pytest.approx(fit.criteria["AIC"], abs=15)


@pytest.mark.parametrize(("name", "B"), [("planted", PLANTED), pytest.param("null", NULL, marks=pytest.mark.slow)])
def test_recovery(name, B):
    wanted = REFERENCE["recovery"][name]
    close(B, wanted["B"])
    found = traits.recovery(B, TRAITS, replicates=200)
    assert (found["fundamental"] == "A").mean() == pytest.approx(wanted["fraction_A_first_and_supported"], abs=0.05)
    assert (found["fundamental"] != "").mean() == pytest.approx(wanted["fraction_any_supported"], abs=0.05)
    assert found["mean_diagonal"].mean() == pytest.approx(wanted["mean_estimated_diagonal"], abs=0.01)


@pytest.mark.slow
def test_the_fitted_model_runs_and_is_made_again_without_its_files(files, data):
    model = eco.load("benthos", **files, covariates=data / "traits/sst_monthly_by_area.csv", process_noise=0)
    run, wanted = eco.simulate(model, until=30), ANALYSIS["warming"]["full"]
    close(run["x"][-1], wanted["log_shift_year_30_of_ramp_to_2_degrees"])
    xr.testing.assert_equal(eco.rerun(run), run)
    close(eco.sweep(model, vary={"warming": [1]}, until=200)["x"].sel(stat="final")[0], wanted["log_shift_per_degree"])


def test_the_study_finds_the_planted_trait():
    report = eco.study("benthos", "traits")
    assert report["traits"].numbers["fundamental"] == "A"


@pytest.mark.slow
def test_the_study_on_the_north_sea_names_no_winner(files, data, tmp_path, capsys):
    more = {
        "covariates": data / "traits/sst_monthly_by_area.csv",
        "bioturbation": data / "traits/traits_bioturbation.csv",
    }
    flags = [word for name, path in (files | more).items() for word in (f"--{name}", str(path))]
    assert main(["study", "benthos", *flags, "--json", "-o", str(tmp_path / "report.html")]) == 0
    studies = json.loads(capsys.readouterr().out)["studies"]
    assert studies["series"]["numbers"]["rank"] == REFERENCE["trait_matrix"]["rank"]
    assert studies["traits"]["numbers"]["fundamental"] is None
    assert studies["traits"]["findings"][0].startswith("No trait stands out")
    assert "without demonstrated skill" in studies["functioning"]["findings"][0]


def test_a_scenario_table_is_a_path_year_by_year():
    fit = traits.interactions(traits.simulated(PLANTED, TRAITS, seed=0))
    found = traits.project(fit, {"year": [2030, 2031], "anomaly": [1.0, 0.0]})
    close(found["log_shift"], [fit.C["temperature"], fit.B @ fit.C["temperature"]])
    close(found["prediction_sd"][1] ** 2, np.diag(fit.B @ fit.Q @ fit.B.T + fit.Q))
    with pytest.raises(eco.InputError, match="row 2, column 'year': a scenario needs every year"):
        traits.project(fit, {"year": [2030, 2040], "temperature": [1, 2]})


@pytest.mark.parametrize("heading", ["Rep", "grab_no", "Sample ID"])
def test_replicates_are_averaged_under_their_usual_headings_and_in_any_case(heading):
    samples = LONG.assign(replicate=["A", "a", "B"]).rename(columns={"replicate": heading})
    assert_allclose(traits.trait_series(samples, SCORES, MODALITIES).totals, [[1.5, 2.5, 2]])


def test_sums_that_may_not_be_meant_are_pointed_out():
    with pytest.warns(eco.EcotoneWarning, match="added up, although they differ in 'bucket'"):
        traits.trait_series(LONG.rename(columns={"replicate": "bucket"}), SCORES, MODALITIES)
    with pytest.warns(eco.EcotoneWarning, match="such as 'one' at 's' in 2000.*a copy counts double"):
        traits.trait_series([LONG, LONG.copy()], SCORES, MODALITIES)


def test_a_blank_is_no_further_replicate():
    with pytest.raises(eco.InputError, match="'replicate': it is blank, but other rows"):
        traits.trait_series(LONG.assign(replicate=["A", "", "B"]), SCORES, MODALITIES)
    wide = {"year": [2000] * 3, "replicate": [1, 2, 3], "one": [4, None, None], "two": [2, 6, None]}
    with pytest.warns(eco.EcotoneWarning, match="counts as not sampled"):
        assert_allclose(traits.trait_series(wide, SCORES, MODALITIES).totals, [[1.5, 2.5, 2]])


def test_a_linear_model_refuses_lyapunov_at_once():
    with pytest.raises(eco.InputError, match="log moduli of B's eigenvalues"):
        eco.lyapunov(eco.load("benthos", process_noise=0))


def test_columns_and_where_map_and_pick_the_samples():
    odd = pd.concat([LONG.assign(gear="grab"), LONG.assign(gear="trawl", biomass=99)]).assign(zone="deep")
    odd = odd.rename(columns={"taxon": "Art", "biomass": "AFDM", "year": "Jahr"})
    columns = {"site": "zone", "taxon": "Art", "biomass": "AFDM", "year": "Jahr"}
    for each in columns, ",".join(f"{role}={name}" for role, name in columns.items()):
        found = traits.trait_series(odd, SCORES, MODALITIES, columns=each, where={"gear": "grab"})
        assert found.totals.loc[("deep", 2000)].tolist() == [1.5, 2.5, 2]
    with pytest.raises(eco.InputError, match="no column 'Zonne'"):
        traits.trait_series(LONG, SCORES, MODALITIES, columns={"site": "Zonne"})


def test_bioturbation_by_hand():
    scores = {"taxon": ["one", "two"], "Mi": [2, 3], "Ri": [1, 4]}
    found = traits.bioturbation(LONG.assign(density=[9, 8, 6]), scores)
    assert found.tolist() == [6 * 2 + 4 * 12, 6 * 12]


def test_a_simulated_community_records_its_seed():
    drawn = traits.simulated(NULL, TRAITS)
    assert np.array_equal(traits.simulated(NULL, TRAITS, seed=drawn.seed).x, drawn.x)
