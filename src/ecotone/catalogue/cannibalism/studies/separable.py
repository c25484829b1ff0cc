"""How far separable forms of the window are from the window itself."""

import numpy as np
import pandas as pd

from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.selection import quietly
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.structured import life_history, separable
from ecotone.views.report import Section
from ecotone.views.style import panels

_NAMES = ("R", "birth_rate", "length_at_age_1000")


def _state(model: Model) -> dict[str, float]:
    with quietly():
        life = life_history(model, at_ages=[0])
    return {name: float(life[name]) if life.attrs["environment"] == "equilibrium" else np.nan for name in _NAMES}


def answer(setup: Setup) -> Section:
    model, ranks = setup.model(), (1, 2, 3, 5, 7, 10, 15, 20) if setup.full else (1, 3, 5, 10)
    fit, full = separable(model, max(ranks)), _state(model)
    if np.isnan(full["R"]):
        return Section("Separable windows", ["The population cannot persist."])
    errors = fit["error"].reindex(term=list(ranks), fill_value=0).values
    forms = {f"rank {rank}": model.replace(rank=rank) for rank in ranks}
    forms |= {} if "attacks" in setup.values else {"product": model.replace(kernel="separable")}
    table = pd.DataFrame(
        [{"form": "full window", **full}, *({"form": name, **_state(each)} for name, each in forms.items())]
    )
    table["error in R"], table["error in the kernel"] = table["R"] / full["R"] - 1, pd.Series([0, *errors])
    figure, axes = panels(3, width=3.6, height=3.3)
    for ax, terms in zip(axes, (0, 1, 5), strict=True):
        kernel = fit["P"].values[:, :terms] @ fit["Q"].values[:terms] if terms else fit["kernel"].values
        mesh = ax.pcolormesh(
            fit["actor"], fit["target"], kernel.T, vmin=0, vmax=float(fit["kernel"].max()), rasterized=True
        )
        ax.set(
            xscale="log",
            yscale="log",
            xlabel="cannibal (mm)",
            ylabel="victim (mm)",
            title=f"rank {terms}" if terms else "full window",
        )
    figure.colorbar(mesh, ax=axes[-1], label="relative attack rate")
    moved = [f"{each:+.1%}" if np.isfinite(each) else "no equilibrium" for each in table["error in R"][1:]]
    findings = [
        f"The best fits with {joined(map(str, ranks))} terms miss the window by "
        f"{joined(f'{each:.0%}' for each in errors)}.",
        f"They change zooplankton at equilibrium, {num(full['R'] * 1e3)} mg/L with the full "
        f"window, by {joined(moved[: len(ranks)])}.",
        *(
            f"The one product of kernel=separable, which is not fitted, changes it by {each}."
            for each in moved[len(ranks) :]
        ),
    ]
    method = (
        "Errors of the kernel are in the Frobenius norm, on 300 lengths that are even in their "
        "logarithm. A fit can be negative in places."
    )
    return Section(
        "Separable windows",
        findings,
        {"The window and two fits to it.": figure},
        {"Equilibria": table},
        {"forms": table},
        method,
    )


STUDY = Study("separable", "How good is a separable form of the window?", answer, ("rank", "kernel"))
