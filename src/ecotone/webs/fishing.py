"""Harvest the targets of a web, each alone and all together, over a range of rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecotone.analysis.options import time_span
from ecotone.base.errors import InputError
from ecotone.base.progress import Progress
from ecotone.model.base import Model
from ecotone.webs.atn import WebModel, web_model
from ecotone.webs.fishing_measures import RARE, curve_measures, halving_rate, joint_measures, side_effects
from ecotone.webs.outcomes import Outcomes, outcomes
from ecotone.webs.responses import HarvestResponse
from ecotone.webs.structure import local_structure

_RATES = 95
_SECTIONS, _ROUNDS = 16, 3


def harvest_response(
    model: Model,
    rates: Sequence[float] | np.ndarray | None = None,
    *,
    refine: bool = True,
    until: float | None = None,
    tail: float | None = None,
    rtol: float | None = None,
    workers: Any = None,
    progress: Progress = None,
) -> HarvestResponse:
    """Harvest each of a model's targets alone, and all together, and compare with the unfished run.

    Options that are not listed here are those of `sweep`.

    Args:
        model: An unfished `fished-web` model, usually loaded with `burn_in=2000`.
        rates: Harvest rates per day. By default 95, closer together near zero, up to one that no target survives.
        refine: Narrow each extinction rate to 1/4,913 of its step in `rates`, and each halving rate to 1/15.
            That takes 64 more runs for each target.
    """
    model = _checked(model)
    options: dict[str, Any] = {"until": until, "tail": tail, "rtol": rtol, "workers": workers, "progress": progress}
    fished = [model.web.index(name) for name in model.targets]
    growth = _fastest_growth(model)[fished]
    grid = _default_rates(model, fished, until) if rates is None else _given_rates(model, rates)
    cases, rows = _design(grid, growth / 2)
    found = fish(model, cases, **options)
    found.require_control()
    curves = _curves(model, grid, growth, found, rows)
    targets = _target_table(model, curves, found, rows)
    ok = [found.ok]
    if refine:
        ok += _refine_extinction(model, grid, targets, options) + _refine_halving(model, grid, targets, options)
    targets["logistic_stock"] = _logistic_share(targets["extinction_rate"].to_numpy(), growth)
    joint = pd.DataFrame([joint_measures(model.living, curves, name) for name in model.targets])
    joint = joint if len(fished) > 1 else joint[:0]
    return HarvestResponse(curves, targets, joint, sum(map(len, ok)), sum(int((~each).sum()) for each in ok))


def fish(model: WebModel, rates: np.ndarray, **options: Any) -> Outcomes:
    """Do a run for each row of harvest rates, shaped (run, target)."""
    cases = {f"harvest_rate[{name}]": column for name, column in zip(model.targets, rates.T, strict=True)}
    return outcomes(model, cases, **options)


def _checked(given: Model) -> WebModel:
    model = web_model(given, "harvest_response")
    values = model.batch().values
    if model.firms or values["H"].any() or values["harvest_rate"].any():
        raise InputError("harvest_response sets the harvest itself. Give it a model without H, harvest_rate or firms.")
    if not (values["target"] * values["B"]).any():
        raise InputError("No target is alive at the start. Choose living species with targets=[...].")
    return model


def _fastest_growth(model: WebModel) -> np.ndarray:
    """Return each species' growth rate with unlimited food and no predator: the r of its logistic stand-in."""
    values = model.batch().values
    return np.maximum(np.where(model.web.basal, values["r"][0], values["x"][0] * values["y"][0]) - values["x"][0], 0)


def _default_rates(model: WebModel, fished: list[int], until: float | None) -> np.ndarray:
    values = model.batch().values
    threshold = max(values["extinction_threshold"][0], 1e-30)
    fall = np.log(np.maximum(values["B"][0, fished] / threshold, np.e)) / time_span(model, 0, until)[1]
    return (_fastest_growth(model)[fished] + fall).max() * np.linspace(0, 1, _RATES + 1) ** 2


def _given_rates(model: WebModel, rates: Any) -> np.ndarray:
    grid = np.union1d([0.0], model.parameters["harvest_rate"].numbers(rates))
    if len(grid) < 2:
        raise InputError("rates must hold a harvest rate above 0.")
    return grid


