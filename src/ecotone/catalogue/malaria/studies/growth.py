"""Which strains can spread where there is no malaria."""

from typing import Any

import numpy as np
import pandas as pd

from ecotone.catalogue.malaria.reproduction import Reproduction
from ecotone.catalogue.malaria.studies.shared import positive_ranges
from ecotone.catalogue.malaria.variants import variant_of
from ecotone.catalogue.reporting import joined, num
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    model: Any = setup.model()
    trait, (low, high) = next(iter(model.guilds[0].traits.items()))
    own, alone, count = model.values[trait], Reproduction(setup.values), 81 if setup.full else 41
    grid = np.append(0, np.geomspace(1, high, count)) if trait == "T" else np.linspace(low, high, count)
    grid = np.union1d(grid, [own])
    table = pd.DataFrame({trait: grid, "exponent": alone.exponent({trait: grid}), "R0": alone.number({trait: grid})})
    failing = positive_ranges(lambda x: -alone.exponent({trait: x}), grid, 1e-4)
    _, exponent, number = table[grid == own].iloc[0]
    unit = model.parameters[trait].unit
    figure, axes = panels(2)
    for ax, name, level, label in zip(axes, table.columns[1:], (0, 1), ("exponent (1/year)", "R0"), strict=True):
        ax.plot(grid, table[name])
        ax.plot(own, table[name][grid == own].item(), "o", color="black")
        ax.axhline(level, color="0.5", linewidth=0.8)
        ax.set(xlabel=f"{trait} ({unit})" if unit else trait, ylabel=label)
        if trait == "T":
            ax.set_xscale("symlog", linthresh=1, linscale=0.3)
            ax.set_xlim(0, grid[-1])
    where = joined(f"{num(start, 4)} to {num(end, 4)}" for start, end in failing)
    return Section(
        "Growth without competitors",
        [
            f"A rare strain with {trait} = {own:g} has a Floquet exponent of {num(exponent, 4)} a year, and its R0 is "
            f"{num(number, 4)}.",
            f"Strains with {trait} from {where} cannot persist." if failing else "Every strain tried can persist.",
        ],
        {"The Floquet exponent and R0 of a rare strain. The dot is the model's own.": figure},
        {"Growth when rare": table},
        {"exponent": exponent, "R0": number, "failing": failing, "curve": table},
        "The exponent is the logarithm of a rare strain's growth in a year. R0 is the number by which transmission to "
        "hosts must be divided to make it zero. The two agree only on whether the strain spreads.",
    )


STUDY = Study(
    "growth",
    "Which incubation times let malaria spread, and what is their R0?",
    answer,
    ("types",),
    lambda setup: "it follows one strain, without coinfection" * variant_of(setup.values)[0].coinfection,
)
