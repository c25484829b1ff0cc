"""The commands `life-history`, `demography` and `distribution`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError
from ecotone.cli.inputs import chosen_model, pairs, picking, table_file
from ecotone.cli.outputs import targets
from ecotone.cli.verbs import deliver, picked


def _environment(given: Namespace) -> Any:
    texts = given.environment
    return texts[0] if len(texts) == 1 and "=" not in texts[0] else pairs("--environment", texts) or None


def life_history(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.structured import life_history

    options = picked(given, "at_ages at_sizes population")
    deliver(life_history(model, environment=_environment(given), **options), paths, given)


def demography(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.structured import demography

    deliver(demography(model, environment=_environment(given), population=given.population), paths, given)


def distribution(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.api.storing import open_result
    from ecotone.io.csv_results import companion
    from ecotone.structured import distribution, starting

    picks = picking(given)
    if not given.cohorts and any(picks.values()):
        raise InputError("--column and --where pick from the table of --cohorts, which is not given.")
    if given.cohorts:
        path = Path(given.cohorts)
        saved = path.suffix.lower() == ".nc" or (path.suffix.lower() == ".csv" and companion(path).exists())
        cohorts = open_result(path) if saved else table_file(given.cohorts, given)
        model = starting(model, cohorts, population=given.population, **picks)
    deliver(distribution(model, **picked(given, "until since every population")), paths, given)
