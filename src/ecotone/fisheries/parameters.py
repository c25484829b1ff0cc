"""Turn estimates into the parameters of the stock models, in centimetres, grams and years."""

import json
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ecotone.base.errors import InputError, notify
from ecotone.base.text import listing, lookup, printable, quoted
from ecotone.fisheries.headings import CENTIMETRES, GRAMS, checked_unit
from ecotone.fisheries.options import choice
from ecotone.fisheries.saved import is_estimate, opened, value_of

_ENERGY_RATIO = 1.5  # of gonad to body tissue: the default k of sardine-anchovy


@dataclass(frozen=True)
class _Estimate:
    source: str
    result: xr.Dataset
    units: Mapping[str, str]
    suffix: str  # "[F]" for a group

    def __getitem__(self, name: str) -> float:
        return value_of(self.result, name + self.suffix)

    def positive(self, name: str) -> float:
        if not 0 < (value := self[name]) < math.inf:
            state = "could not be estimated" if math.isnan(value) else f"is {value:.4g}"
            raise InputError(f"{self.source}: its {name} {state}, and a stock model needs one above 0.")
        return value

    def unit(self, role: str) -> str:
        own, given = self.result.attrs[f"{role}_unit"], self.units.get(role)
        if not (own or given):
            example = "cm" if role == "length" else "g"
            raise InputError(
                f"{self.source}: the unit of {role} is unknown, because its column's heading named none. "
                f"State it when you estimate (--unit {role}={example}, or units={{'{role}': '{example}'}})."
            )
        return checked_unit(role, own or given)

    @property
    def cm(self) -> float:
        return CENTIMETRES[self.unit("length")]


def _growth(found: _Estimate) -> dict[str, Any]:
    return {"k": found.positive("k"), "L_inf": found.positive("L_inf") * found.cm}


def _growth_by_age(found: _Estimate) -> dict[str, Any]:
    return _growth(found) | {"t0": found["t0"]}


def _two_phase_growth(found: _Estimate) -> dict[str, Any]:
    """Match the adults' curve: L(t + 1) = 3 (L(t) + h) / (3 + k g) is a von Bertalanffy curve."""
    curve = _growth(found)
    notify(
        f"{found.source}: h_max and g match the adults' growth to this curve, if k is {_ENERGY_RATIO}. Crowding and "
        "temperature slow the model's growth below h_max, so raise it or fit it."
    )
    return {"h_max": curve["L_inf"] * math.expm1(curve["k"]), "g": 3 * math.expm1(curve["k"]) / _ENERGY_RATIO}


def _transitions(found: _Estimate) -> dict[str, Any]:
    """Pass on classes only if the user chose them, because a model's first class is where its recruits enter."""
    chosen = json.loads(found.result.attrs["recipe"])["options"].get("edges") is not None
    edges = {"edges": (found.result["edges"].values * found.cm).tolist()} if chosen else {}
    return _growth(found) | {"growth_cv": found["growth_cv"]} | edges


def _weights(factor: str, power: str) -> Callable[[_Estimate], dict[str, Any]]:
    def convert(found: _Estimate) -> dict[str, Any]:
        b, mean = found.positive("b"), found.positive("a") * found.positive("bias_factor")
        a = mean * GRAMS[found.unit("weight")] / found.cm**b
        middle = float(np.median(found.result["x"])) * found.cm
        if not 0.03 < 100 * (weight := a * middle**b) / middle**3 < 8:  # Fulton's condition factor
            notify(f"{found.source}: a fish of {middle:.3g} cm would weigh {weight:.3g} g. Check the units.")
        return {factor: a, power: b}

    return convert


def _ogive(found: _Estimate) -> dict[str, Any]:
    return {"mat_width": found.cm / found.positive("b1"), "L50_mat": found.positive("L50") * found.cm}


def _reaction_norm(found: _Estimate) -> dict[str, Any]:
    c0, c1, c2 = (float(found.result[name]) for name in ("c0", "c1", "c2"))
    if not c1 > 0:
        raise InputError(f"{found.source}: it needs two ages at which the chance of maturing rises with length.")
    return {"c0": c0, "c1": c1 / found.cm, "c2": c2}


def _lengths(found: _Estimate) -> dict[str, Any]:
    lengths, shares = (found.result[name].values for name in ("length", "abundance"))
    return {"lengths": (lengths * found.cm).tolist(), "shares": shares.tolist()}


