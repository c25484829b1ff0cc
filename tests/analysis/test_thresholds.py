import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import ecotone as eco
from ecotone.analysis.regimes import regimes

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")


def table(model, **options):
    vary = {key: options.pop(key) for key in list(options) if key != "cycles"}
    return eco.to_table(eco.thresholds(model, vary, **options))


def points(found, name):
    special = found[found.kind != ""].sort_values(name)
    return list(special.kind), list(special[name])


def flow(rates, states, **parameters):
    return eco.equations(parameters=parameters, states=states, rates=rates)


PREDATOR = eco.equations(
    parameters={"K": 1, "X": 1, "Y": 1, "pace": 1, "m": 0.6},
    states={"x": "X", "y": 0},
    rates={"x": "pace*(x*(1 - x/K) - 2*x*y/Y/(1 + x/X))", "y": "pace*y*(x/(X + x) - m)"},
)


@settings(max_examples=6)
@given(*[st.sampled_from([1e-6, 1.0, 1e6])] * 3, st.floats(0.3, 0.7))
@pytest.mark.slow
def test_units_do_not_matter(X, Y, pace, m):
    prey = X * m / (1 - m)
    found = table(PREDATOR.replace(X=X, Y=Y, pace=pace, m=m, K=X), K=(0.3 * X, 7 * X))
    kinds, places = points(found, "K")
    assert kinds == ["branch", "hopf"]
    assert places == pytest.approx([prey, X + 2 * prey], rel=1e-7, abs=0)
    assert found[found.solution == "cycle"].K.max() == 7 * X


