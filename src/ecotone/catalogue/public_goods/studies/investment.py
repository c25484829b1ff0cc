"""How total investment develops."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.evolve import evolve
from ecotone.catalogue.public_goods import averages
from ecotone.catalogue.public_goods.studies.runs import SHAPING, ending, even, length, method, players, run, strategies
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_SIZES = range(2, 11)


def answer(setup: Setup) -> Section:
    model = players(setup)
    generous = model.values["z_max"] / 2
    starts = {"own start": model, "generous start": model.replace(x=generous, y=generous)}
    runs = {name: run(setup, each) for name, each in starts.items()}
    paths = {name: _path(each) for name, each in starts.items()}
    sizes = pd.DataFrame([_at_size(model.replace(group_size=size)) for size in _SIZES])
    point, best = even(strategies(model)), _best_for_all(model)
    findings = []
    if point is not None:
        findings.append(
            f"Generalists are singular ({point['kind'].item()}) where each invests {point['investment'].item():.3f} "
            f"in all and earns {point['mean_payoff'].item():.3f}."
        )
    findings.append(
        f"If all played alike, they would do best by investing {best[0]:.2f}, and would earn {best[1]:.3f}."
    )
    for name, path in paths.items():
        end, last = ending(runs[name]), path.iloc[-1]
        findings.append(
            f"From {path['investment'].iloc[0]:g}, adaptive dynamics ends at an investment of "
            f"{last['investment']:.3f} and a payoff of {last['mean_payoff']:.3f}. The players reach "
            f"{end['investment']:.2f} and {end['mean_payoff']:.2f}, with specialisation {end['specialisation']:.2f}."
        )
    if len(investing := sizes.dropna()):
        findings.append(
            f"Among groups of {_SIZES[0]} to {_SIZES[-1]}, the largest with a singular strategy at which generalists "
            f"invest has {investing['n'].max()} players."
        )
    numbers = {"analysis": paths["own start"].iloc[-1].to_dict(), "players": ending(runs["own start"]), "best": best}
    return Section(
        "Total investment",
        findings,
        {"Players (solid) and the canonical equation (dashed) from two starts.": _figure(runs, paths, sizes, setup)},
        {"Generalists in groups of each size": sizes},
        numbers,
        f"{method(setup, model)} Investment is x + y of one player; a group has n times as much. The canonical "
        "equation assumes that mutations are rare. Here they are not, so its clock is only a guide.",
    )


def _path(model: Model) -> pd.DataFrame:
    """Return the mean investment and payoff along the evolutionary tree."""
    tree, values, rows = evolve(model, resolution=0), model.values, []
    for time, traits, amounts in zip(*(tree[name].values for name in ("time", "path", "path_abundance")), strict=True):
        types, shares = traits[np.isfinite(amounts)], amounts[np.isfinite(amounts)]
        earned = averages.among_themselves(types, shares, values)
        rows.append({"time": time, "investment": shares @ types.sum(axis=1), "mean_payoff": earned})
    return pd.DataFrame(rows)


def _best_for_all(model: Model) -> tuple[float, float]:
    """Return the investment and payoff of the strategy that earns most against itself, on a grid."""
    ticks = np.linspace(0, model.values["z_max"], 301)
    tried = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    earned = averages.payoff(tried, tried[:, None], np.ones((len(tried), 1)), model.values)
    return float(tried[earned.argmax()].sum()), float(earned.max())


def _at_size(model: Model) -> dict[str, object]:
    point = even(strategies(model))
    row = {"n": int(model.values["group_size"]), "best for all": _best_for_all(model)[0]}
    if point is None:
        return {**row, "singular investment": np.nan, "kind": "none"}
    return {**row, "singular investment": point["investment"].item(), "kind": point["kind"].item()}


def _figure(runs: dict[str, xr.Dataset], paths: dict[str, pd.DataFrame], sizes: pd.DataFrame, setup: Setup) -> Figure:
    figure, axes = panels(3, width=3.8)
    for ax, name, label in zip(axes, ("investment", "mean_payoff"), ("investment, x + y", "mean payoff"), strict=False):
        for colour, (start, path) in zip(COLOURS, paths.items(), strict=False):
            ax.plot(runs[start]["time"], runs[start][name], color=colour, linewidth=1, label=start)
            held = np.append(path["time"], max(length(setup), path["time"].max()))
            ax.plot(held, np.append(path[name], path[name].iloc[-1]), "--", color=colour, linewidth=1)
        ax.set(xlabel="generation", ylabel=label, xlim=(0, length(setup)))
    axes[0].legend(frameon=False, fontsize="small")
    axes[2].plot(sizes["n"], sizes["singular investment"], "o-", color=COLOURS[2], label="singular generalists")
    axes[2].plot(sizes["n"], sizes["best for all"], "s-", color=COLOURS[7], label="best if all play alike")
    axes[2].set(xlabel="group size, n", ylabel="investment, x + y", ylim=(0, None))
    axes[2].legend(frameon=False, fontsize="small")
    return figure


STUDY = Study("investment", "How does total investment develop?", answer, SHAPING)
