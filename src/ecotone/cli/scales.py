"""The command that looks at a run on several scales."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import listing, quoted
from ecotone.cli.inputs import chosen_model, pairs, used_flags
from ecotone.cli.outputs import print_result, targets, write
from ecotone.cli.syntax.shared import MODEL
from ecotone.cli.verbs import picked


def coarsen(given: Namespace) -> None:
    paths = targets(given)
    from ecotone.analysis.coarsen import SAVED, coarsen

    if given.lump and not given.web:
        raise InputError("--lump merges the species of a --web. To add variables up, use --sum NAME=A,B.")
    if Path(given.source).suffix.lower() not in SAVED:
        source = chosen_model(Namespace(**vars(given), model=given.source))
    elif used := used_flags(given, MODEL):
        raise InputError(f"{listing(used)} can only adjust a model, and {quoted(given.source)} is a result.")
    else:
        source = given.source
    result = coarsen(
        source,
        given.window and [_window(text) for text in given.window],
        sums=pairs("--sum", given.sum) or None,
        between=None if given.between is None else _ends(given.between, "--between takes LOW:HIGH"),
        progress=True,
        **picked(given, "until tail every outputs seed"),
    )
    write(result, paths, given)
    print_result(result, given)


def _ends(text: str, wanted: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"{wanted}, not {quoted(text)}.") from None
    return low, high


def _window(text: str) -> Any:
    wanted = "--window takes SIZE, LOW:HIGH, LOW:HIGHxLOW:HIGH or whole"
    if text == "whole":
        return text
    try:
        return float(text)
    except ValueError:
        places = [_ends(each, wanted) for each in text.split("x")]
    return places[0] if len(places) == 1 else places
