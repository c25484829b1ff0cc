"""Try a stock's functions on a few made-up runs, since a mistake in them would otherwise give wrong numbers."""

from typing import TYPE_CHECKING

import numpy as np

from ecotone.base.errors import EcotoneError, InputError
from ecotone.engines.stocks.declaration import Function
from ecotone.engines.stocks.drivers import USUAL
from ecotone.engines.stocks.environment import as_inputs
from ecotone.engines.stocks.schedule import Member, Schedule, Totals
from ecotone.model.base import Batch

if TYPE_CHECKING:
    from ecotone.engines.stocks.model import StockModel

_ADVICE = (
    "A function gets many runs at once, with the classes as the last axis. Use stocks.total(x) for a sum, x[..., :1] "
    "for a class and np.where for a choice, and change no array in place."
)


def rehearse(model: "StockModel") -> None:
    """Refuse functions that fail on several runs, or whose answer for one run depends on another."""
    try:
        with np.errstate(all="ignore"):
            batch = _unlike_runs(model)
            together, alone = _year(model, batch), [_year(model, batch.take(np.array([run]))) for run in (0, 1)]
    except EcotoneError:
        raise
    except Exception as error:
        message = f"{model.about.name}: a function fails with {type(error).__name__}: {str(error).strip('. ')}."
        raise InputError(f"{message} {_ADVICE}").with_traceback(error.__traceback__) from None
    for name, found in together.items():
        if not all(_same(found[:, [run]], own[name]) for run, own in enumerate(alone)):
            raise InputError(f"{model.about.name}: {name} in one run depends on the other runs. {_ADVICE}")


def require_linear(model: "StockModel") -> None:
    """Refuse a stock in which the growth of rare fish is not that of a matrix."""
    with np.errstate(all="ignore"):
        batch = _unlike_runs(model)
        schedule, states = _scene(model, batch)
        totals = schedule.totals([each.values(0, states) for each in schedule.members])
        for each in schedule.members:
            if fault := _nonlinearity(each, states, totals):
                raise InputError(f"{each.species.name or model.about.name}: rare fish cannot be followed, as {fault}")


def _unlike_runs(model: "StockModel") -> Batch:
    """Return the model's own run, and a few with other parameters and numbers. No species has that many classes."""
    sizes = {each.numbers.size for each in model.species}
    size = next(count for count in range(2, 12) if count not in sizes)
    own = model.declared_batch().values
    values = {name: block.repeat(size, axis=0) for name, block in own.items()}
    for name, each in model.parameters.items():
        if not (each.choices or each.integer):
            values[name][1:] = np.clip(0.99 * values[name][1:], each.min, each.max)
    for species in model.species:
        name, classes = species.full(species.numbers.name), species.numbers.size
        usual = own[name].mean() if own[name].sum() > 0 else 1.0
        values[name] = usual * np.outer(np.arange(1, size + 1), np.linspace(1.5, 0.5, classes))
    return Batch(size, values)


def _scene(model: "StockModel", batch: Batch) -> tuple[Schedule, np.ndarray]:
    inputs, states = as_inputs(batch.values), batch.columns(model.states.values())
    for each in (*inputs.values(), states):
        each.flags.writeable = False
    return model.schedule(inputs, USUAL), states


def _year(model: "StockModel", batch: Batch) -> dict[str, np.ndarray]:
    """Return this year's outputs and next year's states, each as (1, run, element)."""
    schedule, states = _scene(model, batch)
    after = schedule.after(states)[None]
    found = {each.species.full(name): after[..., at] for each in schedule.members for name, at in each.places.items()}
    for own in schedule.observe(np.zeros(1, dtype=int), states[None], model.recorded):
        found = found | {name: value for name, value in own.items() if name not in found}
    return found


def _nonlinearity(member: Member, states: np.ndarray, totals: Totals) -> str:
    species, name = member.species, member.species.numbers.name
    fish = states[:, member.numbers]
    some = fish * np.linspace(0.1, 0.6, fish.shape[1])

    def on_parts(function: Function) -> list[dict[str, np.ndarray]]:
        found = []
        for numbers in (fish, some, fish - some):
            values = member.values(0, states)
            member.feel(values, totals)
            vars(values)[name] = numbers
            found.append(dict(function(values)))
        return found

    whole, first, second = on_parts(member.advance)
    if not _same(whole[name], first[name] + second[name]):
        return (
            f"advance is not linear in {name} at given totals. Count the parents from {name}, and use totals only for "
            f"crowding: recruits = a*total(eggs*v.{name})/(1 + v.spawners/K), not a*v.spawners/(1 + v.spawners/K)."
        )
    if moved := [each.name for each in species.carried if not _same(whole[each.name], first[each.name])]:
        return f"{moved[0]} depends on {name}. Let it depend on a total from impact instead."
    whole, first, second = on_parts(species.impact or (lambda _: {}))
    if bent := [key for key in whole if not _same(whole[key], first[key] + second[key])]:
        return f"the total {bent[0]} is not a sum over the fish. Return the sum from impact, and bend it in advance."
    return ""


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.allclose(first, second, rtol=1e-7, atol=1e-300, equal_nan=True))
