"""Does the mode of control change which ecosystems are vulnerable?"""

import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.errors import notify
from ecotone.base.progress import Meter
from ecotone.base.text import counted, listing
from ecotone.catalogue.collapse.studies import shared
from ecotone.catalogue.collapse.studies.shared import two, words
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.flows.collapses import effort
from ecotone.flows.comparison import usable_models
from ecotone.flows.correlations import spearman
from ecotone.flows.dynamics import CollapseModel
from ecotone.flows.indicators import INDICATORS
from ecotone.flows.limits import LINK_STEPS
from ecotone.flows.rates import MODES
from ecotone.flows.reading import collect
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, literal, panels

_TITLE = "Control across ecosystems"


def answer(setup: Setup) -> Section:
    models, skipped = usable_models(
        collect(setup.values["networks"]), shared.parameters(setup), setup.values.get("balance")
    )
    assumed = [note for each in models.values() for note in each.network.notes]
    for note in [f"Skipped: {listing(skipped, 200)}."] * bool(skipped) + assumed:
        notify(note)
    costs = pd.Series(
        {label: effort(each.replace(control="mass_action")) for label, each in models.items()}, dtype=float
    )
    affordable = (
        costs <= LINK_STEPS.most if setup.full else 2 * costs.sort_values().cumsum()[costs.index] < shared.QUICK
    )
    slow = f"Left out as too slow{'' if setup.full else ' without --full'}: {listing(costs.index[~affordable], 200)}."
    left_out = [slow] * (not affordable.all())
    if not affordable.any():
        return Section(_TITLE, left_out or ["None of the networks has usable stocks."])
    table = _table(setup, {label: models[label] for label in costs.index[affordable]})
    by_mode = {mode: table[table["control"] == mode].set_index("network") for mode in MODES}
    across = table.groupby("control", sort=False)[list(INDICATORS)].agg(["mean", "std"]).stack(0, future_stack=True)
    across = across.rename(columns={"std": "sd"}).rename_axis(["control", "indicator"]).reset_index()
    return Section(
        _TITLE,
        [
            _baseline(by_mode["donor"]),
            *(_against(mode, by_mode[mode], by_mode["donor"]) for mode in MODES[1:]),
            *left_out,
        ],
        {"Each network under the three controls.": _figure(by_mode)},
        {"Across the networks": across, "Each network and control": shared.headed(table)},
        {"networks": table, "across": across, "left_out": list(costs.index[~affordable])},
        "The networks are those that the study of structure can use. Agreement is the rank correlation of the "
        "compartments' impacts with those under donor control.",
    )


def _table(setup: Setup, models: dict[str, CollapseModel]) -> pd.DataFrame:
    rows = []
    with Meter(len(models), setup.progress, "networks") as meter:
        for label, model in models.items():
            results = {mode: shared.variant(setup, model, control=mode) for mode in MODES}
            for mode, result in results.items():
                row = shared.indicator_row(result) | {"agreement": shared.agreement(result, results["donor"])}
                rows.append({"network": label, "control": mode, **row})
            meter.add(1)
    return pd.DataFrame(rows)


def _means(rows: pd.DataFrame) -> str:
    loss, extinct = rows[["mean_loss", "extinct_fraction"]].mean()
    return f"the mean loss is {num(loss)}, and {extinct:.1%} of the pairs end in extinction"


def _baseline(donor: pd.DataFrame) -> str:
    return f"Averaged over {counted(len(donor), 'network')} under donor control, {_means(donor)}."


def _against(mode: str, rows: pd.DataFrame, donor: pd.DataFrame) -> str:
    same = (rows["most_damaging"] == donor["most_damaging"]).sum()
    return (
        f"Under {words(mode)} control {_means(rows)}. The most damaging compartment stays the same in {same} of "
        f"{len(rows)}, and the median agreement of the compartments' ranks is {two(rows['agreement'].median())}. The "
        f"networks' mean losses have a rank correlation of {two(spearman(rows['mean_loss'], donor['mean_loss']))} with "
        "those under donor control."
    )


def _figure(by_mode: dict[str, pd.DataFrame]) -> Figure:
    order = by_mode["donor"].sort_values("mean_loss").index
    figure, axes = panels(3, width=3.6, height=1.8 + 0.2 * len(order))
    for ax, name in zip(axes, ("mean_loss", "extinct_fraction", "agreement"), strict=True):
        for colour, marker, (mode, rows) in zip(COLOURS, "os^", by_mode.items(), strict=False):
            if (name, mode) != ("agreement", "donor"):
                ax.plot(rows[name][order], range(len(order)), marker, color=colour, markersize=4.5, label=words(mode))
        ax.set_yticks(range(len(order)), [literal(label[-30:]) * (ax is axes[0]) for label in order], fontsize="small")
        ax.set(
            xlabel="rank correlation with donor control" if name == "agreement" else words(name),
            ylim=(len(order) - 0.4, -0.6),
        )
        ax.grid(axis="y", color="0.92")
    axes[0].set_xscale("symlog", linthresh=1e-3)
    axes[0].set_xlim(-1.2, 0)
    legend(figure)
    return figure


STUDY = Study(
    "modes",
    "Does the mode of control change which ecosystems are vulnerable?",
    answer,
    (*shared.CONTROLS, *shared.START),
    shared.needs_many,
)
