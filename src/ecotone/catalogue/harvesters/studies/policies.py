"""Caps and reserves, where the harvest is valuable enough to be overexploited."""

from ecotone.catalogue.harvesters.studies.runs import evolved, labels, method, needs_consumers, world
from ecotone.catalogue.harvesters.zones import ZONES
from ecotone.catalogue.replicates import change, direction
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_NONE = "no policy"
_POLICIES: dict[str, dict[str, float]] = {
    _NONE: {},
    **{f"cap {cap}": {"cap": cap} for cap in (0.15, 0.3, 0.6)},
    "cap 0.3 on half": {"cap": 0.3, "cap_share": 0.5},
    "no-take 30%": {"no_take": 0.3},
    "no-take 30% in 4": {"no_take": 0.3, "pieces": 4},
    "no-go 30%": {"no_go": 0.3},
}
_ENOUGH = {"yield_over_msy": 0.5, "stock_over_K": 0.3}


def answer(setup: Setup) -> Section:
    model = world(setup, **({} if setup.values.get("variant") == "proposal" else {"b_H": 0.2}))
    found = evolved(setup, model, {"policy": _POLICIES})
    gains = {
        policy: [found.of(name, policy) - found.of(name, _NONE) for name in _ENOUGH] for policy in list(_POLICIES)[1:]
    }
    sustainable = [each for each in _POLICIES if all(found.mean(name, each) >= bar for name, bar in _ENOUGH.items())]
    best = max(_POLICIES, key=lambda policy: found.mean("yield_over_msy", policy))
    findings = [
        f"With no policy, the yield is {found.says('yield_over_msy', _NONE)} of the MSY, and the stock "
        f"{found.says('stock_over_K', _NONE)} of K.",
        *(
            f"With {policy}, the yield is {change(harvest)}, and the stock {change(stock)}."
            for policy, (harvest, stock) in gains.items()
        ),
        f"At least half of the MSY and 30% of K, an illustrative bar for a sustainable harvest, are reached by: "
        f"{joined(sustainable)}. The highest yield, {num(found.mean('yield_over_msy', best))}, comes with {best}.",
    ]
    both = [policy for policy, each in gains.items() if all(direction(gain) > 0 for gain in each)]
    return Section(
        "Policies",
        findings,
        {"Outcomes of each policy. Dots are runs.": found.figure(labels(*_ENOUGH, "mean_h", "mean_sigma_D"), 2, 5)},
        {"Outcomes by policy": found.table()},
        {"cases": found.numbers(), "sustainable": sustainable, "best": best, "raise_both": both},
        f"b_H is {num(model.values['b_H'])}. Reserves are laid out as {model.values['layout']}, in one piece or in 4, "
        f"and hold from the start. {method(setup, model, found)}",
    )


def _unfit(setup: Setup) -> str:
    return "it compares zones of its own" if ZONES.keys() & setup.values.keys() else needs_consumers(setup)


STUDY = Study(
    "policies",
    "Which policy keeps the harvest sustainable?",
    answer,
    ("cap", "cap_share", "no_take", "no_go", "pieces", "no_take_strip_x"),
    _unfit,
)
