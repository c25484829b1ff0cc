"""The command that fits state-space models."""

from argparse import Namespace
from typing import Any

from ecotone.base.errors import ComputationError
from ecotone.cli.inputs import pairs, table_file
from ecotone.cli.outputs import print_result, targets, write
from ecotone.cli.syntax.timeseries import SETTINGS


def statespace(given: Namespace) -> None:
    paths = targets(given)
    from ecotone.timeseries import statespace

    settings: dict[str, Any] = {name: getattr(given, name) for name in SETTINGS if getattr(given, name) is not None}
    if given.where:
        settings["where"] = pairs("--where", given.where)
    if given.future:
        settings["future"] = table_file(given.future, Namespace(**{**vars(given), "sheet": None}))
    result = statespace(given.spec, table_file(given.series, given), workers=given.workers, progress=True, **settings)
    write(result, paths, given, **({"panel": given.panel} if given.panel else {}))
    print_result(result, given)
    if not result["converged"]:
        raise ComputationError("the search did not end at a maximum of the likelihood.")
