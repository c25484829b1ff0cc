"""Rewet a community that droughts have selected, and one that was kept moist for as long."""

from ecotone.catalogue.replicates import Replicated, change
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.soil.quantities import GROUPS, MECHANISMS
from ecotone.catalogue.soil.studies.runs import SINGLY, end_of, measured, method, soil
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section

_SELECTING = 3  # cycles before the test
_DRIED, _MOIST = "selected by droughts", "kept moist"


def answer(setup: Setup) -> Section:
    model = soil(setup, cycles=_SELECTING + 1)
    now = model.values
    waiting = now["spinup"] + _SELECTING * (now["drought"] + now["moist"])
    histories = {_DRIED: {}, _MOIST: {"spinup": waiting, "cycles": 1}}
    factors = {"mechanisms": {name: SINGLY[name] for name in ("none", "community", "all")}, "history": histories}
    end = max(end_of(model, _SELECTING + 1), end_of(model, spinup=waiting))
    before = measured(setup, model, factors, ["share"], end_of(model, _SELECTING))
    after = measured(setup, model, factors, ["latest_pulse", "latest_peak"], end)
    found = Replicated(factors, {**before.values, **after.values})
    legacy = {
        name: found.of("latest_pulse", name, _DRIED) - found.of("latest_pulse", name, _MOIST)
        for name in factors["mechanisms"]
    }

    def shares(history: str) -> str:
        return joined(num(round(found.mean(f"share[{group}]", "community", history), 2)) for group in GROUPS.labels)

    findings = [
        f"With the community mechanism alone, cheaters, producers and tolerant microbes hold {shares(_DRIED)} of the "
        f"sites after {_SELECTING} droughts, and {shares(_MOIST)} if kept moist.",
        f"After one more drought for both, the CO2 of the selected community's pulse is {change(legacy['community'])}, "
        f"from {found.says('latest_pulse', 'community', _MOIST)} for the other. With all mechanisms it is "
        f"{change(legacy['all'])}.",
        "Droughts also change the soil's pools, and delay the community's own cycles. Net of that, which the runs "
        f"with no mechanism show, the selected community's pulse is {change(legacy['community'] - legacy['none'])}.",
    ]
    labels = {f"share[{group}]": f"{group}: share of sites" for group in GROUPS.labels}
    labels |= {"latest_pulse": "CO2 of the test pulse (fmol)", "latest_peak": "its peak (fmol/h)"}
    return Section(
        "A selected community",
        findings,
        {"The communities before the test, and their pulses. Dots are runs.": found.figure(labels)},
        {"Outcomes": found.table()},
        {"cases": found.numbers()},
        method(model, found),
    )


STUDY = Study(
    "community",
    "Does a community that droughts have selected respond differently to rewetting?",
    answer,
    (*MECHANISMS, "cycles"),
)
