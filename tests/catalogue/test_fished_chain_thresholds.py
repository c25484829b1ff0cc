"""Bifurcation points, cycles and open-access equilibria, against root finding and shooting."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import ecotone as eco

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/foodweb_chain.json").read_text(encoding="utf-8"))
SPECIES = ["B_B", "B_I", "B_T"]


@pytest.mark.parametrize("size", ["0.04", *(pytest.param(each, marks=pytest.mark.slow) for each in ("0.02", "0.08"))])
def test_points_and_cycles(size):
    expected = REFERENCE["managed"][size]
    rates = [0, *(each["H"] for each in expected["limit_cycles"]), 4 * float(size)]
    table = eco.to_table(eco.thresholds(eco.load("fished-chain", x_T=float(size)), {"H": rates}))
    found = table[table.kind != ""].sort_values("H").to_dict("records")
    for point, known in zip(found, sorted(expected["equilibrium_branch"][1:], key=lambda each: each["H"]), strict=True):
        assert point["kind"] == known["type"].replace("transcritical", "branch")
        assert [point["H"], point["omega"]] == approx([known["H"], known.get("omega", np.nan)], rel=1e-6, nan_ok=True)
        assert [point[f"{name}_final"] for name in SPECIES] == approx(known["B"], rel=1e-5)
    cycles = table[table.solution == "cycle"]
    assert cycles.stable.all()
    assert cycles.filter(like="eigenvalue_real").min().min() > -0.08
    for known in expected["limit_cycles"]:
        (cycle,) = cycles[known["H"] == cycles.H].to_dict("records")
        multiplier = np.hypot(cycle["eigenvalue_real[0]"], cycle["eigenvalue_imag[0]"])
        assert [cycle["period"], multiplier] == approx([known["period"], known["leading_floquet_multiplier"]], rel=1e-4)
        for stat in ("mean", "min", "max"):
            assert [cycle[f"{name}_{stat}"] for name in SPECIES] == approx(known[stat], rel=1e-4)


def test_the_three_equilibria_of_a_linear_price():
    found = eco.equilibria(eco.load("fished-chain", x_T=0.02, mu=0.3, price="linear", a=100, b=0.1, E=10))
    fished = found.isel(equilibrium=(found.E > 0).values).sortby("B_T")
    assert fished.B_T.values == approx([1.00639, 163.513, 620.505], rel=1e-5)
    assert fished.stable.values.tolist() == [True, False, False]


def test_the_gold_rush_cycle_is_very_slowly_damped():
    found = eco.equilibria(eco.load("fished-chain", x_T=0.02, mu=0.3, p=50, E=10)).isel(equilibrium=0)
    assert (found.B_T, found.eigenvalue_real[0]) == (approx(2), approx(-7.6e-5, rel=0.01))
