"""The commands that need no model: `list` and `new`."""

import json
from argparse import Namespace
from pathlib import Path

from ecotone.base.errors import InputError
from ecotone.base.text import printable
from ecotone.catalogue import CATALOGUE
from ecotone.io.files import writing
from ecotone.views.terminal import say, show_rows


def list_models(given: Namespace) -> None:
    rows = [{"name": entry.name, "theme": entry.theme, "question": entry.question} for entry in CATALOGUE.values()]
    if given.json:
        print(json.dumps({"models": rows}, indent=1))
    else:
        show_rows(rows)


def new(given: Namespace) -> None:
    path = Path(given.file)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{printable(path)}: the name must end in .toml.")
    template = Path(__file__).with_name("discrete.toml" if given.discrete else "continuous.toml")
    with writing(path, given.force) as draft:
        draft.write_bytes(template.read_bytes())
    say(f"Wrote {path}. Edit it, then try: ecotone simulate {path} -o run.png")
