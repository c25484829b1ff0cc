"""Make a model again from what a result stores of it."""

import json
import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import flag, printable, quoted
from ecotone.catalogue import CATALOGUE
from ecotone.catalogue.loading import build
from ecotone.engines.equations import declared_model
from ecotone.engines.forcing import forced
from ecotone.io.recipe import parse_recipe
from ecotone.io.results import kind_of
from ecotone.model.base import Model
from ecotone.model.entries import Source
from ecotone.model.forcing import Series

_FILES = {name for entry in CATALOGUE.values() for name in entry.files}


@contextmanager
def reading_recipe(source: str) -> Iterator[None]:
    """Turn what goes wrong with a recipe of the wrong shape into one message."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError(f"{source}: its recipe is damaged.") from None


def model_of(result: Any) -> Model:
    """Return the model that a result, or its file, has found: a fitted one, or one under the best policy."""
    from ecotone.api.storing import open_result

    source = "result"
    if isinstance(result, str | os.PathLike):
        source, result = printable(os.fspath(result)), open_result(result)
    if (kind := kind_of(result)) == "statespace":
        from ecotone.timeseries.recipes import model_of as fitted

        return fitted(result)
    if "found" not in result.attrs:
        raise InputError(f"{source}: this is a result of the kind {quoted(kind)}. Only a fit or an optimum is a model.")
    stored = parse_recipe(result.attrs["recipe"], source)
    with reading_recipe(source):
        given = getattr(result, "encoding", {}).get("model")
        found = json.loads(result.attrs["found"])
        if not given and _is_code(stored["model"]):
            raise InputError(_by_hand(stored["model"], found, source))
        model = (given or stored_model(stored["model"], None, source)).replace(found["values"])
        return model.with_clock(**found.get("clock", {}))


def _is_code(stored: Mapping[str, Any]) -> bool:
    return not ("statespace" in stored or "equations" in stored or stored.get("catalogue") in CATALOGUE)


def _by_hand(stored: Mapping[str, Any], found: Mapping[str, Any], source: str) -> str:
    """Say how to give a model in Python code the values that were found."""
    flags = [
        f"--set {shlex.quote(key + '=' + ','.join(map(str, np.ravel(value).tolist())))}"
        for key, value in (stored["settings"] | found["values"]).items()
    ]
    if since := found.get("clock", {}).get("since"):
        flags.append(f"--since {since:.15g}")
    return (
        f"{source}: its model is Python code, which opening a result never runs. Name the code, with the values that "
        f"were found: {printable(' '.join([stored.get('code', 'file.py:name'), *flags]))}"
    )


def without_paths(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Refuse a file name where a recipe holds the file's contents."""
    if any(isinstance(options.get(key), str) for key in ("cases", *_FILES)):
        raise ValueError("a path")
    for data in options["data"].values() if "free" in options else ():
        if not all(isinstance(column, list) for column in data["data"].values()):
            raise ValueError("a path")
    for key in _FILES.intersection(options):
        if isinstance(options[key], Mapping) and set(options[key]) == {"left out"}:
            raise InputError(
                f"This was made from {quoted(options[key]['left out'])}, which its recipe does not hold. "
                f"Run the command again with {flag(key)}."
            )
    if isinstance(series := options.get("forcing"), Mapping):
        return {**options, "forcing": {key: Series.from_dict(each, key) for key, each in series.items()}}
    return options


def stored_model(stored: Mapping[str, Any], given: Model | None, source: str) -> Model:
    if given is not None:
        model = given
    elif _is_code(stored):
        raise InputError(
            f"{source}: its model is Python code, which a recipe never runs. "
            f"Give the model, as in --model {printable(stored.get('code', 'file.py:name'))}."
        )
    elif "statespace" in stored:
        from ecotone.timeseries.recipes import model_from

        model = model_from(stored["statespace"])
    elif "equations" in stored:
        model = declared_model(stored["equations"], Source(f"{source}, stored equations"), stored["name"])
    else:
        model = build(CATALOGUE[stored["catalogue"]], dict(without_paths(stored["options"])))
    # Defaults may have changed since, but one that is a formula must go on following what is swept.
    current, forcing = model.values, without_paths({"forcing": stored.get("forcing", {})})["forcing"]
    changed = {
        name: value
        for name, value in stored["values"].items()
        if not model.address(name).quantity.has_formula and value != current[model.address(name).quantity.name]
    }
    kept = {key: stored[key] for key in ("catalogue", "code") if key in stored}
    model = forced(model.replace(changed | stored["settings"]).with_origin(**kept), forcing)
    return model.with_clock(**stored.get("clock", {}))
