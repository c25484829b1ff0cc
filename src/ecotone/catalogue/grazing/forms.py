"""The tables of an equation file, for each form of the model."""

from collections.abc import Mapping
from typing import Any

DIFFERENCES = ("alpha", "beta", "gamma", "eps_1", "eps_2")
_MORTALITY, _START = 0.15, 0.2
_TRAITS = {"r": "growth rate", "g": "grazing rate", "e": "conversion efficiency"}
_HEAD = {
    "doc": "Producers compete, and one consumer grazes on them all. The consumer dies out when its mortality d "
    "passes a threshold. Can the producers be lumped into one without moving or blurring it? All is dimensionless.",
    "source": "Hernández-García and Bacelar (2007), THRESHOLDS report D2.1.2, section 3",
    "notes": [
        "The source's claim that nearly identical producers drive the consumer extinct at small mortalities did not "
        "reproduce. The study ensemble gives the evidence."
    ],
    "until": 4000,
    "tail": 400,
}


def names_of(symbol: str, count: int) -> list[str]:
    """Name a quantity for each producer, or K for each pair, row by row."""
    numbers = range(1, count + 1)
    return [f"K_{i}_{j}" for i in numbers for j in numbers] if symbol == "K" else [f"{symbol}_{i}" for i in numbers]


def example(count: int) -> dict[str, float]:
    """Return the default values. Those of three producers repeat for more, and all can coexist."""
    traits = {"r": (1.0, 1.2, 0.8), "g": (0.5, 0.7, 0.4), "e": (0.3, 0.25, 0.35), "x": (_START,) * 3}
    values = {f"{name}_{i + 1}": three[i % 3] for name, three in traits.items() for i in range(count)}
    capacities = [1.0 if i == j else (2.25, 2.0, 2.5)[(j - i) % 3] for i in range(count) for j in range(count)]
    return values | dict(zip(names_of("K", count), capacities, strict=True)) | {"d": _MORTALITY, "Z": _START}


def general(count: int, values: Mapping[str, float]) -> dict[str, Any]:
    """Write out the source's equation 3."""
    numbers = range(1, count + 1)
    parameters = {
        f"{name}_{i}": _entry(values[f"{name}_{i}"], f"{doc}, producer {i}")
        for name, doc in _TRAITS.items()
        for i in numbers
    }
    parameters |= {f"K_{i}_{j}": _capacity(values[f"K_{i}_{j}"], i, j) for i in numbers for j in numbers}
    crowding = {i: " + ".join(f"x_{j}/K_{i}_{j}" for j in numbers) for i in numbers}
    rates = {f"x_{i}": f"x_{i}*(r_{i}*(1 - ({crowding[i]})) - g_{i}*Z)" for i in numbers}
    intake = " + ".join(f"e_{i}*g_{i}*x_{i}" for i in numbers)
    return _document("Competing producers and their consumer", parameters, rates, intake, values)


def two_prey() -> dict[str, Any]:
    """Write out the source's equation 7. The defaults are the middles of the ranges in its Figure 12."""
    differences = {"alpha": "growth rates", "beta": "grazing rates", "gamma": "values as food"}
    parameters = {
        name: _entry(0.025, f"half the difference of the {what}", min=-1, max=1) for name, what in differences.items()
    }
    for i in (1, 2):
        parameters[f"eps_{i}"] = _entry(-0.075, f"crowding of {i} by the other, less that by itself", min=-1)
    parameters["g"] = _entry(0.2, "mean value as food")
    rates = {
        "x_1": "x_1*(1 + alpha - (1 + beta)*Z - x_1 - (1 + eps_1)*x_2)",
        "x_2": "x_2*(1 - alpha - (1 - beta)*Z - x_2 - (1 + eps_2)*x_1)",
    }
    intake = "g*(1 + gamma)*x_1 + g*(1 - gamma)*x_2"
    return _document("Two producers and their consumer", parameters, rates, intake, example(2))


def lumped(values: Mapping[str, float]) -> dict[str, Any]:
    """Write out the source's equation 4."""
    parameters = {name: _entry(values[name], f"mean {doc}") for name, doc in _TRAITS.items()}
    parameters["K"] = _capacity(values["K"], 1, 1) | {"doc": "mean capacity, over all pairs"}
    return _document("Lumped producers and their consumer", parameters, {"X": "X*(r*(1 - X/K) - g*Z)"}, "e*g*X", values)


def _document(
    title: str, parameters: Mapping[str, Any], rates: Mapping[str, str], intake: str, values: Mapping[str, float]
) -> dict[str, Any]:
    states = {name: _entry(values[name], "all producers" if name == "X" else "producer") for name in rates}
    return {
        "title": title,
        **_HEAD,
        "parameters": {**parameters, "d": _entry(values["d"], "consumer mortality")},
        "states": {**states, "Z": _entry(values["Z"], "consumer")},
        "define": {} if "X" in rates else {"X": {"value": " + ".join(rates), "doc": "all producers"}},
        "rates": {**rates, "Z": f"Z*({intake} - d)"},
    }


def _entry(value: float, doc: str, **bounds: float) -> dict[str, Any]:
    return {"value": value, "min": 0, **bounds, "doc": doc, "origin": "illustrative"}


def _capacity(value: float, i: int, j: int) -> dict[str, Any]:
    doc = f"capacity of producer {i}" if i == j else f"biomass of producer {j} that stops the growth of {i}"
    return _entry(value, doc, min=1e-12)
