"""What the studies share: the size of a run, and the words for how it ends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.evolve import evolve
from ecotone.analysis.simulate import simulate
from ecotone.catalogue.loading import build
from ecotone.catalogue.replicates import spread
from ecotone.catalogue.reporting import joined
from ecotone.catalogue.study import Setup
from ecotone.model.base import Model

SHAPING = ("side", "goods", "punishment", "preset", "strategies", "x_i", "y_i")
DIVIDED, GENERALISTS, ONE_GOOD, MIXED = "division of labour", "generalists", "one good only", "in between"
_QUICK = {"N": 500, "step": 0.04}
_MINORITY, _MAJORITY = 0.1, 0.8
ERRORS = "After a ± stands the standard error over the runs."
CLASSES = (
    f"Labour counts as divided if each kind of specialist is at least {_MINORITY:.0%} of the players. "
    f"Any other name needs {_MAJORITY:.0%} of them."
)


def players(setup: Setup, **fixed: Any) -> Model:
    """Load the model. Unless the study is full, it has fewer players and larger mutations, which make it quick."""
    return build(setup.entry, {**({} if setup.full else _QUICK), **setup.values, **fixed})


def length(setup: Setup) -> int:
    return 10_000 if setup.full else 4000


def run(setup: Setup, model: Model, until: int | None = None) -> xr.Dataset:
    until = until or length(setup)
    return simulate(model, until, every=until / 200, seed=setup.seed)


def replicates(setup: Setup) -> int:
    return 6 if setup.full else 3


def repeated(setup: Setup, model: Model) -> list[xr.Dataset]:
    return [run(replace(setup, seed=setup.seed + place), model) for place in range(replicates(setup))]


def ends_of(results: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Return a row for each run, with its means at the end and the name of its `players`."""
    return pd.DataFrame([{**end, "players": make_up(end)} for end in map(ending, results)])


def tally(ends: pd.DataFrame) -> str:
    """Say how some runs end, and what the players then invest and earn."""
    kinds = joined(
        f"{count} {'ends' if count == 1 else 'end'} as '{name}'"
        for name, count in ends["players"].value_counts().items()
    )
    invested, earned = (spread(ends[name].to_numpy()) for name in ("investment", "mean_payoff"))
    return f"of {len(ends)} runs, {kinds}, with an investment of {invested} and a payoff of {earned}"


def ending(result: xr.Dataset) -> dict[str, float]:
    """Return the mean of each output over the last tenth of a run."""
    tail = result.sel(time=slice(0.9 * result["time"].values[-1], None))
    return {str(name): float(each.mean()) for name, each in tail.items() if each.dims == ("time",)}


def endings(setup: Setup, model: Model, vary: Mapping[str, Any], **options: Any) -> pd.DataFrame:
    """Return the same for each run of a grid."""
    found = setup.sweep(
        model, vary, until=length(setup), tail=length(setup) / 10, outputs=list(model.outputs), **options
    )
    return found[list(model.outputs)].sel(stat="mean", drop=True).to_dataframe().reset_index()


def make_up(end: Any) -> str:
    if min(end["x_specialists"], end["y_specialists"]) >= _MINORITY:
        return DIVIDED
    shares = {GENERALISTS: end["generalists"], ONE_GOOD: max(end["x_specialists"], end["y_specialists"])}
    shares |= {"free riders": end["free_riders"]}
    return next((name for name, share in shares.items() if share >= _MAJORITY), MIXED)


def shares(end: Any) -> str:
    return (
        f"{end['x_specialists']:.0%} make good 1, {end['y_specialists']:.0%} good 2 and {end['generalists']:.0%} both"
    )


def strategies(model: Model) -> xr.Dataset:
    return evolve(model, types=0, resolution=0)


def even(found: xr.Dataset) -> xr.Dataset | None:
    """Pick the singular strategy that invests in both goods alike, if there is one within the bounds."""
    alike = np.isclose(found["x"], found["y"], atol=1e-4) & (found["x"] > 0) & (found["kind"] != "boundary")
    return found.isel(singular=int(np.flatnonzero(alike)[0])) if alike.any() else None


def across(matrix: xr.DataArray) -> float:
    """Return a Jacobian or a Hessian in the direction (1, -1), which shifts effort between the goods."""
    return float(np.array([1, -1]) @ matrix.values @ np.array([1, -1])) / 2


def method(setup: Setup, model: Model) -> str:
    assert model.grid
    return (
        f"A run has {model.grid.size:,} players, whose mutations have an SD of {model.values['step']:g}, and lasts "
        f"{length(setup):,} generations. Its end is the mean over its last tenth, and need not be at rest. "
        "All values are illustrative."
    )
