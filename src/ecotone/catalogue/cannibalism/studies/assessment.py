"""What an assessment gets wrong if it leaves cannibalism out, or takes it as fixed."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from ecotone.analysis.sweep import sweep
from ecotone.catalogue.reporting import legend, num
from ecotone.catalogue.selection import HOLLOW, Residents, draw_cases, quietly, trend, viability_limit
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.structured import life_history
from ecotone.views.report import Section
from ecotone.views.style import panels

_FULL, _WITHOUT, _FROZEN = "full model", "no cannibalism", "frozen growth and mortality"
_COLUMNS = ["F", "yield", "adult_biomass", "recruits", "stable"]


def _equilibria(model: Model, efforts: np.ndarray) -> pd.DataFrame:
    table = Residents(model, "kappa", {"F": efforts}).table(efforts).assign(F=efforts)
    return table.assign(recruits=table["birth_rate"] * table["survival_to_fishery"].fillna(0))[_COLUMNS]


def _frozen(model: Model, efforts: np.ndarray, recruits: float) -> pd.DataFrame:
    """Fish the unfished life history. Yield is per recruit, times the unfished recruits, which follow the eggs laid."""
    with quietly():
        life = life_history(model, at_ages=np.arange(0, 25 / model.values["mu_0"], 0.002 / model.values["mu_0"]))
    ages, lengths = life["age"].values, np.nan_to_num(life["l"].values, nan=float(life["l"].max()))
    exposure = np.maximum(ages - np.interp(model.values["l_h"], lengths, ages), 0)
    alive, mass = life["survival"].values * np.exp(-efforts[:, None] * exposure), model.values["lambda"] * lengths**3
    births, eggs = float(life["birth_rate"]), np.trapezoid(alive * np.nan_to_num(life["fecundity"].values), ages)
    adults = births * np.trapezoid(alive * mass * (lengths >= model.values["l_f"]), ages)
    catch = births * efforts * np.trapezoid(alive * mass, exposure)
    return pd.DataFrame(dict(zip(_COLUMNS, (efforts, catch, adults, recruits * eggs / eggs[0], True), strict=True)))


def _best(table: pd.DataFrame) -> dict[str, float]:
    known = table.dropna(subset="yield")
    efforts = np.linspace(0, known["F"].max(), 2001)
    yields = CubicSpline(known["F"], known["yield"])(efforts)
    return {"F": efforts[yields.argmax()], "yield": yields.max(), "at the end": yields.argmax() == len(efforts) - 1}


def _mean_yield(model: Model, effort: float) -> float:
    with quietly():
        run = sweep(model, {"F": [effort]}, tail=model.about.until / 2, outputs="yield", workers=1)
    return run["yield"].sel(stat="mean").item()


def answer(setup: Setup) -> Section:
    model = setup.model()
    limit = viability_limit(model, "F", 0, 20)
    efforts = (0.99 * limit if limit > 0 else 0.5) * np.sin(np.linspace(0, np.pi / 2, 41 if setup.full else 15)) ** 2
    tables = {_FULL: _equilibria(model, efforts), _WITHOUT: _equilibria(model.replace(beta=0), efforts)}
    if not (unfished := tables[_FULL]["recruits"].iloc[0]) > 0:
        return Section("Stock assessment", ["No fish reaches the size that is fished."])
    tables[_FROZEN] = _frozen(model, np.union1d(efforts, np.geomspace(efforts[1] / 4, efforts[-1], 60)[:-1]), unfished)
    best = pd.DataFrame([{"assessment": name, **_best(table)} for name, table in tables.items()])
    figure, (left, right) = panels(2, width=4.8, height=3.5)
    for name, table in tables.items():
        for ax, across, up in ((left, "F", "yield"), (right, "adult_biomass", "recruits")):
            draw_cases(ax, model, table, across, up, name).set_marker("" if name == _FROZEN else "o")
    right.set(xlabel="adult biomass (g/L)", ylabel="recruits to the fishery (1/L/d)")
    legend(figure)
    full, peak = tables[_FULL], best.iloc[0]
    findings = [f"In the full model yield peaks at F = {num(peak['F'])} a day, at {num(peak['yield'] * 1e6)} µg/L/d."]
    for _, row in best.iloc[1:].iterrows():
        where = "at the highest F tried" if row["at the end"] else f"at F = {num(row['F'])}"
        findings.append(
            f"With {row['assessment']}, the highest yield is {row['yield'] / peak['yield']:.0%} of that, {where}."
        )
    findings += [
        f"As fishing thins the adults, recruitment in the full model {trend(full['recruits'])}, and reaches "
        f"{num(full['recruits'].max() / unfished)} times its unfished level. The frozen "
        "assessment sees none of that rise."
        if full["recruits"].max() > 1.01 * unfished
        else f"As fishing thins the adults, recruitment in the full model {trend(full['recruits'])}.",
        f"The empty habitat cannot be invaded above F = {num(limit)}, whatever the voracity without a cost."
        if limit > 0
        else "No fishing mortality keeps a rare stock from growing.",
        f"{(~full['stable']).sum()} of the {len(full)} equilibria of the full model are unstable (hollow). A run "
        f"at F = {num(peak['F'])} yields {(realised := _mean_yield(model, peak['F'])) / peak['yield']:.0%} of that "
        "equilibrium's yield in the long run.",
    ]
    table = pd.concat(tables, names=["assessment"]).droplevel(1).reset_index()
    method = (
        "Recruits are the fish that reach the fished length. The frozen assessment keeps growth and mortality from "
        "cannibals as they are without fishing. Its yield is per recruit, times the unfished "
        "recruits; its recruits are in proportion to the eggs laid."
    )
    figures = {f"Yield against fishing mortality, and recruits against adults. {HOLLOW}": figure}
    return Section(
        "Stock assessment",
        findings,
        figures,
        {"Highest yields": best},
        {"best": best, "curves": table, "limit": limit, "mean_yield": realised},
        method,
    )


STUDY = Study("assessment", "How does cannibalism change what a stock assessment predicts?", answer, ("F",))
