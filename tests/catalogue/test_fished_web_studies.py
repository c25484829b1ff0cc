import json
import math
from pathlib import Path

import pytest

import ecotone as eco
from ecotone.catalogue import CATALOGUE
from ecotone.catalogue.fished_web.studies.survey import harvest_rates, survey
from ecotone.catalogue.study import Setup
from ecotone.cli import main
from ecotone.webs import Web, read_web

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "foodweb_web30.json").read_text())
ONE_WEB = ["burn-in", "harvest", "joint", "efforts", "removal", "open-access", "firms", "prices"]


def study(names=None, given=REFERENCE["web"], **values):
    web = Web(map(str, range(len(given["prey_of"]))), given["prey_of"])
    inputs = {"x": given["x"], "r": given["r"], "B": given["B_initial"], **values}
    return eco.study("fished-web", names, web=web, **inputs)


def text(section):
    return " ".join(section.findings)


@pytest.fixture(scope="module")
def report():
    return study()


@pytest.mark.slow
def test_a_given_web_gets_every_study_of_one_web(report):
    assert [section.name for section in report.sections] == [*ONE_WEB, "model"]
    assert "The study ensemble is left out, because it draws many webs, and one is given." in report.notes
    assert report.html().count("<img") == 9


def test_findings_carry_the_reference_values(report):
    assert "24 of 30 species survive. The last loss is on day 285." in text(report["burn-in"])
    assert "Species 26: 78.8 ugC/L unfished" in text(report["harvest"])
    assert "extinct at 0.0763 a day" in text(report["harvest"])
    assert "Species 26: a gain of" in text(report["joint"])
    assert "It is eaten by species 28, 27" in text(report["joint"])


def test_the_best_separate_efforts_give_the_catch_that_is_reported(report):
    found, given = report["efforts"].numbers, REFERENCE["web"]
    rows = [row for row in found["policies"] if row["policy"] == "separate rates"]
    web, rates = Web(map(str, range(30)), given["prey_of"]), {row["species"]: row["rate (1/d)"] for row in rows}
    start = REFERENCE["burn_in"]["B"]["2000"]
    model = eco.load("fished-web", web=web, x=given["x"], r=given["r"], B=start, harvest_rate=rates)
    means = eco.sweep(model, {"H": [0]}).sel(stat="mean").squeeze()
    assert means["total_catch"].item() == pytest.approx(found["catch"]["separate rates"], rel=1e-5)
    assert all(means["B"][int(name)] >= 0.2 * start[int(name)] for name in rates)


def test_open_access_takes_the_users_economy():
    (market,) = study("open-access", firms="28", p=20, c0=2)["open-access"].numbers["markets"]
    assert (market["break_even"], market["stock"]) == pytest.approx((10, 10), rel=1e-3)
    markets = study("open-access", c0=2, q=0.02)["open-access"].numbers["markets"]
    assert [each["a"] for each in markets] == pytest.approx([200 / 78.7555, 200 / 26.3489, 200 / 4.29542], rel=1e-5)


def test_a_costlier_firm_falls_behind_at_mu_times_its_extra_cost(report):
    firms = report["firms"].numbers["firms"]
    assert firms["left"].notna().tolist() == [False, True, True]
    lag = 0.1 * 0.1
    mean_ratio = (math.exp(-1600 * lag) - math.exp(-2000 * lag)) / (400 * lag)
    assert firms["effort"][1] / firms["effort"][0] == pytest.approx(mean_ratio, rel=0.01)
    assert "Firm 3 (cost 2) holds 33.3% of the effort" in text(study("firms", c0=2)["firms"])


def test_a_fixed_price_holds_the_stock_at_break_even(report):
    runs = report["prices"].numbers["runs"]
    paying = runs.query("form == 'fixed' and 1.5 < level < 4")
    assert (paying["stock"] * paying["level"]).tolist() == pytest.approx([1] * 3, rel=0.01)
    assert set(runs.query("level < 0.8 and fished")["form"]) == {"isoelastic"}


def test_a_hydra_is_reported():
    given = REFERENCE["hydra_example"]
    section = study("harvest", given["web"], B=given["B_after_burn_in"], burn_in=0, targets="28")["harvest"]
    assert ": a hydra effect" in text(section)


