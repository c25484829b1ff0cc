"""What a coarser model would have to keep: the spacing of tall trees, light by height, and patchiness."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.forest.quantities import DISTANCES
from ecotone.catalogue.forest.studies import runs
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_REGIMES, _SETTLED, _EVERY, _TILES = runs.some("undisturbed", "wind", "gaps"), 100, 10, (16, 8, 4, 2)


def answer(setup: Setup) -> Section:
    model, until = runs.stand(setup), 4000 if setup.full else 600
    found = {name: _censuses(model.replace(values), setup.seed, until) for name, values in _REGIMES.items()}
    classes = model.recorded["openness_by_height"].axis.labels  # type: ignore[union-attr]
    windows = model.values["side"] / np.array(_TILES)
    findings = [_finding(name, each, classes[0], windows) for name, each in found.items()]
    light = {f"{name}, {kind}": each[kind] for name, each in found.items() for kind in ("in space", "if mixed")}
    return Section(
        "Scales",
        findings,
        {"Tall trees' spacing, light by height, and patchiness of leaves.": _figure(found, classes, windows)},
        {"Mean openness of the trees": pd.DataFrame({"height": classes, **light})},
        {"regimes": found, "windows": windows},
        f"One run of {until:,} years for each regime, counted every {_EVERY} years from year {_SETTLED}. The light if "
        f"mixed is what the mean field gives for the same trees. {runs.REGIME_TEXT}",
    )


def _censuses(model: Any, seed: int, until: float) -> dict[str, np.ndarray]:
    run, mixed = model.begin(seed=seed), model.replace(mean_field="on").begin(seed=seed)
    found: dict[str, list[Any]] = {name: [] for name in ("pair correlation", "in space", "if mixed", "patchiness")}
    for year in range(_EVERY, int(until) + 1, _EVERY):
        while run.taken * run.dt < year and run.standing:
            run.step()
            run.taken += 1
        if year < _SETTLED:
            continue
        trees = run.trees()
        mixed.populate(trees["x"], trees["y"], trees["height"])
        maps = [run.world.density(trees["x"], trees["y"], tiles, weights=trees["area"]) for tiles in _TILES]
        variation = [each.std(ddof=1) / each.mean() if run.standing else np.nan for each in maps]
        measures = run.pair_correlation(), run.openness_by_height(), mixed.openness_by_height(), variation
        for name, values in zip(found, measures, strict=True):
            found[name].append(values)
    return {name: pd.DataFrame(values).mean().to_numpy() for name, values in found.items()}


def _finding(name: str, found: dict[str, np.ndarray], lowest: str, windows: np.ndarray) -> str:
    pairs, patchiness = found["pair correlation"], found["patchiness"]
    if np.isnan(pairs).all():
        return f"{name.capitalize()}: there were too few tall trees to measure."
    peak = int(np.nanargmax(pairs))
    return (
        f"{name.capitalize()}: tall trees have {num(pairs[0])} times as many tall neighbours within 1 m as by chance, "
        f"and most ({num(pairs[peak])} times) at {DISTANCES[peak]} to {DISTANCES[peak + 1]} m. Trees of {lowest} "
        f"have an openness of {num(found['in space'][0])}, where mixing would give them {num(found['if mixed'][0])}. "
        f"Leaf area varies by {patchiness[0]:.0%} among squares of {num(windows[0])} m, and by {patchiness[-1]:.0%} "
        f"among those of {num(windows[-1])} m."
    )


def _figure(found: dict[str, dict[str, np.ndarray]], classes: tuple[str, ...], windows: np.ndarray) -> Figure:
    figure, (pairs, light, patchiness) = panels(3, width=4, height=3.6)
    for colour, (name, each) in zip(COLOURS, found.items(), strict=False):
        pairs.plot(np.array(DISTANCES[1:]) - 0.5, each["pair correlation"], color=colour, label=name)
        light.plot(each["in space"], classes, color=colour)
        light.plot(each["if mixed"], classes, "--", color=colour)
        patchiness.plot(windows, each["patchiness"], "o-", color=colour, markersize=3)
    pairs.axhline(1, color="0.7", linewidth=0.8)
    pairs.set(xlabel="distance (m)", ylabel="pair correlation of trees over 10 m")
    light.set(xlabel="mean openness (dashed: if mixed)", xlim=(0, 1))
    patchiness.set(xlabel="side of a square (m)", ylabel="SD of leaf area over its mean", ylim=(0, None))
    legend(figure)
    return figure


STUDY = Study(
    "scales",
    "Which spatial structure would a coarse-grained model have to keep?",
    answer,
    (*runs.DISTURBANCE, "mean_field", "patches", "forcing"),
    runs.needs_stand,
)
