"""The engine of firms, against enumeration, closed forms and a plain twin of its steps."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import ecotone as eco
from ecotone.engines.firms import beliefs, records
from ecotone.engines.lanes.cache import callable_from_python
from ecotone.model.capabilities import Plan

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")

FLOWS = np.array([[10.0, 30, 5], [20, 10, 25], [0, 15, 20]])
IMPORTS, FINAL = np.array([10.0, 0, 30]), np.array([55.0, 95, 165])


def table():
    import pandas as pd

    output, names = FLOWS.sum(axis=1) + FINAL, ["a", "b", "c"]
    rows = np.vstack([FLOWS, IMPORTS, output - FLOWS.sum(axis=0) - IMPORTS, output])
    columns = {"sector": [*names, "imports", "value added", "output"], **dict(zip(names, rows.T, strict=True))}
    return pd.DataFrame(columns | {"final demand": [*FINAL, None, None, None]})


def fixed(**values):
    return eco.load("supply-chain", **{"q": 0, "p_rewire": 0, "learning": "off", **values})


def ces(amounts, weights, h):
    ratios, weights = amounts[weights > 0] / weights[weights > 0], weights[weights > 0]
    if h == np.inf or (h >= 0 and ratios.min() == 0):
        return ratios.min()
    return np.prod(ratios**weights) if h == 0 else (weights @ ratios**-h) ** (-1 / h)


def rationed(orders, made, rule):
    """The last order is the households'."""
    if made >= orders.sum():
        return orders
    if rule == "equal-amounts":
        return np.minimum(orders, brentq(lambda level: np.minimum(orders, level).sum() - made, 0, orders.max()))
    if rule == "households-first":
        first = min(made, orders[-1])
        return np.append(orders[:-1] * (made - first) / orders[:-1].sum(), first)
    return orders * made / orders.sum()


def twin(h, o, cuts, rule, steps):
    """Return output, unmet demand and profit in each step after a cut in the first, with one firm in each sector."""
    inputs = np.vstack([FLOWS, IMPORTS])
    w, z = inputs / inputs.sum(axis=0), (FLOWS.sum(axis=1) + FINAL) / inputs.sum(axis=0)
    orders = held = o * w * np.linalg.solve(np.eye(3) - o * w[:3] / z, FINAL) / z
    for step in range(steps):
        made = z * [ces(held[:, k], w[:, k], h) for k in range(3)] * (1 - np.array(cuts) * (step == 0))
        sold = np.array([rationed(np.append(orders[j], FINAL[j]), made[j], rule) for j in range(3)])
        held = np.vstack([sold[:, :3], orders[3]])
        yield *made, np.sum(FINAL - sold[:, 3]), *(sold.sum(axis=1) - held.sum(axis=0) - 0.5 * (FLOWS > 0).sum(axis=0))


@settings(max_examples=30)
@given(
    st.sampled_from([-1, -0.5, 0, 0.7, 6, np.inf]),
    st.sampled_from([1, 1.2, 1.6]),
    st.lists(st.sampled_from([0, 0.1, 0.5, 0.8, 1]), min_size=3, max_size=3),
    st.sampled_from(records.RATIONING),
)
def test_steps_agree_with_a_plain_twin(h, o, cuts, rule):
    run = eco.simulate(fixed(table=table(), h=h, o=o, shock=cuts, rationing=rule, c=0.5, report="firms"), 6, seed=0)
    found = np.column_stack([run["output"], run["unmet"], run["firm_profit"]])[1:]
    assert found == pytest.approx(np.array(list(twin(h, o, cuts, rule, 6))), abs=1e-6)


@pytest.mark.parametrize(("near", "limit", "tolerance"), [(1e-13, 0, 1e-10), (-1e-13, 0, 1e-10), (1e9, np.inf, 1e-6)])
def test_ces_tends_to_its_limits(near, limit, tolerance):
    model = fixed(table=table(), shock=[0.9, 0, 0.3])
    first, second = (eco.simulate(model.replace(h=h), 5, seed=0)["output"].values for h in (near, limit))
    assert first == pytest.approx(second, rel=tolerance)


@pytest.fixture(scope="module")
def expected_loss():
    """Return L / d of a buyer, from the links of a network of one good and its firms' failure rates."""
    compute = callable_from_python(beliefs.expected_sales, None)

    def loss(links, failure, suppliers, o, depth):
        economy = eco.load(
            "supply-chain", links={"supplier": [a for a, _ in links], "buyer": [b for _, b in links]}
        ).economy
        _, mind = records.workspace(len(economy.firms), len(economy.owner), depth)
        m, rules = len(suppliers), records.Rules(*[0.0] * len(records.Rules._fields))
        mind.trial[:m] = [economy.firms.index(name) for name in suppliers]
        mind.sales[: m + 1] = np.minimum(1, o * np.arange(m + 1) / m)
        rates, rules = (
            np.array([failure[name] for name in economy.firms]),
            rules._replace(b=1.0, knowledge=float(depth)),
        )
        return 1 - compute(economy.network(1), mind, rates, np.full(len(rates), float(o)), rules, m, np.uint64(7))

    return loss


