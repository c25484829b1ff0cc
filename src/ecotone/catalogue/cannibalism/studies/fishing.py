"""How voracity and the length at maturation evolve under fishing, and what that does to the yield."""

import numpy as np
import pandas as pd

from ecotone.analysis.invasion import fitness
from ecotone.catalogue.cannibalism.studies.variation import COST
from ecotone.catalogue.reporting import legend, num, nums
from ecotone.catalogue.selection import Residents, draw_cases, evolved, instability, quietly, trend
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels


def _line(model: Model, trait: str, efforts: list[float]) -> pd.DataFrame:
    """Return the evolved states, each beside the yield of the type that evolved without fishing."""
    table = evolved(model, [trait], [{"F": effort} for effort in efforts]).reindex(
        columns=["F", trait, "yield", "ending", "stable"]
    )
    if np.isfinite(first := table[trait].iloc[0]):
        table["yield without evolution"] = Residents(model.replace({trait: first}), "kappa", {"F": efforts}).table(
            efforts
        )["yield"]
    return table.rename(columns={trait: "evolved"}).assign(trait=trait, l_h=model.values["l_h"])


def _on_the_cycle(model: Model, row: pd.Series) -> tuple[float, str]:
    """Let two mutants invade the simulated population of an evolved type."""
    beta, variant = row["evolved"], model.replace(F=row["F"], fitness_on="simulation")
    with quietly():
        lower, higher = fitness(variant, {"beta": np.array([0.9, 1.1]) * beta}, {"beta": beta})
    verdict = (
        "evolution stays near"
        if max(lower, higher) < 0
        else f"voracity would {'rise' if higher > lower else 'fall'} from"
    )
    return higher - lower, (
        f"On the simulated attractor at F = {num(row['F'])}, mutants with a tenth less and a "
        "tenth more voracity grow at "
        f"{lower:.2g} and {higher:.2g} a day, so there {verdict} beta = {num(beta)}."
    )


def answer(setup: Setup) -> Section:
    model, costly = setup.model(), setup.model(c_beta=COST)
    efforts = np.linspace(0, 0.06, 7).tolist() if setup.full else [0, 0.02, 0.05]
    sizes = [factor * model.values["l_h"] for factor in ((1, 0.6, 1.5) if setup.full else (1, 1.5))]
    parts = [_line(costly.replace(l_h=size), "beta", efforts) for size in sizes]
    parts += [
        _line(model.replace(l_h=size), "l_f", efforts[: None if setup.full else 2])
        for size in sizes[: None if setup.full else 1]
    ]
    figure, axes = panels(3, width=3.7)
    findings, numbers = [], {}
    for part in (each for each in parts if "yield without evolution" in each):
        trait, size, last = part["trait"].iloc[0], part["l_h"].iloc[0], part.dropna(subset="evolved").iloc[-1]
        draw_cases(
            axes[int(trait == "l_f")], part.rename(columns={"evolved": trait}), "F", trait, f"fished from {size:g} mm"
        )
        gain = last["yield"] / last["yield without evolution"] - 1 if last["yield without evolution"] > 0 else np.nan
        findings.append(
            f"Fished from {size:g} mm at F = {nums(part['F'])} a day, evolved {trait} "
            f"{trend(part['evolved'])}: {nums(part['evolved'])}."
            + f" At F = {num(last['F'])} that changes the yield by {gain:+.1%}."
            * bool(np.isfinite(gain))
        )
        if trait == "beta":
            draw_cases(axes[2], part, "F", "yield", f"fished from {size:g} mm")
            axes[2].plot(part["F"], part["yield without evolution"], ":", color="0.3", label="without evolution")
    legend(figure)
    table = pd.concat(parts).reindex(
        columns=["trait", "l_h", "F", "evolved", "yield", "yield without evolution", "ending", "stable"]
    )
    findings = [*findings, *instability(table, "evolved")] or ["The population cannot persist."]
    if len(shaky := parts[0][~parts[0]["stable"].astype(bool)].dropna(subset="evolved")):
        numbers["cycle_selection"], words = _on_the_cycle(costly, shaky.iloc[-1])
        findings.append(words)
    method = (
        f"One trait evolves at a time: beta with a cost of c_beta = {costly.values['c_beta']:g}, and "
        "l_f at the model's own voracity."
    )
    figures = {"Evolved voracity and length at maturation, and the yield as voracity evolves.": figure}
    return Section(
        "Evolution under fishing", findings, figures, {"Evolved states": table}, numbers | {"evolved": table}, method
    )


STUDY = Study("fishing", "How does fishing change the evolution of cannibalism?", answer, ("F",))
