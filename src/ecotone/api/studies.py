"""Run the studies of a catalogue model."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from ecotone.analysis.options import fixed_seed, worker_count
from ecotone.api.loading import catalogued
from ecotone.base.errors import EcotoneWarning, InputError, notify
from ecotone.base.progress import Progress
from ecotone.base.text import listing, lookup, quoted, suggestion
from ecotone.catalogue import CATALOGUE
from ecotone.catalogue.entry import Entry
from ecotone.catalogue.study import Setup, Study
from ecotone.engines.forcing import resolved as read_series
from ecotone.engines.forcing import split_forcing
from ecotone.io.recipe import make_recipe
from ecotone.model.base import Model
from ecotone.views.describing import model_tables
from ecotone.views.plain import plain
from ecotone.views.report import Report, Section


def studies_of(entry: Entry) -> dict[str, Study]:
    return {each.name: each for each in import_module(f"{entry.package}.studies").STUDIES}


def study(
    model: str,
    name: str | Sequence[str] | None = None,
    /,
    *,
    full: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = None,
    **values: Any,
) -> Report:
    """Answer a catalogue model's research questions, or only those of the named studies.

    `full` runs them at the size of the source. Other keyword arguments go to the model, as in `load`.
    """
    if not (entry := catalogued(model)):
        raise InputError(
            f"Studies belong to catalogue models, and {quoted(model)} is not one. {suggestion(str(model), CATALOGUE)}"
        )
    setup = Setup(entry, values, bool(full), fixed_seed(seed), worker_count(workers), progress)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EcotoneWarning)
        base = setup.model()
        setup = replace(setup, values=_storable(entry, base, values))
        chosen, skipped = _chosen(setup, base, name)
        sections = [replace(each.answer(setup), name=each.name, question=each.question) for each in chosen]
    notes = list(dict.fromkeys([*skipped, *(str(each.message) for each in caught if each.category is EcotoneWarning)]))
    for note in notes:
        notify(note)
    for other in caught:
        if other.category is not EcotoneWarning:
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    about = base.about
    made = {"name": about.name, "title": about.title, "catalogue": entry.name, "values": _recorded(entry, setup.values)}
    recipe = make_recipe(
        "study", made, {"name": [each.name for each in chosen], "full": setup.full, "seed": setup.seed}
    )
    return Report(
        about.title,
        [*sections, _description(base)],
        [about.doc, f"Source: {about.source}."],
        [*about.notes, *notes],
        recipe,
    )


def _storable(entry: Entry, model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Give each value its one name, and put what was read from a file in place of the file."""
    resolved = model.recipe().get("options", {})
    values, forcing = split_forcing(values)
    named = {
        (key if key in entry.options else model.address(key).key.removesuffix("(0)")): resolved.get(key, value)
        for key, value in values.items()
    }
    series = read_series(forcing, model.about.time_unit, model.about.epoch)
    return named | ({"forcing": {key: each.to_dict() for key, each in series.items()}} if series else {})


def _recorded(entry: Entry, values: Mapping[str, Any]) -> Any:
    """Return the values for a recipe. A file or table whose contents the model does not store is only named."""

    def named(given: Any) -> Any:
        if isinstance(given, str | os.PathLike):
            return {"left out": Path(given).name}
        if isinstance(given, list | tuple) and any(isinstance(each, str | os.PathLike) for each in given):
            return {"left out": listing(Path(each).name for each in given if isinstance(each, str | os.PathLike))}
        return given if isinstance(given, dict | list | None) else {"left out": f"a {type(given).__name__}"}

    return plain({key: named(each) if key in entry.files else each for key, each in values.items()}, True)


def _chosen(setup: Setup, model: Model, name: str | Sequence[str] | None) -> tuple[list[Study], list[str]]:
    """Return the studies to run, and why others are left out. A study that was asked for is never left out."""
    known = studies_of(setup.entry)
    names = [name] if isinstance(name, str) else list(name or known)
    chosen, skipped = [], []
    for each in (known[lookup(key, known, f"study of {model.about.name} called")] for key in dict.fromkeys(names)):
        taken = [key for key in setup.values if key.split("[")[0] in each.controls]
        if reason := f"it sets {listing(taken)} itself" if taken else each.unfit(setup):
            if name:
                raise InputError(f"The study {each.name} cannot run, because {reason}.")
            skipped.append(f"The study {each.name} is left out, because {reason}.")
        else:
            chosen.append(each)
    if not chosen:
        raise InputError(f"No study can run. {skipped[0]}")
    return chosen, skipped


def _description(model: Model) -> Section:
    import pandas as pd

    tables = {caption: pd.DataFrame(rows) for caption, rows in model_tables(model).items()}
    return Section(
        "The model", tables={"Equations": pd.DataFrame({"equation": model.equations}), **tables}, name="model"
    )
