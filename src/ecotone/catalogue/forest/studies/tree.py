"""One tree: its growth, the light that it needs, and the trade-off in leaf mass per area."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.forest import build
from ecotone.catalogue.forest.quantities import PHYSIOLOGY
from ecotone.catalogue.reporting import joined, num, nums
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_LIGHTS, _HEIGHTS, _AGES = (1.0, 0.5, 0.25), (0.5, 3.0, 10.0), (10.0, 20.0)


def answer(setup: Setup) -> Section:
    now = setup.model().values
    values = {each.name: float(np.ravel(now[each.name])[0]) for each in PHYSIOLOGY}
    lives = {light: simulate(build("lone-tree", **values, openness=light), 60) for light in _LIGHTS}
    grid = {"height": _HEIGHTS, "lma": np.geomspace(0.02, 1, 800 if setup.full else 200)}
    rates = setup.sweep(build("tree", **values), grid, outputs=["height_growth", "compensation_openness"])
    rates = rates[["height_growth", "compensation_openness"]].sel(stat="final", drop=True)
    sunlit, fastest = lives[1.0].interp(time=list(_AGES)), rates["height_growth"].idxmax("lma").values
    needed = rates["compensation_openness"].sel(height=_HEIGHTS[-1]).interp(lma=[fastest[0], values["lma"]]).values
    offspring = [float(each["expected_offspring"][-1]) for each in lives.values()]
    findings = [
        f"In full light a tree is {nums(sunlit['height'])} m tall at {nums(_AGES)} years, and lives that long with the "
        f"chances {nums(sunlit['survival'])}.",
        f"At an openness of {nums(_LIGHTS)}, a seedling can expect {joined(f'{each:.3g}' for each in offspring)} seeds "
        "in 60 years.",
        f"In full light, trees of {nums(_HEIGHTS)} m grow fastest at an lma of about {nums(fastest)} kg/m2.",
        f"To pay its upkeep a tree of {num(_HEIGHTS[-1])} m needs an openness of {num(needed[0])} at the first of "
        f"these, and {num(needed[1])} at the model's lma of {num(values['lma'])}.",
    ]
    return Section(
        "One tree",
        findings,
        {
            "Growth in constant light, and how lma sets the speed of growth and the need for light.": _figure(
                lives, rates
            )
        },
        numbers={"height": sunlit["height"].values, "fastest_lma": fastest, "expected_offspring": offspring},
        method="The variants lone-tree and tree. With several species, the first is shown.",
    )


def _figure(lives: dict[float, xr.Dataset], rates: xr.Dataset) -> Figure:
    figure, (growth, speed, need) = panels(3, width=3.9)
    for light, life in lives.items():
        growth.plot(life["time"], life["height"], label=f"openness {light:g}")
    growth.set(xlabel="age (yr)", ylabel="height (m)")
    for ax, name, label in (
        (speed, "height_growth", "growth in full light (m/yr)"),
        (need, "compensation_openness", "openness that pays the upkeep"),
    ):
        for height in _HEIGHTS:
            ax.plot(rates["lma"], rates[name].sel(height=height), label=f"{height:g} m tall")
        ax.set(xlabel="lma (kg/m2)", ylabel=label, xscale="log")
    need.set_ylim(0, 1)
    for ax in (growth, need):
        ax.legend(frameon=False)
    return figure


STUDY = Study("tree", "How does one tree grow, and what does leaf mass per area trade off?", answer)
