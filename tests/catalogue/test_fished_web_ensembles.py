"""Ensembles against those of an independent implementation, which drew its own webs."""

import numpy as np
import pytest

import ecotone as eco
from ecotone.catalogue import CATALOGUE
from ecotone.catalogue.fished_web.studies.survey import correlations, shares, survey
from ecotone.catalogue.study import Setup
from ecotone.webs.structure import PROPERTIES

pytestmark = pytest.mark.slow
RATES = np.append(np.arange(21) / 100, [0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1])


@pytest.fixture(scope="module")
def surveys():
    setups = {masses: Setup(CATALOGUE["fished-web"], {"masses": masses}) for masses in ("lognormal", "constant")}
    return {masses: survey(setup, 100, RATES) for masses, setup in setups.items()}


@pytest.mark.parametrize(
    ("masses", "species", "kept", "connectance"),
    [("lognormal", (15.8, 4.8, 23.4, 1.6), 0.125, 0.157), ("constant", (20.1, 5.2, 24.9, 2.0), 0.42, 0.159)],
)
def test_persistence(masses, species, kept, connectance):
    section = eco.study("fished-web", "persistence", full=True, masses=masses)["persistence"]
    found = section.numbers[masses]
    assert found["webs"] == 1000
    counts = [found[key] for key in ("survivors", "survivors_sd", "kept_survivors", "kept_survivors_sd")]
    assert counts == pytest.approx(species, abs=0.7)
    # Three standard errors of a difference between two samples. Connectance has an SD of 0.012 in the source.
    assert found["kept"] == pytest.approx(kept, abs=3 * (2 * kept * (1 - kept) / 1000) ** 0.5)
    assert found["kept_connectance"] == pytest.approx(connectance, abs=3 * 0.012 * (2 / (1000 * kept)) ** 0.5)
    assert "did not reproduce" in section.findings[0]


@pytest.mark.parametrize(
    ("masses", "targets", "expected"),
    [("lognormal", 228, (0.93, 0.86, 0.97, 0.98)), ("constant", 247, (0.78, 0.77, 0.91, 0.98))],
)
def test_fishing(surveys, masses, targets, expected):
    found = shares(surveys[masses])
    assert (surveys[masses].webs, surveys[masses].failed) == (100, 0)
    assert found["targets"] / 300 == pytest.approx(targets / 300, abs=0.08)
    claims = [found[key] for key in ("extinct_by_0.2", "logistic_stock", "msy_extirpates", "monotonic")]
    assert claims == pytest.approx(expected, abs=0.08)
    assert found["msy_extirpates"] < 1
    assert found["webs_hydra"] <= 4


def test_what_predicts_the_halving_rate(surveys):
    ranks = correlations(surveys["lognormal"])
    assert ranks[["x", "prey_vulnerability", "unfished"]].tolist() == pytest.approx([0.33, -0.28, 0.66], abs=0.15)
    assert ranks[list(PROPERTIES)].abs().max(skipna=False) <= 0.22 + 0.15
    assert ranks.abs().idxmax() == "unfished"


def test_relief_under_joint_harvest(surveys):
    assert shares(surveys["lognormal"])["webs_relieved"] / 100 == pytest.approx(0.30, abs=0.08)
