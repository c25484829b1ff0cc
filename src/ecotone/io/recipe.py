"""What every result carries: its kind, its format version, and the recipe that makes it again."""

import json
import platform
import re
from collections.abc import Collection, Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from ecotone.base.errors import InputError
from ecotone.base.version import VERSION

FORMAT = 1
_INFINITY = re.compile(r'("(?:[^"\\]|\\.)*+")|Infinity')


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"ecotone": VERSION, "python": platform.python_version(), **libraries, "machine": platform.machine()}


def make_recipe(verb: str, model: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a recipe, as plain JSON data. A seed is text, because some readers round large integers."""
    options = {key: str(value) if key == "seed" and value is not None else value for key, value in options.items()}
    return {"format": FORMAT, "verb": verb, "model": dict(model), "options": options, "versions": _versions()}


def stamp(kind: str, recipe: Mapping[str, Any], rows: Collection[str], notes: Collection[str]) -> dict[str, Any]:
    """Return the attributes of a result. `rows` are the dimensions that make the rows of its table."""
    return {
        "ecotone_kind": kind,
        "ecotone_format": FORMAT,
        "title": recipe["model"].get("title") or recipe["model"]["name"],
        "rows": json.dumps(list(rows)),
        "notes": "\n".join(notes),
        "recipe": strict_json(recipe),
    }


def strict_json(data: Any, **options: Any) -> str:
    """Write JSON that other languages read too. They have no word for infinity, but take 1e999 for it."""
    text = json.dumps(data, **options)
    return _INFINITY.sub(lambda found: found[1] or "1e999", text) if "Infinity" in text else text


def parse_recipe(text: Any, source: str) -> dict[str, Any]:
    """Check the outline of a stored recipe."""
    try:
        recipe = json.loads(text)
        outline = {"format": int, "verb": str, "model": dict, "options": dict, "versions": dict}
        sound = all(isinstance(recipe[key], kind) for key, kind in outline.items())
    except (ValueError, TypeError, KeyError, RecursionError):
        sound = False
    if not sound:
        raise InputError(f"{source}: this is not an ecotone result, or its recipe is damaged.")
    if recipe["format"] > FORMAT:
        raise InputError(
            f"{source}: it has format {recipe['format']}, and this ecotone reads up to {FORMAT}. Upgrade ecotone."
        )
    return recipe
