"""Does it matter how the price falls with the catch?"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.base.text import listing
from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.curves import response
from ecotone.catalogue.fished_web.studies.example import Example, with_stocks
from ecotone.catalogue.fished_web.studies.markets import IDLE, largest_stock, with_firms
from ecotone.catalogue.fished_web.studies.wording import called, table
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels
from ecotone.webs.atn import WebModel

_LEVEL = "price / break-even price of the starting stock"
_COLUMNS = {
    "form": "price form",
    "level": _LEVEL,
    "a": "a",
    "b": "b",
    "stock": "mean stock / start",
    "effort": "mean effort",
    "extinct": "extinct",
}


def answer(setup: Setup, example: Example) -> Section:
    target = largest_stock(example)
    model = with_firms(setup, example, [target])
    unfished = example.model.replace(H=0, harvest_rate=0).targeting([target])
    catch = response(setup, unfished).targets["best_catch"].item()
    runs = _runs(setup, model, _cases(model.values["a"][0] / 2, catch, 80 if setup.full else 24))
    return Section(
        "The form of the price",
        [
            f"One firm fishes {called(target)}, at prices from {runs['level'].min():g} to {runs['level'].max():g} "
            "times that at which the starting stock just pays.",
            *(_finding(form, own) for form, own in runs.groupby("form", sort=False)),
            *_scarcity(runs),
        ],
        {f"Stock of {called(target)} and effort under each form of price. A cross marks extinction.": _figure(runs)},
        {"Each run": table(runs, _COLUMNS)},
        {"target": target, "runs": runs},
        f"{example.about} The three falling prices are half the fixed one at the largest catch that a constant effort "
        f"sustains, {catch:.3g} ugC/(L d). The isoelastic one has b = 0.5. "
        f"Each price tried is {runs['level'].iloc[1] / runs['level'].iloc[0]:.2g} times the one before.",
    )


def _cases(break_even: float, catch: float, count: int) -> pd.DataFrame:
    """Give each form a factor on `a`, and a `b`, that halve the price at `catch`."""
    forms = {
        "fixed": (1, 0),
        "linear": (1, 0.5 / catch),
        "hyperbolic": (1, 1 / catch),
        "isoelastic": (catch**0.5 / 2, 0.5),
    }
    return pd.DataFrame(
        {"form": form, "level": level, "a": level * break_even * factor, "b": b}
        for form, (factor, b) in forms.items()
        for level in np.geomspace(0.1, 1000, count)
    )


def _runs(setup: Setup, model: WebModel, cases: pd.DataFrame) -> pd.DataFrame:
    inputs = cases[["form", "a", "b"]].rename(columns={"form": "price"})
    result, i = setup.sweep(model, cases=inputs, outputs=["B", "E"]), model.web.index(model.firms[0])
    runs = cases.assign(
        stock=result["B"].sel(stat="mean").values[:, i] / model.values["B"][i],
        effort=result["E"].sel(stat="mean").values[:, 0],
        extinct=np.isfinite(result["extinct_at"].values[:, i]),
    )
    return runs.assign(fished=runs["effort"] > IDLE * model.values["E"][0])[result["status"].values == "ok"]


def _finding(form: object, runs: pd.DataFrame) -> str:
    fished, fatal = runs["level"][runs["fished"]], runs["level"][runs["extinct"]]
    start = f"fishing lasts from a price of {_rounded(fished.min())}" if len(fished) else "fishing never lasts"
    if runs["fished"].iloc[0]:
        start = "fishing lasts even at the lowest price"
    if len(fatal):
        return f"{str(form).capitalize()}: {start}, and the stock first dies out at {_rounded(fatal.min())}."
    return f"{str(form).capitalize()}: {start}, and the stock keeps {runs['stock'].min():.1%} of its start or more."


def _rounded(level: float) -> str:
    return np.format_float_positional(level, precision=2, fractional=False, trim="-")


def _scarcity(runs: pd.DataFrame) -> list[str]:
    """Say whether a price that rises without limit as the catch falls makes extinction easier."""
    fatal = runs[runs["extinct"]].groupby("form")["level"].min().reindex(["fixed", "isoelastic"]).fillna(np.inf)
    if np.isinf(fatal).all():
        return []
    side = "at a lower price than" if fatal["isoelastic"] < fatal["fixed"] else "no sooner than"
    return [f"The isoelastic price, which has no ceiling as the catch falls, removes the stock {side} the fixed one."]


def _figure(runs: pd.DataFrame) -> Figure:
    figure, axes = panels(2, width=4.8, height=3.6)
    for form, own in runs.groupby("form", sort=False):
        for ax, values in zip(axes, (100 * own["stock"], own["effort"]), strict=True):
            (line,) = ax.plot(own["level"], values, label=form)
            ax.plot(own["level"][own["extinct"]], values[own["extinct"]], "x", color=line.get_color(), markersize=5)
    for ax, label in zip(axes, ("mean stock (% of the start)", "mean effort E"), strict=True):
        ax.set(xscale="log", xlabel=_LEVEL, ylabel=label)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _unfit(setup: Setup) -> str:
    each = settings.given(setup, ("q", "c0", "mu", "E"))
    several = [key for key in each if "[" in key or settings.is_several(setup.values[key])]
    if several:
        return f"it has one firm, and {listing(several)} is given by firm"
    zero = [key for key in each if not float(setup.values[key])]
    return f"it needs a firm that weighs its catch against a cost, and {listing(zero)} is 0" if zero else ""


STUDY = Study(
    "prices",
    "Does a price that falls with the catch protect the stock?",
    with_stocks(answer),
    controls=("firms", "price", "a", "b"),
    unfit=_unfit,
)
