"""Whether generalists return once the labour is divided."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecotone.analysis.invasion import fitness
from ecotone.analysis.simulate import simulate
from ecotone.catalogue.public_goods import contest
from ecotone.catalogue.public_goods.studies import runs
from ecotone.catalogue.study import Setup, Study
from ecotone.games.dynamics import replicator
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_EXAMPLE = {"p": 0, "q": 0.5}
_NOISE, _RARE = 1e-6, 1e-4


def answer(setup: Setup) -> Section:
    model, count = runs.players(setup, **_EXAMPLE), 40 if setup.full else 14
    edge = 1 - 1 / model.values["group_size"]
    grid = [(p, q) for p in np.linspace(-3, 1, count + 1)[:-1] + 2 / count for q in (np.arange(count) + 0.5) / count]
    wedge = [(p, q) for p, q in grid if p < q < edge + p / model.values["group_size"]]
    table = pd.DataFrame([{"p": p, "q": q, **_challenge(model.replace(p=p, q=q))} for p, q in wedge]).dropna()
    example, played = _challenge(model), runs.run(setup, model)
    end, open_to = runs.ending(played), table[table["fitness"] > _NOISE]
    findings = [
        f"Of {len(table)} pairs of exponents with p < q < 1 + (p - 1)/n, a generalist can invade the two kinds of "
        f"specialist at {len(open_to)}."
    ]
    race = _race(model, example) if example["fitness"] > _NOISE else None
    if race is not None:
        findings += [
            f"At p = 0, q = 0.5 the specialists invest {example['specialists']:.4f}. The generalist "
            f"({example['x']:.3f}, {example['y']:.3f}) invades them with a fitness of {example['fitness']:.4f}, which "
            f"tests of nearby mutants miss. Beside them it comes to hold {race['both'].values[-1]:.1%}."
        ]
    findings.append(
        f"In a run at p = 0, q = 0.5, in which traits change by small steps, {end['generalists']:.1%} of the players "
        f"are generalists at the end, and the specialisation is {end['specialisation']:.2f}."
    )
    caption = "Where generalists invade specialists; and at p = 0, q = 0.5 the fitness of mutants, and an invasion."
    return Section(
        "Generalists beside specialists",
        findings,
        {caption: _figure(model, table, example, race)},
        {"The specialists and the fittest generalist": table},
        {"example": example, "cells": len(table), "invadable": len(open_to), "players": end},
        "The specialists are (z, 0) and (0, z), at the z to which selection leads them. Generalists are tried on a "
        f"grid, with the lesser investment at least a ninth of the greater. {runs.method(setup, model)}",
    )


def _pair(z: Any) -> list[dict[str, Any]]:
    return [{"x": z, "y": 0}, {"x": 0, "y": z}]


def _specialists(model: Model) -> float:
    """Return the first investment at which selection on a pair of specialists turns from up to down, or the bound."""
    low, high = model.values["z_max"] * np.array([0.01, 1])
    for _ in range(4):
        z = np.linspace(low, high, 30)
        lower, higher = fitness(model, {"x": z * np.array([[1 - 1e-5], [1 + 1e-5]]), "y": 0}, _pair(z))
        rising = higher > lower
        if not len(turns := np.flatnonzero(rising[:-1] & ~rising[1:])):
            return float(high) if rising[-1] else np.nan
        low, high = z[turns[0] : turns[0] + 2]
    return float(low + high) / 2


def _challenge(model: Model) -> dict[str, float]:
    if np.isnan(z := _specialists(model)):
        return dict.fromkeys(("specialists", "x", "y", "fitness"), np.nan)
    x, ratio = np.meshgrid(np.linspace(0, model.values["z_max"], 1001)[1:], np.linspace(1 / 9, 1, 9))
    found = fitness(model, {"x": x, "y": x * ratio}, _pair(z))
    best = np.unravel_index(found.argmax(), found.shape)
    return {"specialists": z, "x": x[best], "y": (x * ratio)[best], "fitness": found[best]}


def _race(model: Model, found: dict[str, float]) -> xr.Dataset:
    z = found["specialists"]
    game = contest.game({"first": (z, 0), "second": (0, z), "both": (found["x"], found["y"])}, model.values)
    return simulate(replicator(game, [0.5 - _RARE / 2, 0.5 - _RARE / 2, _RARE]), float(np.ceil(15 / found["fitness"])))


def _figure(model: Model, table: pd.DataFrame, example: dict[str, float], race: xr.Dataset | None) -> Figure:
    figure, (where, landscape, shares) = panels(3, width=3.9, height=3.4)
    for invades, label, colour in ((False, "specialists resist", COLOURS[1]), (True, "generalists invade", COLOURS[0])):
        rows = table[(table["fitness"] > _NOISE) == invades]
        where.plot(rows["p"], rows["q"], "s", color=colour, markersize=min(7, 70 / len(table) ** 0.5), label=label)
    where.set(xlabel="exponent of the benefit, p", ylabel="exponent of the cost, q", xlim=(-3, 1), ylim=(0, 1))
    where.legend(frameon=False, fontsize="small", loc="upper left")
    if np.isfinite(example["specialists"]):
        _draw_landscape(landscape, model, example["specialists"])
    if race is not None:
        shares.plot(race["time"], race["first"] + race["second"], color=COLOURS[1], label="specialists")
        shares.plot(race["time"], race["both"], color=COLOURS[0], label="generalists")
        shares.legend(frameon=False, fontsize="small", loc="lower right")
    shares.set(xlabel="time (1/s)", ylabel="share", yscale="log", ylim=(_RARE / 2, 2))
    return figure


def _draw_landscape(ax: Axes, model: Model, z: float) -> None:
    ticks = np.linspace(0, min(1.3 * z, model.values["z_max"]), 200)
    found = fitness(model, {"x": ticks, "y": ticks[:, None]}, _pair(z))
    mesh = ax.pcolormesh(ticks, ticks, found, cmap="Greys_r", vmin=max(found.min(), -0.2), vmax=0, rasterized=True)
    if found.max() > _NOISE:
        ax.contourf(ticks, ticks, found, [_NOISE, np.inf], colors=[COLOURS[0]])
    ax.plot([z, 0], [0, z], "o", color=COLOURS[1], clip_on=False, zorder=3)
    ax.figure.colorbar(mesh, ax=ax, label="fitness (blue: above 0)", extend="min")
    ax.set(xlabel="mutant's x", ylabel="mutant's y")


STUDY = Study("generalists", "When do generalists remain?", answer, (*runs.SHAPING, "p", "q", "presence"))
