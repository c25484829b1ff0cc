"""The commands that compute: one for each verb, `study` and `rerun`."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecotone.api.loading import catalogued, load_with
from ecotone.api.storing import recipe
from ecotone.base.errors import ComputationError, InputError
from ecotone.cli.inputs import chosen_model, model_values, pairs, reading
from ecotone.cli.outputs import print_report, print_result, targets, write
from ecotone.io.results import part


def picked(given: Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(given, name) for name in names.split()}


def run_options(given: Namespace) -> dict[str, Any]:
    outputs = [name.strip() for text in given.outputs for name in text.split(",")]
    return {**picked(given, "until since seed rtol atol max_step solver"), "outputs": outputs or None}


def deliver(result: Any, paths: Sequence[Path], given: Namespace) -> None:
    asked = recipe(result)["options"].get("outputs") if getattr(given, "outputs", None) else None
    write(result, paths, given, **({"outputs": asked} if asked else {}))
    print_result(result, given)
    status = part(result, "status")
    if status is not None and not status.isin(["ok", "extinct"]).any():
        raise ComputationError("every run failed.")


def simulate(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.simulate import simulate

    deliver(simulate(model, every=given.every, frames=given.frames, **run_options(given)), paths, given)


def sweep(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.design import read_cases
    from ecotone.analysis.sweep import sweep

    design: dict[str, Any] = {
        "vary": pairs("--vary", given.vary),
        "draw": pairs("--draw", given.draw),
        "cases": read_cases(model, given.cases, **reading(given)) if given.cases else None,
        **picked(given, "replicates tail whole_cycles workers"),
    }
    deliver(sweep(model, **design, progress=True, **run_options(given)), paths, given)


def _report_targets(given: Namespace, name: str) -> list[Path]:
    """Without -o, a study goes to the first free one of NAME.html, NAME-2.html, ..."""
    if not given.output:
        names = (f"{name}{f'-{number}' * (number > 1)}.html" for number in range(1, 10**9))
        given.output = [next(each for each in names if given.force or not Path(each).exists())]
    return targets(given, [".html"])


def study(given: Namespace) -> None:
    from ecotone.api.studies import study

    entry, values = catalogued(given.model), model_values(given)
    paths = _report_targets(given, "-".join([entry.name, *given.studies[:1]]) if entry else "study")
    options = {**picked(given, "full workers"), "seed": given.seed or 0}
    if "seed" in values:
        raise InputError("Give a study its seed with --seed.")
    report = study(given.model, given.studies or None, progress=True, **options, **values)
    print_report(report, given)
    write(report, paths, given)


def rerun(given: Namespace) -> None:
    from ecotone.api.rerun import rerun

    is_study = recipe(given.file)["verb"] == "study"
    paths = _report_targets(given, f"{Path(given.file).stem}-rerun") if is_study else targets(given)
    model = load_with(given.model, {}) if given.model else None
    result = rerun(given.file, model=model, workers=given.workers, progress=True)
    if is_study:
        print_report(result, given)
        write(result, paths, given)
    else:
        deliver(result, paths, given)
