import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecotone as eco

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
RIVALS = {"A": "A*(1 - A - 2*B)", "B": "B*(1 - B - 2*A)"}
NEVER = {"events": [{"at": 1e9, "set": {"x": "0"}}]}  # this takes the steady-state capability away


def flow(rates, start=0.5, **tables):
    return eco.equations(states=dict.fromkeys(rates, start), rates=rates, **tables)


def circle(x="x", y="y", speed="2*pi"):
    return {x: f"{x}*(1 - {x}^2 - {y}^2) - {speed}*{y}", y: f"{y}*(1 - {x}^2 - {y}^2) + {speed}*{x}"}


def types(found):
    return found.type.values.tolist()


@settings(max_examples=6)
@given(st.sampled_from([1e-6, 1.0, 1e6]), st.floats(0.1, 0.4))
def test_both_sides_of_an_allee_threshold_are_found_from_far_below_it(scale, share):
    model = flow({"N": f"N*(N/{share * scale} - 1)*(1 - N/{scale})"}, scale / 1000)
    found = eco.attractors(model, starts=24)
    levels = found.N.sel(stat="mean")
    assert types(found) == ["equilibrium"] * 2
    assert np.sort(levels) == pytest.approx([0, scale], rel=1e-9, abs=1e-12 * scale)
    assert found.exponent.sortby(levels).values == pytest.approx([-1, 1 - 1 / share])
    assert np.array_equal(levels.sel(attractor=found.basin) > scale / 2, found["N(0)"] > share * scale)


def test_a_basin_map_with_its_saddles():
    found = eco.attractors(flow(RIVALS), {"A": "0:1:5", "B": "0:1:5"})
    assert types(found) == ["equilibrium", "equilibrium", "saddle", "saddle"]
    assert found.share.values == pytest.approx(np.array([10, 10, 4, 1]) / 25)
    reached = found.A.sel(stat="final", attractor=found.basin).values
    assert reached == pytest.approx(np.tril(np.ones((5, 5)), -1) + np.diag([0, *[1 / 3] * 4]), abs=1e-6)


def test_a_cycle_on_a_boundary_is_a_saddle_only_if_it_can_be_invaded():
    for growth, expected in ((0.1, "saddle"), (-0.1, "cycle")):
        model = flow({**circle(), "z": f"z*({growth} + x - z)"})
        assert types(eco.attractors(model, {"z": [0]}, until=20)) == [expected]


def test_an_extinct_species_is_left_out():
    model = flow({"N": "N*(1 - N)", "P": "P*(N - P)"}, extinction={"P": 1e-6})
    found = eco.attractors(model, {"P": [0]})
    assert (types(found), found.exponent.item()) == (["equilibrium"], pytest.approx(-1))


@pytest.mark.parametrize("until", [100, 4000])
def test_a_cycle_whose_period_divides_every_round_time_is_no_equilibrium(until):
    found = eco.attractors(flow(circle()), starts=4, until=until)
    assert (types(found), found.period.item()) == (["cycle"], pytest.approx(1))
    assert found.x.values[0, :4] == pytest.approx([0, np.sqrt(0.5), -1, 1], abs=1e-5)


def test_seasons_and_events_give_cycles():
    seasonal = eco.attractors(flow({"x": "sin(2*pi*t) - x"}, seasons={"period": 1}), starts=4)
    assert (types(seasonal), seasonal.period.item()) == (["cycle"], 1)
    assert seasonal.x.sel(stat="max") == pytest.approx(1 / np.hypot(1, 2 * np.pi))
    reset = eco.attractors(flow({"N": "N*(1 - N)"}, events=[{"when": "N > 0.8", "set": {"N": "0.2"}}]), starts=4)
    assert reset.period.values == pytest.approx([np.log(16)], rel=1e-5)


def test_hutchinsons_cycle():
    found = eco.attractors(flow({"x": "1.8*x*(1 - x(t - 1))"}), starts=4)
    assert found.period.values == pytest.approx([4.183534], rel=1e-5)


@pytest.mark.parametrize("tables", [{}, NEVER])
def test_the_ghost_of_a_fold_is_no_attractor_and_the_fold_is(tables):
    ghost, real = (flow({"x": f"-x*((x - 1)^2 + {gap})"}, 1, **tables) for gap in (1e-13, -0.01))
    assert types(eco.attractors(ghost, {"x": [1]})) == ["unsettled"]
    assert eco.attractors(real, {"x": [1]}).x.sel(stat="final").values == pytest.approx([1.1])


