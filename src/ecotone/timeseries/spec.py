"""A model specification, from a TOML file or a mapping: checked, and with one spelling for everything."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ecotone.analysis.options import check_level, finite, fixed_seed, whole
from ecotone.base.errors import InputError
from ecotone.base.text import lookup, printable, quoted, suggestion
from ecotone.io.toml import read_toml
from ecotone.timeseries import limits
from ecotone.timeseries.steps import PERIODS
from ecotone.timeseries.structure import KEYS
from ecotone.timeseries.transforms import TRANSFORMS

_METHODS = {"auto": "auto", "em": "em", "kem": "em", "gradient": "gradient", "bfgs": "gradient"}


@dataclass(frozen=True)
class Selection:
    """Which columns and rows of a table to take, and how to transform them."""

    columns: tuple[str, ...] = ()
    transform: tuple[str, ...] = ()
    offset: float = 0.0
    nonpositive: str = "error"
    rows: Mapping[str, Any] | None = None
    where: Mapping[str, Any] | None = None
    file: Any = None
    lag: int = 0


@dataclass(frozen=True)
class Options:
    """What to compute. A recipe stores these."""

    method: str = "auto"
    starts: int | None = None
    seed: int = 0
    inits: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] | None = None
    level: float = 0.95
    stability: list[Any] | None = None
    bootstrap: int = 0
    resampling: str = "parametric"
    forecast: int = 0
    future: Any = None
    cv: str | None = None
    folds: int = 10
    horizon: int = 1

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "method": _METHODS[lookup(str(self.method), _METHODS, "method")],
            "resampling": lookup(str(self.resampling), ("parametric", "innovations"), "kind of resampling"),
            "cv": lookup(str(self.cv), ("cells", "rolling"), "kind of cross-validation") if self.cv else None,
            "starts": None if self.starts is None else whole("starts", self.starts, 1),
            "level": check_level(self.level),
            "seed": fixed_seed(self.seed),
        }
        for name, least in {"bootstrap": 0, "forecast": 0, "folds": 2, "horizon": 1}.items():
            checked[name] = whole(name, getattr(self, name), least)
        for name in ("starts", "bootstrap", "folds"):
            limits.REFITS.check(checked[name] or 0, name)
        limits.STEPS.check(checked["forecast"], "forecast")
        if self.parameters is not None and (self.inits or self.starts or self.bootstrap or self.cv):
            raise InputError("parameters are used as they are, so inits, starts, bootstrap and cv cannot go with them.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)


_OPTIONS = [each.name for each in fields(Options)]
_SELECTING = [each.name for each in fields(Selection)]
_TOP = (
    *_SELECTING[:6],
    "y",
    "c",
    "d",
    "z",
    "covariates",
    "time",
    "step",
    "model",
    "form",
    "title",
    "future_transformed",
)


@dataclass(frozen=True)
class Spec:
    source: str
    folder: Path
    title: str
    y: Selection
    c: Selection
    d: Selection
    z: Selection
    time: Any
    step: Any
    model: dict[str, Any]
    dfa: bool
    options: Options
    future_transformed: bool


def read_spec(given: Any, settings: Mapping[str, Any]) -> Spec:
    """Read a specification. `settings` go over its entries."""
    source, folder, entries = "The specification", Path(), given
    if isinstance(given, str | os.PathLike):
        if Path(given).suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
            raise InputError(
                f"{printable(given)}: this is a table. The TOML specification comes first, and then the data."
            )
        source, folder, entries = printable(os.fspath(given)), Path(given).parent, read_toml(Path(given))[0]
    if not isinstance(entries, Mapping):
        raise InputError(f"A specification is a TOML file or a mapping, not a {type(given).__name__}.")
    if isinstance(entries.get("future"), str):
        entries = {**entries, "future": folder / entries["future"]}
    try:
        return _checked({**entries, **settings}, source, folder)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _checked(entries: dict[str, Any], source: str, folder: Path) -> Spec:
    model = plain_data(_table(entries.get("model", {}), "model"))
    for key in ("c", "d", "form"):  # MARSS has the covariates in its model list
        if key in model and entries.setdefault(key, moved := model.pop(key)) is not moved:
            raise InputError(f"{key} is given twice.")
    for key in (key for key in model if key in (*_TOP, *_OPTIONS)):
        raise InputError(f"{key} does not belong to [model]. Move it above that heading.")
    for key in (key for key in entries if key not in (*_TOP, *_OPTIONS)):
        advice = "It belongs under [model]." if key in (*KEYS, "m") else suggestion(str(key), (*_TOP, *_OPTIONS))
        raise InputError(f"there is no setting {quoted(key)}. {advice}")
    dfa = lookup(str(entries.get("form", "marxss")), ("marxss", "dfa"), "form") == "dfa"
    y, (c, d, z) = _responses(entries, dfa), _covariates(entries, dfa)
    time, step = entries.get("time"), entries.get("step")
    if time is not None and time is not False:
        time = list(_names(time, "time")) or False
    if step is not None:
        step = lookup(step, PERIODS, "step") if isinstance(step, str) else finite("step", step, above=0)
    options = {key: entries[key] if key == "future" else plain_data(entries[key]) for key in _OPTIONS if key in entries}
    title = printable(entries.get("title", "Dynamic factor analysis" if dfa else "State-space model"))
    scaled = entries.get("future_transformed", False)
    if not isinstance(scaled, bool):
        raise InputError(f"future_transformed must be true or false, not {quoted(scaled)}.")
    return Spec(source, folder, title, y, c, d, z, time, step, model, dfa, Options(**options), scaled)


def plain_data(value: Any) -> Any:
    """Turn arrays and tuples into lists, as JSON and TOML have them."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [plain_data(item) for item in value] if isinstance(value, list | tuple | range) else value


