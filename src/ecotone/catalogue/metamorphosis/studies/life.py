"""The population before it evolves: its equilibria, a life in it, and its course in time."""

import itertools

import pandas as pd

from ecotone.analysis.equilibria import equilibria
from ecotone.catalogue.reporting import num
from ecotone.catalogue.selection import empty_r0, quietly
from ecotone.catalogue.study import Setup, Study
from ecotone.model.base import Model
from ecotone.structured import distribution, life_history
from ecotone.views.figures import draw
from ecotone.views.report import Section

_SHOWN = ["R1", "R2", "birth_rate", "age_at_metamorphosis", "age_at_maturation", "adult_biomass", "yield", "stable"]


def _states(model: Model) -> pd.DataFrame:
    with quietly():
        table = equilibria(model)[_SHOWN].to_dataframe()
    return table[table["birth_rate"] > 0]


def answer(setup: Setup) -> Section:
    model, forms = setup.model(), ("published", "proposal")
    own, pairs = _states(model), itertools.product(forms, forms)
    variants = pd.concat({pair: _states(model.replace(trade_off=pair[0], allocation=pair[1])) for pair in pairs})
    variants = variants.droplevel(-1).rename_axis(["trade_off", "allocation"]).reset_index()
    findings, figures = [f"In the empty habitat R0 is {num(empty_r0(model))}."], {}
    if len(own):
        with quietly():
            life, run = life_history(model), distribution(model)
        first, late = own.iloc[0], run["R1"].values[len(run["time"]) * 5 // 8 :]
        findings += [
            f"There {'is one equilibrium' if len(own) == 1 else f'are {len(own)} equilibria'} with fish, "
            f"{own['stable'].sum()} stable. At the first, fish metamorphose at "
            f"{num(first['age_at_metamorphosis'])} days "
            f"and mature at {num(first['age_at_maturation'])}.",
            f"Late in a run from newborns, R1 stays between {late.min() * 1e6:.4g} and {late.max() * 1e6:.4g} µg/L. "
            f"The equilibrium has {first['R1'] * 1e6:.4g}.",
            *life.attrs["notes"].splitlines(),
        ]
        figures = {
            "A life at equilibrium: growth by age, and diet by size.": draw(life, outputs=["diet_share", "phi", "E"]),
            "Sizes over time, from one cohort of newborns.": draw(run),
        }
    tables = {"Equilibria with fish, for each form of the model": variants}
    return Section("Life and population", findings, figures, tables, {"equilibria": own, "variants": variants})


STUDY = Study("life", "What do a life and the population look like?", answer)
