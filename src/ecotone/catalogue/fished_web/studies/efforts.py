"""What does a separate effort for each species gain over one rate for all?"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.fished_web.studies import settings
from ecotone.catalogue.fished_web.studies.curves import response
from ecotone.catalogue.fished_web.studies.example import Example, with_stocks
from ecotone.catalogue.fished_web.studies.wording import CATCH, called, casualties, harm
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels
from ecotone.webs import outcomes
from ecotone.webs.atn import WebModel
from ecotone.webs.fishing import fish

_TITLE = "A separate effort for each species"
_FLOOR = 0.2  # the share of its unfished stock that each target must keep
_COMMON_RATES = 128


def answer(setup: Setup, example: Example) -> Section:
    if len(example.stocks) < 2:
        finding = "Only one target is not rare, so there are no efforts to set apart."
        return Section(_TITLE, [finding], method=example.about)
    model = example.model.targeting(list(example.stocks))
    rates = _candidates(setup, model)
    found = fish(model, rates, workers=setup.workers, progress=setup.progress)
    found.require_control()
    stocks = found.mean[:, [model.web.index(name) for name in model.targets]]
    catch, share = (rates * stocks).sum(axis=1), stocks / stocks[0]
    allowed = np.where(share.min(axis=1) >= _FLOOR, catch, -1)
    best = {"one rate": int(allowed[:_COMMON_RATES].argmax()), "separate rates": int(allowed.argmax())}
    rows = [
        {"policy": policy, "species": name, "rate (1/d)": rate, "stock / unfished": left, CATCH: rate * stock}
        for policy, run in best.items()
        for name, rate, left, stock in zip(model.targets, rates[run], share[run], stocks[run], strict=True)
    ]
    return Section(
        _TITLE,
        [*_findings(model, rates, catch, *best.values()), *_costs(model, found, best["separate rates"])],
        {"Total catch against the most depleted target.": _figure(catch, share.min(axis=1), best)},
        {f"The best policies that keep {_FLOOR:.0%} of every target": pd.DataFrame(rows)},
        {"catch": {policy: catch[run] for policy, run in best.items()}, "policies": rows},
        f"{example.about} These are the best of {len(rates):,} sets of rates, so the true optimum may be higher.",
    )


def _candidates(setup: Setup, model: WebModel) -> np.ndarray:
    """Return rates as (run, target): first the common ones from 0 up, then an even scatter of separate ones."""
    from scipy.stats import qmc

    alone = response(setup, model)
    highest = 1.5 * alone.targets["extinction_rate"].fillna(alone.curves["rate"].values[-1]).to_numpy()
    common = np.outer(highest.max() * np.linspace(0, 1, _COMMON_RATES) ** 3, np.ones(len(highest)))
    scatter = qmc.Sobol(len(highest), scramble=False).random_base2(13 if setup.full else 10)
    return np.vstack([common, highest * scatter**3])


def _findings(model: WebModel, rates: np.ndarray, catch: np.ndarray, common: int, separate: int) -> list[str]:
    first = (
        f"If every target must keep {_FLOOR:.0%} of its unfished stock, the best common rate is "
        f"{rates[common, 0]:.3g} a day, with a total catch of {catch[common]:.3g} ugC/(L d)."
    )
    if separate == common:
        return [first, "None of the separate rates that were tried catches more."]
    each = joined(f"{rate:.2g} on {called(name)}" for name, rate in zip(model.targets, rates[separate], strict=True))
    gain = f", which is {catch[separate] / catch[common]:.3g} times as much" if catch[common] else ""
    return [first, f"Separate rates of {each} catch {catch[separate]:.3g} ugC/(L d){gain}."]


def _costs(model: WebModel, found: outcomes.Outcomes, run: int) -> list[str]:
    lost = outcomes.named(model.web, found.extinct[run] & ~found.extinct[0])
    toll = f"The best policy removes {casualties(model, lost)}." if lost else "The best policy costs no species."
    return [toll, *harm(outcomes.damage(model.web, found.extinct[run], found.extinct[0]))]


def _figure(catch: np.ndarray, lowest: np.ndarray, best: dict[str, int]) -> Figure:
    figure, (ax,) = panels(width=7.5, height=3.8)
    percent, split = 100 * lowest, _COMMON_RATES
    ax.plot(percent[split:], catch[split:], ".", color="0.7", markersize=3, label="separate rates")
    ax.plot(percent[:split], catch[:split], color=COLOURS[0], label="one rate")
    for (policy, run), marker, shade in zip(best.items(), "o*", COLOURS, strict=False):
        ax.plot(percent[run], catch[run], marker, color=shade, markersize=9, label=f"best, {policy}")
    ax.axvline(100 * _FLOOR, color="0.3", linestyle=":", label="lowest stock allowed")
    ax.set(xlabel="stock of the most depleted target (% of unfished)", ylabel=f"total {CATCH}")
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    return figure


STUDY = Study(
    "efforts",
    "How much more can be caught with a separate effort for each species?",
    with_stocks(answer),
    controls=("H", "harvest_rate"),
    unfit=settings.no_firms,
)
