"""Whether metamorphosis is lost before the population is."""

import numpy as np
import pandas as pd

from ecotone.catalogue.reporting import num
from ecotone.catalogue.selection import Residents, draw_cases, empty_r0, evolved, instability, viability_limit
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels


def _fished_out(model: Model, steps: int) -> tuple[pd.DataFrame, float]:
    """Raise F towards the limit of the evolved type, again and again. Return the states and the last limit."""
    tables, effort, limit = [], 0.0, np.nan
    for _ in range(steps):
        tables.append(evolved(model, ["theta"], [{"F": effort}]))
        if np.isnan(theta := tables[-1]["theta"].iloc[0]):
            break
        if np.isnan(limit := viability_limit(model := model.replace(theta=theta), "F", 0, 10)):
            break
        effort += (limit - effort) * (0.75 if steps < 8 else 0.4)
    return pd.concat(tables), limit


def _trap(model: Model, count: int) -> tuple[pd.DataFrame, list[str]]:
    model = model.replace(theta=1, F=0)
    own = model.values["R2max"]
    if np.isnan(limit := viability_limit(model, "R2max", 1e-3 * own, own)):
        return pd.DataFrame({"R2max": [], "gradient": []}), []
    levels = np.geomspace(own, 1.02 * limit, count)
    table = pd.DataFrame({"R2max": levels, "gradient": Residents(model, "theta", {"R2max": levels}).gradients(levels)})
    kept, ancestor = bool((table["gradient"] > 0).all()), empty_r0(model, theta=0, R2max=limit)
    return table, [
        f"As resource 2 dwindles, selection {'keeps' if kept else 'does not keep'} full "
        "metamorphosis up to extinction at "
        f"R2max = {num(limit * 1e6)} µg/L, where dR0/dtheta is {num(table['gradient'].iloc[-1])}. "
        "An ancestor without it "
        f"would have R0 = {num(ancestor)} there{', so metamorphosis is a trap' * (kept and ancestor > 1)}."
    ]


def answer(setup: Setup) -> Section:
    model = setup.model()
    (table, limit), (trap, findings) = (
        _fished_out(model, 14 if setup.full else 5),
        _trap(model, 25 if setup.full else 8),
    )
    alive, fixed = table.dropna(subset="theta"), viability_limit(model, "F", 0, 10)
    if not len(alive):
        return Section("The loss of metamorphosis", ["The population cannot persist even without fishing."])
    last = alive.iloc[-1]
    outcome = (
        "Fishing removes metamorphosis first" if last["theta"] == 0 else "Metamorphosis outlasts the fishing tried"
    )
    if last["theta"] > 0 and last["F"] > 0.95 * limit:
        outcome = "The population goes extinct before it loses metamorphosis"
    ending = (
        f"That type persists up to F = {num(limit)}, and one that does not evolve up to {num(fixed)}."
        if limit > 0
        else "No fishing mortality makes that type extinct."
    )
    figure, (left, right) = panels(2)
    draw_cases(left, model, alive, "F", "theta")
    left.axvline(limit, color="0.5", linestyle=":")
    left.set(ylim=(0, 1.05), ylabel="evolved extent, theta")
    right.plot(trap["R2max"] * 1e6, trap["gradient"], "o-")
    right.axhline(0, color="0.7", linewidth=0.8)
    right.set(xlabel="resource 2 without fish, R2max (µg/L)", ylabel="dR0/dtheta at theta = 1")
    shown = table.reindex(columns=["F", "theta", "birth_rate", "ending", "stable"])
    return Section(
        "The loss of metamorphosis",
        [
            f"{outcome}: at F = {num(last['F'])} theta is {num(last['theta'])}. {ending}",
            *findings,
            *instability(table, "theta"),
        ],
        {
            (
                "Left: evolved extent up to extinction (dotted). Right: selection as resource 2 "
                "dwindles, without fishing."
            ): figure
        },
        {"Evolved extent as fishing grows": shown},
        {"evolved": shown, "extinction_F": limit, "fixed_extinction_F": fixed, "trap": trap},
        "F rises in steps towards the limit of the type that has evolved so far. Only theta evolves.",
    )


STUDY = Study("loss", "Does fishing remove metamorphosis, or the population first?", answer, ("F",))
