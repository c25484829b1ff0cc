"""The malaria model against an independent solution: RK4, and for delays a second-order scheme at 1/16 day."""

import numpy as np
import pytest
from pytest import approx

import ecotone as eco
from ecotone.base.errors import InputError
from ecotone.catalogue import CATALOGUE
from ecotone.catalogue.malaria import surveillance
from ecotone.catalogue.malaria.reproduction import Reproduction
from ecotone.catalogue.malaria.studies import branching, shared
from ecotone.catalogue.malaria.studies.coexistence import bands, release_bands
from ecotone.catalogue.study import Setup

slow = pytest.mark.slow
SETUP = Setup(CATALOGUE["malaria"], workers=1)


def load(**values):
    return eco.load("malaria", **values)


def s(model, mutants, residents, trait="T"):
    return eco.fitness(model, {trait: mutants}, {trait: residents})


def strategies(model, **options):
    return eco.to_table(eco.evolve(model, types=0, resolution=0, **options)).set_index("kind")


def run(model, *outputs, years=3):
    return eco.simulate(model, times=np.arange(1, years * 365, 7.3))[list(outputs)].to_array().values


def test_growth_and_r0_in_an_empty_population():
    alone, strains = Reproduction({}), {"T": [0, 25, 330]}
    assert alone.exponent(strains) == approx([0.12 * 150 - (1 / 30 + 1 / 29200) * 365, -0.751007, 0.317771], abs=1e-6)
    assert alone.number(strains) == approx([1.477934, 0.878431, 1.345140], abs=1e-6)


@slow
def test_among_residents_the_exponent_is_fitness_and_r0_agrees_on_the_threshold():
    among = Reproduction({}, {"T": 330})
    assert among.exponent({"T": [0, 100]}) == approx([1.208106, -0.359925], abs=1e-4)
    above, level, below = among.number({"T": [0, 330, 100]})
    assert above > 1 > below and level == approx(1, abs=1e-6)


def test_the_growth_study_finds_the_strains_that_cannot_persist():
    numbers = eco.study("malaria", "growth", T=25)["growth"].numbers
    assert np.array(numbers["failing"]) == approx(np.array([[11.98, 53.02]]), abs=0.05)
    assert (numbers["exponent"], numbers["R0"]) == approx((-0.751007, 0.878431), abs=1e-4)


def test_orbits():
    short, long = (eco.simulate(load(T=T), times=[300 * 365]) for T in (0, 330))
    assert [short["I"].item(), long.E.item(), long["I"].item()] == approx([0.00055153, 0.162126, 0.016208], rel=1e-4)


def test_fitness():
    model = load()
    assert s(model, [0, 100, 330], [0, 100, 330]) == approx(0, abs=1e-8)
    expected = [-0.104493, 1.208106, -0.359925, 0.011489]
    assert s(model, [330, 0, 100, 1000], [0, 330, 330, 330]) == approx(expected, abs=1e-4)
    assert np.isnan(s(model, 330, 25))


def test_the_singular_time_is_a_local_but_no_global_ess():
    found = strategies(load())
    css = found.loc["css"]
    assert css["T"] == approx(909.04, rel=5e-3)
    assert css["hessian[T][T]"] * css["T"] ** 2 == approx(-0.0227, rel=0.05)
    assert css.invadable and css.best_fitness == approx(0.7842, abs=1e-4)


@slow
def test_stronger_transmission_shows_the_repellor():
    assert strategies(load(Lambda=0.2))["T"].to_dict() == approx(
        {"boundary": 0, "repellor": 25.69, "css": 912.03}, 5e-3
    )


def test_a_fixed_delay_reverses_the_winner():
    found = s(load(incubation="fixed"), [330, 0, 295, 0], [0, 330, 0, 295])
    assert found == approx([0.8762, -6.1047, 0.0305, 0.5194], abs=1e-3)


