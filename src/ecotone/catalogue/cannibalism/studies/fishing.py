"""How voracity and the length at maturation evolve under fishing, and what that does to the yield."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ecotone.analysis.invasion import fitness
from ecotone.catalogue.cannibalism.studies.variation import COST
from ecotone.catalogue.reporting import legend, num, nums
from ecotone.catalogue.selection import HOLLOW, Residents, draw_cases, evolved, instability, quietly, trend
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.views.report import Section
from ecotone.views.style import panels

_COLUMNS = ["trait", "l_h", "F", "evolved", "yield", "yield without evolution", "ending", "stable"]


def _lines(model: Model, trait: str, efforts: list[float], sizes: list[float]) -> Iterator[pd.DataFrame]:
    """Yield the evolved states for each least size fished, beside the yield of the type that evolved unfished."""
    unfished = evolved(model, [trait], [{"F": 0.0}])
    for size in sizes if np.isfinite(first := unfished[trait].iloc[0]) else ():
        start = model.replace({trait: first, "l_h": size})
        table = pd.concat([unfished, evolved(start, [trait], [{"F": each} for each in efforts])], ignore_index=True)
        fixed = Residents(start, "kappa", {"F": [0, *efforts]}).table(efforts)["yield"]
        table = table.rename(columns={trait: "evolved"}).assign(trait=trait, l_h=size)
        yield table.assign(**{"yield without evolution": [0, *fixed]})[_COLUMNS]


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
    efforts = np.linspace(0.01, 0.06, 6).tolist() if setup.full else [0.02, 0.05]
    sizes = [factor * model.values["l_h"] for factor in ((1, 0.6, 1.5) if setup.full else (1, 1.5))]
    few = slice(None if setup.full else 1)
    parts = [*_lines(costly, "beta", efforts, sizes), *_lines(model, "l_f", efforts[few], sizes[few])]
    if not parts:
        return Section("Evolution under fishing", ["The population cannot persist."])
    figure, axes = panels(3, width=3.7)
    findings, numbers = [], {}
    for part in parts:
        trait, size, last = part["trait"].iloc[0], part["l_h"].iloc[0], part.dropna(subset="evolved").iloc[-1]
        named, label = part.rename(columns={"evolved": trait}), f"fished from {size:g} mm"
        draw_cases(axes[int(trait == "l_f")], model, named, "F", trait, label)
        gain = last["yield"] / last["yield without evolution"] - 1 if last["yield without evolution"] > 0 else np.nan
        findings.append(
            f"Fished from {size:g} mm at F = {nums(part['F'])} a day, evolved {trait} "
            f"{trend(part['evolved'])}: {nums(part['evolved'])}."
            + f" At F = {num(last['F'])} that changes the yield by {gain:+.1%}."
            * bool(np.isfinite(gain))
        )
        if trait == "beta":
            colour = draw_cases(axes[2], model, part, "F", "yield", label).get_color()
            axes[2].plot(part["F"], part["yield without evolution"], ":", color=colour)
    axes[2].plot([], [], ":", color="0.3", label="without evolution")
    legend(figure)
    table = pd.concat(parts)
    findings += instability(table.drop_duplicates(["trait", "F", "evolved"]), "evolved")
    if len(
        shaky := parts[0][(parts[0]["trait"] == "beta") & ~parts[0]["stable"].astype(bool)].dropna(subset="evolved")
    ):
        numbers["cycle_selection"], words = _on_the_cycle(costly, shaky.iloc[-1])
        findings.append(words)
    method = (
        f"One trait evolves at a time: beta with a cost of c_beta = {costly.values['c_beta']:g}, and "
        "l_f at the model's own voracity."
    )
    figures = {f"Evolved voracity and length at maturation, and the yield as voracity evolves. {HOLLOW}": figure}
    return Section(
        "Evolution under fishing", findings, figures, {"Evolved states": table}, numbers | {"evolved": table}, method
    )


STUDY = Study("fishing", "How does fishing change the evolution of cannibalism?", answer, ("F",))
