"""Can several firms share one stock?"""

import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.text import listing
from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.example import Example, with_stocks
from ecotone.catalogue.fished_web.studies.markets import IDLE, PRICE_RULE, Fishery, fishery, largest_stock, with_firms
from ecotone.catalogue.fished_web.studies.wording import CATCH, TIME, called, table, titled
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_COSTS = (1.0, 1.1, 1.2)
_COLUMNS = {
    "firm": "firm",
    "species": "species",
    "c0": "cost c0 (money/(effort d))",
    "q": "catchability q (1/(effort d))",
    "effort": "mean effort",
    "catch": f"mean {CATCH}",
    "left": "left on day",
}


def answer(setup: Setup, example: Example) -> Section:
    costs = {} if "firms" in setup.values else {"c0": _COSTS}
    found = fishery(with_firms(setup, example, [largest_stock(example)] * len(_COSTS), **costs))
    firms = pd.DataFrame([_firm(found, k) for k in range(len(found.model.firms))])
    shared = [name for name in dict.fromkeys(found.model.firms) if len(found.fleet(name)) > 1]
    return Section(
        "Several firms on one stock",
        [*(_finding(name, firms[firms["species"] == name]) for name in shared), *found.side_effects()],
        {"The effort of each firm.": _figure(found, shared)},
        {"Each firm": table(firms, _COLUMNS)},
        {"firms": firms},
        f"{example.about} Firms on one species sell at one price. {PRICE_RULE} "
        f"A firm has left once its effort stays below {IDLE:.1%} of its start.",
    )


def _firm(found: Fishery, k: int) -> dict[str, object]:
    values, name, effort = found.model.values, found.model.firms[k], found.run["E"][:, k]
    last_active = effort["time"].values[effort.values > IDLE * values["E"][k]].max(initial=0)
    return {
        "firm": k + 1,
        "species": name,
        "c0": values["c0"][k],
        "q": values["q"][k],
        "effort": found.tail["E"][:, k].mean().item(),
        "catch": values["q"][k] * (found.tail["E"][:, k] * found.tail["B"].sel(species=name)).mean().item(),
        "left": last_active if last_active < found.tail["time"].values[0] else float("nan"),
    }


def _finding(species: str, rivals: pd.DataFrame) -> str:
    stay, gone = rivals[rivals["left"].isna()], rivals.dropna(subset="left")
    parts = [f"Of {len(rivals)} firms on {called(species)}, {len(stay) or 'none'} still fished at the end."]
    parts += [
        f"Firm {row.firm} (cost {row.c0:g}) holds {row.effort / stay['effort'].sum():.1%} of the effort."
        for row in stay.itertuples()
    ]
    parts += [f"Firm {row.firm} (cost {row.c0:g}) leaves on day {row.left:,.0f}." for row in gone.itertuples()]
    if len(stay) and len(gone) and (stay["c0"] / stay["q"]).max() < (gone["c0"] / gone["q"]).min():
        parts.append("Those that leave have the higher cost for each unit caught.")
    return " ".join(parts)


def _figure(found: Fishery, shared: list[str]) -> Figure:
    figure, axes = panels(len(shared), columns=1, width=8, height=3.2)
    costs, time = found.model.values["c0"], found.run["time"]
    for ax, name in zip(axes, shared, strict=True):
        for k in found.fleet(name):
            ax.plot(time, found.run["E"][:, k], linewidth=1, label=f"firm {k + 1}, cost {costs[k]:g}")
        ax.set(xlabel=TIME, ylabel="effort E", ylim=(0, None))
        ax.set_title(titled(name), fontsize="medium")
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _unfit(setup: Setup) -> str:
    if firms := setup.values.get("firms"):
        return "" if len(set(firms)) < len(firms) else "no two of the given firms fish the same species"
    each = settings.given(setup, ("a", "b", "price"))
    several = [key for key in each if "[" in key or settings.is_several(setup.values[key])]
    return f"it fishes one species, and {listing(several)} is given by species" if several else ""


STUDY = Study("firms", "Can firms with different costs share one stock?", with_stocks(answer), unfit=_unfit)