def test_both_strains_of_a_band_persist_and_outside_it_one_does():
    inside, outside = (load(incubation="fixed", types=2, T_1=0, T_2=T) for T in (295, 330))
    assert shared.both_persist(SETUP, inside, 400)[0]
    assert not shared.both_persist(SETUP, outside, 400)[0]


def test_release():
    assert s(load(incubation="release"), [0, 1], [1, 0], "q") == approx([1.2060, -7.1167], abs=1e-3)


def test_the_full_model():
    model = load(form="full")
    assert Reproduction({"form": "full"}).exponent({"T": [25, 330]}) == approx([0.749322, 1.310674], abs=1e-4)
    assert s(model, [330, 25], [25, 330]) == approx([1.105937, -3.587503], abs=1e-4)
    assert strategies(model)["T"][["repellor", "css"]].tolist() == approx([21.01, 1425.0], rel=5e-3)


def test_hedging_evolves():
    assert strategies(load(form="full", strategy="hedging")).q.to_dict() == approx({"css": 0.2559}, abs=3e-3)


@pytest.mark.parametrize(
    "variant", [{}, *(pytest.param(each, marks=slow) for each in ({"form": "full", "k": 3}, {"incubation": "fixed"}))]
)
def test_a_share_that_ignores_its_cue_is_hedging(variant):
    plastic, hedger = load(strategy="plastic-share", a0=-0.5, **variant), load(strategy="hedging", **variant)
    expected = run(hedger.replace(q=1 / (1 + np.exp(0.5))), "I", "onsets")
    assert run(plastic, "I", "onsets") == approx(expected, rel=1e-6, abs=1e-12)


def test_a_plastic_time_is_long_without_a_response_and_shortens_with_bites():
    model = load(strategy="plastic-time")
    assert run(model, "E", "I") == approx(run(load(), "E", "I"), rel=1e-6)
    time, cue = run(model.replace(a1=1), "T_now", "h")
    assert cue.max() > 0 and time == approx(25 + 305 * np.exp(-cue / 0.01))


def test_a_rare_mutant_has_no_cue_of_its_own():
    model = load(strategy="plastic-share")
    assert s(model.replace(cue="own"), 1, 0, "a1") == approx(0, abs=1e-8)
    assert abs(s(model, 1, 0, "a1")) > 1e-3


OTHERS = [
    {"form": "full", "k": 2, "T_1": 25},
    {"incubation": "release", "q_1": 0.7},
    {"strategy": "plastic-share", "traits": "a1,T_short", "a1_1": 1, "T_short_2": 0},
    {"types": 3, "T_1": 0, "T_2": 100},
]


@pytest.mark.parametrize("values", [{"T_1": 0}, *(pytest.param(each, marks=slow) for each in OTHERS)])
def test_without_a_second_infection_coinfection_changes_nothing(values):
    values, outputs = {"types": 2, **values}, ("E_2", "I_1", "I_2", "S", "onsets_1", "onsets_2")
    assert run(load(eps=0, **values), *outputs) == approx(run(load(**values), *outputs), rel=1e-6, abs=1e-12)


def test_with_free_coinfection_each_strain_follows_its_own_course():
    together = run(load(eps=1, T_1=0), "I_1", "I_2")
    assert together == approx(np.vstack([run(load(T=T, I=0.01), "I") for T in (0, 330)]), rel=1e-6)


