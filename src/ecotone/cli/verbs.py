"""The commands that compute: `simulate`, `study`, `rerun` and `open`, and what all of them share."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecotone.api.loading import catalogued, load_with
from ecotone.api.storing import open_result, recipe
from ecotone.base.errors import ComputationError, InputError, notify
from ecotone.cli.inputs import chosen_model, model_values, number, pairs
from ecotone.cli.outputs import print_report, print_result, targets, write
from ecotone.io.results import pieces, with_role

SOLVER = "seed rtol atol max_step solver"
RUN = f"until since outputs {SOLVER}"


def picked(given: Namespace, names: str) -> dict[str, Any]:
    """Return those of the named options that were given. The others keep the defaults of the function."""
    return {name: value for name in names.split() if (value := getattr(given, name)) is not None}


def drawing(result: Any, given: Namespace) -> dict[str, Any]:
    asked = recipe(result)["options"].get("outputs") if getattr(given, "outputs", None) else None
    return {"outputs": asked} if asked else {}


def check_some_ran(result: Any) -> None:
    if (status := with_role(result, "status")) and not any(
        each[status[0]].isin(["ok", "extinct"]).any() for each in pieces(result)
    ):
        raise ComputationError("every run failed.")


def deliver(result: Any, paths: Sequence[Path], given: Namespace) -> None:
    write(result, paths, given, **drawing(result, given))
    print_result(result, given)
    check_some_ran(result)


def simulate(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.simulate import simulate

    times = given.times and [number(text, "--times takes numbers") for text in given.times]
    deliver(simulate(model, times=times, **picked(given, f"every frames {RUN}")), paths, given)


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
    options = picked(given, "full workers seed")
    for key, flag, texts in (("columns", "--column", given.column), ("where", "--where", given.where)):
        if texts and entry and key not in entry.options:
            raise InputError(
                f"The studies of {entry.name} take no {flag}. 'ecotone show {entry.name}' lists what they do."
            )
        values |= {key: pairs(flag, texts)} if texts else {}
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


def open_saved(given: Namespace) -> None:
    paths, result = targets(given), open_result(given.file)
    write(result, paths, given, **({"outputs": given.outputs} if given.outputs else {}))
    for note in result.attrs["notes"].splitlines():
        notify(note)
    print_result(result, given)
