"""What the integrator does to save time must change no bit of any run."""

import numpy as np

import ecotone as eco
from ecotone.engines.lanes import WIDTH
from ecotone.model.capabilities import Plan


def run(model, name, values, plan):
    return model.run(model.batch([(model.address(name), values)], len(values)), plan)


def assert_same(whole, parts):
    for field in ("status", "steps", "summary", "state", "extinct_at", "event_counts"):
        np.testing.assert_array_equal(getattr(whole, field), np.concatenate([getattr(part, field) for part in parts]))


def test_runs_that_are_parked_give_the_bits_of_those_that_are_not():
    model = eco.equations(
        parameters={"H": 0},
        states={"N": 5, "P": 1},
        rates={"N": "N*(1 - N/8) - N*P/(1 + N)", "P": "0.5*N*P/(1 + N) - (0.2 + H)*P"},
        extinction={"P": 1e-4},
        events=[{"name": "cull", "when": "N > 6", "set": {"N": "N/2"}}, {"every": 7, "set": {"N": "N + 0.1"}}],
    )
    harvest = np.random.default_rng(1).uniform(0, 0.5, 20 * WIDTH)  # more than can be parked at once
    plan = Plan(0.0, 200.0, ("N", "P"), tail_from=80.0, rtol=1e-6)
    whole = run(model, "H", harvest, plan)
    assert np.any(whole.extinct_at < 80) and np.any(whole.extinct_at > 80) and np.all(whole.status == 0)
    assert_same(whole, [run(model, "H", part, plan) for part in harvest.reshape(-1, WIDTH)])


def test_a_web_gives_the_same_bits_with_and_without_the_links_of_absent_species():
    model = eco.load("fished-web", seed=7, burn_in=0, firms=["3"])
    starts = np.tile(model.values["B"], (3, 1))
    starts[0, ::3], starts[1, 2::4] = 0, 0
    plan = Plan(0.0, 100.0, ("B", "total_catch", "profit"), tail_from=50.0, rtol=1e-6)
    whole = run(model, "B", starts, plan)
    assert np.all(whole.status == 0)
    assert_same(whole, [run(model, "B", start[None], plan) for start in starts])
