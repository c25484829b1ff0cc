"""The commands that search: `fit`, `compare` and `optimize`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.text import split_names
from ecotone.cli.inputs import chosen_model, pairs, picking, table_file, varied
from ecotone.cli.outputs import print_json, targets
from ecotone.cli.verbs import SOLVER, deliver, picked
from ecotone.views.terminal import show_rows


def _names(texts: list[str]) -> list[str]:
    """Split at the commas that are not part of a label or of bounds."""
    return [name for text in texts for name in ([text] if "=" in text else split_names(text))]


def _number_or_name(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def fit(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.fit import fit

    if not given.free and not given.each:
        raise InputError("Name the parameters or states to estimate, as in --free r K.")
    names = _names(given.free)
    free = {
        name.strip(): bounds.replace(",", ":") or None for name, _, bounds in (text.partition("=") for text in names)
    }
    if len(free) < len(names):
        raise InputError("--free names one input twice.")
    likelihood = (
        given.likelihood[-1]
        if given.likelihood and "=" not in "".join(given.likelihood)
        else pairs("--likelihood", given.likelihood)
    )
    options = picked(given, f"time by repeats since epoch starts replicates profile bootstrap level workers {SOLVER}")
    options |= {name: _names(getattr(given, name)) for name in ("each", "relative", "totals")}
    result = fit(
        model,
        [table_file(path, given) for path in given.tables],
        free,
        **picking(given),
        sd={key: _number_or_name(text) for key, text in pairs("--sd", given.sd).items()},
        likelihood=likelihood,
        progress=True,
        **options,
    )
    deliver(result, paths, given)


def compare(given: Namespace) -> None:
    from ecotone.api.comparing import compare

    stems = [Path(path).stem for path in given.fits]
    names = stems if len(set(stems)) == len(stems) else given.fits
    table = compare(dict(zip(names, given.fits, strict=True)), criterion=given.criterion)
    if given.json:
        print_json({"models": table})
    else:
        show_rows(table.to_dict("records"))


def optimize(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.optimize import optimize

    options = picked(given, f"maximize minimize subject_to discount until since tail replicates risk workers {SOLVER}")
    deliver(optimize(model, varied(given), progress=True, **options), paths, given)