def _design(grid: np.ndarray, msy_rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rates of each run, (run, target), and the run of each (scenario, rate).

    Run 0 is unfished and serves every scenario. The last runs are at each target's logistic MSY rate.
    The last scenario is the joint one, which for a single target is the same as the first.
    """
    count = len(msy_rates)
    scenarios = np.vstack([np.eye(count), np.ones(count)]) if count > 1 else np.ones((1, 1))
    swept = (scenarios[:, None, :] * grid[1:, None]).reshape(-1, count)
    rows = np.pad(1 + np.arange(len(swept)).reshape(len(scenarios), -1), ((0, 0), (1, 0)))
    return np.vstack([np.zeros(count), swept, np.diag(msy_rates)]), rows


def _logistic_share(rates: np.ndarray, growth: np.ndarray) -> np.ndarray:
    return np.maximum(1 - rates / np.maximum(growth, 1e-300), 0)


def _curves(model: WebModel, grid: np.ndarray, growth: np.ndarray, found: Outcomes, rows: np.ndarray) -> xr.Dataset:
    unfished = found.mean[0, [model.web.index(name) for name in model.targets]]
    unit = {"units": model.states["B"].unit}
    return xr.Dataset(
        {
            "alone": (("target", "rate", "species"), found.mean[rows[: len(growth)]], unit),
            "together": (("rate", "species"), found.mean[rows[-1]], unit),
            "logistic": (("target", "rate"), unfished[:, None] * _logistic_share(grid, growth[:, None]), unit),
        },
        {"target": model.targets, "rate": ("rate", grid, {"units": "1/d"}), "species": list(model.web.species)},
        {"until": found.until, "tail": found.tail},
    )


def _target_table(model: WebModel, curves: xr.Dataset, found: Outcomes, rows: np.ndarray) -> pd.DataFrame:
    values, living = model.batch().values, model.living
    start, grid, table = values["B"][0], curves["rate"].values, []
    for scenario, name in enumerate(model.targets):
        i, at_msy = model.web.index(name), scenario - len(model.targets)
        runs = rows[scenario][found.ok[rows[scenario]]]
        rates = grid[found.ok[rows[scenario]]]
        table.append(
            {
                "species": name,
                "unfished": found.mean[0, i],
                "rare": min(start[i], found.mean[0, i]) < RARE,
                "settled": found.settled(start)[i],
                **curve_measures(rates, found.mean[runs, i], found.extinct[runs, i]),
                "msy_rate": _fastest_growth(model)[i] / 2,
                "msy_extirpates": found.extinct[at_msy, i] if found.ok[at_msy] else None,
                **side_effects(model.web, i, rates, found.extinct[runs]),
                "x": values["x"][0, i],
                "fish": model.traits.is_fish[i],
                **(local_structure(living, name) if name in living.species else {}),
            }
        )
    return pd.DataFrame(table)


def _refine_extinction(
    model: WebModel, grid: np.ndarray, targets: pd.DataFrame, options: dict[str, Any]
) -> list[np.ndarray]:
    """Narrow the table's extinction rates, trying a full batch inside each bracket. Return which runs succeeded."""
    high = targets["extinction_rate"].to_numpy(copy=True)
    sought, done = np.flatnonzero(high > 0), []
    low = grid[np.searchsorted(grid, np.nan_to_num(high)) - 1]
    for _ in range(_ROUNDS if len(sought) else 0):
        tried = np.linspace(low, high, _SECTIONS + 2).T
        found = _fish_alone(model, tried[:, 1:-1], sought, options)
        for k, extinct in zip(sought, np.split(found.extinct, len(sought)), strict=True):
            first = np.argmax([*extinct[:, model.web.index(targets["species"][k])], True])
            low[k], high[k] = tried[k, first : first + 2]
        done.append(found.ok)
    targets["extinction_rate"] = high
    return done


def _refine_halving(
    model: WebModel, grid: np.ndarray, targets: pd.DataFrame, options: dict[str, Any]
) -> list[np.ndarray]:
    """Interpolate the table's halving rates again, between closer rates. Return which runs succeeded."""
    rough = targets["halving_rate"].to_numpy()
    if not len(sought := np.flatnonzero(rough > 0)):
        return []
    after = np.searchsorted(grid, np.nan_to_num(rough)).clip(1, len(grid) - 1)
    tried = np.linspace(grid[after - 1], grid[after], _SECTIONS).T
    found = _fish_alone(model, tried, sought, options)
    for k, means in zip(sought, np.split(found.mean, len(sought)), strict=True):
        share = means[:, model.web.index(targets["species"][k])] / targets["unfished"][k]
        if np.isfinite(share).all() and share[0] > 0.5 >= share[-1]:
            targets.loc[k, "halving_rate"] = halving_rate(tried[k], share)
    return [found.ok]


def _fish_alone(model: WebModel, rates: np.ndarray, chosen: np.ndarray, options: dict[str, Any]) -> Outcomes:
    """Fish each chosen target alone, at its row of `rates`."""
    return fish(model, np.vstack([np.outer(rates[k], np.arange(len(rates)) == k) for k in chosen]), **options)