def test_starving_consumers_and_split_webs_are_named():
    chain = {"prey_of": [[], [0], [1]], "x": [0, 0.15, 0.001], "r": [1, 0, 0], "B_initial": [100, 0, 50]}
    found = study(["burn-in", "harvest"], chain)
    assert "starving, with no food chain from a producer: species 2. The web is in 2 parts." in text(found["burn-in"])
    assert found["harvest"].title == "Nothing to fish"


def test_a_named_target_that_is_lost_in_the_burn_in():
    assert "Species 29: extinct even without fishing." in study("harvest", targets="26,29")["harvest"].findings


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("harvest", {"H": 0.1}, "it sets H itself"),
        ("harvest", {"mu": 0.1}, "no use for mu"),
        ("burn-in", {"burn_in": 0}, "burn_in is 0"),
        ("ensemble", {"targets": "3"}, "targets can hold for only one"),
        ("firms", {"firms": "3,4"}, "no two of the given firms"),
        ("prices", {"c0": 0}, "c0 is 0"),
        ("prices", {"c0": [1, 2, 3]}, "c0 is given by firm"),
    ],
)
def test_a_value_that_a_study_cannot_use_is_refused(name, values, reason):
    with pytest.raises(eco.InputError, match=reason):
        eco.study("fished-web", name, **values)


@pytest.mark.slow
def test_the_generated_example_passes_the_filter_and_is_that_of_its_seed():
    found = eco.study("fished-web", "burn-in", masses="constant")["burn-in"].numbers
    model = eco.load("fished-web", masses="constant", seed=found["seed"], burn_in=2000)
    assert (model.targets, len(model.living.species)) == (found["targets"], found["after"]["S"])
    assert found["after"]["S"] >= 22


def test_a_harvest_does_not_change_which_web_is_the_example():
    assert "seed 29, which leaves" in eco.study("fished-web", "removal", seed=29, H=0.5)["removal"].method


@pytest.mark.slow
def test_ensembles_take_the_users_values():
    found = eco.study("fished-web", ["persistence", "ensemble"], S=10, C=0.2, masses="constant")
    assert list(found["persistence"].numbers) == ["constant"]
    assert "kept if 8 or more species" in found["persistence"].method
    assert found["ensemble"].numbers["webs"] == 20
    assert found.html().count("<img") == 3


@pytest.mark.slow
def test_a_web_at_full_size_takes_1200_runs_on_any_number_of_workers():
    values, rates = {"S": 10, "C": 0.2}, harvest_rates(full=True)
    one, two = (survey(Setup(CATALOGUE["fished-web"], values, workers=workers), 1, rates) for workers in (1, 2))
    assert (one.runs, one.draws) == (1200, two.draws)
    assert one.targets.equals(two.targets)


@pytest.mark.slow
def test_named_species_of_a_real_web(data, tmp_path, capsys):
    web, path = data / "webs" / "benguela", tmp_path / "benguela.html"
    arguments = ["study", "fished-web", "harvest", "--web", str(web), "--set", "targets=hakes,Anchovy", "--json"]
    assert main([*arguments, "-o", str(path)]) == 0
    targets = json.loads(capsys.readouterr().out)["studies"]["harvest"]["numbers"]["targets"]
    assert [each["species"] for each in targets] == ["Hakes", "Anchovy"]
    assert eco.rerun(path)["harvest"].numbers["targets"]["unfished"].tolist() == [each["unfished"] for each in targets]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "benguela",
        "tuesday_lake_1984",
        "ythan_estuary",
        "st_martin_links.csv",
        "little_rock_lake_links.csv",
        "barents_boreal_matrix.csv",
    ],
)
def test_real_webs(data, name):
    web = read_web(data / "webs" / name)
    found = eco.study("fished-web", web=web)
    assert [section.name for section in found.sections] == [*ONE_WEB, "model"]
    assert set(found["harvest"].numbers["targets"]["species"]) <= set(web.species)
    assert found["harvest"].numbers["failed"] == 0
    assert "nan" not in " ".join(map(text, found.sections)).replace(",", " ").replace(".", " ").split()
    assert "Fishing one target at a time" in found.html()