@pytest.mark.parametrize("tables", [{}, NEVER])
def test_a_slow_passage_by_a_saddle_is_waited_out(tables):
    found = eco.attractors(flow({"x": "x*(1 - x)", "y": "0.1*y*(x - y)"}, **tables), {"x": [1], "y": [1e-40, 1]})
    assert types(found) == ["equilibrium"]
    assert found.y.sel(stat="final") == pytest.approx(1)


def test_a_heteroclinic_cycle_never_settles():
    rates = {a: f"{a}*(1 - {a} - 0.8*{b} - 1.4*{c})" for a, b, c in ("xyz", "yzx", "zxy")}
    found = eco.attractors(flow(rates), {"x": [0.1, 0.9]})
    assert types(found) == ["unsettled"]
    assert "heteroclinic" in found.remark.item()


@pytest.mark.parametrize(
    ("rates", "kind"),
    [({"N": "N*(1 - P)", "P": "P*(N - 1)"}, "cycle"), ({"S": "-3*S*I", "I": "3*S*I - I"}, "equilibrium")],
)
def test_a_continuum_is_named(rates, kind):
    found = eco.attractors(flow(rates), starts=12)
    assert (types(found), found.continuum.item()) == ([kind], 1)
    assert "form a continuum" in found.notes


@pytest.mark.parametrize(("r", "kind", "period"), [(1.5, "equilibrium", None), (2.6, "cycle", 4), (3, "chaos", None)])
def test_ricker(r, kind, period):
    found = eco.attractors(eco.equations(states={"x": 0.5}, next={"x": f"x*exp({r}*(1 - x))"}), starts=8)
    assert types(found) == [kind]
    assert found.period.item() == pytest.approx(period or np.nan, nan_ok=True)
    assert found.x.sel(stat="mean") == pytest.approx(1, abs=1e-3)


def test_a_torus():
    assert types(eco.attractors(flow(circle(speed="1") | circle("u", "v", "sqrt(2)")), starts=4)) == ["torus"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ({"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"}, ["chaos"]),
        ({"x": "10*(y - x)", "y": "21*x - y - x*z", "z": "x*y - 8/3*z"}, ["equilibrium"] * 2),  # after transient chaos
        ({"x": "0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"}, ["chaos"]),
    ],
)
def test_chaos_is_told_from_a_chaotic_transient(rates, expected):
    assert types(eco.attractors(flow(rates), starts=16)) == expected


def test_runs_that_diverge():
    assert types(eco.attractors(flow({"x": "x*(x - 1)"}), {"x": [0.2, 0.5, 2]})) == ["equilibrium", "diverged"]
    assert types(eco.attractors(flow({"x": "1"}), {"x": [0, 1]})) == ["diverged"]


@pytest.mark.slow
def test_a_field_has_both_profiles():
    space = {"intervals": 200, "boundary": "zero"}
    model = flow({"P": "0.6 - P + P^8/(1 + P^8)"}, space=space, diffusion={"P": 1e-3})
    assert np.sort(eco.attractors(model).mean_P.sel(stat="mean")) == pytest.approx([0.579694, 1.389421], abs=5e-4)


