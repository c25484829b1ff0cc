import numpy as np
import pytest

import ecotone as eco
from ecotone.webs import Web, harvest_response, species_removal
from ecotone.webs.fishing_measures import curve_measures, side_effects

CHAIN = Web(["alga", "flea", "roach"], [[], [0], [1]])


def chain(**values):
    given = {"x": [0, 0.15, 0.04], "r": [1.1, 0, 0], "K": 450, "B": [100, 25, 50], "burn_in": 2000}
    return eco.load("fished-web", web=CHAIN, **{**given, **values})


def test_a_harvested_producer_is_logistic():
    found = harvest_response(chain(B=[100, 0, 0], targets="alga"), np.linspace(0, 1.2, 25))
    alga, curves = found.targets.iloc[0], found.curves.sel(target="alga", species="alga", rate=slice(0, 1))
    assert curves["alone"].values == pytest.approx(450 * (1 - curves["rate"].values / 1.1))
    assert curves["logistic"].values == pytest.approx(curves["alone"].values)
    assert alga[["halving_rate", "best_rate", "best_catch"]].tolist() == pytest.approx([0.55, 0.55, 1.1 * 450 / 4])
    assert not alga["msy_extirpates"]
    excess = alga["extinction_rate"] - 1.1
    assert 450 * excess / ((excess + 1.1) * np.exp(2000 * excess) - 1.1) == pytest.approx(1e-6, rel=0.03)


def test_fishing_the_prey_takes_its_predator():
    flea = harvest_response(chain(targets="flea"), refine=False).targets.iloc[0]
    assert flea["secondary"] == ("roach",)
    assert flea["secondary_rate"] < flea["extinction_rate"]


def test_joint_harvest_names_the_fished_predator():
    joint = harvest_response(chain(), [0.05], refine=False).joint.set_index("species")
    assert joint["mechanism"].to_dict() == {"roach": "indirect", "flea": "fished predator"}
    assert joint["overcompensation"].to_dict() == {"roach": False, "flea": True}


def test_a_rare_target_is_flagged():
    found = harvest_response(chain(B=[100, 25, 9e-4], burn_in=0), [0.05], refine=False)
    assert found.targets.set_index("species")["rare"].to_dict() == {"roach": True, "flea": False}


@pytest.mark.parametrize(("rise", "hydra"), [(10.05, False), (10.2, True)])
def test_measures_of_a_curve(rise, hydra):
    stock = np.array([10, rise, 8, 2, 0])
    found = curve_measures(np.arange(5) / 10, stock, stock == 0)
    assert [found[key] for key in ("halving_rate", "extinction_rate", "best_rate")] == pytest.approx([0.25, 0.4, 0.2])
    assert (found["hydra"], found["monotonic"]) == (hydra, not hydra)


def test_a_rate_that_is_not_reached_is_missing():
    found = curve_measures(np.array([0, 0.1]), np.array([10.0, 9]), np.zeros(2, dtype=bool))
    assert np.isnan([found["halving_rate"], found["extinction_rate"]]).all()


def test_a_species_that_dies_anyway_is_no_secondary_extinction():
    extinct = np.array([[False, False, True], [False, True, True]])
    assert side_effects(CHAIN, 1, np.array([0, 0.1]), extinct)["secondary"] == ()


def test_removals_from_a_chain():
    found = species_removal(chain()).set_index("species")
    assert found["secondary"].to_dict() == {"alga": ("flea", "roach"), "flea": ("roach",), "roach": ()}
    assert found["cut_from_food"].equals(found["secondary"])
    assert found.loc["flea", "biomass_change"] == pytest.approx(450 / (425.30043 + 319.27369) - 1)


def test_a_slowly_starving_consumer_is_named():
    found = species_removal(chain(), "flea", until=100).iloc[0]
    assert found[["secondary", "starving", "cut_off", "parts"]].tolist() == [(), ("roach",), ("roach",), 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: harvest_response(eco.load("fished-chain")), "needs the model of a food web"),
        (lambda: harvest_response(chain(H=0.1)), "sets the harvest itself"),
        (lambda: harvest_response(chain(), [0]), "a harvest rate above 0"),
        (lambda: harvest_response(chain(), [-1]), "at least 0"),
        (lambda: harvest_response(chain(B=[100, 0, 0])), "No target is alive"),
        (lambda: species_removal(chain(), "raoch"), "Did you mean 'roach'"),
        (lambda: species_removal(chain(B=[100, 25, 0]), "roach"), "not there to remove: roach"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(eco.InputError, match=message):
        call()


def test_a_response_is_drawn_and_reported(tmp_path):
    model = eco.load("fished-web", web=CHAIN, masses="constant", targets=["flea", "roach"])
    found = harvest_response(model, [0.01, 0.02], refine=False, until=200, tail=50)
    first, second = eco.plot(found, curves="alone").axes
    assert (first.get_title(), second.get_title()) == tuple(model.targets)
    name = model.targets[0]
    assert first.lines[0].get_ydata() == pytest.approx(found.curves["alone"].sel(target=name, species=name).values)
    eco.save(found, tmp_path / "response.html")
    assert "Joint against single harvest" in (tmp_path / "response.html").read_text(encoding="utf-8")
