"""The commands that study the long run by simulation."""

from argparse import Namespace
from importlib import import_module
from typing import Any

from ecotone.cli.inputs import chosen_model, number, pairs, varied
from ecotone.cli.outputs import targets
from ecotone.cli.verbs import SOLVER, deliver, picked


def _run(verb: str, given: Namespace, names: str, **more: Any) -> None:
    paths, model = targets(given), chosen_model(given)
    options = picked(given, f"{names} workers {SOLVER}")
    compute = getattr(import_module(f"ecotone.analysis.{verb}"), verb)
    deliver(compute(model, varied(given), progress=True, **options, **more), paths, given)


def _reseed(texts: list[str]) -> float | dict[str, float] | None:
    wanted = "--reseed takes one LEVEL, or STATE=LEVEL for each state"
    if len(texts) == 1 and "=" not in texts[0]:
        return number(texts[0], wanted)
    return {name: number(text, wanted) for name, text in pairs("--reseed", texts).items()} or None


def hysteresis(given: Namespace) -> None:
    _run("hysteresis", given, "dwell tail replicates outputs", reseed=_reseed(given.reseed))


def attractors(given: Namespace) -> None:
    _run("attractors", given, "starts until outputs", draw=pairs("--draw", given.draw))


def lyapunov(given: Namespace) -> None:
    _run("lyapunov", given, "count until tail replicates")


def orbits(given: Namespace) -> None:
    _run("orbits", given, "points until tail replicates outputs")


def early_warnings(given: Namespace) -> None:
    _run("early_warnings", given, "dwell tail every replicates outputs")
