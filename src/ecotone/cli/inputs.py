"""Turn the options that name and adjust a model into that model."""

import re
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from os.path import lexists
from typing import TYPE_CHECKING, Any

from ecotone.api.loading import catalogued, load_with
from ecotone.base.errors import InputError, notify
from ecotone.base.text import flag, listing, quoted, split_names
from ecotone.cli.syntax.shared import FILES, FORCING, OPTIONS
from ecotone.engines.forcing import SeriesSource, series
from ecotone.io.sources import DataFile
from ecotone.model.base import Model
from ecotone.views.describing import web_findings

if TYPE_CHECKING:
    from ecotone.webs import Web


def pairs(option: str, texts: Iterable[str]) -> dict[str, str]:
    """Split each NAME=VALUE."""
    found: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in (text.rpartition if "]" in text else text.partition)("="))
        if not (name and sign and value):
            raise InputError(f"{option} takes NAME=VALUE, not {quoted(text)}.")
        if name in found:
            raise InputError(f"{option} gives {quoted(name)} twice.")
        found[name] = value
    return found


def picking(given: Namespace) -> dict[str, Any]:
    """Read --column and --where."""
    return {"columns": pairs("--column", given.column), "where": pairs("--where", given.where)}


def used_flags(given: Namespace, flags: Iterable[str]) -> list[str]:
    """Return those of the flags that do not have their default."""
    values = {name: getattr(given, name[2:].replace("-", "_")) for name in flags}
    return [name for name, value in values.items() if value and value != OPTIONS.get(name, {}).get("default")]


def number(text: str, wanted: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{wanted}, not {quoted(text)}.") from None


def varied(given: Namespace) -> dict[str, Any]:
    """Read each --vary. Bare names get None, which stands for the declared range."""
    found: dict[str, Any] = {}
    for text in given.vary:
        for name, values in (pairs("--vary", [text]) if "=" in text else dict.fromkeys(split_names(text))).items():
            if name in found:
                raise InputError(f"--vary gives {quoted(name)} twice.")
            found[name] = values
    return found


def reading(given: Namespace) -> dict[str, Any]:
    """Collect the options that say how to read a table."""
    return {name: getattr(given, name) for name in ("encoding", "sheet", "separator", "decimal")}


def table_file(path: str, given: Namespace) -> DataFile:
    return DataFile(path, **reading(given), dates=given.dates)


def _series(text: str, given: Namespace) -> SeriesSource:
    path, colon, column = text.rpartition(":")
    if lexists(text) or not colon or len(path) < 2:  # one letter is a drive
        path, column = text, ""
    rows = {"time": given.forcing_time, "where": pairs("--forcing-where", given.forcing_where) or None}
    rules = {name: getattr(given, name) for name in ("interpolate", "gaps", "ends")}
    return series(table_file(path, given), column or None, **rows, **rules)


def web_from(path: str, given: Namespace, **picks: Any) -> "Web":
    from ecotone.webs import read_web

    nodes = given.nodes and replace(table_file(given.nodes, given), sheet=None)
    return read_web(table_file(path, given), nodes=nodes, orientation=given.orientation, lump=given.lump, **picks)


def _bare(text: str) -> str:
    """Take the brackets off a list of numbers."""
    return re.sub(r"[\[\]]", "", text) if re.fullmatch(r"\[[-+.\deE,\s\[\]]*\]", text) else text


def model_values(given: Namespace) -> dict[str, Any]:
    """Collect --set, --init and the model's files. A value with commas is a list."""
    entry = catalogued(given.model)
    options = entry.options if entry else {}
    settings, starts = pairs("--set", given.set), pairs("--init", given.init)
    settings, starts = ({name: _bare(text) for name, text in each.items()} for each in (settings, starts))
    values: dict[str, Any] = {
        name: text.split(",") if "," in text and name not in options else text
        for name, text in [
            *settings.items(),
            *((name.removesuffix("(0)") + "(0)", text) for name, text in starts.items()),
        ]
    }
    if given.forcing:
        values["forcing"] = {name: _series(text, given) for name, text in pairs("--forcing", given.forcing).items()}
    elif used := used_flags(given, FORCING):
        raise InputError(f"{listing(used)} can only shape a series that is given with --forcing.")
    for name, models in FILES.items():
        if entry and name in entry.files:
            if path := getattr(given, name) or values.get(name):
                values[name] = table_file(path, given)
        elif getattr(given, name):
            own = [flag(key) for key in vars(given) if key not in FILES and key[:5] == name[:5]]
            advice = f" Did you mean {own[0]}?" if own else ""
            raise InputError(f"{flag(name)} is for {listing(models)}, not for {quoted(given.model)}.{advice}")
    if "web" in options and "web" in values:
        values["web"] = web_from(values["web"].path, given)
        for line in web_findings(values["web"]):
            notify(line)
    elif given.nodes or given.orientation or given.lump:
        raise InputError("--nodes, --orientation and --lump say how to read a web, so they need --web.")
    return values


def chosen_model(given: Namespace) -> Model:
    entry, values = catalogued(given.model), model_values(given)
    if entry and "seed" in entry.options and given.seed is not None:
        values.setdefault("seed", given.seed)
    return load_with(given.model, values, given.encoding)
