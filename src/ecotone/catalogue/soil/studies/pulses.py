"""Whether the pulse lasts through repeated droughts."""

from typing import Any

from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.replicates import change
from ecotone.catalogue.reporting import joined, legend
from ecotone.catalogue.soil.quantities import MECHANISMS
from ecotone.catalogue.soil.sample import DAY
from ecotone.catalogue.soil.studies.runs import SINGLY, end_of, measured, method, soil
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_CYCLES = 5
_OUTPUTS = ("peak", "latest_peak", "peak_change", "birch", "latest_birch")


def answer(setup: Setup) -> Section:
    model = soil(setup, cycles=_CYCLES)
    supplies = {"continuous": {}, "depleting": {"input": 0, "spinup": min(10, model.values["spinup"])}}
    found = measured(setup, model, {"substrate": supplies, "mechanisms": SINGLY}, _OUTPUTS, end_of(model, _CYCLES))
    findings = [
        f"With {supply} substrate and all mechanisms, the first peak is {found.says('peak', supply, 'all')} fmol/h, "
        f"and the fifth is {change(found.of('peak_change', supply, 'all'))}. The Birch effect goes from "
        f"{found.says('birch', supply, 'all')} to {found.says('latest_birch', supply, 'all')}. With one mechanism the "
        f"peak changes by {joined(found.says('peak_change', supply, name) + f' ({name})' for name in MECHANISMS)}."
        for supply in supplies
    ]
    return Section(
        "Repeated pulses",
        findings,
        {
            "One run with all mechanisms.": _series(setup, model, supplies),
            "The fifth pulse. Dots are runs.": found.figure(
                {"peak_change": "fifth peak - first peak (fmol/h)", "latest_birch": "fifth Birch effect (fmol)"}, 2, 6
            ),
        },
        {"Outcomes": found.table()},
        {"cases": found.numbers()},
        f"Depleting has no input, and at most 10 moist days at the start. {method(model, found)}",
    )


def _series(setup: Setup, model: Model, supplies: dict[str, Any]) -> Figure:
    figure, axes = panels(len(supplies), width=6)
    for ax, (supply, values) in zip(axes, supplies.items(), strict=True):
        outputs = {"co2_control": "control", "co2_this_hour": "with droughts"}
        run = simulate(model.replace(values), end_of(model, _CYCLES, **values), outputs=list(outputs), seed=setup.seed)
        for name, label in outputs.items():
            ax.plot(run["time"] / DAY, run[name], linewidth=1, label=label)
        ax.set(xlabel="days", ylabel="CO2 (fmol/h)", title=f"{supply} substrate", ylim=(0, None))
    legend(figure)
    return figure


STUDY = Study("pulses", "Is the fifth pulse as high as the first?", answer, (*MECHANISMS, "cycles"))
