"""The command that estimates parameters from samples of fish."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.cli.inputs import pairs, picking, table_file
from ecotone.cli.outputs import print_result, targets, write
from ecotone.cli.syntax.fisheries import METHOD_OPTIONS
from ecotone.io.numerals import is_number

_SETTABLE = ("t_max", "L_inf", "k", "growth_cv")


def estimate(given: Namespace) -> None:
    paths = targets(given)
    from ecotone.fisheries import estimate
    from ecotone.fisheries.methods import method_named

    method, data = method_named(given.estimator_name), given.samples
    options: dict[str, Any] = pairs("--set", given.set)
    for name in options.keys() - set(_SETTABLE):
        raise InputError(f"estimate has no value {quoted(name)} to set. {suggestion(name, _SETTABLE)}")
    names = ["seed", *(flag.removeprefix("--") for flag in METHOD_OPTIONS)]
    options |= {name: getattr(given, name) for name in names if getattr(given, name) is not None}
    if given.covariate:
        options["covariate"] = table_file(given.covariate, given)
    if method == "mortality" and data and is_number(data) and not Path(data).exists() and "t_max" not in options:
        options["t_max"], data = data, None
    result = estimate(
        method, data and table_file(data, given), **picking(given), units=pairs("--unit", given.unit), **options
    )
    write(result, paths, given)
    print_result(result, given)