@pytest.mark.parametrize("depth", [0, 2])
def test_expected_loss_of_independent_suppliers(expected_loss, depth):
    links, failure = [(name.upper(), name) for name in "abcdef"], dict.fromkeys("abcdefABCDEF", 0.1)
    losses = {o: [expected_loss(links, failure, "abcdef"[:m], o, depth) for m in range(1, 7)] for o in (1, 1.5)}
    assert losses[1] == pytest.approx([0.1] * 6, abs=1e-12)
    assert losses[1.5] == pytest.approx([0.1, 0.055, 0.0145, 0.0145, 0.010855, 0.004294], abs=1e-6)
    assert 3 * 0.01 / (losses[1.5][2] - losses[1.5][5]) == pytest.approx(2.939447, abs=1e-6)


def enumerated(links, own, suppliers, o):
    """Return each firm's failure rate and the buyer's loss, over all fates of two tiers of firms."""
    names, rates, loss = list(own), dict.fromkeys(own, 0.0), 0.0
    for fates in itertools.product((0, 1), repeat=len(names)):
        works, weight = dict(zip(names, fates, strict=True)), 1.0
        for name in names:
            sources = [works[a] for a, b in links if b == name]
            chance = (1 - own[name]) * (min(1, o * sum(sources) / len(sources)) if sources else 1)
            weight *= chance if works[name] else 1 - chance
        rates = {name: rate + weight * (1 - works[name]) for name, rate in rates.items()}
        loss += weight * (1 - min(1, o * sum(works[name] for name in suppliers) / len(suppliers)))
    return rates, loss


@settings(max_examples=20)
@given(st.lists(st.sets(st.sampled_from("ABCD"), min_size=1), min_size=3, max_size=3), st.integers(0, 99))
def test_knowledge_gives_the_expectation_over_joint_failures(expected_loss, sources, seed):
    links = [(source, name) for name, each in zip("abc", sources, strict=True) for source in sorted(each)]
    own = dict(zip("ABCDabc", np.random.default_rng(seed).uniform(0, 0.5, 7), strict=True))
    rates, loss = enumerated(links, own, "abc", 1.5)
    assert expected_loss(links, rates, "abc", 1.5, 1) == pytest.approx(loss, abs=1e-12)


def test_a_shared_source_is_seen_only_from_far_enough(expected_loss):
    links = [("X", "A"), ("X", "B"), ("A", "a"), ("B", "b")]
    losses = [expected_loss(links, dict.fromkeys("XABab", 0.2), "ab", 2, depth) for depth in (0, 1, 2, 3)]
    assert losses == pytest.approx([0.04, 0.04, 0.2, 0.2])


def test_many_shared_sources_are_sampled(expected_loss):
    links = [(source, name) for source in "ABCDEFGHI" for name in "ab"]
    rates, loss = enumerated(links, dict.fromkeys("ABCDEFGHI", 0.4) | {"a": 0.1, "b": 0.1}, "ab", 1.5)
    assert expected_loss(links, rates, "ab", 1.5, 1) == pytest.approx(loss, abs=0.03)  # three errors of 256 scenarios


OPTIONS = {"r": 5, "tolerant": 0.3, "q_spread": 0.5, "T": 7, "o_floor": 1.8, "levy": 0.01, "p_rewire": 0.3, "s_w": 300}


@pytest.mark.parametrize(
    "more", [{"knowledge": 1, "inventories": "on"}, {"prices": "on", "shock": 0.2, "shock_at": 40}]
)
def test_a_run_depends_on_no_pause_batch_or_report(more):
    model = eco.load("supply-chain", **OPTIONS, **more)
    batch, names = replace(model.batch(), seed=3), tuple(model.recorded)
    whole = model.run(batch, Plan(0, 90, names, np.arange(33.0, 91))).series
    memory = model.run(batch, Plan(0, 33, (), remember=True)).memory
    assert np.array_equal(model.run(batch, Plan(33, 90, names, np.arange(33.0, 91), resume=memory)).series, whole)
    detailed = eco.simulate(eco.load("supply-chain", report="firms", **OPTIONS, **more), 90, since=0, seed=3)
    assert np.column_stack([detailed[name] for name in names])[33:] == pytest.approx(whole[0], abs=1e-9)
    few = eco.sweep(model, {"c": [0.02]}, replicates=2, until=30, seed=1, workers=1)
    many = eco.sweep(
        pickle.loads(pickle.dumps(model)), {"c": [0, 0.01, 0.02]}, replicates=6, until=30, seed=1, workers=2
    )
    assert np.array_equal(few["profit"][0], many["profit"][2, :2])
    assert len(np.unique(many["profit"].sel(stat="mean"))) == 18


