"""Replicator equations as people write them, put in the form that `portrait` needs.

The usual x (f - mean f) keeps a total only while that is 1, and with two strategies one share is often left out.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.engines.equations import EquationModel
from ecotone.engines.evolving import add_up, quiet
from ecotone.io.results import free_name
from ecotone.model.base import Model
from ecotone.model.declaration import Declaration
from ecotone.model.expressions import ZERO, apply, evaluate, substitute, symbol
from ecotone.model.quantities import State

_TRIALS = 20


def with_fixed_totals(model: Model) -> Model:
    """Return equations of shares that keep each population's total whatever it is. Return other models as they are."""
    if not isinstance(model, EquationModel) or model.discrete or model._program.delayed:
        return model
    found = model._program.declaration
    if _keep_totals(model, groups := _by_start(model)):
        return _normalised(model, found, groups)
    if _stay_within_one(model):
        others = {name: free_name(f"not_{name}", {*model.recorded, *model.parameters}) for name in model.states}
        more: dict[str, list[Any]] = {
            "states": [State(other, f"1 - {name}") for name, other in others.items()],
            "changes": [apply("sub", ZERO, node) for node in found.changes],
            **dict.fromkeys(("kicks", "diffusion"), [ZERO] * len(others)),
        }
        longer: dict[str, Any] = {key: [*getattr(found, key), *added] for key, added in more.items()}
        whole = replace(found, **longer)
        return _normalised(model, whole, list(map(list, others.items())))
    return model


def _by_start(model: Model) -> list[list[str]]:
    """Cut the states, in their order, wherever their starting values have added up to 1."""
    groups, total, values = list[list[str]](), 1.0, model.values
    for name in model.states:
        if not groups or (total > 1 - 1e-9 and values[name] > 0):
            groups, total = [*groups, []], 0.0
        groups[-1].append(name)
        total += values[name]
    return groups


def _rates(model: EquationModel, shares: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    values = {**model.batch().values, **shares, "t": np.zeros(1)}
    found = evaluate(quiet(model._program.declaration.changes), values)
    return {name: np.broadcast_to(each, _TRIALS) for name, each in zip(model.states, found, strict=True)}


def _keep_totals(model: EquationModel, groups: list[list[str]]) -> bool:
    random = np.random.default_rng(0)
    drawn = (zip(group, random.dirichlet(np.ones(len(group)), _TRIALS).T, strict=True) for group in groups)
    rates = _rates(model, {name: shares for group in drawn for name, shares in group})
    blocks = [np.array([rates[name] for name in group]) for group in groups]
    return all(len(each) > 1 and np.abs(each.sum(axis=0)).max() <= 1e-10 * np.abs(each).max() for each in blocks)


def _stay_within_one(model: EquationModel) -> bool:
    """Tell whether each state is at rest at 0 and at 1, as the share of one of two strategies is."""
    shares = dict(zip(model.states, np.random.default_rng(0).random((len(model.states), _TRIALS)), strict=True))
    usual, values = _rates(model, shares), model.values
    return all(
        0 <= values[name] <= 1
        and np.abs(_rates(model, shares | {name: np.arange(_TRIALS) % 2.0})[name]).max()
        < 1e-12 * np.abs(usual[name]).max()
        for name in model.states
    )


def _normalised(model: EquationModel, found: Declaration, groups: list[list[str]]) -> Model:
    totals = {name: add_up(list(map(symbol, group))) for group in groups for name in group}
    shares = {symbol(name): apply("div", symbol(name), total) for name, total in totals.items()}
    pairs = zip(found.states, substitute(found.changes, shares), strict=True)
    changes = [apply("mul", totals[state.name], node) for state, node in pairs]
    states = [replace(each, min=0) for each in found.states]
    return EquationModel(replace(found, states=states, changes=changes), {})._with(_settings=model._settings)