def _table(given: Any, name: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a table, not {quoted(given)}.")
    return dict(given)


def _names(given: Any, what: str) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else plain_data(given)
    if not isinstance(names, list) or not all(isinstance(name, str | int) and name is not True for name in names):
        raise InputError(f"{what} must be a name in quotes or a list of them, not {quoted(given)}.")
    return tuple(map(str, names))


def _responses(entries: Mapping[str, Any], dfa: bool) -> Selection:
    given = entries.get("y", {})
    given = dict(given) if isinstance(given, Mapping) else {"columns": given}
    given |= {key: entries[key] for key in _SELECTING if key in entries}
    if "lag" in given:
        raise InputError("lag is for covariates.")
    transform = _selection(given, "y").transform
    if dfa and transform[-1:] not in (("zscore",), ("demean",)):
        given["transform"] = [*transform, "zscore"]
    return _selection(given, "y")


def _covariates(entries: Mapping[str, Any], dfa: bool) -> list[Selection]:
    groups = {key: entries[key] for key in "cdz" if key in entries}
    if (given := entries.get("covariates")) is not None:
        split = isinstance(given, Mapping) and {"c", "d"} & set(given)
        shared = {key: value for key, value in given.items() if key not in ("c", "d")} if split else {}
        for key in split or ("d" if dfa else "c"):
            if key in groups:
                raise InputError(f"{key} is given twice: by itself, and under covariates.")
            groups[key] = shared | _as_table(given[key] if split else given)
    found = {key: _selection(_as_table(group), key) for key, group in groups.items()}
    for key in (key for key, each in found.items() if not each.columns and each != Selection()):
        raise InputError(f"{key} needs columns.")
    return [found.get(key, Selection()) for key in "cdz"]


def _as_table(given: Any) -> dict[str, Any]:
    if hasattr(given, "columns"):
        return {"columns": list(given.columns), "file": given}
    return dict(given) if isinstance(given, Mapping) else {"columns": given}


def _selection(given: Mapping[str, Any], name: str) -> Selection:
    for key in (key for key in given if key not in _SELECTING):
        advice = "Move it above the first heading." if key in (*_TOP, *_OPTIONS) else suggestion(str(key), _SELECTING)
        raise InputError(f"[{name}] has no setting {quoted(key)}. {advice}")
    rows = _table(given["rows"], "rows") if "rows" in given else None
    if rows is not None and (not isinstance(rows.get("column", ""), str) or set(rows) - {"column", "from", "to"}):
        raise InputError('rows has a column and its range, as in {column = "Year", from = 1980, to = 1989}.')
    words = [each.replace("-", "").casefold() for each in _names(given.get("transform", ()), "transform")]
    return Selection(
        _names(given.get("columns", ()), "columns"),
        tuple(lookup(word, TRANSFORMS, "transform") for word in words if word != "none"),
        finite("offset", given.get("offset", 0)),
        lookup(str(given.get("nonpositive", "error")), ("error", "blank"), "choice of nonpositive"),
        rows,
        _table(given["where"], "where") if given.get("where") else None,
        given.get("file"),
        whole("lag", given.get("lag", 0), 0),
    )