def test_failures_have_a_stream_of_their_own():
    runs = [
        eco.simulate(eco.load("supply-chain", report="firms", **each), 300, seed=2)
        for each in ({"r": 0}, {"r": 5, "T": 3})
    ]
    first, second = (run["firm_output"].values[:, :10] == 0 for run in runs)
    assert np.array_equal(first, second)
    assert first.mean() == pytest.approx(0.1, abs=0.017)
    assert runs[0]["connectivity"][-1] < runs[1]["connectivity"][-1]


@settings(max_examples=20)
@given(st.integers(0, 4), st.integers(2, 6), st.sampled_from(records.RATIONING), st.integers(0, 99))
def test_links_stay_sound_and_money_adds_up(tiers, firms, rule, seed):
    model = eco.load(
        "supply-chain", tiers=tiers, firms=firms, rationing=rule, s_w=0, p_rewire=0.5, o=1.2, report="firms"
    )
    run, links = eco.simulate(model, 40, seed=seed), model.links(until=40, seed=seed)
    assert not links.duplicated().any()
    assert (links["supplier"] != links["buyer"]).all()
    assert (
        links["buyer"].value_counts().reindex(run["firm"].values, fill_value=0).tolist()
        == run["firm_suppliers"][-1].values.tolist()
    )
    assert (run["firm_suppliers"].values[:, model.economy.buyers] >= 1).all()
    if tiers:
        assert all(int(b[4]) - int(a[4]) == 1 for a, b in links.values)
    outside = run["firm_demand"].values[:-1, ~model.economy.buyers].sum(axis=1) / 2
    income = model.values["B_0"] - run["unmet"] - 0.01 * run["firm_suppliers"].sum("firm")
    assert run["profit"].values[1:] == pytest.approx(income.values[1:] - outside, abs=1e-9)
    assert (run["total_loss"] >= run["direct_loss"] - 1e-9).all()


def test_a_series_takes_the_place_of_a_parameter():
    cuts = {"times": [0, 3, 5, 6], "values": [0, 0.4, 0, 0], "interpolate": "step", "ends": "hold"}
    forced = eco.simulate(fixed(table=table(), forcing={"sector_shock[b]": cuts}), 12, seed=0)
    plain = eco.simulate(fixed(table=table(), sector_shock={"b": 0.4}, shock_at=3, shock_for=2), 12, seed=0)
    assert np.array_equal(forced["output"], plain["output"])
    assert np.flatnonzero(plain["direct_loss"]).tolist() == [3, 4]


def test_inventories_bridge_a_failure():
    """A buyer needs 0.5 in a step and orders 1. Its stock s = (s - 0.5) 0.9 + 1 is 5.5, and lasts 7 steps."""
    run = eco.simulate(fixed(tiers=2, firms=1, o=2, inventories="on", shock=[1, 0], shock_for=20), 9, seed=0)
    stock = [5.5]
    for _ in range(8):
        stock.append(max(stock[-1] - 0.5, 0) * 0.9)
    assert run["output"].values[1:, 1] == pytest.approx(np.minimum(1, 2 * np.array(stock)))


def test_inventories_that_all_decay_fill_as_many_orders_as_none():
    model = eco.load("supply-chain", r=3)
    base, kept = (eco.simulate(each, 300, seed=1) for each in (model, model.replace(inventories="on", decay=1)))
    assert kept["fill"].values == pytest.approx(base["fill"].values)
    assert (kept["production"] <= base["production"] + 1e-9).all()


def test_the_floor_binds_the_most_exposed():
    model = fixed(tiers=2, firms=4, o=1, o_floor=1.6, q=[0, 0, 0.3, 0.1, 0, 0, 0, 0], report="firms")
    assert eco.simulate(model, 1, seed=0)["firm_demand"].values[0, :4] == pytest.approx([1.5, 1.5, 1.8, 1.5])


