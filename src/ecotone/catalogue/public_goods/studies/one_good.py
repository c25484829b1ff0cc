"""The game with one good, and what a second one adds."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ecotone.analysis.evolve import evolve
from ecotone.catalogue.loading import build
from ecotone.catalogue.public_goods import averages
from ecotone.catalogue.public_goods.quantities import PRESETS
from ecotone.catalogue.public_goods.studies import runs
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_STARTS = [*((name, 0.2) for name in PRESETS if name != "defection"), ("defection", 0.8), ("repellor", 0.8)]
_QUICK = {"N": 1000, "step": 0.02}


def answer(setup: Setup) -> Section:
    figure, axes = panels(len(_STARTS), width=3.6, height=2.7)
    rows, until = [], 20_000 if setup.full else 6000
    for ax, (name, start) in zip(axes, sorted(_STARTS, key=lambda each: list(PRESETS).index(each[0])), strict=True):
        model = build(setup.entry, {"preset": name, "x": start, **({} if setup.full else _QUICK)})
        played = runs.run(setup, model, until)
        rows.append({"preset": name, "start": start, **_analysed(model), **_spread(played)})
        mesh = _draw(ax, played, f"{name}, from {start:g}")
    figure.colorbar(mesh, ax=axes, label="share of the players", shrink=0.6)
    own = {key: value for key, value in setup.values.items() if key not in ("p", "q", "y")}
    games = {
        "one good": build(setup.entry, own | {"goods": 1}),
        "two interchangeable goods (p = q = 1)": build(setup.entry, own | {"p": 1, "q": 1}),
        "two goods, at the model's own p and q": setup.model(),
    }
    compared = pd.DataFrame([{"game": name, **_resting(model)} for name, model in games.items()])
    findings = [
        f"Preset {row['preset']}, from {row['start']:g}: the analysis ends at {row['analysis ends at']}, and the "
        f"middle 90% of the players lie between {row['5% of players']:.2f} and {row['95% of players']:.2f}."
        for row in rows
    ] + [
        f"With {row['game']}, evolution ends at {row['ends at']}. The mean effort a is {row['effort']:.3f}, and the "
        f"mean payoff {row['payoff']:.3f}."
        for _, row in compared.iterrows()
    ]
    return Section(
        "One good or two",
        findings,
        {"The two-player game with one good, at its five presets.": figure},
        {"The presets": pd.DataFrame(rows), "The same benefits and costs with one good and with two": compared},
        {"presets": rows, "payoffs": compared["payoff"].tolist()},
        f"The presets keep their own values. Each run has {played['x_i'].shape[1]:,} players and lasts {until:,} "
        "generations, at an illustrative s of 10. The ESS preset is unverified.",
    )


def _last(tree: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    traits, shares = tree["path"].values[-1], tree["path_abundance"].values[-1]
    return traits[np.isfinite(shares)], shares[np.isfinite(shares)]


def _worded(types: np.ndarray) -> str:
    words = [", ".join(f"{trait:.3g}" for trait in each) for each in types.round(4)]
    return " and ".join(f"({word})" if types.shape[1] > 1 else word for word in words)


def _analysed(model: Model) -> dict[str, Any]:
    found = evolve(model, resolution=0)
    row: dict[str, Any] = {"singular": np.nan, "kind": "none", "slope": np.nan, "curvature": np.nan}
    for place in np.flatnonzero(found["kind"] != "boundary")[:1]:
        row = dict(zip(row, (found[name][place].item() for name in ("x", "kind", "jacobian", "hessian")), strict=True))
    return row | {"analysis ends at": _worded(_last(found)[0])}


def _spread(played: xr.Dataset) -> dict[str, float]:
    low, high = np.quantile(played["x_i"][-1], [0.05, 0.95])
    return {"5% of players": low, "95% of players": high}


def _resting(model: Model) -> dict[str, Any]:
    types, shares = _last(evolve(model, resolution=0))
    earned = averages.among_themselves(types, shares, model.values)
    effort = averages.combined(types, model.values.get("q"))
    return {"ends at": _worded(types), "effort": shares @ effort, "payoff": earned}


def _draw(ax: Axes, played: xr.Dataset, title: str) -> Any:
    edges, traits = np.linspace(0, 1, 51), played["x_i"].values
    shares = np.array([np.histogram(each, edges)[0] for each in traits]).T / traits.shape[1]
    ax.set(xlabel="generation", ylabel="investment, x", ylim=(-0.03, 1.03))
    ax.set_title(title, fontsize="medium")
    return ax.pcolormesh(played["time"], edges[1:] - 0.01, shares, norm=LogNorm(1e-3, 1), cmap="viridis_r")


STUDY = Study("one-good", "How does this compare with the game with one good?", answer, runs.SHAPING)