@pytest.mark.parametrize("values", [{}, {"T": 0}, {"incubation": "fixed", "T": 40}])
def test_onsets_are_the_flow_into_the_infectious(values):
    found = eco.simulate(load(**values), until=400, every=0.02)
    lost = (1 / 30 + 1 / 29200) * found["I"].integrate("time")
    assert found.onsets.integrate("time").item() == approx((found["I"][-1] - found["I"][0] + lost).item(), rel=1e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"incubation": "fixed", "k": 5}, "Only staged incubation has k stages"),
        ({"incubation": "fixd"}, "fixed"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"types": [1, 2]}, "types takes one value"),
        ({"incubation": "release", "strategy": "single"}, "has no time T"),
        ({"incubation": "fixed", "strategy": "plastic-time"}, "cannot follow a cue"),
        ({"incubation": "fixed", "eps": 0.5}, "a fixed delay has none"),
        ({"eps": 0.5, "types": 1}, "2 or more types"),
        ({"eps": 0.5, "types": 9}, "Use fewer types or stages"),
        ({"traits": "q"}, "trait of this strategy"),
        ({"form": "full", "Lambda": 1}, "no parameter or state 'Lambda'"),
        ({"T": -1}, "T must be at least 0"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(InputError, match=message):
        load(**values)


def test_a_result_can_be_run_again():
    first = eco.simulate(load(types=2, T_1=0), until=400)
    assert eco.rerun(first).I_2.values == approx(first.I_2.values)


@slow
def test_a_fixed_delay_evolves_to_about_a_year():
    assert Reproduction({"incubation": "fixed"}).exponent({"T": 330}) == approx(1.0970, abs=1e-3)
    assert strategies(load(incubation="fixed"), traits={"T": (300, 360)})["T"].to_dict() == approx({"css": 340}, abs=1)


@slow
def test_twenty_stages():
    model = load(k=20)
    assert s(model, [330, 0], [0, 330]) == approx([0.40149, -3.59517], abs=1e-4)
    assert strategies(model, traits={"T": (280, 420)})["T"].to_dict() == approx({"css": 337.24}, abs=0.5)


@slow
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"Lambda": 0.12}, []),
        ({"Lambda": 0.4}, []),
        ({"Lambda": 0.12, "k": 5}, [348.5, 355.6, 560.9, 581.1]),
        ({"Lambda": 0.4, "k": 5}, [347.1, 352.4, 565.0, 571.7]),
        ({"Lambda": 0.12, "k": 20}, [271.7, 275.6, 433.1, 436.7]),
        ({"Lambda": 0.4, "k": 20}, [272.4, 274.9, 435.0, 437.6]),
        ({"Lambda": 0.12, "incubation": "fixed"}, [293.9, 296.6]),
        ({"Lambda": 0.4, "incubation": "fixed"}, [295.8, 297.3]),
    ],
)
def test_bands_of_coexistence(values, expected):
    times = np.arange(50.0, 360 if "incubation" in values else 700, 20)  # more bands lie a year later
    found = np.ravel(bands(load(**values), 0, times)).tolist()
    assert found == approx(expected, abs=0.5)


@slow
def test_a_sliver_of_coexistence_just_short_of_a_year():
    def invades(T, rare):
        model = load(incubation="fixed", types=2, T_1=0, T_2=T, **{rare: 1e-60})
        earlier, later = eco.simulate(model, times=[150 * 365 + 75, 200 * 365 + 75])[rare].values
        return later > earlier

    found = [(invades(T, "I_1"), invades(T, "I_2")) for T in (364.7, 364.77, 364.9)]
    assert found == [(False, True), (True, True), (True, False)]


@slow
@pytest.mark.parametrize(("rate", "expected"), [(0.12, [359.6, 364.5]), (0.4, [351.3, 364.6])])
def test_release_coexists_only_if_the_season_is_nearly_the_year(rate, expected):
    found = np.ravel(release_bands(load(incubation="release", Lambda=rate))).tolist()
    assert found == approx(expected, abs=0.5)


@slow
def test_hedging_between_fixed_delays():
    model = load(strategy="hedging", incubation="fixed", T_short=0)
    found = strategies(model, traits={"q": (0.1, 0.4)}).q.to_dict()
    assert found == approx({"css": 0.2379}, abs=3e-3)


@slow
def test_with_twenty_stages_the_full_model_gives_up_hedging():
    shares = np.linspace(0, 0.99, 8)
    found = s(load(form="full", strategy="hedging", k=20), shares + 0.01, shares, "q")
    assert np.isfinite(found[:4]).all() and np.nanmax(found) < 0


