"""Whether risk-averse and risk-tolerant firms last side by side when firms imitate."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.supply_chain.studies import mixtures, runs
from ecotone.engines.firms.model import FirmsModel
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_RULES = {"imitation with friction and error": {}, "exact copying": {"sigma": 0, "friction": 0}}
_RULES["exact copying that ignores profit"] = _RULES["exact copying"] | {"s": 0}
_MOST_LINES = 200


def answer(setup: Setup) -> Section:
    model = runs.economy(setup, report="firms", tolerant=0.5)
    until, count = (30_000, 50) if setup.full else (6_000, 12)
    table = pd.DataFrame(
        {"rule": name, **_ends(setup, model.replace(rule), until, count)} for name, rule in _RULES.items()
    )
    findings = [
        f"Under {row['rule']}, both strategies are left in {row['mixed sectors']:.0%} of tiers or sectors and "
        f"{row['mixed economies']:.0%} of economies. {row['averse firms']:.0%} of firms are risk-averse, and r has an "
        f"SD of {num(row['SD within sectors'])} within a tier or sector."
        for row in table.to_dict("records")
    ]
    lasting = table["mixed sectors"][:2].max() > 0.5
    findings.append(
        f"So firms that imitate each other {'mostly keep' if lasting else 'mostly do not keep'} both strategies "
        f"for {until:,} steps."
    )
    return Section(
        "Coexistence of strategies",
        findings,
        {
            "The risk aversion of each firm in one run, with a colour for each tier or sector.": _figure(
                setup, model, until
            )
        },
        {"At the end of the runs": table},
        {"coexistence": table},
        f"{count} runs of {until:,} steps start from a mixture. A firm is risk-averse if its r is above "
        f"{model.values['r_split']:g}. Firms imitate only within their tier or sector.",
    )


def _ends(setup: Setup, model: FirmsModel, until: int, count: int) -> dict[str, float]:
    grid = setup.sweep(model, replicates=count, until=until, tail=1, outputs="firm_r")
    r, economy = grid["firm_r"].sel(stat="final").values, model.economy
    groups = [r[:, economy.sector == sector] for sector in np.unique(economy.sector[economy.buyers])]

    def mixed(values: np.ndarray) -> float:
        return float(np.ptp((values > model.values["r_split"]).astype(int), axis=1).mean())

    return {
        "mixed sectors": float(np.mean([mixed(each) for each in groups])),
        "mixed economies": mixed(r[:, economy.buyers]),
        "averse firms": float(np.mean(r[:, economy.buyers] > model.values["r_split"])),
        "SD within sectors": float(np.mean([each.std(axis=1) for each in groups])),
    }


def _figure(setup: Setup, model: FirmsModel, until: int) -> Figure:
    figure, axes = panels(len(_RULES), width=3.8)
    firms = np.flatnonzero(model.economy.buyers)
    for ax, (name, rule) in zip(axes, _RULES.items(), strict=True):
        run = simulate(model.replace(rule), until, every=until // 120, outputs="firm_r", seed=setup.seed)
        for firm in firms[:: 1 + len(firms) // _MOST_LINES]:
            colour = COLOURS[(model.economy.sector[firm] - model.economy.sector[firms[0]]) % len(COLOURS)]
            ax.plot(run["time"], run["firm_r"][:, firm], color=colour, linewidth=0.7, alpha=0.6)
        ax.set(xlabel="step", ylabel=runs.LABELS["r"])
        ax.set_title(name, fontsize="medium")
    return figure


STUDY = Study(
    "coexistence",
    "Can risk strategies coexist when firms imitate the best performers?",
    answer,
    ("learning", "report"),
    mixtures.unfit,
)
