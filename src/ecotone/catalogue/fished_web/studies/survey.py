"""Fish the targets of many kept webs, and reduce each web to a row for each target."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.progress import Meter
from ecotone.catalogue.fished_web.studies.draws import drawn, is_kept
from ecotone.catalogue.study import Setup
from ecotone.webs.atn import WebModel
from ecotone.webs.fishing import harvest_response
from ecotone.webs.fishing_measures import RELIEF
from ecotone.webs.structure import PROPERTIES, structure

JOINT_RATES = (0.01, 0.02, 0.05)
LOCAL = ("unfished", "x", "prey_vulnerability", "trophic_level", "vulnerability", "generality")
_DRAWS_PER_WEB = 25


@dataclass(frozen=True)
class Survey:
    targets: pd.DataFrame  # with each web's `seed` and its 17 properties
    webs: int
    draws: int
    runs: int
    failed: int

    @property
    def common(self) -> pd.DataFrame:
        """The targets that are not rare."""
        return self.targets[~self.targets["rare"]] if self.webs else self.targets


def harvest_rates(full: bool) -> np.ndarray:
    """Return rates from 0 to 1. The 300 at full size make 1,200 runs for a web, as in the source."""
    low, high = (np.arange(200) / 1000, 100) if full else (np.r_[:50:2.5, 50:200:10] / 1000, 17)
    return np.append(low, np.linspace(0.2, 1, high))


def survey(setup: Setup, webs: int, rates: np.ndarray) -> Survey:
    """Draw until `webs` are kept, or until that looks hopeless."""
    tables: list[pd.DataFrame] = []
    draws = runs = failed = 0
    with Meter(webs, setup.progress, "webs") as meter:
        for seed, model in drawn(setup, _DRAWS_PER_WEB * webs):
            draws += 1
            if is_kept(model) and model.targets:
                table, done, lost = _fished(setup, model, rates)
                tables.append(table.assign(seed=seed))
                runs, failed = runs + done, failed + lost
                meter.add(1)
            if len(tables) == webs:
                break
    return Survey(pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(), len(tables), draws, runs, failed)


def _fished(setup: Setup, model: WebModel, rates: np.ndarray) -> tuple[pd.DataFrame, int, int]:
    found = harvest_response(model, rates, refine=False, workers=setup.workers, progress=False)
    curves, measured = found.curves.sel(rate=list(JOINT_RATES)), structure(model.living)
    gain = [
        (curves["together"] - curves["alone"]).sel(target=name, species=name).max().item() for name in model.targets
    ]
    joint = found.joint.reindex(found.targets.index)
    table = found.targets.assign(
        relieved=gain > RELIEF * found.targets["unfished"],
        overcompensation=joint["overcompensation"].eq(True),
        mechanism=joint["mechanism"],
        web_starving=[model.living.starving] * len(gain),
        **{key: np.nan if measured[key] is None else measured[key] for key in PROPERTIES},
    )
    return table, found.runs, found.failed


def shares(found: Survey) -> dict[str, Any]:
    """Summarise the targets that are not rare."""
    common = found.common
    return {
        "targets": len(common),
        "extinct_by_0.2": (common["extinction_rate"] <= 0.2).mean(),
        "median_extinction_rate": common["extinction_rate"].fillna(np.inf).median(),
        "logistic_stock": common["logistic_stock"].mean(),
        "msy_extirpates": common["msy_extirpates"].astype(float).mean(),
        "monotonic": common["monotonic"].mean(),
        "with_secondary": common["secondary"].map(bool).mean(),
        **{f"webs_{key}": common["seed"][common[key]].nunique() for key in ("hydra", "relieved", "overcompensation")},
    }


def correlations(found: Survey) -> pd.Series:
    """Return the rank correlation of each predictor with the rate that halves a target that is not rare."""
    columns = found.common[["halving_rate", *LOCAL, *PROPERTIES]].astype(float)
    return columns.corr(method="spearman")["halving_rate"].drop("halving_rate")