def test_draws_follow_the_seed_and_not_the_workers():
    draw = {"A": (0, 1), "B": (0, 3)}
    one, two = (eco.attractors(flow(RIVALS), draw=draw, starts=100, seed=2, workers=count) for count in (1, 2))
    assert one.equals(two)
    assert one.share.min() == np.mean(one["A(0)"] > one["B(0)"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"s": [0, 1]}}, "s is a parameter"),
        ({"vary": {"x": [0, 1]}, "starts": 5}, "none to pick"),
        ({"starts": 0}, "starts must be"),
        ({"starts": 10**8}, "the limit is"),
        ({}, "has noise"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(eco.InputError, match=message):
        eco.attractors(flow({"x": "-x"}, parameters={"s": 1}, noise={"x": "s"}), **options)


def test_a_population_that_underflows_makes_no_attractor():
    rates = {a: f"{a}*(1 - {a} - 0.8*{b} - 1.4*{c})" for a, b, c in ("xyz", "yzx", "zxy")}
    model = eco.equations(states={"x": 0.3, "y": 0.2, "z": 0.1}, rates=rates)
    assert set(types(eco.attractors(model, starts=32))) == {"unsettled"}


def hunt(x=0.5, total=1.0, table="rates"):
    """A stag hunt, in which stag hunters win from above two thirds."""
    gain = "x*y*(x - 2*y)/(x + y)^2"
    changes = {"x": gain, "y": f"-{gain}"} if table == "rates" else {"x": f"x + {gain}/4", "y": f"y - {gain}/4"}
    return eco.equations(states={"x": x * total, "y": (1 - x) * total}, **{table: changes})


@pytest.mark.parametrize(("x", "total", "table"), [(0.5, 1, "rates"), (0.01, 1e6, "rates"), (0.9, 3, "next")])
def test_picked_starts_keep_a_conserved_total(x, total, table):
    found = eco.attractors(hunt(x, total, table), starts=24)
    levels = found.x.sel(stat="mean") / total
    assert (types(found), found.continuum.values.tolist()) == (["equilibrium"] * 2, [0, 0])
    assert np.sort(levels) == pytest.approx([0, 1], abs=1e-9)
    rates = np.array([-2, -1]) if table == "rates" else np.log([1 / 2, 3 / 4])
    assert found.exponent.sortby(levels).values == pytest.approx(rates)
    assert (found["x(0)"] + found["y(0)"]).values == pytest.approx(total, rel=1e-12)
    assert np.array_equal(levels.sel(attractor=found.basin) > 0.5, found["x(0)"] > 2 / 3 * total)
    assert "Conserved: x + y." in found.notes


def epidemic(contact="3", waning=0.5, **tables):
    rates = {"S": f"{waning}*R - {contact}*S*I/1000", "I": f"{contact}*S*I/1000 - I", "R": f"I - {waning}*R"}
    return eco.equations(states={"S": 990, "I": 10, "R": 0}, rates=rates, **tables)


def test_an_epidemic_in_a_closed_population():
    found = eco.attractors(epidemic(), starts=16)
    assert (types(found), found.continuum.item()) == (["equilibrium"], 0)
    assert [found[name].sel(stat="mean").item() for name in "SIR"] == pytest.approx([1000 / 3, 2000 / 9, 4000 / 9])
    lasting = eco.attractors(epidemic(waning=0), starts=16)  # any number may escape it
    assert (types(lasting), lasting.continuum.item()) == (["equilibrium"], 1)


def test_kicks_keep_a_conserved_total():
    forced = eco.attractors(epidemic("(3 + sin(2*pi*t))", seasons={"period": 1}), starts=4)
    assert (types(forced), forced.continuum.item(), forced.period.item()) == (["cycle"], 0, 1)
    neutral = eco.attractors(flow({a: f"{a}*({b} - {c})" for a, b, c in ("xyz", "yzx", "zxy")}), {"x": [0.4]})
    assert (types(neutral), neutral.continuum.item()) == (["cycle"], 1)  # the product xyz is constant too


def test_given_starts_keep_their_own_totals():
    found = eco.attractors(hunt(), {"x": [0.2, 0.4, 0.6, 2, 3]})
    assert (found.basin.values.tolist(), found.continuum.values.tolist()) == ([1, 1, 1, 2, 2], [1, 1])
    assert "differ in their total" in found.notes


@pytest.mark.slow
def test_shares_that_underflow_make_no_chaos():
    """Bribers die out, and the other three strategies take turns ever nearer to the boundary."""
    assert set(types(eco.attractors(eco.load("corruption"), starts=16))) == {"equilibrium", "unsettled"}


def test_an_attractor_round_a_far_equilibrium_is_found_though_the_start_diverges():
    # Maynard Smith's map: the equilibrium (b, a - ab - 1) sheds a circle at a = 1/(1 - 2b).
    model = eco.equations(states={"x": 0.3, "y": 0.2}, next={"x": "5.2*x*(1 - x) - x*y", "y": "x*y/0.4"})
    found = eco.attractors(model)
    circle = found.sel(attractor=found.type == "torus")
    assert circle.y.sel(stat="min").item() < 2.12 < circle.y.sel(stat="max").item()