def _lifespan(rate: str, oldest: str = "") -> Callable[[_Estimate], dict[str, Any]]:
    return lambda found: {rate: found["M"]} | ({oldest: math.ceil(found["t_max"])} if oldest else {})


def _total_mortality(found: _Estimate) -> dict[str, Any]:
    return {"Z": found.positive("Z")}


_BY_LENGTH = {
    "length-weight": _weights("lw_a", "lw_b"),
    "ogive": _ogive,
    "catch-curve": _total_mortality,
    "length-converted": _total_mortality,
}
_SMALL_PELAGIC = {
    "growth": _two_phase_growth,
    "length-weight": _weights("alpha", "beta"),
    "pmrn": _reaction_norm,
    "mortality": _lifespan("M_min", "A"),
}
_USES: dict[str, Mapping[str, Callable[[_Estimate], dict[str, Any]]]] = {
    "whitefish": {
        "growth": _growth,
        "transitions": _transitions,
        "select": _lengths,
        "mortality": _lifespan("M"),
        **_BY_LENGTH,
    },
    "seabass": {"growth": _growth_by_age, "mortality": _lifespan("M", "a_max"), **_BY_LENGTH},
    "sardine": _SMALL_PELAGIC,
    "anchovy": _SMALL_PELAGIC,
}


def stock_parameters(
    *estimates: Any, model: str = "whitefish", units: Mapping[str, str] | None = None, group: str | None = None
) -> dict[str, Any]:
    """Return a stock model's parameters, for `eco.load(name, **parameters)`.

    Args:
        estimates: Results of `estimate`, their saved files, or folders of those.
        model: "whitefish", "seabass", or one species of sardine-anchovy: "sardine" or "anchovy".
        units: The units of "length" and "weight", for estimates that do not know theirs.
        group: The group to take from estimates that compare several.
    """
    model = choice("stock", model, _USES)
    units = {role: checked_unit(role, unit) for role, unit in (units or {}).items()}
    values: dict[str, Any] = {}
    givers: dict[str, str] = {}
    for source, result, in_folder in _each(estimates):
        if (convert := _USES[model].get(method := result.attrs["method"])) is None:
            problem = f"{source}: {model} has no parameter from the method {printable(method)}"
            if not in_folder:
                raise InputError(f"{problem}. It takes {listing(_USES[model])}.")
            notify(f"{problem}, so this was left out.")
            continue
        for name, value in convert(_Estimate(source, result, units, _suffix(source, result, group))).items():
            if name in values and values[name] != value:
                raise InputError(f"Both {givers[name]} and {source} give {name}. Keep one of them.")
            values[name], givers[name] = value, source
    if model == "whitefish" and "Z" in values:
        values |= _split(values.pop("Z"), values.get("M"))
    return {f"{name}_{model}": value for name, value in values.items()} if _USES[model] is _SMALL_PELAGIC else values


def _each(estimates: Any) -> Iterator[tuple[str, xr.Dataset, bool]]:
    """Yield each estimate's name, its result, and whether it was found in a folder."""
    for given in estimates:
        if isinstance(given, list | tuple):
            yield from _each(given)
        elif isinstance(given, str | os.PathLike) and Path(given).is_dir():
            if not (files := sorted(filter(is_estimate, Path(given).iterdir()))):
                raise InputError(f"{printable(os.fspath(given))}: the folder holds no saved estimate.")
            yield from ((*opened(path), True) for path in files)
        else:
            source, result = opened(given)
            yield f"The {result.attrs['method']} estimate" if result is given else source, result, False


def _suffix(source: str, result: xr.Dataset, group: str | None) -> str:
    if "group" not in result.variables:
        return ""
    labels = result["group"].values.tolist()
    if group is None:
        raise InputError(
            f"{source}: it compares the groups {listing(map(quoted, labels))}. "
            "Name one (group=NAME), or estimate one alone (--where)."
        )
    return f"[{lookup(str(group), labels, 'group')}]"


def _split(Z: float, M: float | None) -> dict[str, float]:
    """Share total mortality between nature and fishing."""
    if M is None:
        notify("The catch curve's Z was taken as M, which holds only without fishing. Add an estimate of M to get F.")
        return {"M": Z}
    if Z < M:
        raise InputError(
            f"The catch curve's Z, {Z:.3g}, is below M, {M:.3g}, so F would be negative. Keep one of them."
        )
    return {"F": Z - M}
