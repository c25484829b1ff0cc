"""The commands that study the long run by simulation."""

from argparse import Namespace
from importlib import import_module
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.cli.inputs import chosen_model, pairs, varied
from ecotone.cli.outputs import targets
from ecotone.cli.verbs import deliver, picked


def _run(verb: str, given: Namespace, names: str, **more: Any) -> None:
    paths, model = targets(given), chosen_model(given)
    if outputs := [name.strip() for text in getattr(given, "outputs", ()) for name in text.split(",")]:
        more["outputs"] = outputs
    options = picked(given, f"{names} seed workers rtol atol max_step solver")
    compute = getattr(import_module(f"ecotone.analysis.{verb}"), verb)
    deliver(compute(model, varied(model, given), progress=True, **options, **more), paths, given)


def _level(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--reseed takes one LEVEL, or STATE=LEVEL for each state, not {quoted(text)}.") from None


def _reseed(texts: list[str]) -> float | dict[str, float] | None:
    if len(texts) == 1 and "=" not in texts[0]:
        return _level(texts[0])
    return {name: _level(text) for name, text in pairs("--reseed", texts).items()} or None


def hysteresis(given: Namespace) -> None:
    _run("hysteresis", given, "dwell tail replicates", reseed=_reseed(given.reseed))


def attractors(given: Namespace) -> None:
    _run("attractors", given, "starts until", draw=pairs("--draw", given.draw))


def lyapunov(given: Namespace) -> None:
    _run("lyapunov", given, "count until tail replicates")


def orbits(given: Namespace) -> None:
    _run("orbits", given, "points until tail replicates")


def early_warnings(given: Namespace) -> None:
    _run("early_warnings", given, "dwell tail every replicates")