@slow
def test_a_candidate_for_branching_must_pass_a_simulation(monkeypatch):
    """A css that is passed off as a branching point must fail the simulation."""

    def mislabelled(*given, **options):
        found = eco.evolve(*given, **options)
        return found.assign(
            {name: found[name].str.replace("css", "branching") for name in {"kind", "kinds"} & {*found}}
        )

    search = branching.Search("stages", {"k": 2}, "T", (200, 1500), (0.4, 0.6), (1, 3))
    monkeypatch.setattr(branching, "evolve", mislabelled)
    monkeypatch.setattr(branching, "_searches", lambda setup: [search])
    section = branching.answer(SETUP)
    assert len(section.numbers["candidates"]) == 4
    assert section.findings[0] == "No branching was found."


@slow
@pytest.mark.parametrize(("width", "expected"), [(0.4, True), (1.5, False)])
def test_that_simulation_tells_branching_from_a_css(width, expected):
    """Gaussian competition branches if it is narrower than the resources."""
    model = eco.equations(
        parameters={"P": 1, "x": 0},
        states={"I": 0.5},
        rates={"I": f"I*(1 - sum(exp(-(x - x[j])^2/(2*{width}^2))*I[j])/exp(-x^2/2))"},
        evolving=[{"states": ["I"], "traits": {"x": [-2, 2]}, "types": 3}],
    )
    assert branching.splits(model.replace(x_1=-0.05, x_3=0.05)) == expected


@slow
def test_the_studies():
    report = eco.study("malaria", workers=1)
    assert report["branching"].findings[0] == "No branching was found."
    assert report["coexistence"].numbers["bands"]["exponential"] == []
    assert report["coexistence"].numbers["pairs"]["both persist"].iloc[:3].all()
    assert report["delays"].numbers["forms"].outcome.iloc[[0, -1]].tolist() == [
        "the short strain wins",
        "the long strain wins",
    ]
    assert report["bimodality"].numbers["hedging"].q[2] == approx(0.2559, abs=3e-3)
    assert report.html().count("<img") == 8


def test_cases_are_picked_by_column_and_region(tmp_path):
    rows = [
        f"2020-{month:02}-15,{place},{month * factor},0"
        for month in range(1, 13)
        for place, factor in (("N", 1), ("S", 5))
    ]
    (path := tmp_path / "cases.csv").write_text("\n".join(["seen,region,local,imported", *rows]))
    with pytest.warns(eco.EcotoneWarning, match="Only the studies"):
        model = eco.load("malaria", onsets=path, columns={"time": "seen", "cases": "local"}, where={"region": "S"})
    assert model.recipe()["options"]["onsets"] == [5 * month for month in range(1, 13)]
    with pytest.raises(eco.InputError, match="--column cases=NAME"):
        eco.load("malaria", onsets=path, columns={"time": "seen"})


def test_the_korean_counts_give_the_monthly_totals_and_the_season(data):
    for name in ("weekly", "monthly"):
        assert surveillance.monthly_cases(data / f"malaria/korea_vivax_{name}.csv") == list(surveillance.KOREAN_CASES)
    with pytest.warns(eco.EcotoneWarning, match="streaks"):
        values = eco.load("malaria", mosquitoes=data / "malaria/korea_mosquito_weekly.csv").values
    # A week's number fixes its days only to within three.
    assert (values["b"], values["c"]) == (approx(134.4, abs=1.5), approx(42.0, abs=0.05))


@slow
def test_many_stages_evolve_within_their_own_bounds():
    found = eco.evolve(load(k=20), types=0, resolution=0)
    assert found["T"].values[found.kind == "css"] == approx([337.24], abs=0.5)


@slow
def test_variants_against_the_months_of_onset():
    ranking = eco.study("malaria", "seasons", workers=1)["seasons"].numbers["ranking"].set_index(["incubation", "q"])
    expected = {1: 0.747, 0.74: 0.455, 0.3: 0.242, 0: 0.258}
    assert {q: ranking.misplaced["20 stages", q] for q in expected} == approx(expected, abs=0.01)
    assert ranking.misplaced["exponential", 0.74] == approx(0.526, abs=0.01)
    assert ranking.peak["20 stages", 1] == "October"