def test_insurance_moves_money_and_dulls_risk_aversion():
    base, full = (eco.simulate(fixed(q=0.1, insurance=share, report="firms"), 200, seed=1) for share in (0, 0.6))
    assert full["profit"].values == pytest.approx(base["profit"].values)
    assert full["payouts"].values == pytest.approx(
        0.6 * (base["firm_demand"] * (1 - base["firm_fill"])).sum("firm").values
    )
    assert (full["firm_profit"].std("time") < base["firm_profit"].std("time")).all()
    insured, bold = (eco.load("supply-chain", learning="off", **each) for each in ({"insurance": 0.75}, {"r": 0.25}))
    assert insured.links(until=500, seed=0).equals(bold.links(until=500, seed=0))


def test_the_levy_lowers_the_largest_q():
    """The protected firm sells 1 when it works, and the other always. So its failures are a chain of two states."""
    run = eco.simulate(fixed(tiers=1, firms=2, q=[0, 0.8], levy=0.05, scale=0.1, protected=0.5), 40_000, seed=1)
    after_work, after_failure = 0.8 * np.exp([-1, -0.5])
    assert run["direct_loss"].mean() == pytest.approx(after_work / (1 - after_failure + after_work), abs=0.01)
    assert run["profit"].values[0] == pytest.approx(2 * 0.95 - 1)


def test_prices_of_a_chain_in_closed_form():
    """A firm spends b of its revenue R on inputs, so p = R / (z (b R / input price)^b)."""
    run = eco.simulate(fixed(tiers=2, firms=1, o=1, prices="on", b=0.6, report="firms"), 50, seed=0)
    first = 1.6 / (2 * (0.6 * 1.6) ** 0.6)
    assert run["firm_price"].values[[0, -1]] == pytest.approx(np.tile([first, 1 / (2 * (0.6 / first) ** 0.6)], (2, 1)))


@pytest.mark.parametrize("h", [-0.5, 0, 2, np.inf])
def test_prices_clear_markets_and_return_after_a_shock(h):
    model = fixed(table=table(), firms=2, suppliers=2, o=1.2, prices="on", h=h, report="firms", shock_at=5)
    run = eco.simulate(model.replace({"shock[a.1]": 0.5}), 4000, times=[0, 4, 5, 4000], seed=0)
    output, price = run["firm_output"].values, run["firm_price"].values
    assert output[1] == pytest.approx(output[0], rel=1e-10)
    assert price[2] == pytest.approx(price[0] * [2, 1, 1, 1, 1, 1])
    assert output[3] == pytest.approx(output[0], rel=1e-4)


def test_imitation_follows_the_fermi_rule():
    """Of two firms, one is shocked to lose its sales of 1 in each step of the period. Its link costs the same."""
    model = fixed(
        tiers=2, firms=2, o=1, learning="on", T=5, s=0.8, sigma=0, friction=0.25, r=[0, 0, 1, 3], report="firms"
    )
    model = model.replace(shock=[0, 0, 1, 0], shock_for=5)
    r = eco.sweep(model, replicates=600, until=6, tail=1, outputs="firm_r", seed=1, workers=1)["firm_r"].sel(
        stat="final"
    )
    assert [np.unique(each).tolist() for each in r.values.T] == [[0], [0], [1, 2.5], [1.5, 3]]
    chance = 1 / (1 + np.exp(-0.8))
    assert np.mean(r.values[:, 2:] != [1, 3], axis=0) == pytest.approx([chance, 1 - chance], abs=0.06)


def test_soft_rewiring_follows_the_logistic_rule():
    """With r = 0, a firm that has both sellers can only drop one, which gains c."""
    model = fixed(tiers=2, firms=[2, 4000], suppliers=2, r=0, p_rewire=0.5, s_w=100)
    assert 2 - eco.simulate(model, 1, seed=0)["connectivity"][1] == pytest.approx(0.5 / (1 + np.exp(-1)), abs=0.023)


def test_with_several_inputs_a_second_supplier_pays_where_the_production_function_says():
    """Under Leontief at o = 2, one of two deliveries is enough, and the import never fails: L falls from f to f^2."""
    import pandas as pd

    columns = {"sector": ["a", "b", "imports", "value added"], "a": [0, 0, 5, 15], "b": [10, 0, 10, 20]}
    small = pd.DataFrame(columns | {"final demand": [10, 40, None, None]})
    model = fixed(table=small, firms=[2, 1], h="leontief", o=2, q=[0.2, 0.2, 0], memory=1e300, p_rewire=1, c=1)
    threshold = 1 / (40 * (0.2 - 0.04))
    assert [len(model.replace(r=threshold * each).links(until=3, seed=0)) for each in (0.999, 1.001)] == [1, 2]


def test_with_prices_a_change_of_links_is_no_loss():
    run = eco.simulate(fixed(prices="on", p_rewire=0.2, s_w=0), 200, seed=0)
    assert run["production"].std() > 0.1
    assert not run["total_loss"].any()