def test_a_cycles_multiplier_and_means_agree_with_an_independent_integration():
    found = table(PREDATOR, K=[0.5, 30])
    cycle = found[found.solution == "cycle"].iloc[-1]

    def field(t, u):
        x, y = np.exp(u[:2])
        trace = -x / 30 + 2 * x * y / (1 + x) ** 2  # in logarithms
        return [1 - x / 30 - 2 * y / (1 + x), x / (1 + x) - 0.6, x, y, trace]

    start = np.log([cycle.x_final, cycle.y_final])
    end = solve_ivp(field, (0, cycle.period), [*start, 0, 0, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert cycle.x_min < 1e-9
    assert end[:2] == pytest.approx(start, abs=1e-5)
    assert end[2:4] / cycle.period == pytest.approx([cycle.x_mean, cycle.y_mean], rel=1e-6)
    assert np.log(cycle["eigenvalue_real[0]"]) == pytest.approx(end[4], rel=1e-3)


BAUTIN = eco.equations(
    parameters={"a": 0.1, "b": 1},
    states={"x": 0.1, "y": 0},
    define={"g": "a + b*(x^2 + y^2) - (x^2 + y^2)^2"},
    rates={"x": "g*x - y", "y": "g*y + x"},
)


def test_a_subcritical_hopf_point_and_a_fold_of_cycles():
    found = table(BAUTIN, a=(-1, 1))
    assert points(found, "a") == (["cycle_fold", "hopf"], pytest.approx([-0.25, 0], abs=1e-8))
    assert found[found.kind == "hopf"].coefficient.item() == pytest.approx(2)
    cycles = found[(found.solution == "cycle") & (found.kind == "")].iloc[1:]
    square = cycles.x_max**2
    assert (cycles.a + square - square**2).values == pytest.approx(0, abs=1e-5)
    assert (cycles.stable == (square > 0.5)).all()
    assert np.log(cycles["eigenvalue_real[0]"]).values == pytest.approx(4 * np.pi * square * (1 - 2 * square), abs=1e-3)


def test_a_bautin_point():
    found = table(BAUTIN, a=(-1, 1), b=(-1, 2))
    assert points(found, "b") == (["bautin"], pytest.approx([0], abs=1e-6))
    assert set(found[found.b > 0.01].criticality) == {"subcritical"}


@pytest.mark.slow
def test_curves_of_branch_points_on_the_boundary_and_inside():
    found = table(flow({"x": "x*(1 - x)*(a - b*x)"}, {"x": 0.5}, a=0.3, b=1), a=(-0.5, 1.5), b=(0.2, 2))
    assert set(found.solution) == {"branch"}
    assert sorted(set(found.x_final.round(6))) == [0, 1]
    assert found.a.values == pytest.approx(found.b * found.x_final, abs=1e-6)


@pytest.mark.slow
def test_curves_of_hopf_points_with_a_delay_and_of_a_map():
    found = table(flow({"x": "r*x*(1 - x(t - tau))"}, {"x": 1}, r=1, tau=1), r=(0.5, 2), tau=(0.2, 3))
    assert (found.r * found.tau).values == pytest.approx(np.pi / 2)
    model = eco.equations(
        parameters={"a": 0.2, "b": 0.3}, states={"x": 0, "y": 0}, next={"x": "1 - a*x^2 + y", "y": "b*x"}
    )
    found = table(model, a=(0.05, 1), b=(-0.1, 0.6))
    assert set(found.solution) == {"period_doubling"}
    assert found.a.values == pytest.approx(0.75 * (1 - found.b) ** 2)


def test_an_isolated_loop_is_found_and_closed():
    found = table(flow({"x": "1 - (x - 3)^2 - (p - 2)^2"}, {"x": 0}, p=0), p=(0, 5))
    assert points(found, "p") == (["fold", "fold"], pytest.approx([1, 3]))
    assert set(found.end) == {"closed", ""}


def test_a_trickle_of_immigrants_leaves_no_branch_point():
    found = table(flow({"x": "1e-8 + x*(p - x)"}, {"x": 1}, p=0.5), p=(-1, 1))
    assert points(found, "p") == ([], [])
    assert found.stable.all()
    assert found.x_final.values == pytest.approx(2e-8 / (np.sqrt(found.p**2 + 4e-8) - found.p), rel=1e-6)


def test_a_narrow_window_of_instability_is_not_stepped_over():
    rates = {"x": "(1e-5 - (p - 0.5)^2)*x - y - x^3", "y": "x"}
    found = table(flow(rates, {"x": 0, "y": 0}, p=0), p=(-3, 3), cycles=False)
    assert points(found, "p") == (["hopf"] * 2, pytest.approx(0.5 + np.array([-1, 1]) * 1e-5**0.5))


def test_stages_vanish_together():
    model = flow({"J": "3*A - 1.5*J - J^2", "A": "J - h*A"}, {"J": 1, "A": 1}, h=1)
    found = table(model, h=(0.1, 4))
    assert points(found, "h") == (["branch"], pytest.approx([2]))
    assert found[found.J_final > 0].J_final.values == pytest.approx(3 / found[found.J_final > 0].h - 1.5, abs=1e-8)


def test_a_conserved_total_is_held_and_may_be_varied():
    rates = {"S": "g*I - b*S*I", "I": "b*S*I - g*I"}
    diagram = eco.thresholds(flow(rates, {"S": 9, "I": 1}, b=0.1, g=0.5), {"S": (0, 20)})
    assert "Conserved: S + I." in diagram.attrs["notes"]
    assert points(eco.to_table(diagram), "S(0)") == (["branch"], pytest.approx([4]))


def test_a_branch_that_turns_undefined_is_kept_and_named():
    with pytest.warns(
        eco.EcotoneWarning, match="ends at p = 2, where x = 2: just beyond, the equations are not finite"
    ):
        found = table(flow({"x": "p - x + 0.1*sqrt(2 - x)"}, {"x": 1}, p=0.5), p=(0, 3))
    assert (found.p.min(), found.end.iloc[-1]) == (0, "not_finite")


def test_cycles_that_run_back_into_a_hopf_point():
    model = flow({"x": "(1 - p^2 - x^2 - y^2)*x - y", "y": "(1 - p^2 - x^2 - y^2)*y + x"}, {"x": 0.1, "y": 0}, p=0)
    found = table(model, p=(-2, 2))
    assert points(found, "p") == (["hopf", "hopf"], pytest.approx([-1, 1]))
    assert list(found[found.solution == "cycle"].end.iloc[[0, -1]]) == ["hopf", "hopf"]
    assert found.branch.nunique() == 2


def test_a_cycle_without_a_hopf_point_that_ends_on_a_fold():
    rates = {"x": "x*(1 - x^2 - y^2) - y*(p - x)", "y": "y*(1 - x^2 - y^2) + x*(p - x)"}
    found = table(flow(rates, {"x": 0.5, "y": 0.2}, p=1.5), p=(0.5, 2))
    cycles = found[found.solution == "cycle"]
    assert points(found, "p") == (["fold"], pytest.approx([1]))
    assert cycles.period.values == pytest.approx(2 * np.pi / np.sqrt(cycles.p**2 - 1), rel=1e-4)
    assert cycles[cycles.end == "homoclinic"].p.item() == pytest.approx(1, abs=1e-3)


def test_a_population_invades_a_cycle():
    """On the circle of radius 1 the mean of x^2 is a half."""
    rates = {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x", "z": "z*(x^2 - m - z)"}
    found = table(flow(rates, {"x": 1, "y": 0, "z": 0}, m=0.9), m=(0.1, 1))
    assert points(found, "m") == (["cycle_branch"], pytest.approx([0.5], abs=1e-6))
    invaded = found[(found.solution == "cycle") & (found.z_mean > 0)]
    assert invaded.z_mean.values == pytest.approx(0.5 - invaded.m, abs=1e-6)
    assert invaded.m.min() == 0.1


def test_the_logistic_maps_cascade():
    found = table(eco.equations(parameters={"r": 2}, states={"x": 0.3}, next={"x": "r*x*(1 - x)"}), r=(0.5, 3.569))
    assert points(found, "r")[1] == pytest.approx([1, 3, 1 + 6**0.5, 3.5440903596, 3.5644072661, 3.5687594195])


def test_a_delay_in_a_map_and_in_a_flow_that_doubles():
    model = eco.equations(parameters={"r": 0.5}, states={"x": 0.5}, next={"x": "x*exp(r*(1 - x(t - 2)))"})
    assert points(table(model, r=(0.2, 0.9), cycles=False), "r") == (["neimark_sacker"], pytest.approx([0.618033989]))
    model = flow({"x": "2*x(t - 2)/(1 + x(t - 2)^n) - x"}, {"x": 0.5}, n=7)
    found = table(model, n=(3, 8))
    (doubling,) = found[found.kind == "cycle_period_doubling"].itertuples()
    periods = eco.sweep(
        model, {"n": [doubling.n - 0.1, doubling.n + 0.1]}, until=2000, tail=200, whole_cycles=True
    ).period
    assert periods.values / doubling.period == pytest.approx([1, 2], rel=0.02)


def test_seasons_and_yearly_harvests():
    events = [{"every": 1, "set": {"x": "(1 - h)*x"}}]
    found = table(
        eco.equations(parameters={"h": 0.2}, states={"x": 0.5}, rates={"x": "x*(1 - x)"}, events=events), h=(0, 0.9)
    )
    assert points(found, "h") == (["branch"], pytest.approx([1 - np.exp(-1)]))
    living = found[found.x_mean > 0]
    assert living.x_mean.values == pytest.approx(1 + np.log(1 - living.h), abs=1e-6)
    seasons = {"period": 10, "summer": [8, 1]}
    model = eco.equations(parameters={"m": 0.1}, states={"x": 1}, rates={"x": "x*(summer - m - x)"}, seasons=seasons)
    assert points(table(model, m=(0.05, 1)), "m") == (["branch"], pytest.approx([0.3]))


def field(rates, states, diffusion, parameters, **space):
    return eco.equations(parameters=parameters, states=states, rates=rates, diffusion=diffusion, space=space)


def test_the_critical_size_of_a_patch():
    model = field({"u": "u*(1 - u)"}, {"u": 0.5}, {"u": 1}, {"L": 5}, length="L", intervals=60, boundary="zero")
    diagram = eco.thresholds(model, {"L": (1, 8)})
    assert points(eco.to_table(diagram), "L") == (["branch"], pytest.approx([120 * np.sin(np.pi / 120)]))
    assert diagram.u.min() > -1e-6


@pytest.mark.parametrize(("spread", "kind"), [(0.2, "branch"), (0.02, "hopf")])
def test_turing_and_hopf_points_of_a_field(spread, kind):
    rates = {"u": "2 - (b + 1)*u + u^2*v", "v": "b*u - u^2*v"}
    diagram = eco.thresholds(field(rates, {"u": 2, "v": 1}, {"u": 0.02, "v": spread}, {"b": 2}), {"b": (1.5, 5.5)})
    modes = (200 * np.sin(np.pi * np.arange(1, 9) / 200)) ** 2
    first = min(5, np.min((1 + 0.02 * modes) * (1 + 4 / (spread * modes))))
    kinds, places = points(eco.to_table(diagram), "b")
    assert (kinds[0], places[0]) == (kind, pytest.approx(first))
    assert (diagram.u.std("x").max() > 0.3) == (kind == "branch")


@pytest.mark.slow
def test_bratus_fold_on_a_square():
    model = field({"u": "s*exp(u)"}, {"u": 0}, {"u": 1}, {"s": 1}, intervals=[24, 24], boundary="zero")
    assert points(table(model, s=(4, 8)), "s") == (["fold"], pytest.approx([6.808124], rel=1e-3))


@pytest.mark.slow
def test_a_web_of_thirty_species_agrees_with_simulation():
    model, rates = eco.load("fished-web", seed=4, burn_in=2000, extinction_threshold=0), [0.01, 0.028, 0.08, 0.15]
    diagram = eco.thresholds(model, {"H": [0, *rates, 0.2]})
    ends = eco.sweep(model, {"H": rates}, until=100_000, outputs="B").B.sel(stat="final")
    assert "may be incomplete" in diagram.attrs["notes"]
    for rate in rates:
        stable = diagram.B.sel(stat="final").values[(rate == diagram.H.values) & diagram.stable.values]
        assert np.abs(stable - ends.sel(H=rate).values).max(axis=1).min() < 1e-3


@pytest.mark.parametrize(
    ("vary", "suffix"),
    [
        pytest.param(vary, suffix, marks=() if suffix == quick else pytest.mark.slow)
        for vary, quick in [
            ({"K": (0.5, 6)}, ".nc"),
            ({"K": (0.5, 6), "m": (0.2, 0.9)}, ".csv"),
            ({"K": (0.1, 0.2), "m": (0.8, 0.9)}, ""),
        ]
        for suffix in (".nc", ".csv")
    ],
)
def test_a_diagram_is_saved_drawn_and_rerun(vary, suffix, tmp_path):
    diagram = eco.thresholds(PREDATOR, vary)
    eco.save(diagram, tmp_path / f"d{suffix}")
    opened = eco.open_result(tmp_path / f"d{suffix}")
    assert opened.equals(diagram)
    assert eco.rerun(tmp_path / f"d{suffix}").equals(diagram)
    eco.save(opened, tmp_path / "d.html")


def test_the_figure_has_the_fields_habits():
    ax = eco.plot(eco.thresholds(PREDATOR, {"K": (0.5, 6)}), outputs="x").axes[0]
    assert {text.get_text() for text in ax.texts} == {"BP", "H"}
    level = [line for line in ax.lines if len(line.get_ydata()) > 3 and np.allclose(line.get_ydata(), 1.5)]
    spans = {line.get_linestyle(): (line.get_xdata().min(), line.get_xdata().max()) for line in level}
    assert spans == {"-": pytest.approx((1.5, 4)), "--": pytest.approx((4, 6))}
    assert ax.collections


@pytest.mark.parametrize(
    ("model", "vary", "message"),
    [
        (PREDATOR, {}, "one or two inputs"),
        (PREDATOR, {"K": 3}, "needs a range"),
        (PREDATOR, {"k": (1, 2)}, "Did you mean 'K'"),
        (PREDATOR, {"K": "1:2:5000"}, "the limit is 1,000"),
        (eco.load("fished-chain"), {"price": "fixed,linear"}, "Sweep it instead"),
        (eco.load("fished-chain"), {"H": (-1, 1)}, "at least 0"),
        (flow({"x": "a*sin(t) - x"}, {"x": 1}, a=1), {"a": (0, 1)}, "period under .seasons."),
        (
            eco.equations(parameters={"a": 1}, states={"x": 1}, rates={"x": "a*sin(t) - x"}, seasons={"period": 6}),
            {"a": (0, 1)},
            "do not repeat",
        ),
    ],
)
def test_bad_input(model, vary, message):
    with pytest.raises(eco.InputError, match=message):
        eco.thresholds(model, vary)


def test_nothing_found_is_a_failure():
    with pytest.raises(eco.ComputationError, match="no branch was found"):
        eco.thresholds(flow({"x": "a + x^2"}, {"x": 1}, a=1), {"a": (1, 2)})


def test_an_exchange_of_stability_is_no_bistability():
    model = flow({"N": "N*(1 - N) - H*N"}, {"N": 0.5}, H=0.1)
    assert [len(each.stable) for each in regimes(eco.thresholds(model, {"H": (0, 1.2)}))] == [1, 1]


def test_extinction_levels_are_pointed_out():
    tables = {"parameters": {"H": 0.9}, "states": {"N": 0.8}, "extinction": {"N": 0.2}}
    assert "below the extinction level" in eco.equilibria(eco.equations(rates={"N": "N*(1 - N - H)"}, **tables)).notes
    quota = eco.thresholds(eco.equations(rates={"N": "N*(1 - N) - H"}, **tables), {"H": (0, 0.4)})
    assert "can be driven to extinction" in quota.notes
    assert eco.plot(quota).axes[0].get_xlim()[1] > 0.4


@pytest.mark.parametrize("start", [0.1, 1e-3])
def test_a_state_that_swings_about_zero_gets_its_size_from_the_swing(start):
    found = table(flow({"x": "y", "y": "(a - x^2)*y - x"}, {"x": start, "y": 0}, a=-0.1), a=(-1, 1))
    assert points(found, "a") == (["hopf"], pytest.approx([0], abs=1e-8))
    assert found.branch[found.solution == "cycle"].nunique() == 1
    assert found.x_max.max() == pytest.approx(2.00862, abs=1e-4)  # van der Pol's amplitude at 1


def test_a_forcing_that_leaves_the_seasons_behind_is_refused():
    tables = {"states": {"N": 1}, "rates": {"N": "N*(1 + cos(2*pi*t/T) - N)"}, "seasons": {"period": 12}}
    with pytest.raises(eco.InputError, match="as the inputs vary"):
        eco.thresholds(eco.equations(parameters={"T": 12}, **tables), {"T": (6, 18)})


@pytest.mark.parametrize(
    ("changes", "span", "kinds", "places"),
    [
        ({"x": "1 - a*x^2 + y", "y": "-x"}, (-1.5, 4), ["fold", "period_doubling"], [-1, 3]),  # Hénon's, keeping areas
        ({"x": "a*x + y - x^3", "y": "a*y - 1e-12*x"}, (0.5, 1.5), ["branch"], [1]),  # a double multiplier
    ],
)
def test_degenerate_points_of_maps(changes, span, kinds, places):
    model = eco.equations(parameters={"a": 0.6}, states={"x": 0.3, "y": 0.2}, next=changes)
    assert points(table(model, a=span, cycles=False), "a") == (kinds, pytest.approx(places, abs=1e-6))


def test_a_neutral_mode_does_not_move_a_branch_point():
    """Identical producers cannot tell each other apart. Their consumer invades each at d = 0.2."""
    rates = {"x": "x*(1 - x - y - z/2)", "y": "y*(1 - x - y - z/2)", "z": "z*(0.2*(x + y) - d)"}
    found = table(flow(rates, dict.fromkeys(rates, 0.3), d=0.1), d=(0.01, 0.3), cycles=False)
    assert points(found, "d") == (["branch"] * 2, pytest.approx([0.2] * 2, abs=1e-6))


@pytest.mark.slow
def test_a_grid_that_pins_fronts_gives_one_branch_and_says_so():
    counts = []
    model = eco.load("lake", intervals=26)
    found = eco.thresholds(model, {"F": (0.3, 0.8)}, progress=lambda *count: counts.append(count))
    assert "Only the first was followed" in found.attrs["notes"]
    assert found.branch.max() == 0
    assert counts[-1][0] == counts[-1][1] > counts[0][0]


def test_cycles_that_break_a_symmetry_are_followed():
    """The logistic map's 2-cycle is born at r = 3. It drives y, which follows it in one of two ways."""
    changes = {"x": "r*x*(1 - x)", "y": "1 + (10*(x - (r + 1)/(2*r))^2 + 0.9)*(y - 1) - (y - 1)^3"}
    model = eco.equations(parameters={"r": 3.1}, states={"x": 0.3, "y": 1}, next=changes)
    diagram = eco.thresholds(model, {"r": (3.001, 3.2)})
    onset = (1 + np.sqrt(1 + 3 * 0.96)) / 0.96  # where the cycle's half-width squared, (r - 3)(r + 1)/(2r)^2, is 0.01
    assert points(eco.to_table(diagram), "r") == (["cycle_branch"], pytest.approx([onset]))
    assert [len(each.stable) for each in regimes(diagram)] == [1, 2]


@pytest.mark.slow
def test_lorenzs_cycles_are_counted_once_each():
    """One symmetric cycle parts into two mirror images near 313, and those double near 229.4."""
    rates = {"x": "10*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}
    found = regimes(eco.thresholds(flow(rates, {"x": 1, "y": 1, "z": 100}, rho=200), {"rho": (220, 350)}))
    assert [(each.end, len(each.stable)) for each in found] == [
        (pytest.approx(229.4, abs=0.1), 2),
        (pytest.approx(313, abs=0.1), 2),
        (350, 1),
    ]
