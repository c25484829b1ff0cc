"""Get a model from its name or its file."""

import hashlib
import importlib.util
import os
import re
import sys
import traceback
from collections.abc import Mapping
from os.path import lexists  # unlike Path.exists, it never raises
from pathlib import Path
from typing import Any

from ecotone.api.restoring import model_of
from ecotone.base.errors import EcotoneError, InputError
from ecotone.base.text import printable, quoted, suggestion
from ecotone.catalogue import CATALOGUE
from ecotone.catalogue.entry import Entry
from ecotone.catalogue.loading import build
from ecotone.engines.equations import read_equations
from ecotone.engines.forcing import forced, split_forcing
from ecotone.model.base import Model


def load(source: Any, /, **values: Any) -> Model:
    """Load a model: a catalogue name, an equation file, or "file.py:name", the one form that runs code.

    The result of `fit`, `optimize` or `statespace`, or its file, gives the model with the values that were found.
    Keyword arguments set parameters and starting values, and the options that `ecotone show` lists.
    `forcing={parameter: file or series}` makes parameters follow series.
    """
    return load_with(source, values)


def load_with(source: Any, values: Mapping[str, Any], encoding: str | None = None) -> Model:
    if entry := catalogued(source):
        return build(entry, dict(values))
    values, forcing = split_forcing(values)
    return forced(_load_own(source, values, encoding), forcing)


def _is_plain_table(path: Path) -> bool:
    exists = os.path.isfile  # which never raises
    return path.suffix.lower() == ".csv" and exists(path) and not exists(path.with_suffix(".recipe.json"))


def _load_own(source: Any, values: Mapping[str, Any], encoding: str | None) -> Model:
    if isinstance(source, Model):
        return source.replace(values)
    is_path = isinstance(source, str | os.PathLike)
    if is_path and _is_plain_table(Path(source)):
        raise InputError(
            f"{quoted(os.fspath(source))} is a table, not a model: it has no recipe beside it, as a saved fit would. "
            "Name a catalogue model or an equation file first."
        )
    if Path(source).suffix.lower() in (".nc", ".csv") if is_path else "ecotone_kind" in getattr(source, "attrs", {}):
        return model_of(source).replace(values)
    if not is_path:
        raise InputError(f"load needs a catalogue name or a path, not a {type(source).__name__}.")
    name = os.fspath(source)
    if code := re.fullmatch(r"(.+\.py):(\w+)", name, re.IGNORECASE):
        return _from_code(Path(code[1]), code[2]).replace(values)
    path = Path(name)
    if path.suffix.lower() == ".py":
        raise InputError(f"{printable(name)}: name the model in that file too, as in {printable(name)}:model.")
    if not path.suffix and not lexists(name):
        advice = f"Did you mean {printable(name)}.toml?" if lexists(f"{name}.toml") else suggestion(name, CATALOGUE)
        raise InputError(f"There is no model or file {quoted(name)}. {advice}")
    return read_equations(path, encoding, values=values)


def catalogued(source: Any) -> Entry | None:
    return CATALOGUE.get(source.lower().replace("_", "-")) if isinstance(source, str) else None


def _from_code(path: Path, name: str) -> Model:
    if not path.is_file():
        raise InputError(f"{printable(path)}: there is no such file.")
    module_name = "ecotone_user_" + hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:16]
    spec = importlib.util.spec_from_loader(module_name, None, origin=str(path))
    assert spec is not None
    module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
    module.__file__ = str(path)
    sys.path.insert(0, str(path.resolve().parent))  # as for a script, so that it finds its neighbours
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
        if name not in vars(module):
            models = [key for key, value in vars(module).items() if isinstance(value, Model)]
            raise InputError(f"it defines no {quoted(name)}. {suggestion(name, models) if models else ''}".strip())
        model = vars(module)[name]
        model = model() if callable(model) else model
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        cause = str(error) if isinstance(error, EcotoneError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{printable(path)}{f', line {lines[-1]}' if lines else ''}: {cause}") from error
    finally:
        sys.path.remove(str(path.resolve().parent))
    if not isinstance(model, Model):
        raise InputError(f"{printable(path)}: {name} is a {type(model).__name__}, not a model.")
    return model.with_origin(code=f"{path.name}:{name}")
