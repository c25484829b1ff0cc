"""The commands that describe something: `show` and `web`."""

import warnings
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from ecotone.api.loading import catalogued
from ecotone.api.storing import PICTURES
from ecotone.base.text import flag
from ecotone.cli.inputs import chosen_model, picking, web_from
from ecotone.cli.outputs import print_json, targets, write
from ecotone.model.capabilities import capabilities, verbs
from ecotone.model.quantities import Output
from ecotone.model.space import Grid
from ecotone.views.describing import model_tables, structure_rows, web_findings
from ecotone.views.terminal import say, show_rows


def _declared(quantity: Output) -> dict[str, Any]:
    axis = quantity.axis
    shape = {"name": axis.name, "shape": axis.shape, "boundary": axis.boundary} if isinstance(axis, Grid) else None
    return vars(quantity) | {"axis": shape or (axis and {"name": axis.name, "labels": axis.labels})}


def show(given: Namespace) -> None:
    model, entry = chosen_model(given), catalogued(given.model)
    about, tables = model.about, model_tables(model)
    options, studies = dict(entry.options) if entry else {}, {}
    if entry:
        from ecotone.api.studies import studies_of

        studies = {name: each.question for name, each in studies_of(entry).items()}
    if given.json:
        values = model.values
        groups = {"parameters": model.parameters, "states": model.states, "outputs": model.outputs}
        declared = {
            group: {
                name: _declared(each) | ({"value": values[name]} if name in values else {})
                for name, each in quantities.items()
            }
            for group, quantities in groups.items()
        }
        able = {"capabilities": capabilities(model), "verbs": verbs(model)}
        print_json(
            {**asdict(about), "equations": model.equations, **declared, **able, "options": options, "studies": studies}
        )
        return
    for line in filter(
        None, [f"{about.name}: {about.title}".strip(": "), about.doc, about.source and f"Source: {about.source}."]
    ):
        say(line)
    print()
    for line in model.equations:
        say(line, bullet="  ")
    files = entry.files if entry else ()
    tables["Options, given with --set"] = [
        {"name": name, "meaning": text} for name, text in options.items() if name not in files
    ]
    tables["Files"] = [{"flag": flag(name), "meaning": options[name]} for name in files]
    tables["Studies"] = [{"name": name, "question": question} for name, question in studies.items()]
    for caption, rows in tables.items():
        if rows:
            print(f"\n{caption}")
            show_rows(rows)
    print()
    say(f"A run lasts {about.until:g} {about.time_unit or 'time units'} by default. Verbs: {', '.join(verbs(model))}.")
    for note in about.notes:
        say(note, bullet="Note: ")


def web(given: Namespace) -> None:
    from ecotone.webs import structure

    paths = targets(given, (*PICTURES, ".html"))
    picks = picking(given)
    with warnings.catch_warnings(record=True) as caught:
        found = web_from(given.file, given, **picks)
    for notice in caught:
        if given.json or str(notice.message) not in found.notes:  # the table has the notes
            warnings.warn(notice.message, stacklevel=1)
    measured = structure(found)
    write(found, paths, given)
    if given.json:
        print_json(
            {
                **measured,
                "title": found.title,
                "species": found.species,
                "producers": found.producers,
                "notes": found.notes,
            }
        )
        return
    for line in web_findings(found):
        say(line)
    print()
    show_rows(structure_rows(measured))
